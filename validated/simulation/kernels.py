"""The compiled loops: Newton's method on an orthogonal basis, one trial at a time.

Subjects run along the last, contiguous axis and every inner loop is free of branches and calls, so that the compiler
can use vector instructions.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from validated.formulas._domain import Bools, Floats, Ints
from validated.models.fitter import BOUNDARY, COLLINEAR, OFF_SPAN, Status

Function = TypeVar("Function", bound=Callable[..., Any])
UNSETTLED = 16
"""A status of this module's own: the fit needs the general search for separation."""
SEPARATED, NOT_ESTIMABLE, SATURATED = int(Status.SEPARATED), int(Status.NOT_ESTIMABLE), int(Status.SATURATED)
QUICK_ITERATIONS = 12


OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(Function, numba.njit(nogil=True, **OPTIONS)(function))


def inner(function: Function) -> Function:
    """For a function that only compiled code calls. Leaving out its Python entry shortens the compilation."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **OPTIONS)(function))


@inner
def _expit(eta: float) -> float:
    """exp(x) is exp(x/256) squared eight times, by its series: right to 1e-12, and vectorised as libm's is not."""
    x = -min(max(eta, -40.0), 40.0) / 256
    e = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x / 362880))))))))  # fmt: skip  # noqa: E501
    for _ in range(8):
        e *= e
    return 1 / (1 + e)


@compiled
def bernoulli(linear: Floats, uniform: Floats) -> None:
    """Turn uniform draws into 0 or 1 in place, with the logit of their chance."""
    for i in range(len(linear)):
        uniform[i] = 1.0 if uniform[i] < _expit(linear[i]) else 0.0


@inner
def _dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@inner
def _add(into: Floats, factor: float, values: Floats, size: int) -> None:
    for i in range(size):
        into[i] += factor * values[i]


@inner
def _combine(into: Floats, basis: Floats, coefficients: Floats, rank: int, size: int) -> None:
    for i in range(size):
        into[i] = 0.0
    for j in range(rank):
        _add(into, coefficients[j], basis[j], size)


@inner
def _orthogonalise(basis: Floats, rank: int, fitted: int, size: int) -> float:
    """Clear row ``rank`` of the earlier rows, over the first ``fitted`` subjects. Returns the spread that is left."""
    row = basis[rank]
    for j in range(rank):
        _add(row, -_dot(row, basis[j], fitted) / fitted, basis[j], size)
    return float(np.sqrt(_dot(row, row, fitted) / fitted))


@inner
def _basis(columns: Floats, order: Ints, fitted: int, size: int, basis: Floats, dropped: Bools, stray: Floats) -> int:
    """Fill the basis and return its rank. ``stray`` gets what the dropped columns leave over, if anything."""
    for i in range(size):
        basis[0, i], stray[i] = 1.0, 0.0
    rank: Any = np.int64(1)  # not a literal, which would compile each callee twice
    for j in range(len(columns)):
        row, column = basis[rank], columns[j]
        origin = column[order[0]]
        for i in range(size):
            row[i] = column[order[i]] - origin
        mean = _dot(row, basis[0], fitted) / fitted
        spread = np.sqrt(max(_dot(row, row, fitted) / fitted - mean * mean, 0.0))
        left = _orthogonalise(basis, rank, fitted, size)
        dropped[j] = left <= COLLINEAR * spread
        if dropped[j]:
            for i in range(fitted, size):
                if abs(row[i]) > OFF_SPAN * spread:
                    stray[i] = row[i]
        else:
            for i in range(size):
                row[i] *= 1 / left
            rank += 1
    return int(rank)


@inner
def _solve(system: Floats, step: Floats, rank: int) -> bool:
    """Cholesky's method in place, on the lower triangle."""
    for a in range(rank):
        for b in range(a + 1):
            value = system[a, b]
            for c in range(b):
                value -= system[a, c] * system[b, c]
            if a == b and not value > 1e-14 * system[a, a]:
                return False
            system[a, b] = np.sqrt(value) if a == b else value / system[b, b]
        for b in range(a):
            step[a] -= system[a, b] * step[b]
        step[a] /= system[a, a]
    for a in range(rank - 1, -1, -1):
        for b in range(a + 1, rank):
            step[a] -= system[b, a] * step[b]
        step[a] /= system[a, a]
    return True


@inner
def _newton(basis: Floats, rank: int, fitted: int, work: Floats, small: Floats, logistic: bool) -> bool:
    """Reads responses and weights from work[0:2]. Leaves the coefficients in small[-1], the last step in small[-2]."""
    y, w, residual, information, scaled = work[0], work[1], work[2], work[3], work[4]
    coefficients, step = small[-1], small[-2]
    for j in range(rank):
        coefficients[j] = 0.0
    for iteration in range(QUICK_ITERATIONS):
        if iteration == 0:
            mean, slope = (0.5, 0.25) if logistic else (0.0, 1.0)
            for i in range(fitted):
                residual[i], information[i] = w[i] * (y[i] - mean), w[i] * slope
        else:
            _combine(scaled, basis, coefficients, rank, fitted)
            for i in range(fitted):
                scaled[i] = _expit(scaled[i])
            for i in range(fitted):
                residual[i], information[i] = w[i] * (y[i] - scaled[i]), w[i] * scaled[i] * (1 - scaled[i])
        for a in range(rank):
            row = basis[a]
            step[a] = _dot(row, residual, fitted)
            for i in range(fitted):
                scaled[i] = row[i] * information[i]
            for b in range(a + 1):
                small[a, b] = _dot(scaled, basis[b], fitted)
        if not _solve(small, step, rank):
            return False
        _add(coefficients, 1.0, step, rank)
        if not logistic or _dot(step, step, rank) < 1e-11:  # the error is now the square of this step
            return True
    return False


