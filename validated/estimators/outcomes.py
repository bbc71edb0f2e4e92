"""What the score and t tests need of each arm's known outcomes (E10 of specs/extensions.md)."""

from collections.abc import Sequence

import numpy as np

from validated.estimators.arms import ArmEstimates
from validated.estimators.contrast import pair
from validated.estimators.effect import Outcomes
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.tests import effective_sizes, weighted_skewness
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance
from validated.plan import Plan


def _sample(plan: Plan, outcome: Floats, weights: Sequence[Floats], counts: Floats) -> Outcomes:
    """Its variances have divisor m, and its sizes are the counts. A group with nobody in it has placeholders."""
    weights = [
        each + (count == 0)[:, None] if not count.all() else each for each, count in zip(weights, counts.T, strict=True)
    ]
    means, spreads = (
        np.column_stack([moment(outcome, each) for each in weights]) for moment in (weighted_mean, weighted_variance)
    )
    skewness = np.zeros_like(counts)
    if plan.estimator.test == "corrected-t":
        skewness = np.column_stack([weighted_skewness(outcome, each) for each in weights])
    return Outcomes(counts, means, spreads, np.maximum(counts, 1), skewness)


def _unbiased(sample: Outcomes) -> Outcomes:
    return sample._replace(spreads=sample.spreads * sample.counts / np.maximum(sample.counts - 1, 1))


def of_complete_cases(plan: Plan, outcome: Floats, groups: Sequence[Bools]) -> Outcomes:
    counts = np.column_stack([size(each) for each in groups])
    if plan.estimator.test == "wald":
        return Outcomes.counted(counts)
    return _unbiased(_sample(plan, outcome, [floats(each) for each in groups], counts))


def known_outcomes(snapshot: Snapshot) -> Floats:
    """Their number, as (trial, arm)."""
    return np.column_stack([size(arm & snapshot.complete) for arm in snapshot.arms])


def of_estimates(
    plan: Plan, snapshot: Snapshot, arms: ArmEstimates, variance: Floats, slopes: Sequence[Floats], *, corrected: bool
) -> Outcomes:
    """The variance's own allowances for estimated means are taken out, since each test makes its own."""
    counts = known_outcomes(snapshot)
    if plan.estimator.test == "wald":
        return Outcomes.counted(counts)
    groups = [arm & snapshot.complete for arm in snapshot.arms]
    recruited, joined = size(snapshot.recruited), np.column_stack([size(each) for each in snapshot.arms])
    sample = _sample(
        plan,
        snapshot.outcome,
        [floats(each) if arms.weights is None else arms.weights * each for each in groups],
        counts,
    )
    complete = counts.sum(axis=-1)
    allowance = (1 if arms.greenwood and not corrected else recruited / (recruited - 1)) * (
        (complete - 1) / (complete - 2) if corrected else 1
    )
    sizes = effective_sizes(
        joined if arms.greenwood else counts, sample.spreads * pair(slopes) ** 2, variance / allowance
    )
    if not (
        plan.standardised or plan.estimator.strata
    ):  # predictions cannot be worth more than the outcomes themselves
        sizes = sizes * np.minimum(1, recruited / sizes.sum(axis=-1))[:, None]
    return _unbiased(sample)._replace(sizes=sizes)
