"""From two arm means to an effect. The plan, the estimators and the methods text all read `CONTRASTS`."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats


def difference(mean_experimental: ArrayLike, mean_control: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The effect μ₁ - μ₀ of §2.1, and its derivatives with respect to μ₁ and μ₀.

    Parameters
    ----------
    mean_experimental, mean_control : in the endpoint's units; finite.
    """
    effect = check.finite("mean_experimental", mean_experimental) - check.finite("mean_control", mean_control)
    return effect, floats(1), floats(-1)


@dataclass(frozen=True)
class Contrast:
    words: str
    """As in "The effect is the ... means"."""
    of: Callable[[ArrayLike, ArrayLike], tuple[Floats, Floats, Floats]]


CONTRASTS = {"difference": Contrast("difference in", difference)}
