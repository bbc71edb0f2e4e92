"""The compiled loops: Newton's method on an orthogonal basis, one trial at a time.

Subjects run along the last, contiguous axis and every inner loop is free of branches and calls, so that the compiler
can use vector instructions. Nothing here allocates, so no array is reference-counted: on a hundred subjects that would
cost as much as the arithmetic.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from validated.formulas._domain import Bools, Floats, Ints
from validated.models.fitter import BOUNDARY, COLLINEAR, OFF_SPAN, Status

Places: TypeAlias = NDArray[np.uint32]
"""Positions of subjects. Unsigned, so that no index is checked for counting from the end."""
Function = TypeVar("Function", bound=Callable[..., Any])
UNSETTLED = 16
"""A status of this module's own: the fit needs the general search for separation."""
SEPARATED, NOT_ESTIMABLE, SATURATED = int(Status.SEPARATED), int(Status.NOT_ESTIMABLE), int(Status.SATURATED)
QUICK_ITERATIONS = 12
LOG_2 = float(np.log(2))
LANES = 16
"""The subjects that one turn of a vectorised loop takes. Lengths are padded to a multiple: the rest go singly."""

OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(Function, numba.njit(nogil=True, **OPTIONS)(function))


def inner(function: Function) -> Function:
    """For a function that only compiled code calls. Leaving out its Python entry shortens the compilation.

    It is always inlined. A call would reach one copy of it in the process that compiled it, and another in a process
    that loads the cache, and the two add in different orders.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)(function))


def exact(function: Function) -> Function:
    """As `inner`, but it adds in the written order. So it need not be inlined, and compiles in far less time."""
    options = OPTIONS | {"fastmath": False, "forceinline": False}
    return cast(Function, numba.njit(no_cpython_wrapper=True, **options)(function))


def pasted(function: Function) -> Function:
    """For a function that is called from one place. It becomes part of its caller, and is not compiled on its own."""
    return cast(Function, numba.njit(inline="always")(function))


@inner
def expit(eta: float) -> float:
    """Right to 1e-14, and vectorised as libm's is not. exp(-η) is 2ᵏ exp(r), and exp(r) is Padé's ratio of quintics."""
    x = -min(max(eta, -40.0), 40.0)
    k = np.rint(x * (1 / LOG_2))
    r = x - k * LOG_2
    r2 = r * r
    even, odd = 1 + r2 * (1 / 9 + r2 * (1 / 1008)), r * (1 / 2 + r2 * (1 / 72 + r2 * (1 / 30240)))
    power = np.int64((np.int64(np.int32(k)) + 1023) << 52).view(np.float64)
    return float((even - odd) / (even - odd + power * (even + odd)))


@inner
def _padded(size: int) -> int:
    return (size + LANES - 1) // LANES * LANES


@inner
def dot(a: Floats, b: Floats, size: int) -> float:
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
    """The first row of the basis is all ones."""
    intercept, one, two = coefficients[0], coefficients[1] if rank > 1 else 0.0, coefficients[2] if rank > 2 else 0.0
    first, second = basis[min(1, rank - 1)], basis[min(2, rank - 1)]
    for i in range(size):
        into[i] = intercept + one * first[i] + two * second[i]
    for j in range(3, rank):
        _add(into, coefficients[j], basis[j], size)


@inner
def orthogonalise(
    columns: Floats, order: Places, fitted: int, size: int, basis: Floats, dropped: Bools, work: Floats
) -> int:
    """Orthogonalise on the first ``fitted`` subjects, and return the rank. work[5] gets what is off their span."""
    inside, masked, stray, span, whole = work[3], work[4], work[5], _padded(fitted), _padded(size)
    for i in range(whole):
        inside[i], stray[i] = 1.0 if i < fitted else 0.0, 0.0
    rank: Any = np.int64(1)  # not a literal, which would compile each callee twice
    for j in range(len(columns)):
        row, column = basis[rank], columns[j]
        origin = column[order[0]]
        for i in range(size):
            row[i] = column[order[i]] - origin
        for i in range(whole - size):
            row[np.uint64(size + i)] = 0.0
        total = squares = 0.0
        for i in range(span):
            masked[i] = row[i] * inside[i]
            total += masked[i]
            squares += masked[i] * masked[i]
        mean = total / fitted
        spread = left = np.sqrt(max(squares / fitted - mean * mean, 0.0))
        if rank > 1:
            for k in range(1, rank):
                _add(row, -dot(masked, basis[k], span) / fitted, basis[k], whole)
            squares = 0.0
            for i in range(span):
                squares += (row[i] - mean) * (row[i] - mean) * inside[i]
            left = np.sqrt(squares / fitted)
        dropped[j] = left <= COLLINEAR * spread
        if dropped[j]:
            for i in range(fitted, size):
                if abs(row[i] - mean) > OFF_SPAN * spread:
                    stray[i] = row[i] - mean
        else:
            scale = 1 / left
            for i in range(whole):
                row[i] = (row[i] - mean) * scale
            rank += 1
    return int(rank)


@inner
def solve(system: Floats, step: Floats, rank: int) -> bool:
    """By LDLᵀ in place, from the lower triangle. The upper one gets L, and the diagonal 1/D."""
    for a in range(rank):
        pivot, right = system[a, a], step[a]
        for b in range(a):
            value = system[a, b]
            for c in range(b):
                value -= system[a, c] * system[c, b]
            factor = value * system[b, b]
            system[a, b], system[b, a] = value, factor
            pivot, right = pivot - factor * value, right - factor * step[b]
        if not pivot > 1e-14 * system[a, a]:
            return False
        system[a, a], step[a] = 1 / pivot, right
    for a in range(rank - 1, -1, -1):
        value = step[a] * system[a, a]
        for b in range(a + 1, rank):
            value -= system[a, b] * step[b]
        step[a] = value
    return True


@inner
def _equations(basis: Floats, rank: int, span: int, residual: Floats, information: Floats, small: Floats) -> None:
    """The score in small[-2], and the lower triangle of the information. One loop serves several sums."""
    score, one, two = small[-2], basis[min(1, rank - 1)], basis[min(2, rank - 1)]
    s0 = s1 = h00 = h10 = h11 = 0.0
    for i in range(span):
        weighted = one[i] * information[i]
        s0, s1 = s0 + residual[i], s1 + one[i] * residual[i]
        h00, h10, h11 = h00 + information[i], h10 + weighted, h11 + weighted * one[i]
    score[0], small[0, 0] = s0, h00
    if rank > 1:
        score[1], small[1, 0], small[1, 1] = s1, h10, h11
    for a in range(2, rank):
        row, s, h0, h1, h2, diagonal = basis[a], 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(span):
            weighted = row[i] * information[i]
            s, diagonal = s + row[i] * residual[i], diagonal + weighted * row[i]
            h0, h1, h2 = h0 + weighted, h1 + weighted * one[i], h2 + weighted * two[i]
        score[a], small[a, 0], small[a, 1], small[a, 2], small[a, a] = s, h0, h1, h2, diagonal
        for b in range(3, a):
            other, product = basis[b], 0.0
            for i in range(span):
                product += row[i] * information[i] * other[i]
            small[a, b] = product


@inner
def _newton(basis: Floats, rank: int, fitted: int, work: Floats, small: Floats, logistic: bool) -> bool:
    """Reads responses and weights from work[0:2]. Leaves the coefficients in small[-1], the last step in small[-2]."""
    y, w, residual, information, linear = work[0], work[1], work[2], work[3], work[4]
    coefficients, step, span = small[-1], small[-2], _padded(fitted)
    for j in range(rank):
        coefficients[j] = 0.0
    before = 1.0
    for iteration in range(QUICK_ITERATIONS):
        if iteration == 0:
            mean, slope = (0.5, 0.25) if logistic else (0.0, 1.0)
            for i in range(span):
                residual[i], information[i] = w[i] * (y[i] - mean), w[i] * slope
        else:
            _combine(linear, basis, coefficients, rank, span)
            for i in range(span):
                chance = expit(linear[i])
                residual[i], information[i] = w[i] * (y[i] - chance), w[i] * chance * (1 - chance)
        _equations(basis, rank, span, residual, information, small)
        if not solve(small, step, rank):
            return False
        length = 0.0
        for j in range(rank):
            length += step[j] * step[j]
        # Steps from 0 fall short, by a share that their lengths foretell. Making that up saves an iteration or two.
        short = min(length / 7, 0.5) if iteration == 0 else min(length / before, 0.1) * (iteration > 1)
        stretch, before = 1 + short * logistic, length
        for j in range(rank):
            coefficients[j] += stretch * step[j]
        if not logistic or length < 1e-11:  # the error is now the square of this step
            return True
    return False


@compiled
def fit_batch(
    matrix: Floats,
    response: Floats,
    weight: Floats,
    target: Bools,
    logistic: bool,
    results: tuple[Floats, Ints, Bools],
    scratch: tuple[Floats, Floats, Floats, Places, Places, Bools],
) -> None:
    """Settles fits with a maximum, and those with one direction of separation. The rest are marked UNSETTLED."""
    (prediction, status, dropped), (basis, work, small, order, later, spare) = results, scratch
    y, w, values, stray, width = work[0], work[1], work[2], work[5], len(basis)
    for trial in range(len(matrix)):
        wanted, weights, responses, predicted = target[trial], weight[trial], response[trial], prediction[trial]
        inside = outside = np.uint64(0)
        for i in range(len(wanted)):  # written without branches: the arms are in random order
            order[inside] = i
            inside += np.uint64(wanted[i])
        size: Any = np.int64(inside)
        fitted: Any = np.int64(0)
        while fitted < size and weights[order[np.uint64(fitted)]] > 0:  # early recruits are usually all in the fit
            fitted += 1
        inside = np.uint64(fitted)
        for i in range(fitted, size):
            place = order[inside] = later[outside] = order[np.uint64(i)]
            has_weight = weights[place] > 0
            inside, outside = inside + np.uint64(has_weight), outside + np.uint64(not has_weight)
        fitted = np.int64(inside)
        for i in range(size - fitted):
            order[inside + np.uint64(i)] = later[i]
        if fitted < 2:
            status[trial] = SATURATED
            continue
        kept, full_rank, sign = fitted, 0, 0.0
        for attempt in range(2):  # first everyone, then those who were not running off to 0 or 1
            rank = orthogonalise(matrix[trial], order, kept, size, basis, spare if attempt else dropped[trial], work)
            strays = rank < width and dot(stray, stray, size) > 0
            if attempt == 0:
                full_rank = rank
                status[trial] = SATURATED if rank >= fitted else NOT_ESTIMABLE if strays else 0
                if status[trial]:
                    break
            else:
                # One lost direction that puts every runaway on their own side proves the separation.
                sign = np.sign(stray[kept]) * (1 if responses[order[kept]] > 0.5 else -1)
                proved = rank == full_rank - 1 == width - 1
                for i in range(kept, fitted):
                    own = responses[order[i]]
                    proved &= sign * stray[i] * (own - 0.5) > 0 and min(own, 1 - own) < BOUNDARY
                if not proved:
                    break
            for i in range(kept):
                y[i], w[i] = responses[order[i]], weights[order[i]]
            for i in range(kept, _padded(kept)):
                y[i] = w[i] = 0.0
            if _newton(basis, rank, kept, work, small, logistic):
                status[trial] = SEPARATED if attempt else 0
                _combine(values, basis, small[-1], rank, _padded(size))
                for i in range(_padded(size) if logistic else 0):
                    values[i] = expit(values[i])
                for i in range(size if strays else 0):
                    values[i] = values[i] if stray[i] == 0 else 1.0 * (sign * stray[i] > 0)
                for i in range(size):
                    predicted[order[i]] = values[i]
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


@compiled
def linearise_batch(
    matrix: Floats,
    rows: Bools,
    information: Floats,
    demand: Floats,
    out: Floats,
    scratch: tuple[Floats, Floats, Places],
) -> None:
    """Add `borrowed_weights` for the demand to ``out``; or, if the demand is empty, `leverage`."""
    basis, work, order = scratch
    h, scaled, asked, result = work[0], work[1], work[2], work[3]
    for trial in range(len(rows)):
        wanted, own, inside = rows[trial], information[trial], np.uint64(0)
        for i in range(len(wanted)):
            order[inside] = i
            inside += np.uint64(wanted[i])
        size: Any = np.int64(inside)
        span, demanded = _padded(size), demand[trial] if len(demand) else own
        for i in range(size):
            h[i], asked[i] = own[order[i]], demanded[order[i]]
        for i in range(size, span):
            h[i] = asked[i] = 0.0
        rank = 0
        for i in range(span):
            basis[0, i], result[i] = 1.0, 0.0
        for j in range(matrix.shape[1] + 1):  # each row of the basis becomes a column of `whitened_matrix`
            row = basis[rank]
            if j:
                column = matrix[trial, j - 1]
                for i in range(size):
                    row[i] = column[order[i]]
                for i in range(size, span):
                    row[i] = 0.0
            before = left = pull = 0.0
            for i in range(span):
                scaled[i] = row[i] * h[i]
                before += scaled[i] * row[i]
            for k in range(rank):
                _add(row, -dot(scaled, basis[k], span), basis[k], span)
            for i in range(span):
                left, pull = left + row[i] * row[i] * h[i], pull + row[i] * asked[i]
            if left > 1e-18 * before:
                factor = 1 / np.sqrt(left)
                along, square = (pull * factor, 0.0) if len(demand) else (0.0, 1.0)
                for i in range(span):
                    row[i] *= factor
                    result[i] += row[i] * (along + square * row[i] * h[i])
                rank += 1
        added = out[trial]
        for i in range(size):
            added[order[i]] += result[i]
