"""The treatment effect in a batch of trials: all that a decision may know of them."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from validated import formulas
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions import tests
from validated.formulas.extensions.contrasts import CONTRASTS
from validated.plan import Plan

ROUNDING = 1e-12
"""An outcome whose SD is below this share of its mean is constant, but for rounding."""


class Outcomes(NamedTuple):
    """The known outcomes, each figure as (trial, arm). Wald's test needs only their counts."""

    counts: Floats
    means: Floats
    spreads: Floats
    """Sample variances."""
    sizes: Floats
    """Effective: the complete subjects that the estimate is worth."""
    skewness: Floats
    """0 unless the test needs it."""

    @classmethod
    def counted(cls, counts: Floats) -> "Outcomes":
        return cls(
            counts, np.full_like(counts, 0.5), np.ones_like(counts), np.maximum(counts, 1), np.zeros_like(counts)
        )


@dataclass(frozen=True)
class Effect:
    """Each array has one entry a trial. Where ``usable`` is false the figures are placeholders."""

    mean_experimental: Floats
    mean_control: Floats
    estimate: Floats
    variance: Floats
    end_of_study_variance: Floats
    planned: Floats
    """The size that the end-of-study variance is of."""
    z: Floats
    """Of the plan's test."""
    usable: Bools
    counts: Floats
    means: Floats
    spreads: Floats
    sizes: Floats
    skewness: Floats
    """The last five are its `Outcomes`."""

    @classmethod
    def of(
        cls,
        plan: Plan,
        means: tuple[Floats, Floats],
        variances: tuple[Floats, Floats],
        outcomes: Outcomes,
        usable: Bools | bool = True,
    ) -> Self:
        """It is usable only if both ``variances``, now and at the end, are positive too."""
        floor, endpoint = (ROUNDING * means[0]) ** 2, plan.endpoint
        usable = usable & (variances[0] > floor) & (variances[1] > floor)
        variance, at_the_end = (np.where(usable, each, 1.0) for each in variances)
        if not usable.all():
            outcomes = Outcomes(
                outcomes.counts,
                *(np.where(usable[:, None], *pair) for pair in zip(outcomes[1:], (0.5, 1.0, 1.0, 0.0), strict=True)),
            )
        estimate, planned = CONTRASTS[endpoint.contrast].of(*means)[0], np.full_like(variance, plan.design.sample_size)
        effect = cls(*means, estimate, variance, at_the_end, planned, estimate, usable, *outcomes)
        return replace(effect, z=effect.z_at(plan, floats(endpoint.null)))

    @classmethod
    def unusable(cls, trials: int) -> Self:
        zero, one = np.zeros(trials), np.ones(trials)
        return cls(zero, zero, zero, one, one, one, zero, zero > 0, *Outcomes.counted(np.zeros((trials, 2))))

    @property
    def information_fraction(self) -> Floats:
        return formulas.information_fraction(self.end_of_study_variance, self.variance)

    def z_at(self, plan: Plan, null: Floats) -> Floats:
        """The plan's test against any effect. Larger is better."""
        test, direction = plan.estimator.test, plan.endpoint.direction
        if test == "wald":
            return formulas.z_statistic(self.estimate - null, self.variance, direction=direction)
        if not plan.proportions:
            counts = np.maximum(self.counts, 2)
            z = tests.welch_z(self.estimate - null, self.spreads, self.sizes, counts)
            return direction * (z if test == "t" else tests.skewness_corrected_t(z, self.skewness, counts))
        restricted = tests.restricted_proportions(np.clip(self.means, 0, 1), self.sizes, null)
        z, skewness = tests.score_z(self.estimate, restricted, self.sizes)
        return direction * (z if test == "score" else tests.skewness_corrected_z(z, skewness))

    def select(self, trials: Bools) -> Self:
        return type(self)(*(getattr(self, each.name)[trials] for each in fields(self)))

    def replacing(self, trials: Bools, other: Self) -> Self:
        """This batch, with the marked trials taken from ``other``, which holds only those."""
        if trials.all():
            return other
        merged = {each.name: getattr(self, each.name).copy() for each in fields(self)}
        for name, values in merged.items():
            values[trials] = getattr(other, name)
        return type(self)(**merged)
