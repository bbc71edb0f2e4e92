"""The simulator's fitter. It is the only part of a simulated analysis that a real one does not run."""

from functools import partial

import numpy as np
from scipy.special import expit, log_expit

from validated.formulas._domain import Bools, Floats
from validated.models import fitter
from validated.models.fitter import Fit, Fitter, Status
from validated.models.glm import fit_each, fit_logistic
from validated.simulation.kernels import LANES, NOT_ESTIMABLE, UNSETTLED, Places, fit_batch, linearise_batch
from validated.simulation.limits import settle_batch

MANY = 4
"""Fewer hard fits than this in a batch are not worth compiling their search for."""


def fit_batched(
    matrix: Floats,
    response: Floats,
    weight: Floats,
    target: Bools,
    *,
    logistic: bool,
    persist: bool = False,
    into: Floats | None = None,
) -> Fit:
    """See `validated.models.fitter.Regression`."""
    fit = Fit.blank(matrix, into)
    matrix, response, weight = map(np.ascontiguousarray, (matrix, response, weight))
    target = np.ascontiguousarray(target)
    (basis, work, order), width = _scratch(matrix), matrix.shape[1] + 1
    scratch = basis, work, np.zeros((width + 2, width)), order, order.copy(), np.zeros(width, dtype=bool)
    results = fit.prediction, fit.status, fit.dropped
    fit_batch(matrix, response, weight, target, logistic, results, scratch)
    if not fit.status.any():
        return fit
    hard = (fit.status == UNSETTLED) | ((fit.status == NOT_ESTIMABLE) & persist)
    if hard.sum() >= MANY:
        tables, small = np.zeros((2, len(order), width + 1)), np.zeros((4, width + 5, width + 1))
        room = basis, work, order, order.copy(), scratch[-1], tables, small, np.zeros((2, len(order)), dtype=bool)
        settle_batch(matrix, response, weight, target, logistic, (fit.prediction, fit.status, hard), room)
    if hard.any():
        solver = partial(fit_logistic, _damped) if logistic else _least_squares
        settled = fit_each(matrix[hard], response[hard], weight[hard], target[hard], solver, fit.prediction[hard])
        fit.prediction[hard], fit.status[hard] = settled.prediction, settled.status
    return fit


def _scratch(matrix: Floats) -> tuple[Floats, Floats, Places]:
    """Room for one trial's basis, six working vectors and its order of subjects."""
    room = (matrix.shape[2] // LANES + 1) * LANES
    width = matrix.shape[1] + 1
    block = np.ones((width + 6) * room + LANES)
    start = -block.__array_interface__["data"][0] % 64 // 8  # each row starts a line of the cache
    rows = block[start : start - LANES].reshape(-1, room)
    return rows[:width], rows[width:], np.zeros(room, dtype=np.uint32)


def _least_squares(basis: Floats, fitted: Bools, y: Floats, w: Floats) -> tuple[Floats, Status]:
    root = np.sqrt(w)
    return basis @ np.linalg.lstsq(basis[fitted] * root[:, None], y * root)[0], Status(0)


def _damped(rows: Floats, y: Floats, w: Floats) -> tuple[Floats, Status]:
    """Newton's method with step halving, for the few fits that are too steep for the compiled loop."""

    def likelihood(coefficients: Floats) -> float:
        linear = rows @ coefficients
        return float(w @ (log_expit(linear) - (1 - y) * linear))

    coefficients = np.zeros(rows.shape[1])
    if not len(y):
        return coefficients, Status(0)
    for _ in range(fitter.MAX_ITERATIONS):
        chance = expit(rows @ coefficients)
        step = np.linalg.lstsq((rows.T * (w * chance * (1 - chance))) @ rows, (w * (y - chance)) @ rows)[0]
        floor = likelihood(coefficients) - 1e-9
        while likelihood(coefficients + step) < floor:
            step /= 2
        coefficients = coefficients + step
        if step @ step < 1e-14:
            break
    converged = np.abs((w * (y - expit(rows @ coefficients))) @ rows).max() < fitter.SCORE * w.sum()
    return coefficients, Status(0) if converged else Status.NOT_CONVERGED


def _borrowed_weights(matrix: Floats, rows: Bools, information: Floats, demand: Floats) -> Floats:
    result = np.zeros(rows.shape)
    matrix, information, demand = map(np.ascontiguousarray, (matrix, information, demand))
    linearise_batch(matrix, rows, information, demand, result, _scratch(matrix))
    return result


def _leverage(matrix: Floats, rows: Bools, information: Floats) -> Floats:
    return _borrowed_weights(matrix, rows, information, np.empty((0, 0)))


COMPILED = Fitter(fit_batched, _borrowed_weights, _leverage)
