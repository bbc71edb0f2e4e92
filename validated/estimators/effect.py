"""The treatment effect in a batch of trials: all that a decision may know of them."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from validated import formulas
from validated.estimators.contrast import contrasted, pair
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions import tests
from validated.formulas.extensions.ratios import contrast_score_z
from validated.formulas.extensions.stratified import mantel_haenszel_weights, stratified_score_z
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
    """For a ratio, its logarithm."""
    variance: Floats
    end_of_study_variance: Floats
    planned: Floats
    """The size that the end-of-study variance is of."""
    z: Floats
    """Of the plan's test."""
    usable: Bools
    strata: Floats
    """Of a stratified comparison: the means, effective sizes and subjects, as (trial, 3, stratum, arm)."""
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
        strata: Floats | None = None,
    ) -> Self:
        """It is usable only if both ``variances``, now and at the end, are positive too."""
        contrast = contrasted(plan, means, outcomes.counts)
        floor = ROUNDING**2 if plan.endpoint.ratio else (ROUNDING * means[0]) ** 2
        usable = usable & contrast.defined & (variances[0] > floor) & (variances[1] > floor)
        variance, at_the_end = (np.where(usable, each, 1.0) for each in variances)
        if not usable.all():
            outcomes = Outcomes(
                outcomes.counts,
                *(np.where(usable[:, None], *pair) for pair in zip(outcomes[1:], (0.5, 1.0, 1.0, 0.0), strict=True)),
            )
        estimate, planned = contrast.estimate, np.full_like(variance, plan.design.sample_size)
        strata = _unstratified(len(variance)) if strata is None else strata
        effect = cls(*means, estimate, variance, at_the_end, planned, estimate, usable, strata, *outcomes)
        return replace(effect, z=effect.z_at(plan, floats(plan.endpoint.null)))

    @classmethod
    def unusable(cls, trials: int) -> Self:
        zero, one, nobody = np.zeros(trials), np.ones(trials), Outcomes.counted(np.zeros((trials, 2)))
        return cls(zero, zero, zero, one, one, one, zero, zero > 0, _unstratified(trials), *nobody)

    @property
    def arm_means(self) -> tuple[Floats, Floats]:
        return self.mean_experimental, self.mean_control

    def shifted(self, plan: Plan, shifts: Floats) -> Self:
        """With that pair added to the arms' means, in every stratum too, and all else as it is."""
        means, strata = (self.mean_experimental + shifts[0], self.mean_control + shifts[1]), self.strata.copy()
        strata[:, 0] += shifts
        outcomes = Outcomes(*(getattr(self, name) for name in Outcomes._fields))
        return self.of(plan, means, (self.variance, self.end_of_study_variance), outcomes, self.usable, strata)

    @property
    def information_fraction(self) -> Floats:
        return formulas.information_fraction(self.end_of_study_variance, self.variance)

    def z_at(self, plan: Plan, null: Floats) -> Floats:
        """The plan's test against any effect. Larger is better."""
        test, direction = plan.estimator.test, plan.endpoint.direction
        if test == "wald":
            return formulas.z_statistic(self.estimate - null, self.variance, direction=direction)
        if plan.proportions:
            z, skewness = self._score(plan, null)
            return direction * (z if test == "score" else tests.skewness_corrected_z(z, skewness))
        counts, distance, spreads = np.maximum(self.counts, 2), self.estimate - null, self.spreads
        if plan.endpoint.ratio:
            slopes = plan.endpoint.compared_by.null_slopes(self.means, null)
            distance, spreads = np.vecdot(pair(self.arm_means), slopes), spreads * slopes**2
        z = tests.welch_z(distance, spreads, self.sizes, counts)
        return direction * (z if test == "t" else tests.skewness_corrected_t(z, self.skewness, counts))

    def _score(self, plan: Plan, null: Floats) -> tuple[Floats, Floats]:
        """Z and its skewness: over the strata, in the trials that have any."""
        contrast = plan.endpoint.compared_by

        def whole() -> tuple[Floats, Floats]:
            restricted = contrast.restricted(np.clip(self.means, 0, 1), self.sizes, null)
            if not plan.endpoint.ratio:
                return tests.score_z(self.estimate, restricted, self.sizes)
            return contrast_score_z(
                pair(self.arm_means), restricted, self.sizes, contrast.null_slopes(restricted, null)
            )

        if not self.strata.size:
            return whole()
        rates, sizes, counts = self.strata.swapaxes(0, 1)
        restricted = contrast.restricted(np.clip(rates, 0, 1), sizes + (sizes == 0), null[..., None])
        found = stratified_score_z(rates, restricted, sizes, contrast.null_slopes(restricted, null[..., None]), counts)
        if (stratified := mantel_haenszel_weights(sizes).any(axis=-1)).all():
            return found
        z, skewness = np.where(stratified, found, whole())
        return z, skewness

    def select(self, trials: Bools) -> Self:
        return type(self)(*(getattr(self, each.name)[trials] for each in fields(self)))

    def replacing(self, trials: Bools, other: Self) -> Self:
        """This batch, with the marked trials taken from ``other``, which holds only those."""
        if trials.all():
            return other
        merged = {each.name: getattr(self, each.name).copy() for each in fields(self)}
        width = max(each.strata.shape[2] for each in (self, other))
        merged["strata"], other = (
            _widened(merged["strata"], width),
            replace(other, strata=_widened(other.strata, width)),
        )
        for name, values in merged.items():
            values[trials] = getattr(other, name)
        return type(self)(**merged)


def _unstratified(trials: int) -> Floats:
    return np.zeros((trials, 3, 0, 2))


def _widened(strata: Floats, width: int) -> Floats:
    """With empty strata."""
    more = width - strata.shape[2]
    return np.pad(strata, [(0, 0), (0, 0), (0, more), (0, 0)]) if more else strata
