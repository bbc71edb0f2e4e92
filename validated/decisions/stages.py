"""The evidence of a trial so far: its plain effect, or after a reassessment the combination of two stages (§3.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from validated import formulas
from validated.estimators.effect import Effect
from validated.formulas._domain import Bools, Floats


@dataclass(frozen=True)
class SecondStage:
    estimate: Floats
    variance: Floats
    z: Floats
    share: Floats
    """t̃: the final variance over the interim variance."""
    from_increment: Bools
    exists: Bools


def second_stage(first: Effect, final: Effect, added: Floats, newcomers: Callable[[Bools], Effect]) -> SecondStage:
    """The evidence that is independent of the interim.

    It is the increment of §3.2. When t̃ is 1 or more that does not exist, and the subjects recruited after
    the interim, who are independent of it too, take its place: ``newcomers`` gives their effect in
    the marked trials. ``added`` is the share of the final primary endpoints that came after the interim.
    """
    share = formulas.information_fraction(final.variance, first.variance)
    ordinary = (share < 1) & (added > 0)
    t = np.where(ordinary, share, 0.5)
    estimate, variance = formulas.second_stage_estimate(
        final.estimate, first.estimate, final_variance=final.variance, t=t
    )
    inflation = formulas.thin_stage_inflation(t, np.maximum(added, 0))
    z, variance = formulas.second_stage_z(final.z, first.z, t) / np.sqrt(inflation), variance * inflation
    if ordinary.all():
        return SecondStage(estimate, variance, z, share, ordinary, ordinary)
    new = final.replacing(~ordinary, newcomers(~ordinary))
    return SecondStage(
        np.where(ordinary, estimate, new.estimate),
        np.where(ordinary, variance, new.variance),
        np.where(ordinary, z, new.z),
        share,
        ordinary,
        ordinary | new.usable,
    )


class Evidence(NamedTuple):
    """Where ``tested`` is false there is no test, and the figures are placeholders."""

    z: Floats
    estimate: Floats
    variance: Floats
    tested: Bools

    @classmethod
    def plain(cls, effect: Effect) -> "Evidence":
        """§2.1."""
        return cls(effect.z, effect.estimate, effect.variance, effect.usable)

    @classmethod
    def combined(cls, first: Effect, second: SecondStage, weight: Floats | float, otherwise: Effect) -> "Evidence":
        """The combination test, and the estimate that inverts it. A trial whose first stage failed has no stages."""
        estimate, variance = formulas.adjusted_estimate(
            first.estimate,
            second.estimate,
            first_variance=first.variance,
            second_variance=second.variance,
            weight=weight,
        )
        combined = formulas.combination_z(first.z, second.z, weight=weight), estimate, variance, second.exists
        return cls(*(np.where(first.usable, *pair) for pair in zip(combined, cls.plain(otherwise), strict=True)))