@compiled
def fit_batch(
    matrix: Floats,
    response: Floats,
    weight: Floats,
    target: Bools,
    logistic: bool,
    prediction: Floats,
    status: Ints,
    dropped: Bools,
) -> None:
    """Settles fits with a maximum, and those with one direction of separation. The rest are marked UNSETTLED."""
    width, subjects = matrix.shape[1] + 1, matrix.shape[2]
    basis, work, small = np.empty((width, subjects)), np.empty((6, subjects)), np.zeros((width + 2, width))
    order, later, spare = np.empty(subjects + 1, np.int64), np.empty(subjects + 1, np.int64), np.empty(width, np.bool_)
    y, w, values, stray = work[0], work[1], work[2], work[5]
    for trial in range(len(matrix)):
        fitted: Any = np.int64(0)
        waiting = fitted
        for i in range(subjects):  # written without branches: the arms are in random order
            order[fitted] = later[waiting] = i
            inside = weight[trial, i] > 0
            fitted += target[trial, i] & inside
            waiting += target[trial, i] & (not inside)
        size = fitted + waiting
        for i in range(waiting):
            order[fitted + i] = later[i]
        if fitted < 2:
            status[trial] = SATURATED
            continue
        kept, full_rank, sign = fitted, 0, 0.0
        for attempt in range(2):  # first everyone, then those who were not running off to 0 or 1
            rank = _basis(matrix[trial], order, kept, size, basis, spare if attempt else dropped[trial], stray)
            for i in range(fitted):
                y[i], w[i] = response[trial, order[i]], weight[trial, order[i]]
            if attempt == 0:
                full_rank = rank
                status[trial] = SATURATED if rank >= fitted else NOT_ESTIMABLE if _dot(stray, stray, size) > 0 else 0
                if status[trial]:
                    break
            else:
                # One lost direction that puts every runaway on their own side proves the separation.
                sign = np.sign(stray[kept]) * (1 if y[kept] > 0.5 else -1)
                proved = rank == full_rank - 1 == width - 2
                for i in range(kept, fitted):
                    proved &= sign * stray[i] * (y[i] - 0.5) > 0 and min(y[i], 1 - y[i]) < BOUNDARY
                if not proved:
                    break
            if _newton(basis, rank, kept, work, small, logistic):
                status[trial] = SEPARATED if attempt else 0
                _combine(values, basis, small[-1], rank, size)
                if logistic:
                    for i in range(size):
                        values[i] = _expit(values[i])
                for i in range(size):
                    prediction[trial, order[i]] = values[i] if stray[i] == 0 else 1.0 * (sign * stray[i] > 0)
                break
            status[trial] = UNSETTLED
            _combine(values, basis, small[-2], rank, fitted)
            kept = waiting = 0
            for i in range(fitted):
                if abs(values[i]) > 0.1:
                    later[waiting] = order[i]
                    waiting += 1
                else:
                    order[kept] = order[i]
                    kept += 1
            for i in range(waiting):
                order[kept + i] = later[i]
            if kept < 2 or kept == fitted:
                break


@inner
def _whiten(columns: Floats, rows: Bools, information: Floats, basis: Floats, h: Floats, scaled: Floats) -> int:
    """Fill the basis with `whitened_matrix`'s columns, 0 outside the rows, and h with their information."""
    size = len(rows)
    for i in range(size):
        basis[0, i] = rows[i]
        h[i] = information[i] * rows[i]
    rank: Any = np.int64(0)
    for j in range(len(columns) + 1):
        row = basis[rank]
        if j:
            column = columns[j - 1]
            for i in range(size):
                row[i] = column[i] if rows[i] else 0.0
        for i in range(size):
            scaled[i] = row[i] * h[i]
        before = _dot(scaled, row, size)
        for k in range(rank):
            _add(row, -_dot(scaled, basis[k], size), basis[k], size)
        left = 0.0
        for i in range(size):
            left += row[i] * row[i] * h[i]
        if left > 1e-18 * before:
            factor = 1 / np.sqrt(left)
            for i in range(size):
                row[i] *= factor
            rank += 1
    return int(rank)


@compiled
def linearise_batch(matrix: Floats, rows: Bools, information: Floats, demand: Floats, out: Floats) -> None:
    """`borrowed_weights` for the demand; or, if that is empty, `leverage`."""
    size = rows.shape[1]
    basis, h, scaled = np.empty((matrix.shape[1] + 1, size)), np.empty(size), np.empty(size)
    for trial in range(len(rows)):
        result = out[trial]
        for j in range(_whiten(matrix[trial], rows[trial], information[trial], basis, h, scaled)):
            row = basis[j]
            if len(demand):
                _add(result, _dot(row, demand[trial], size), row, size)
            else:
                for i in range(size):
                    result[i] += row[i] * row[i] * h[i]
