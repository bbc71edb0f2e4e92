"""From two arm means to an effect. The plan, the estimators and the methods text all read `CONTRASTS`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import ratios
from validated.formulas.extensions.tests import restricted_proportions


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
    """A ratio's effect is its logarithm, and so is the null hypothesis that its functions take."""

    name: str
    words: str
    """As in "The effect is the ... means"."""
    of: Callable[[ArrayLike, ArrayLike], tuple[Floats, Floats, Floats]]
    experimental: Callable[[Floats, Floats], Floats]
    """That arm's mean, from the control arm's and the effect."""
    restricted: Callable[[Floats, Floats, Floats], Floats]
    """The most likely pair of proportions, from the rates, the sizes and the null."""
    null_slopes: Callable[[Floats, Floats], Floats]
    """A positive multiple of the effect's derivatives, from that pair and the null."""

    @property
    def named(self) -> str:
        return f"{'an' if self.name[0] == 'o' else 'a'} {self.name}"


_SIGNS = floats([1, -1])
CONTRASTS = {
    "difference": Contrast(
        "difference", "difference in", difference, np.add, restricted_proportions, lambda *_: _SIGNS
    ),
    "ratio": Contrast(
        "ratio",
        "ratio of",
        ratios.log_ratio,
        lambda control, effect: control * np.exp(effect),
        lambda rates, sizes, null: ratios.restricted_to_ratio(rates, sizes, np.exp(null)),
        lambda _, null: _SIGNS * np.exp(np.multiply.outer(null, [0, 1])),
    ),
    "odds-ratio": Contrast(
        "odds ratio",
        "odds ratio of",
        ratios.log_odds_ratio,
        lambda control, effect: expit(logit(control) + effect),
        lambda rates, sizes, null: ratios.restricted_to_odds_ratio(rates, sizes, np.exp(null)),
        lambda pair, _: _SIGNS * (pair * (1 - pair))[..., ::-1],
    ),
}
