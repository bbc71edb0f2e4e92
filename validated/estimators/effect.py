"""The treatment effect in a batch of trials: all that a decision may know of them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from validated import formulas
from validated.formulas._domain import Bools, Floats
from validated.formulas.extensions.contrasts import CONTRASTS
from validated.plan import Plan

ROUNDING = 1e-12
"""An outcome whose SD is below this share of its mean is constant, but for rounding."""


@dataclass(frozen=True)
class Effect:
    """Each array has one entry a trial. Where ``usable`` is false the figures are placeholders."""

    mean_experimental: Floats
    mean_control: Floats
    estimate: Floats
    variance: Floats
    end_of_study_variance: Floats
    z: Floats
    usable: Bools

    @classmethod
    def of(
        cls, plan: Plan, means: tuple[Floats, Floats], variance: Floats, at_the_end: Floats, usable: Bools | bool = True
    ) -> Self:
        """It is usable only if both variances are positive, too."""
        floor, endpoint = (ROUNDING * means[0]) ** 2, plan.endpoint
        usable = usable & (variance > floor) & (at_the_end > floor)
        variance, at_the_end = np.where(usable, variance, 1.0), np.where(usable, at_the_end, 1.0)
        estimate = CONTRASTS[endpoint.contrast].of(*means)[0]
        z = formulas.z_statistic(estimate, variance, direction=endpoint.direction, margin=endpoint.margin)
        return cls(*means, estimate, variance, at_the_end, z, usable)

    @classmethod
    def unusable(cls, trials: int) -> Self:
        zero, one = np.zeros(trials), np.ones(trials)
        return cls(zero, zero, zero, one, one, zero, zero > 0)

    @property
    def information_fraction(self) -> Floats:
        return formulas.information_fraction(self.end_of_study_variance, self.variance)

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
