"""Follow-up that depends on covariates: model its chance, and weight each regression (E6 of specs/extensions.md)."""

from dataclasses import dataclass, replace

import numpy as np

from validated import formulas
from validated.analysis.estimators.comparison import (
    Comparison,
    blinded_from_moments,
    from_fits,
    variance_at_planned_size,
)
from validated.analysis.estimators.residuals import geometry
from validated.analysis.fitter import FAILED, Fitter
from validated.analysis.prediction import Attempts, fit_in_order
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions.attrition import attrition_variance
from validated.formulas.extensions.linearisation import borrowed_weights
from validated.formulas.extensions.weighting import weighted_variance
from validated.plan import Plan
from validated.plan.grammar import parse_model


@dataclass(frozen=True)
class _Group:
    mean: Floats
    linearised: Floats
    """The mean plus each subject's influence on it, as Eq. (1)'s U is; 0 outside the group."""
    outcome_variance: Floats
    least_chance: Floats
    attempts: list[Attempts]


def _follow_up(
    plan: Plan, snapshot: Snapshot, group: Bools, index: int, fitter: Fitter
) -> tuple[list[Attempts], list[Floats], Floats]:
    """Each step's fit, the weights 1/P of those who passed it, and the smallest P."""
    fits, weights, chance, least = [], [], np.ones(group.shape), np.ones(len(group))
    for step, stated in enumerate(plan.steps):
        passed = snapshot.stage > step
        facing = group & (snapshot.stage >= step) & np.any(group & (snapshot.stage == step), axis=-1, keepdims=True)
        models = [parse_model(stated.follow_up or "1")]
        fit = fit_in_order(
            models, snapshot, floats(passed), floats(facing), facing, fitter, step=step, group=index, logistic=True
        )
        fits.append(replace(fit, follow_up=True))
        chance = chance * np.where(facing & (fit.status & FAILED == 0)[:, None], fit.prediction, 1.0)
        least = np.minimum(least, chance.min(axis=-1))
        weights.append((group & passed) / np.maximum(chance, plan.estimator.positivity))
    return fits, weights, least


def _estimate(plan: Plan, snapshot: Snapshot, group: Bools, index: int, fitter: Fitter) -> _Group:
    follow_up, weights, least = _follow_up(plan, snapshot, group, index, fitter)
    working: dict[int, tuple[Attempts, Floats, Bools]] = {}
    predicted = snapshot.outcome
    for step in reversed(range(snapshot.last)):
        needed = np.any(snapshot.stage == step, axis=-1)[:, None]
        target, models = group & (snapshot.stage >= step) & needed, plan.steps[step].candidates
        fit = fit_in_order(
            models,
            snapshot,
            predicted,
            weights[step] * needed,
            target,
            fitter,
            step=step,
            group=index,
            logistic=plan.binary,
        )
        working[step] = fit, predicted - fit.prediction, needed
        predicted = np.where(needed, fit.prediction, predicted)

    # Differentiate forwards in time: each fit passes the weight of its predictions on to its own subjects.
    demand, through_weights = floats(group), []
    for step in range(snapshot.last):
        fit, residual, needed = working[step]
        if fit.fits:
            whitened, slope = geometry(snapshot, fit, logistic=plan.binary)
            demand = np.where(needed, fit.weight * borrowed_weights(whitened, demand * slope), demand)
        through_weights.append(needed * demand * residual)
    linearised = predicted * group + sum(through_weights)
    for step, fit in enumerate(follow_up):
        if fit.fits:  # a higher chance of follow-up lowers the weights of this step and of every later one
            whitened, _ = geometry(snapshot, fit, logistic=True)
            pull = borrowed_weights(whitened, sum(through_weights[step:]) * (1 - fit.prediction) * fit.fitted)
            linearised -= fit.fitted * pull * ((snapshot.stage > step) - fit.prediction)
    attempts = [*follow_up, *(fit for fit, _, _ in working.values())]
    at_the_end = weighted_variance(snapshot.outcome, weights[-1])
    if plan.missing.primary == "missing-at-random" and plan.corrects("information-with-dropout"):
        predictions = [working[step][0].prediction for step in range(snapshot.last)]
        due = group & ~snapshot.awaited
        at_the_end = at_the_end + attrition_variance(snapshot.outcome, predictions, snapshot.stage, due)
    return _Group(formulas.imputed_mean(predicted, group), linearised, at_the_end, least, attempts)


def _positive(plan: Plan, snapshot: Snapshot, comparison: Comparison, least: Floats) -> Comparison:
    positive = (least >= plan.estimator.positivity) | snapshot.last_resort
    return replace(comparison, usable=comparison.usable & positive, least_chance=least, sandwich=True)


def compare(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    one, zero = (_estimate(plan, snapshot, arm, index, fitter) for index, arm in enumerate(snapshot.arms))
    influence = formulas.influence_values(
        one.linearised + zero.linearised,
        snapshot.arm,
        snapshot.recruited,
        mean_experimental=one.mean,
        mean_control=zero.mean,
    )
    variance = formulas.interim_variance(influence, snapshot.recruited)
    at_the_end = variance_at_planned_size(plan, snapshot, one.outcome_variance, zero.outcome_variance)
    comparison = from_fits([one.mean, zero.mean], variance, at_the_end, [*one.attempts, *zero.attempts])
    return _positive(plan, snapshot, comparison, np.minimum(one.least_chance, zero.least_chance))


def blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    both = _estimate(plan, snapshot, snapshot.recruited, 0, fitter)
    comparison = blinded_from_moments(plan, snapshot, both.mean, both.linearised, both.outcome_variance, both.attempts)
    return _positive(plan, snapshot, comparison, both.least_chance)
