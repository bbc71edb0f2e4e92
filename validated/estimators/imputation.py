"""The paper's estimator: predict from the last short-term endpoint backwards, and average (§2.2; E1)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validated import formulas
from validated.estimators.arms import ArmEstimates, Borrowing, Influence
from validated.estimators.snapshot import Snapshot
from validated.estimators.steps import Step, fit_outcome, for_each_mean
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.attrition import attrition_variance
from validated.models.fitter import Fitter
from validated.plan import Plan


def impute(plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter) -> ArmEstimates:
    steps = predict(plan, snapshot, groups, fitter)
    predictions = [each.prediction for each in steps]
    imputed = formulas.imputed_outcome(snapshot.outcome, predictions, snapshot.stage)
    means = [formulas.imputed_mean(imputed, each) for each in groups]

    unblinded, crossed = len(groups) == 2, None
    sandwich = needs_sandwich(plan, snapshot) & unblinded
    borrowings, averaged, across = list[Borrowing](), floats(0), floats(0)
    if sandwich.any() or (unblinded and plan.small_sample):
        borrowings, averaged, across = _borrowings(snapshot, steps, imputed, sandwich)
    if sandwich.any():
        augmented = sum((each.weight * each.residual for each in borrowings), start=imputed + averaged)
        if steps[0].common:
            crossed = sum((each.crossed * each.residual for each in borrowings if each.crossed is not None), across)
    else:
        augmented = formulas.augmented_outcome(snapshot.outcome, predictions, snapshot.stage)
    return ArmEstimates(
        means,
        Influence(augmented, means, crossed),
        Influence(snapshot.outcome, means),
        steps,
        borrowings,
        attrition=attrition(plan, snapshot, groups, steps),
        sandwich=sandwich,
    )


def needed(plan: Plan, snapshot: Snapshot, step: int) -> Bools:
    """(trial, 1). With nobody waiting at a step its predictions cancel in every formula (ruling 22)."""
    return np.asarray(np.any(snapshot.stage == step, axis=-1, keepdims=True) | (step == 0 and plan.standardised))


def predict(plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter) -> list[Step]:
    """Fit each step's model within each group, on the subjects who have reached the next step."""
    response, steps = snapshot.outcome, list[Step]()
    for k in reversed(range(snapshot.last)):
        if steps:
            response = response.copy()
            np.copyto(response, steps[0].prediction, where=snapshot.stage == k + 1)
        rows = snapshot.reached(k) & needed(plan, snapshot, k)
        weight = floats((snapshot.stage > k) & rows)
        step = fit_outcome(plan, snapshot, groups, fitter, step=k, response=response, weight=weight, rows=rows)
        steps.insert(0, replace(step, prediction=snapshot.foreseeing(k, step.prediction)))
    return steps


def attrition(plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], steps: Sequence[Step]) -> list[Floats | float]:
    if snapshot.final or not plan.missing_at_random:
        return [0.0] * len(groups)
    predictions = [each.prediction for each in steps]
    return [attrition_variance(snapshot.outcome, predictions, snapshot.stage, each & snapshot.due) for each in groups]


def needs_sandwich(plan: Plan, snapshot: Snapshot) -> Bools:
    """The trials in which a subject's stage depends on more than time: by dropout, or by a missed visit."""
    irregular = np.zeros(len(snapshot.stage), dtype=bool)
    if plan.missing_at_random:
        irregular |= snapshot.overdue.any(axis=-1)
    if plan.missing.short_term:
        for k, each in enumerate(plan.short_term, start=1):
            irregular |= np.any(np.isnan(snapshot.variables[each.column].values) & snapshot.reached(k), axis=-1)
    return irregular & (size(snapshot.complete) < size(snapshot.recruited)) if irregular.any() else irregular


def _borrowings(
    snapshot: Snapshot, steps: Sequence[Step], imputed: Floats, sandwich: Bools
) -> tuple[list[Borrowing], Floats, Floats]:
    """The terms of U = Y* + Σₖ ℓₖ(Y* - Ŷₖ). ℓ is Eq. (1)'s constant, or in a ``sandwich`` trial each subject's own.

    With them comes what a last resort adds to a sandwich: for a subject's own arm, and through a common slope
    for the other.
    """

    def derivatives(subjects: Bools) -> list[Floats]:
        carried, weights, averaged = floats(subjects), list[Floats](), floats(0)
        for k, step in enumerate(steps):
            carried = carried + weights[-1] if weights else carried
            demand = (snapshot.stage == k) * carried
            weights.append(step.borrowed(demand) if step.needed else floats(0))
            averaged = averaged + step.beyond_residuals(demand)
        return [*weights, averaged]

    own, crossed = (
        for_each_mean(snapshot, steps[0], derivatives) if sandwich.any() else ([floats(0)] * (len(steps) + 1), None)
    )
    recruited, found = size(snapshot.recruited), []
    for k, step in enumerate(steps):
        if step.needed:
            constant = (recruited / size(snapshot.stage > k) - recruited / size(snapshot.stage >= k))[:, None]
            weight = own[k] if sandwich.all() else np.where(sandwich[:, None], own[k], constant)
            residual = (imputed - step.prediction) * step.fitted
            found.append(Borrowing(step, residual, weight, crossed[k] * sandwich[:, None] if crossed else None))
    return found, own[-1] * sandwich[:, None], crossed[-1] * sandwich[:, None] if crossed else floats(0)
