"""Standardisation over both arms' subjects, at an interim or at the end (E3 of specs/extensions.md)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from validated import formulas
from validated.analysis.estimators.comparison import Comparison, from_fits
from validated.analysis.estimators.paper import attrition, blinded_from, variance_of
from validated.analysis.estimators.residuals import bracket
from validated.analysis.fitter import FAILED, Fitter
from validated.analysis.prediction import (
    BOTH_ARMS,
    Attempts,
    Predictions,
    fit_in_order,
    mean_response,
    predict,
    unpredicted,
)
from validated.analysis.snapshot import Snapshot
from validated.data.variables import Variable
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.standardisation import standardised_influence, standardised_mean, stratification_gain
from validated.plan import Plan


def _by_group(
    plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], response: Floats, fitter: Fitter
) -> list[Attempts]:
    models, passed = plan.baseline.candidates, snapshot.stage > 0
    return [
        fit_in_order(
            models,
            snapshot,
            response,
            floats(group & passed),
            snapshot.recruited,
            fitter,
            step=0,
            group=index,
            logistic=plan.binary,
        )
        for index, group in enumerate(groups)
    ]


def _common(plan: Plan, snapshot: Snapshot, response: Floats, fitter: Fitter) -> tuple[Attempts, list[Floats]]:
    """One fit with the arm as its last column. Each subject enters again, under the other arm and with no weight."""
    (model,), arm, weight = plan.baseline.candidates, snapshot.arm[:, None], floats(snapshot.stage > 0)
    columns = snapshot.matrix(model, 0).values
    matrix = np.concatenate([np.concatenate([columns, each], axis=1) for each in (arm, ~arm)], axis=-1)
    fit = fitter(
        matrix,
        np.tile(response, 2),
        np.hstack([weight, 0 * weight]),
        np.tile(snapshot.recruited, 2),
        logistic=plan.binary,
        persist=snapshot.last_resort,
    )
    prediction, status, averaged = np.where((fit.status & FAILED == 0)[:, None], fit.prediction, 0.0), fit.status, None
    if snapshot.last_resort and np.any(fit.status & FAILED):
        means = [mean_response(response, weight * each)[:, None] for each in snapshot.arms]
        lacking = unpredicted(fit) & np.tile(snapshot.recruited, 2)
        prediction = np.where(lacking, np.where(matrix[:, -1] > 0, *means), fit.prediction)
        status, averaged = fit.status & ~FAILED, np.logical_or(*np.split(lacking, 2, axis=-1))
    own, other = np.split(prediction, 2, axis=-1)
    observed = replace(fit, prediction=np.minimum(*np.split(fit.prediction, 2, axis=-1)), dropped=fit.dropped[:, :-1])
    attempts = Attempts(
        0, BOTH_ARMS, weight, (model,), (observed,), np.zeros_like(status), status, own, averaged=averaged
    )
    return attempts, [np.where(snapshot.arm, own, other), np.where(snapshot.arm, other, own)]


def strata_of(plan: Plan, variables: Mapping[str, Variable]) -> Floats:
    """A number for each combination of the stratifying columns."""
    stratum = floats(0)
    for name in plan.estimator.strata:
        levels, codes = np.unique(variables[name].values, return_inverse=True)
        stratum = stratum * len(levels) + codes
    return stratum


def compare(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    later, arm, recruited = predict(plan, snapshot, snapshot.arms, fitter, down_to=1), snapshot.arm, snapshot.recruited
    if plan.estimator.slopes == "common":
        fit, under = _common(plan, snapshot, later.response, fitter)
        fits = [fit]
    else:
        fits = _by_group(plan, snapshot, snapshot.arms, later.response, fitter)
        under = [each.prediction for each in fits]
    own, contrast = np.where(arm, *under), under[0] - under[1]
    predictions = Predictions((own, *later.values), (*later.attempts, *fits), later.response)
    imputed = formulas.imputed_outcome(snapshot.outcome, predictions.values, snapshot.stage)
    augmented, sandwich = bracket(plan, snapshot, predictions, imputed)
    influence = standardised_influence(augmented - own, contrast, arm, recruited)
    simple = variance_of(plan, snapshot, influence)
    complete, planned = size(snapshot.complete), plan.design.sample_size
    at_the_end = formulas.interim_variance(
        standardised_influence(snapshot.outcome - own, contrast, arm, recruited), snapshot.complete
    )
    at_the_end = at_the_end * complete / planned + sum(
        attrition(plan, snapshot, predictions, each) for each in snapshot.arms
    )
    variance = simple
    if plan.estimator.strata:
        stratum, share = strata_of(plan, snapshot.variables), size(snapshot.arms[0]) / size(recruited)
        cell = stratum * (snapshot.last + 1) + snapshot.stage
        variance = variance_of(
            plan, snapshot, influence, stratification_gain(augmented - own, arm, cell, recruited, share=share)
        )
        at_the_end = (
            at_the_end
            - stratification_gain(snapshot.outcome - own, arm, stratum, snapshot.complete, share=share) / planned
        )
    comparison = from_fits(
        [standardised_mean(each, recruited) for each in under], variance, at_the_end, predictions.attempts
    )
    return replace(comparison, sandwich=sandwich, simple_variance=simple if plan.estimator.strata else np.nan)


def blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    later = predict(plan, snapshot, [snapshot.recruited], fitter, down_to=1)
    (fit,) = _by_group(plan, snapshot, [snapshot.recruited], later.response, fitter)
    predictions = Predictions((fit.prediction, *later.values), (*later.attempts, fit), later.response)
    return blinded_from(plan, snapshot, predictions, fit.prediction)
