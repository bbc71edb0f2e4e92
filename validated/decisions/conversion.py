"""Between an effect and its expected Z. A ratio of proportions has a variance that moves with it (E15)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from validated import formulas
from validated.estimators.contrast import EDGE, contrasted, pair
from validated.estimators.effect import Effect
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.ratios import contrast_score_z
from validated.plan import Plan

STEPS, HALVINGS = np.linspace(0, 8, 161), 48
"""From the null hypothesis: the effects among which one is bracketed."""


@dataclass(frozen=True)
class Conversion:
    """For an estimate that has this variance, when the control arm's mean and the effect are these."""

    plan: Plan
    variance: Floats
    control: Floats
    effect: Floats

    @classmethod
    def seen(cls, plan: Plan, effect: Effect, variance: Floats) -> Self:
        contrast = contrasted(plan, effect.arm_means, effect.counts)
        return cls(plan, variance, contrast.means[1], contrast.estimate)

    @property
    def _moves(self) -> bool:
        return self.plan.endpoint.ratio and self.plan.proportions

    def _rates(self, effect: Floats) -> tuple[Floats, Floats]:
        """The pair, and the variance of their contrast times the size."""
        contrast, share = self.plan.endpoint.compared_by, self.plan.design.allocation
        control = np.minimum(self.control, 1 - EDGE)
        rates = pair([np.clip(contrast.experimental(control, effect), EDGE, 1 - EDGE), control])
        slopes = pair(contrast.of(rates[..., 0], rates[..., 1])[1:])
        return rates, floats(slopes**2 * formulas.binomial_variance(rates) @ [1 / share, 1 / (1 - share)])

    def z(self, effect: ArrayLike) -> Floats:
        plan, null, variance = self.plan, floats(self.plan.endpoint.null), self.variance
        if self._moves:
            (rates, unit), size = self._rates(floats(effect)), self._rates(self.effect)[1] / self.variance
            contrast, share, variance = plan.endpoint.compared_by, plan.design.allocation, unit / size
            if plan.score_test:
                sizes = pair([share * size, (1 - share) * size])
                restricted = contrast.restricted(rates, sizes, null)
                slopes = contrast.null_slopes(restricted, null)
                return plan.endpoint.direction * contrast_score_z(rates, restricted, sizes, slopes)[0]
        return formulas.z_statistic(floats(effect) - null, variance, direction=plan.endpoint.direction)

    def effect_at(self, z: ArrayLike) -> Floats:
        """The effect nearest to the null that has that expected Z; infinite if none has."""
        endpoint = self.plan.endpoint
        if not self._moves:
            return endpoint.null + formulas.effect_at_z(z, self.variance, direction=endpoint.direction)
        wanted = floats(z) + 0 * self.variance
        side = np.where(wanted < 0, -1, 1)

        def reaches(distance: Floats) -> Floats:
            return floats(side * self.z(endpoint.null + endpoint.direction * side * distance) >= side * wanted)

        reached = reaches(STEPS.reshape(-1, *[1] * wanted.ndim))
        far, stride = STEPS[reached.argmax(axis=0)], STEPS[1]
        for _ in range(HALVINGS):
            stride = stride / 2
            far = far - stride * reaches(far - stride)
        return floats(endpoint.null + endpoint.direction * side * np.where(reached.any(axis=0), far, np.inf))

    def shown_at(self, z: ArrayLike) -> Floats:
        """As results have it."""
        return self.plan.endpoint.shown(self.effect_at(z))
