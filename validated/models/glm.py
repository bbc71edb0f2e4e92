"""The fitter of every real analysis: statsmodels, on a well-conditioned basis of the model's columns."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.special import expit

from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions import linearisation
from validated.models import fitter
from validated.models.fitter import Fit, Fitter, Status
from validated.models.separation import UndecidedError, find_limit
from validated.plan import Plan

Solver: TypeAlias = Callable[[Floats, Bools, Floats, Floats], tuple[Floats, Status]]
"""From a basis, who is fitted, and their responses and weights, to everyone's predictions."""
Maximiser: TypeAlias = Callable[[Floats, Floats, Floats], tuple[Floats, Status]]
"""From rows with no separation, and their responses and weights, to logistic coefficients."""
_FIRST_STEPS = 10


def fit_glm(
    matrix: Floats,
    response: Floats,
    weight: Floats,
    target: Bools,
    *,
    logistic: bool,
    persist: bool = False,
    into: Floats | None = None,
    sifted: bool = True,
) -> Fit:
    """See `validated.models.fitter.Regression`; and for ``sifted``, `find_limit`."""
    solve = partial(fit_logistic, _maximise, sifted=sifted) if logistic else _linear
    return fit_each(matrix, response, weight, target, solve, into)


def fit_each(
    matrix: Floats, response: Floats, weight: Floats, target: Bools, solve: Solver, into: Floats | None = None
) -> Fit:
    fit = Fit.blank(matrix, into)
    for trial, wanted in enumerate(target):
        fitted = weight[trial, wanted] > 0
        if fitted.sum() < 2:
            fit.status[trial] = Status.SATURATED
            continue
        basis, fit.dropped[trial], estimable = _basis(matrix[trial][:, wanted], fitted)
        y, w = response[trial, wanted][fitted], weight[trial, wanted][fitted]
        if basis.shape[1] >= len(y):
            fit.status[trial] = Status.SATURATED
            continue
        prediction, status = solve(basis, fitted, y, w)
        fit.prediction[trial, wanted] = np.where(estimable, prediction, np.nan)
        fit.status[trial] = status | (0 if estimable.all() else Status.NOT_ESTIMABLE)
    return fit


def _basis(columns: Floats, fitted: Bools) -> tuple[Floats, Bools, Bools]:
    """Orthogonalise on the fitted subjects, in order. Returns the basis, dropped columns and estimable subjects."""
    size = fitted.sum()
    basis = np.ones((len(columns) + 1, len(fitted)))
    dropped, estimable = np.zeros(len(columns), dtype=bool), np.ones(len(fitted), dtype=bool)
    rank = 1
    for j, column in enumerate(columns):
        rest = column - column[fitted.argmax()]  # a constant column becomes exactly zero
        spread = rest[fitted].std()
        for _ in range(2):  # the second pass removes what rounding left of the first
            rest = rest - (basis[:rank] @ (rest * fitted) / size) @ basis[:rank]
        left = rest[fitted].std()
        if left <= fitter.COLLINEAR * spread:
            dropped[j] = True
            estimable &= np.abs(rest) <= fitter.OFF_SPAN * spread
        else:
            basis[rank] = rest / left
            rank += 1
    return basis[:rank].T, dropped, estimable


def _linear(basis: Floats, fitted: Bools, y: Floats, w: Floats) -> tuple[Floats, Status]:
    from statsmodels.regression.linear_model import WLS

    return basis @ WLS(y, basis[fitted], weights=w, hasconst=True).fit().params, Status(0)


def fit_logistic(
    maximise: Maximiser, basis: Floats, fitted: Bools, y: Floats, w: Floats, *, sifted: bool = True
) -> tuple[Floats, Status]:
    rows = basis[fitted]
    try:
        limit = find_limit(rows, y, sifted=sifted)
    except UndecidedError:
        return np.full(len(basis), 0.5), Status.NOT_CONVERGED
    if limit is None:
        coefficients, status = maximise(rows, y, w)
        return expit(basis @ coefficients), status
    rest = ~limit.separated
    coefficients, status = maximise(rows[rest] @ limit.finite, y[rest], w[rest])
    side = basis @ limit.direction
    beyond = np.abs(side) > fitter.FLAT * np.linalg.norm(basis, axis=1)
    beyond[fitted] = limit.separated
    return np.where(beyond, side > 0, expit(basis @ limit.finite @ coefficients)), status | Status.SEPARATED


def _settled(rows: Floats, y: Floats, w: Floats) -> Floats:
    """A start for statsmodels, whose own steps take several times as long. A steep fit is left to it."""
    coefficients = np.zeros(rows.shape[1])
    for _ in range(_FIRST_STEPS):
        chance = expit(rows @ coefficients)
        step = np.linalg.solve((rows.T * (w * chance * (1 - chance))) @ rows, (w * (y - chance)) @ rows)
        coefficients += step
        if step @ step < 1e-12:
            return coefficients
    raise np.linalg.LinAlgError


def _maximise(rows: Floats, y: Floats, w: Floats) -> tuple[Floats, Status]:
    """A quasi-binomial fit. It is judged by its score equations, not by the library's own flag."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    coefficients = np.zeros(rows.shape[1])
    if not len(y):
        return coefficients, Status(0)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        model = GLM(y, rows, family=Binomial(), var_weights=w, hasconst=True)  # which spares a search for one
        fit = partial(model.fit, maxiter=fitter.MAX_ITERATIONS)
        # IRLS can overshoot from its own start, so the last try takes a better one.
        for start in (partial(_settled, rows, y, w), lambda: None, lambda: fit(method="bfgs").params):
            try:
                result = fit(start(), tol_criterion="params", tol=1e-10)
            except (ValueError, np.linalg.LinAlgError):
                continue
            coefficients = floats(result.params)
            if np.abs((w * (y - expit(rows @ coefficients))) @ rows).max() < fitter.SCORE * w.sum():
                return coefficients, Status(0)
    return np.zeros(rows.shape[1]), Status.NOT_CONVERGED


def _whitened(matrix: Floats, rows: Bools, information: Floats) -> Floats:
    return linearisation.whitened_matrix(np.where(rows[:, None], matrix, 0), information * rows)


def _borrowed_weights(matrix: Floats, rows: Bools, information: Floats, demand: Floats) -> Floats:
    return linearisation.borrowed_weights(_whitened(matrix, rows, information), demand * rows) * rows


def _leverage(matrix: Floats, rows: Bools, information: Floats) -> Floats:
    return linearisation.leverage(_whitened(matrix, rows, information), information * rows)


STATSMODELS = Fitter(fit_glm, _borrowed_weights, _leverage)


def fitter_for(plan: Plan) -> Fitter:
    """`STATSMODELS`, unless `verify` asks for an earlier release's."""
    return replace(STATSMODELS, fit=partial(fit_glm, sifted=plan.corrects("missed-separation")))
