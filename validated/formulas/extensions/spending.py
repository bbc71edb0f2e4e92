"""The families of error spending. The plan, the bounds and the methods text all read `FAMILIES`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtr, ndtri

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats


def obrien_fleming_spending(t: ArrayLike, total: ArrayLike) -> Floats:
    """Extension. The error spent by time t: 2(1 - Φ(z₁₋ₐ/₂/√t)).

    Parameters
    ----------
    t : the information fraction; above 0 and at most 1.
    total : a, the one-sided error to spend in all; strictly between 0 and 1.
    """
    return floats(2 * ndtr(ndtri(check.proportion("total", total) / 2) / np.sqrt(check.up_to_one("t", t))))


def pocock_spending(t: ArrayLike, total: ArrayLike) -> Floats:
    """Extension. The error spent by time t: a log(1 + (e - 1)t).

    Parameters
    ----------
    t, total : as in `obrien_fleming_spending`.
    """
    return floats(check.proportion("total", total) * np.log1p((np.e - 1) * check.up_to_one("t", t)))


def hwang_shih_decani_spending(t: ArrayLike, total: ArrayLike, *, gamma: ArrayLike) -> Floats:
    """Extension. The error spent by time t: a(1 - exp(-γt))/(1 - exp(-γ)), and at for γ = 0.

    Parameters
    ----------
    t, total : as in `obrien_fleming_spending`.
    gamma : γ, the more negative the later the spending; finite.
    """
    fraction, shape = check.up_to_one("t", t), check.finite("gamma", gamma)
    return floats(check.proportion("total", total) * fraction * exprel(-shape * fraction) / exprel(-shape))


def kim_demets_spending(t: ArrayLike, total: ArrayLike, *, gamma: ArrayLike) -> Floats:
    """Extension. The error spent by time t: a t^γ.

    Parameters
    ----------
    t, total : as in `obrien_fleming_spending`.
    gamma : γ, the larger the later the spending; above 0.
    """
    return floats(check.proportion("total", total) * check.up_to_one("t", t) ** check.positive("gamma", gamma))


def user_spending(t: ArrayLike, total: ArrayLike, *, looks: ArrayLike, spent: ArrayLike) -> Floats:
    """Extension. The error spent by time t: on straight lines from 0, through the stated amounts, to a at the end.

    Parameters
    ----------
    t, total : as in `obrien_fleming_spending`; the total is one number.
    looks, spent : rising fractions, strictly between 0 and 1, and the error spent by each; from 0 to 1.
    """
    times, amounts = (
        np.r_[0, check.proportion("looks", looks), 1],
        np.r_[0, check.probability("spent", spent), check.proportion("total", total)],
    )
    return floats(np.interp(check.up_to_one("t", t), times, amounts))


@dataclass(frozen=True)
class Family:
    title: str
    spent: Callable[..., Floats]
    parameter: Literal["gamma", "spent"] | None = None
    """The plan's key that shapes it."""
    early: bool = True
    """Whether it can spend much at an early look, where Eq. (1) is too small."""


FAMILIES = {
    "obrien-fleming": Family("O'Brien-Fleming-type", obrien_fleming_spending, early=False),
    "pocock": Family("Pocock-type", pocock_spending),
    "hwang-shih-decani": Family("Hwang-Shih-DeCani", hwang_shih_decani_spending, "gamma"),
    "kim-demets": Family("Kim-DeMets", kim_demets_spending, "gamma"),
    "user": Family("user-given", user_spending, "spent"),
}
