"""Follow-up that depends on covariates: model its chance, and weight each regression (E6 of specs/extensions.md)."""

from collections.abc import Sequence

import numpy as np

from validated import formulas
from validated.estimators.arms import ArmEstimates, Borrowing, Influence
from validated.estimators.imputation import attrition, needed
from validated.estimators.snapshot import Snapshot
from validated.estimators.steps import Step, fit_follow_up, fit_outcome, for_each_mean
from validated.formulas._domain import Bools, Floats, floats
from validated.models.fitter import FAILED, Fitter
from validated.plan import Plan


def weight(plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter) -> ArmEstimates:
    follow_up = [fit_follow_up(plan, snapshot, groups, fitter, step=k) for k in range(snapshot.last)]
    weights, least = _weights(plan, snapshot, follow_up)
    wanted = [needed(plan, snapshot, k) for k in range(snapshot.last)]
    predicted, steps, residuals = snapshot.outcome, list[Step](), list[Floats]()
    for k in reversed(range(snapshot.last)):
        own, rows = weights[k] * wanted[k], snapshot.reached(k) & wanted[k]
        steps.insert(0, fit_outcome(plan, snapshot, groups, fitter, step=k, response=predicted, weight=own, rows=rows))
        residuals.insert(0, (predicted - steps[0].prediction) * steps[0].fitted)
        predicted = steps[0].prediction if wanted[k].all() else np.where(wanted[k], steps[0].prediction, predicted)
    means = [formulas.imputed_mean(predicted, each) for each in groups]

    def derivatives(subjects: Bools) -> list[Floats]:
        """U, then each step's D. Forwards in time, a fit passes the weight of its predictions on to its subjects.

        A weight that is held at the limit of positivity does not move with the model of follow-up.
        """
        demands = [floats(subjects)]
        for step, fitted in zip(steps, wanted, strict=True):
            passed_on = step.borrowed(demands[-1]) if step.needed else demands[-1]
            demands.append(passed_on if fitted.all() else np.where(fitted, passed_on, demands[-1]))
        linearised, later, movable = predicted * subjects, floats(0), floats(0)
        for k, chance in reversed(list(enumerate(follow_up))):
            term = demands[k + 1] * residuals[k] + steps[k].beyond_residuals(demands[k])
            later, movable = later + term, movable + term * (weights[k] < 1 / plan.estimator.positivity)
            if chance.needed:  # a higher chance of follow-up lowers the weights of this step and of every later one
                pull = chance.borrowed(movable / np.maximum(chance.prediction, np.finfo(float).eps))
                linearised -= pull * ((snapshot.stage > k) - chance.prediction)
        return [linearised + later, *demands[1:]]

    (linearised, *demands), crossed = for_each_mean(snapshot, steps[0], derivatives)
    return ArmEstimates(
        means,
        Influence(linearised, means, crossed[0] if crossed else None),
        Influence(snapshot.outcome, means),
        [*steps, *follow_up],
        [
            Borrowing(step, residuals[k], demands[k] - 1, crossed[k + 1] if crossed else None)
            for k, step in enumerate(steps)
            if step.needed and plan.small_sample
        ],
        weights[-1],
        attrition(plan, snapshot, groups, steps) if plan.corrects("information-with-dropout") else (0.0, 0.0),
        sandwich=True,
        least_chance=least,
    )


def _weights(plan: Plan, snapshot: Snapshot, follow_up: Sequence[Step]) -> tuple[list[Floats], Floats]:
    """The weights 1/P of those who passed each step, and the smallest P."""
    weights, chance = [], np.ones((len(snapshot.stage), 1))
    for k, step in enumerate(follow_up):
        if step.needed:
            solved = np.all([each.status & FAILED == 0 for each in step.attempts], axis=0)
            chance = chance * np.where(step.fitted & solved[:, None], step.prediction, 1.0)
        weights.append((snapshot.stage > k) / np.maximum(chance, plan.estimator.positivity))
    return weights, chance.min(axis=-1)
