"""The bounds of several looks.

The last axis runs over looks. ``times`` holds the information fractions of the earlier looks and then of this one;
``lower`` and ``upper`` hold the earlier looks' bounds on the Z scale, and may be infinite. An earlier look at the
same time as the one before it is passed over. ``side`` is 1 for crossing above and -1 for crossing below.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, roots_legendre

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats

_REACH = 8.5
"""Standard deviations. Less than 1e-16 of the paths lie further out."""
_NODES_PER_SD, _SPARE_NODES = 2.2, 6
"""Across the narrowest step's spread, which keeps the quadrature's error below 1e-10."""
_NODES_APART = 8
_SMALLEST_STEP = 0.001
_FARTHEST_Z = 40.0
_MOST_STEPS, _LAST_STEP = 80, 1e-7
"""Of Newton's method, whose error is then about its square."""
_legendre = cache(roots_legendre)


def _paths(
    times: ArrayLike, lower: ArrayLike, upper: ArrayLike, drift: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """The paths that have not stopped: where each is expected now, its chance, the spread about that, and √t."""
    t, theta = check.non_negative("times", times), check.finite("drift", drift)[..., None]
    low, high, steps = floats(lower), floats(upper), t.copy()
    steps[..., 1:] -= t[..., :-1]
    check.require(low <= high, "lower", low, "at most upper")
    apart = (steps == 0) | (steps >= _SMALLEST_STEP)
    check.require(apart[..., 1:], "the step between looks", steps[..., 1:], "0, or at least 0.001")
    check.positive("the last step", steps[..., -1])
    if ((low == -np.inf) & (high == np.inf)).all():  # no path has stopped
        return theta * t[..., -1:], np.ones_like(t[..., -1:]), np.sqrt(t[..., -1:]), np.sqrt(t[..., -1:])
    check.require(apart, "the first look", steps, "at 0, or at least 0.001")
    root = np.sqrt(t[..., :-1])
    starts, ends = (np.clip(each, theta * root - _REACH, theta * root + _REACH) * root for each in (low, high))
    widest = np.max(ends - starts, axis=-1, where=steps[..., :-1] > 0, initial=0)
    narrowest = np.sqrt(np.min(steps, axis=-1, where=steps > 0, initial=np.inf))
    needed = (_NODES_PER_SD * widest / narrowest).astype(np.int64) + _SPARE_NODES
    nodes, mass = np.zeros((2, *needed.shape, needed.max()))
    starts, ends, steps, theta = (
        np.broadcast_to(each, (*needed.shape, each.shape[-1])) for each in (starts, ends, steps, theta)
    )
    sizes = np.minimum(-(-needed // _NODES_APART) * _NODES_APART, needed.max())
    for size in np.unique(
        sizes
    ):  # the work grows as the square of the nodes, so one odd trial must not set them for all
        own = sizes == size
        nodes[own, :size], mass[own, :size] = _carry(starts[own], ends[own], steps[own], theta[own], size)
    return nodes + theta * steps[..., -1:], mass, np.sqrt(steps[..., -1:]), np.sqrt(t[..., -1:])


def _carry(starts: Floats, ends: Floats, steps: Floats, theta: Floats, size: int) -> tuple[Floats, Floats]:
    """The B-value's distribution at the last earlier look, as chances at Gauss-Legendre nodes."""
    points, weights = _legendre(size)
    nodes, mass = np.zeros_like(theta), np.ones_like(theta)
    for k in range(starts.shape[-1]):
        start, end, step = starts[..., k, None], ends[..., k, None], steps[..., k, None]
        grid, moved = start + (end - start) * (points + 1) / 2, step > 0
        if k == 1:
            density = _second_density(
                grid, starts[..., :1], ends[..., :1], steps[..., :1], np.where(moved, step, 1), theta
            )
        else:
            scale = np.sqrt(2 * np.where(moved, step, np.inf))
            jumps = ((grid - theta * step) / scale)[..., :, None] - (nodes / scale)[..., None, :]
            np.negative(np.square(jumps, out=jumps), out=jumps)
            density = (np.exp(jumps, out=jumps) @ mass[..., None])[..., 0] / (scale * np.sqrt(np.pi))
        mass = np.where(moved, density * weights * (end - start) / 2, mass * mass.shape[-1] / size)
        nodes = np.where(moved, grid, nodes)
    return nodes, mass


def _second_density(grid: Floats, start: Floats, end: Floats, first: Floats, step: Floats, theta: Floats) -> Floats:
    """At the second look it has a closed form: given its value there, the path at the first is a Brownian bridge."""
    t = first + step
    centre, sd = grid * first / t, np.sqrt(np.where(first > 0, first, 1) * step / t)
    side = np.where(centre > (start + end) / 2, 1, -1)  # so that the difference is of two small chances
    stayed = np.where(first > 0, side * (ndtr(side * (end - centre) / sd) - ndtr(side * (start - centre) / sd)), 1)
    return floats(stayed * np.exp(-((grid - theta * t) ** 2) / (2 * t)) / np.sqrt(2 * np.pi * t))


def _beyond(paths: tuple[Floats, Floats, Floats, Floats], bound: Floats, side: Floats) -> Floats:
    expected, mass, sd, root = paths
    return floats(np.vecdot(ndtr(side[..., None] * (expected - bound[..., None] * root) / sd), mass))


def crossing_probability(
    bound: ArrayLike, times: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, drift: ArrayLike, side: ArrayLike
) -> Floats:
    """Extension. The chance of staying between the earlier bounds and then being beyond this one.

    Parameters
    ----------
    bound : on the Z scale; may be infinite.
    times, lower, upper, side : see the module; times rise by 0, or by at least 0.001.
    drift : θ, the expected Z at time 1; finite.
    """
    z = floats(bound)
    check.require(~np.isnan(z), "bound", z, "a number")
    return _beyond(_paths(times, lower, upper, drift), z, check.sign("side", side))


def spending_bound(
    spend: ArrayLike, times: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, drift: ArrayLike, side: ArrayLike
) -> Floats:
    """Extension. The bound whose `crossing_probability` is the error to spend; infinite for none.

    The chance is log-concave in the bound, so Newton's method on its logarithm closes in from the tail.

    Parameters
    ----------
    spend : a probability, from 0 to 1.
    times, lower, upper, drift, side : as in `crossing_probability`.
    """
    target, way = check.probability("spend", spend), check.sign("side", side)[..., None]
    expected, mass, sd, root = _paths(times, lower, upper, drift)
    solvable = (target > 0) & (target < mass.sum(axis=-1))
    goal = np.where(solvable, target, 0.5)
    # The start is exact if no path has stopped, and else too far out.
    bound = floats(drift) * root[..., 0] - way[..., 0] * ndtri(goal)
    for _ in range(_MOST_STEPS):
        distance = way * (expected - bound[..., None] * root) / sd
        chance = np.maximum(np.vecdot(ndtr(distance), mass), np.finfo(float).tiny)
        density = np.vecdot(np.exp(-(distance**2) / 2), mass) * (root / sd)[..., 0] / np.sqrt(2 * np.pi)
        step = solvable * np.clip(np.log(chance / goal) * chance / np.maximum(density, 1e-3 * chance), -1, 1)
        bound = bound + way[..., 0] * step
        if np.abs(step).max() < _LAST_STEP:
            break
    return floats(np.where(solvable, bound, way[..., 0] * np.where(target > 0, -_FARTHEST_Z, np.inf)))


def predictive_power(z: ArrayLike, t: ArrayLike, *, critical: ArrayLike) -> Floats:
    """Extension. Conditional power averaged over a flat prior on the drift: Φ((Z - c√t)/√(1 - t)).

    Parameters
    ----------
    z, critical : the interim Z, and the final critical value c; finite.
    t : the information fraction; above 0 and at most 1. At 1 the power is 0 or 1.
    """
    fraction = check.up_to_one("t", t)
    surplus = check.finite("z", z) - check.finite("critical", critical) * np.sqrt(fraction)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(fraction < 1, ndtr(surplus / np.sqrt(1 - fraction)), surplus >= 0)


def overrun_crossing(
    bound: ArrayLike, times: ArrayLike, upper: ArrayLike, *, weight: ArrayLike, second: ArrayLike
) -> Floats:
    """Extension. The null chance of staying below the efficacy bounds and then reaching this one, at any size.

    The final Z is B(w) + √(1 - w) Z₂, whatever the second stage's length, so given B(w) only Z₂ is a Brownian motion.
    It takes one trial, not a batch.

    Parameters
    ----------
    bound : on the Z scale; finite.
    times, upper : the looks' re-timed fractions, of which one is w, and their bounds.
    weight : w; strictly between 0 and 1.
    second : the second stage's length on that scale, 1 - w as planned; at least 0.001 more than the last look had.
    """
    t, high, w = check.non_negative("times", times), floats(upper), check.proportion("weight", weight)
    after = t > w + _SMALLEST_STEP / 2
    lengths = np.r_[t[after] - w, check.positive("second", second)]
    steps = np.diff(lengths, prepend=0)
    check.require(steps[-1:] >= _SMALLEST_STEP, "second", lengths[-1:], "at least 0.001 more than the last look had")
    finest = np.r_[t[~after], w + steps.min(where=steps > 0, initial=1) / 4 + _SMALLEST_STEP]
    b, mass, _, _ = _paths(finest, np.full(np.sum(~after), -np.inf), np.minimum(high[~after], _FARTHEST_Z), 0)
    bounds = (high[after] * np.sqrt(t[after]) - b[:, None]) / np.sqrt(lengths[:-1])
    needed, everyone = (
        (check.finite("bound", bound) - b) / np.sqrt(1 - w),
        np.broadcast_to(lengths, (len(b), len(lengths))),
    )
    return floats(mass @ crossing_probability(needed, everyone, np.full_like(bounds, -np.inf), bounds, drift=0, side=1))
