"""The compiled search for the limit of a separated fit: `validated.models.separation`, one trial at a time.

Small trials with many terms separate in most fits, and the search in Python then takes nearly all their time. Where a
rank or a minimum is in doubt, a fit stays UNSETTLED and is left to that search. Here each subject is a row.
"""

from typing import Any

import numpy as np

from validated.formulas._domain import Bools, Floats, Ints
from validated.models.fitter import BOUNDARY, FLAT, MAX_ITERATIONS, SCORE
from validated.simulation.kernels import (
    NOT_ESTIMABLE,
    SEPARATED,
    UNSETTLED,
    Places,
    compiled,
    dot,
    exact,
    orthogonalise,
    pasted,
    solve,
)

DOUBT = 100
"""A length within this factor of `FLAT` is neither surely zero nor surely not."""
_dot = exact(dot.py_func)  # type: ignore[attr-defined]
"""Rows are too short to gain from vector instructions."""


@exact
def _remove(vector: Floats, axes: Floats, count: int, width: int, along: Floats) -> float:
    """Take out what lies along the orthonormal axes, adding it to ``along``. Returns the length that is left."""
    for _ in range(2):  # the second pass removes what rounding left of the first
        for k in range(count):
            part = _dot(vector, axes[k], width)
            along[k] += part
            for j in range(width):
                vector[j] -= part * axes[k, j]
    return float(np.sqrt(_dot(vector, vector, width)))


@exact
def _split(signed: Floats, spanning: Bools, size: int, width: int, axes: Floats, rest: Floats) -> int:
    """Axes for the span of the marked rows, and in ``rest`` what is off it. Returns its rank, or -1 if in doubt."""
    for i in range(size):
        for j in range(width):
            rest[i, j] = signed[i, j]
    for rank in range(width + 1):
        longest, most = 0, 0.0
        for i in range(size):
            squares = _dot(rest[i], rest[i], width) * spanning[i]
            if squares > most:
                longest, most = i, squares
        if rank == width or np.sqrt(most) < FLAT * DOUBT:
            return rank if np.sqrt(most) < FLAT / DOUBT else -1
        for j in range(width):
            axes[rank, j] = rest[longest, j] / np.sqrt(most)
        for i in range(size):
            part = _dot(rest[i], axes[rank], width)
            for j in range(width):
                rest[i, j] -= part * axes[rank, j]
    return -1


@pasted
def _least_squares(rows: Floats, active: Places, count: int, width: int, small: Floats) -> bool:
    """The weights of the active rows that come nearest to small[2, 0], in small[2, 3]. False if they are dependent."""
    axes, triangle, target, left, weights = small[0], small[1], small[2, 0], small[2, 4], small[2, 3]
    for k in range(count):
        for j in range(width):
            axes[k, j], triangle[k, j] = rows[active[k], j], 0.0
        triangle[k, k] = _remove(axes[k], axes, k, width, triangle[k])
        if triangle[k, k] < FLAT:
            return False
        for j in range(width):
            axes[k, j] /= triangle[k, k]
    for j in range(width):
        left[j], weights[j] = target[j], 0.0
    _remove(left, axes, count, width, weights)
    for k in range(count - 1, -1, -1):
        for later in range(k + 1, count):
            weights[k] -= triangle[later, k] * weights[later]
        weights[k] /= triangle[k, k]
    return True


@exact
def _non_negative(rows: Floats, barred: Bools, size: int, width: int, small: Floats, active: Places) -> float:
    """Lawson and Hanson's method: the sum of rows, with weights of 0 or more, that is nearest to small[2, 0].

    Leaves that sum less the target in small[2, 1]. Returns the total weight, or -1 if no minimum was reached.
    """
    target, gap, weights, proposed, left = small[2, 0], small[2, 1], small[2, 2], small[2, 3], small[2, 4]
    count: Any = np.int64(0)
    for j in range(width):
        gap[j] = -target[j]
    for _ in range(MAX_ITERATIONS):
        total = 0.0
        for k in range(count):
            total += weights[k]
        best, steepest, length = -1, 0.0, np.sqrt(_dot(gap, gap, width))
        for i in range(size):
            slope = 0.0 if barred[i] else _dot(rows[i], gap, width)
            if slope < steepest:
                best, steepest = i, slope
        if -steepest <= FLAT / DOUBT * length or length < FLAT / DOUBT:
            return total
        if count == width:
            break
        active[count], weights[count] = best, 0.0
        count += 1
        while True:
            if not _least_squares(rows, active, count, width, small):
                return -1.0
            share, leaving = 1.0, -1
            for k in range(count):
                reach = weights[k] / (weights[k] - proposed[k])
                if proposed[k] < 0 and reach < share:
                    share, leaving = reach, k
            for k in range(count):
                weights[k] += share * (proposed[k] - weights[k])
            if leaving < 0:
                break
            count -= 1
            active[leaving], weights[leaving] = active[count], weights[count]
        for j in range(width):
            gap[j] = -left[j]
    return -1.0


@pasted
def _find_separated(rows: Floats, flags: Bools, size: int, width: int, small: Floats, active: Places) -> bool:
    """From flags[0], who cannot be separated, to who is not. False if that could not be decided."""
    kept, barred, target, direction = flags[0], flags[1], small[2, 0], small[2, 1]
    for i in range(size):
        barred[i], kept[i] = kept[i], True
    while True:
        candidates = found = 0
        for j in range(width):
            target[j] = 0.0
        for i in range(size):
            candidates += not barred[i]
            for j in range(0 if barred[i] else width):
                target[j] -= rows[i, j]
        total = _non_negative(rows, barred, size, width, small, active)
        length = np.sqrt(_dot(direction, direction, width))
        if total < 0 or length <= FLAT * (candidates + total):
            return total >= 0
        for i in range(size):
            if not barred[i] and _dot(rows[i], direction, width) > FLAT * length:
                barred[i], kept[i] = True, False
                found += 1
        if not found:
            return False


