"""Eq. (1)'s bracket U with each subject's own weights, from differentiating the chain of fits."""

import numpy as np

from validated.analysis.prediction import Attempts, Predictions
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.linearisation import borrowed_weights, whitened_matrix
from validated.plan import Plan


def matrix_used(snapshot: Snapshot, attempts: Attempts) -> Floats:
    """Each trial's own model's columns, padded with zeros, and zero for subjects before the step."""
    matrices = [snapshot.matrix(model, attempts.step).values for model in attempts.models[: len(attempts.fits)]]
    used = np.zeros((len(snapshot.stage), max(each.shape[1] for each in matrices), snapshot.stage.shape[1]))
    for index, matrix in enumerate(matrices):
        wanted = (attempts.chosen == index)[:, None] & (snapshot.stage >= attempts.step)
        np.copyto(used[:, : matrix.shape[1]], matrix, where=wanted[:, None])
    return used


def linearised_outcome(plan: Plan, snapshot: Snapshot, predictions: Predictions, imputed: Floats) -> Floats:
    """U = Y* + Σₖ ℓₖ(Y* - Ŷₖ). A subject's weight grows by ℓₖ at each step, as later subjects stand in for them."""
    linearised, carried = imputed.copy(), floats(snapshot.recruited)
    for attempts in sorted(predictions.attempts, key=lambda each: each.step):
        if not attempts.fits:
            continue
        predicted = attempts.prediction
        slope = predicted * (1 - predicted) if plan.binary else 1.0
        waiting = snapshot.arms[attempts.group] & (snapshot.stage == attempts.step)
        whitened = whitened_matrix(matrix_used(snapshot, attempts), attempts.fitted * slope)
        borrowed = attempts.fitted * borrowed_weights(whitened, waiting * carried * slope)
        linearised += borrowed * (imputed - predicted)
        carried += borrowed
    return linearised
