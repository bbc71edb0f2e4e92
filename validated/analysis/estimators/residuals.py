"""Eq. (1)'s bracket U where the paper's form will not do: with each subject's own weights, or with leverage."""

import numpy as np

from validated import formulas
from validated.analysis.prediction import BOTH_ARMS, Attempts, Predictions
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.linearisation import borrowed_weights, leverage, prediction_error, whitened_matrix
from validated.plan import Plan


def geometry(snapshot: Snapshot, attempts: Attempts, *, logistic: bool) -> tuple[Floats, Floats]:
    """The whitened matrix of each trial's own model, and the slope of its inverse link."""
    matrices = [snapshot.matrix(model, attempts.step).values for model in attempts.models[: len(attempts.fits)]]
    used = np.zeros((len(snapshot.stage), max(each.shape[1] for each in matrices), snapshot.stage.shape[1]))
    for index, matrix in enumerate(matrices):
        wanted = (attempts.chosen == index)[:, None] & snapshot.reached(attempts.step)
        np.copyto(used[:, : matrix.shape[1]], matrix, where=wanted[:, None])
    if attempts.group == BOTH_ARMS:
        used = np.concatenate([used, snapshot.arm[:, None]], axis=1)
    slope = attempts.prediction * (1 - attempts.prediction) if logistic else np.ones(attempts.prediction.shape)
    return whitened_matrix(used, attempts.weight * slope), slope


def needs_sandwich(plan: Plan, snapshot: Snapshot) -> Bools:
    """The trials in which a subject's stage depends on more than time: by dropout, or by a missed visit."""
    irregular = np.zeros(len(snapshot.stage), dtype=bool)
    if plan.missing.primary == "missing-at-random":
        irregular |= snapshot.overdue.any(axis=-1)
    if plan.missing.short_term:
        for k, each in enumerate(plan.short_term, start=1):
            irregular |= np.any(np.isnan(snapshot.variables[each.column].values) & (snapshot.stage >= k), axis=-1)
    return irregular & ~snapshot.complete.all(axis=-1, where=snapshot.recruited)


def bracket(plan: Plan, snapshot: Snapshot, predictions: Predictions, imputed: Floats) -> tuple[Floats, Bools]:
    """U = Y* + Σₖ ℓₖ(Y* - Ŷₖ), and the trials whose ℓ came from the sandwich. See E1 and E2 of specs/extensions.md."""
    sandwich, corrected = needs_sandwich(plan, snapshot), plan.estimator.variance == "small-sample"
    if not (corrected or sandwich.any()):
        return formulas.augmented_outcome(snapshot.outcome, predictions.values, snapshot.stage), sandwich
    total, carried, recruited = imputed.copy(), floats(snapshot.recruited), size(snapshot.recruited)
    for attempts in sorted((each for each in predictions.attempts if each.fits), key=lambda each: each.step):
        step, residual = attempts.step, (imputed - attempts.prediction) * attempts.fitted
        whitened, slope = geometry(snapshot, attempts, logistic=plan.binary)
        weight = (recruited / size(snapshot.stage > step) - recruited / size(snapshot.stage >= step))[:, None]
        if sandwich.any():
            waiting = snapshot.arms[attempts.group] & (snapshot.stage == step)
            own = attempts.fitted * borrowed_weights(whitened, waiting * carried * slope)
            weight, carried = np.where(sandwich[:, None], own, weight), carried + own
        error = prediction_error(residual, leverage(whitened, attempts.weight * slope)) if corrected else residual
        total += weight * error
        if step == 0 and plan.standardised:  # the other arm borrows this residual too
            experimental = (size(snapshot.arms[0]) / recruited)[:, None]
            total += np.where(snapshot.arm, 1 - experimental, experimental) * (error - residual)
    return total, sandwich