@pasted
def _widest_margin(rows: Floats, kept: Bools, size: int, width: int, small: Floats, active: Places) -> bool:
    """Leaves in small[2, 1] the direction, of unit length, that puts the separated rows furthest ahead."""
    target, direction = small[2, 0], small[2, 1]
    for i in range(size):
        rows[i, width] = 1.0
    for j in range(width + 1):
        target[j] = j == width
    found = _non_negative(rows, kept, size, width + 1, small, active) >= 0
    length = np.sqrt(_dot(direction, direction, width))
    for j in range(width):
        direction[j] /= length
    for i in range(size):
        found &= kept[i] or _dot(rows[i], direction, width) > FLAT * DOUBT
    return found


@exact
def _maximise(rows: Floats, y: Floats, w: Floats, size: int, width: int, small: Floats, logistic: bool) -> bool:
    """Newton's method with step halving. Leaves the coefficients in small[2, 0]."""
    system, coefficients, step, best, length = small[1], small[2, 0], small[2, 2], -np.inf, 1.0
    for a in range(width):
        coefficients[a] = 0.0
    for _ in range(MAX_ITERATIONS):
        score, likelihood, mass, largest = small[2, 3], 0.0, 0.0, 0.0
        for a in range(width):
            score[a] = 0.0
            for b in range(a + 1):
                system[a, b] = 0.0
        for i in range(size):
            if w[i] > 0:
                mean, slope, mass = _dot(rows[i], coefficients, width), 1.0, mass + w[i]
                if logistic:
                    tail = np.exp(-abs(mean))
                    likelihood += w[i] * (y[i] * mean - max(mean, 0.0) - np.log1p(tail))
                    mean, slope = (1.0 if mean > 0 else tail) / (1 + tail), tail / (1 + tail) ** 2
                for a in range(width):
                    score[a] += w[i] * (y[i] - mean) * rows[i, a]
                    for b in range(a + 1):
                        system[a, b] += w[i] * slope * rows[i, a] * rows[i, b]
        if likelihood < best - 1e-9:
            for a in range(width):
                step[a] /= 2
                coefficients[a] -= step[a]
            continue
        for a in range(width):
            step[a], largest = score[a], max(largest, abs(score[a]))
        if length < 1e-14:
            return not logistic or largest <= SCORE * mass
        if not solve(system, step, width):
            return False
        best, length = likelihood, _dot(step, step, width) if logistic else 0.0
        for a in range(width):
            coefficients[a] += step[a]
    return False


@compiled
def settle_batch(
    matrix: Floats,
    response: Floats,
    weight: Floats,
    target: Bools,
    logistic: bool,
    results: tuple[Floats, Ints, Bools],
    scratch: tuple[Floats, Floats, Places, Places, Bools, Floats, Floats, Bools],
) -> None:
    """Fit the trials that are marked hard. Whoever cannot be predicted gets NaN."""
    (prediction, status, hard), (basis, work, order, active, dropped, tables, small, flags) = results, scratch
    y, w, stray, signed, rows, kept, axes = work[0], work[1], work[5], tables[0], tables[1], flags[0], small[3]
    for trial in range(len(matrix)):
        if not hard[trial]:
            continue
        size: Any = np.int64(0)
        for in_fit in (True, False):
            fitted = size
            for i in range(target.shape[1]):
                if target[trial, i] and (weight[trial, i] > 0) == in_fit:
                    order[size] = i
                    size += 1
        width = orthogonalise(matrix[trial], order, fitted, size, basis, dropped, work)
        for i in range(size):
            y[i], w[i] = response[trial, order[i]], weight[trial, order[i]]
            kept[i] = i >= fitted or not logistic or min(y[i], 1 - y[i]) >= BOUNDARY
            for j in range(width):
                signed[i, j] = basis[j, i] if y[i] > 0.5 else -basis[j, i]
        status[trial] = UNSETTLED
        if _split(signed, kept, fitted, width, axes, rows) < 0:
            continue
        if not _find_separated(rows, flags, fitted, width, small, active):
            continue
        rank = _split(signed, kept, fitted, width, axes, rows)
        if rank < 0 or (rank < width and not _widest_margin(rows, kept, fitted, width, small, active)):
            continue
        outcome, lost = SEPARATED * (rank < width), 0
        for i in range(size):
            w[i], lost = w[i] * kept[i], lost + (not kept[i])
            for j in range(width):
                signed[i, j] = basis[j, i]
            for k in range(rank):
                rows[i, k] = _dot(signed[i], axes[k], width)
        if (lost > 0) != (rank < width) or not _maximise(rows, y, w, fitted, rank, small, logistic):
            continue
        for i in range(size):
            value, side = _dot(rows[i], small[2, 0], rank), _dot(signed[i], small[2, 1], width) if lost else 0.0
            value = 1 / (1 + np.exp(-value)) if logistic else value
            if not kept[i] or (i >= fitted and abs(side) > FLAT * np.sqrt(_dot(signed[i], signed[i], width))):
                value = 1.0 if side > 0 else 0.0
            if stray[i] != 0:
                value, outcome = np.nan, outcome | NOT_ESTIMABLE
            prediction[trial, order[i]] = value
        status[trial], hard[trial] = outcome, False
