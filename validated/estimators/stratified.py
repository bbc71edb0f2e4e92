"""Mantel and Haenszel's weights on any estimator's values (E16 of specs/estimands.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from validated.estimators.arms import ArmEstimates, by_arm
from validated.estimators.contrast import pair
from validated.estimators.effect import ROUNDING
from validated.estimators.snapshot import Snapshot
from validated.estimators.variances import gain_from_blocks, strata_of
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas._moments import numbered
from validated.formulas.extensions import stratified
from validated.formulas.extensions.linearisation import small_sample_variance
from validated.plan import Plan


class Moments(NamedTuple):
    """Each is (trial, stratum, arm)."""

    counts: Floats
    sizes: Floats
    means: Floats
    squares: Floats


def moments(plan: Plan, snapshot: Snapshot, values: Floats, weights: Floats | Bools) -> Moments:
    return Moments(*stratified.stratum_moments(values, snapshot.arm, strata_of(plan, snapshot.variables), weights))


def overlapping(plan: Plan, snapshot: Snapshot) -> Bools:
    """Whether any stratum has a known outcome in both arms."""
    return np.asarray(moments(plan, snapshot, floats(0), snapshot.complete).counts.all(axis=-1).any(axis=-1))


def _standing_for(snapshot: Snapshot, arms: ArmEstimates) -> Floats | Bools:
    return snapshot.complete if arms.weights is None else arms.weights


@dataclass(frozen=True)
class Stratified:
    plan: Plan
    snapshot: Snapshot
    arms: ArmEstimates

    @cached_property
    def _now(self) -> Moments:
        return moments(self.plan, self.snapshot, self.arms.influence.values, self.snapshot.recruited)

    @cached_property
    def _weight(self) -> Floats:
        return floats(stratified.mantel_haenszel_weights(self._now.sizes).sum(axis=-1))

    @property
    def means(self) -> list[Floats]:
        return list(stratified.mantel_haenszel_means(self._now.sizes, self._now.means).T)

    def _variance_of(self, own: Moments, slopes: Sequence[Floats]) -> Floats:
        return stratified.mantel_haenszel_variance(*own, slopes=pair(slopes)) / self._weight

    def variance(self, slopes: Sequence[Floats], corrected: ArmEstimates | None) -> tuple[Floats, Floats]:
        """s², from the ``corrected`` values if there are any; and the strata as an `Effect` holds them."""
        plan, now, snapshot, values = self.plan, self._now, self.snapshot, (corrected or self.arms).influence.values
        own = moments(plan, snapshot, values, snapshot.recruited) if corrected else now
        variance, cost = self._variance_of(own, slopes), np.ones_like(self._weight)
        if snapshot.awaited.any():
            places = 2 * numbered(strata_of(plan, snapshot.variables))[0] + ~snapshot.arm
            centred = values - np.take_along_axis(own.means.reshape(len(values), -1), places, axis=-1)
            residuals = centred * by_arm(snapshot, slopes[0][..., None], -slopes[1][..., None])
            gain = gain_from_blocks(plan, snapshot, residuals) * snapshot.awaited.any(axis=-1)
            variance = np.maximum(variance - gain, 0)
        if plan.score_test:
            rates = np.clip(now.means, 0, 1)
            if_complete = self._variance_of(now._replace(means=rates, squares=now.sizes * rates * (1 - rates)), slopes)
            known, waited = if_complete > ROUNDING, size(snapshot.recruited) / size(snapshot.complete)
            cost = np.maximum(np.where(known, variance / np.where(known, if_complete, 1), waited), 1)
        strata = np.stack([now.means, now.sizes / cost[:, None, None], now.sizes], axis=1)
        return small_sample_variance(variance, size(snapshot.complete)) if corrected else variance, strata

    def variance_at_the_end(self, slopes: Sequence[Floats]) -> Floats:
        snapshot, arms = self.snapshot, self.arms
        known = moments(self.plan, snapshot, arms.at_the_end.values, _standing_for(snapshot, arms))
        unit = (
            stratified.mantel_haenszel_variance(*known, slopes=pair(slopes)) * size(snapshot.recruited) / self._weight
        )
        lost = zip(arms.attrition, slopes, snapshot.shares, strict=True)
        return (
            floats(unit + sum(added * slope**2 / share for added, slope, share in lost)) / self.plan.design.sample_size
        )


def blinded_within(plan: Plan, snapshot: Snapshot, pooled: ArmEstimates) -> tuple[Floats, Floats]:
    """App. D's two variances, within strata."""
    share, stratum = plan.design.allocation, strata_of(plan, snapshot.variables)

    def within(values: Floats, weights: Floats | Bools) -> Floats:
        counts, sizes, _, squares = stratified.stratum_moments(values, True, stratum, weights)
        return stratified.within_variance(counts, sizes, squares)

    now = within(pooled.influence.values, snapshot.recruited) / size(snapshot.recruited)
    end = within(pooled.at_the_end.values, _standing_for(snapshot, pooled)) + pooled.attrition[0]
    return now / (share * (1 - share)), end / (plan.design.sample_size * share * (1 - share))
