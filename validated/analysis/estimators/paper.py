"""The paper's estimator: predict, average, take the variance."""

from dataclasses import replace

import numpy as np

from validated import formulas
from validated.analysis.estimators.comparison import Comparison, from_fits
from validated.analysis.estimators.residuals import bracket
from validated.analysis.fitter import Fitter
from validated.analysis.prediction import Predictions, predict
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.attrition import attrition_variance
from validated.formulas.extensions.linearisation import small_sample_variance
from validated.plan import Plan


def variance_of(plan: Plan, snapshot: Snapshot, influence: Floats, gain: Floats | float = 0.0) -> Floats:
    """Eq. (1), less any gain from stratified blocks."""
    variance = np.maximum(formulas.interim_variance(influence, snapshot.recruited) - gain / size(snapshot.recruited), 0)
    if plan.estimator.variance == "small-sample":
        return small_sample_variance(variance, size(snapshot.complete))
    return floats(variance)


def attrition(plan: Plan, snapshot: Snapshot, predictions: Predictions, group: Bools) -> Floats | float:
    """What dropouts from the group add to the end-of-study variance."""
    if plan.missing.primary != "missing-at-random":
        return 0.0
    added = attrition_variance(
        snapshot.outcome, predictions.values, snapshot.stage, group & (snapshot.complete | snapshot.overdue)
    )
    return added * size(snapshot.recruited) / (size(group) * plan.design.sample_size)


def compare(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    predictions = predict(plan, snapshot, snapshot.arms, fitter)
    imputed = formulas.imputed_outcome(snapshot.outcome, predictions.values, snapshot.stage)
    mean1, mean0 = (formulas.imputed_mean(imputed, arm) for arm in snapshot.arms)
    augmented, sandwich = bracket(plan, snapshot, predictions, imputed)
    influence = formulas.influence_values(
        augmented, snapshot.arm, snapshot.recruited, mean_experimental=mean1, mean_control=mean0
    )
    at_the_end = formulas.end_of_study_variance(
        snapshot.outcome,
        snapshot.arm,
        snapshot.recruited,
        snapshot.complete,
        mean_experimental=mean1,
        mean_control=mean0,
        planned=plan.design.sample_size,
    )
    at_the_end = at_the_end + sum(attrition(plan, snapshot, predictions, arm) for arm in snapshot.arms)
    comparison = from_fits([mean1, mean0], variance_of(plan, snapshot, influence), at_the_end, predictions.attempts)
    return replace(comparison, sandwich=sandwich)


def blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    return blinded_from(plan, snapshot, predict(plan, snapshot, [snapshot.recruited], fitter), 0.0)


def blinded_from(plan: Plan, snapshot: Snapshot, predictions: Predictions, explained: Floats | float) -> Comparison:
    """App. D, less whatever the final analysis will explain."""
    share, augmented = (
        plan.design.allocation,
        formulas.augmented_outcome(snapshot.outcome, predictions.values, snapshot.stage),
    )
    at_the_end = formulas.blinded_end_of_study_variance(
        snapshot.outcome - explained, snapshot.complete, allocation=share, planned=plan.design.sample_size
    )
    at_the_end = at_the_end + attrition(plan, snapshot, predictions, snapshot.recruited) / (share * (1 - share))
    now = formulas.blinded_interim_variance(augmented - explained, snapshot.recruited, allocation=share)
    return from_fits([formulas.augmented_mean(augmented, snapshot.recruited)], now, at_the_end, predictions.attempts)
