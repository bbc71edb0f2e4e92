"""Mantel and Haenszel's weights on any estimator's values (E16 of specs/estimands.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from validated.estimators.arms import ArmEstimates
from validated.estimators.contrast import pair
from validated.estimators.effect import ROUNDING
from validated.estimators.snapshot import Snapshot
from validated.estimators.variances import strata_of
from validated.formulas._domain import Bools, Floats, floats, size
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

    def variance(self, slopes: Sequence[Floats], corrected: ArmEstimates | None) -> tuple[Floats, Floats]:
        """s², from the ``corrected`` values if there are any; and the strata as an `Effect` holds them."""
        now, snapshot, signed = self._now, self.snapshot, pair(slopes)
        spread = plain = stratified.mantel_haenszel_variance(*now, slopes=signed)
        if corrected:
            own = moments(self.plan, snapshot, corrected.influence.values, snapshot.recruited)
            spread = stratified.mantel_haenszel_variance(*own, slopes=signed)
        variance, cost = spread / self._weight, np.ones_like(spread)
        if self.plan.score_test:
            complete = plain - stratified.incomplete_excess(*now[1:], slopes=signed)
            known = complete > ROUNDING * np.maximum(spread, ROUNDING)
            cost = np.where(
                known, spread / np.where(known, complete, 1), size(snapshot.recruited) / size(snapshot.complete)
            )
        strata = np.stack([now.means, now.sizes / np.maximum(cost, 1)[:, None, None]], axis=1)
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
