"""What a design expects before there are data: the variance on any day, and the drift of tests other than Wald's."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import nctdtr, ndtri, stdtrit

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas.wald import critical_value

_SURE = 1e-12


def revealed_variance(pieces: ArrayLike, observed: ArrayLike) -> Floats:
    """Extension. The variance of an efficient estimate, Σ g/N, when N subjects have revealed each piece g of it.

    It is infinite if a piece above 0 has been revealed by nobody.

    Parameters
    ----------
    pieces, observed : g and N, along the last axis; 0 or more.
    """
    g, n = check.non_negative("pieces", pieces), check.non_negative("observed", observed)
    with np.errstate(divide="ignore"):
        return floats(np.sum(g / np.where(g > 0, n, 1), axis=-1))


def revealed_of_probability(share: ArrayLike, hazard: ArrayLike) -> Floats:
    """Extension. The part of Var 1(T > 1) that follow-up to u reveals, if T is exponential: e^(-2λ)(e^(λu) - 1).

    Parameters
    ----------
    share : u, as a share of the horizon; from 0 to 1.
    hazard : λ, over the whole horizon; above 0.
    """
    rate = check.positive("hazard", hazard)
    return floats(np.exp(-2 * rate) * np.expm1(rate * check.probability("share", share)))


def revealed_of_restricted_mean(share: ArrayLike, hazard: ArrayLike) -> Floats:
    """Extension. The same for min(T, 1): (1 - e^(-λu) - 2λu e^(-λ) + e^(-2λ)(e^(λu) - 1))/λ².

    Parameters
    ----------
    share, hazard : as for `revealed_of_probability`.
    """
    last, rate, u = revealed_of_probability(share, hazard), floats(hazard), floats(share)
    return floats((last - np.expm1(-rate * u) - 2 * rate * u * np.exp(-rate)) / rate**2)


def score_drift(drift: ArrayLike, *, variance_ratio: ArrayLike, alpha: ArrayLike) -> Floats:
    """Extension. The drift that gives a Z of unit variance the score test's power: θ + z₁₋α(1 - √(V₀/V₁)).

    Parameters
    ----------
    drift : θ, that of Wald's test; finite.
    variance_ratio : the variance under the null over that under the effect; above 0.
    alpha : the one-sided level; strictly between 0 and 1.
    """
    ratio = check.positive("variance_ratio", variance_ratio)
    return floats(check.finite("drift", drift) + critical_value(alpha) * (1 - np.sqrt(ratio)))


def t_drift(drift: ArrayLike, *, freedom: ArrayLike, alpha: ArrayLike) -> Floats:
    """Extension. The same for the t test: z₁₋α + Φ⁻¹(its power by the noncentral t), or θ once that is certain.

    Parameters
    ----------
    drift, alpha : as for `score_drift`.
    freedom : the degrees of freedom; above 0.
    """
    theta, nu, critical = check.finite("drift", drift), check.positive("freedom", freedom), critical_value(alpha)
    missed = nctdtr(nu, theta, -stdtrit(nu, floats(alpha)))
    return floats(np.where(missed > _SURE, critical - ndtri(missed), theta))
