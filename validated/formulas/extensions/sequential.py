"""Error spending over several looks.

The last axis runs over looks. ``times`` holds the information fractions of the earlier looks and then of this one;
``lower`` and ``upper`` hold the earlier looks' bounds on the Z scale, and may be infinite. An earlier look at the
same time as the one before it is passed over. ``side`` is 1 for crossing above and -1 for crossing below.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtr, ndtri, roots_legendre

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats

_REACH = 8.5
"""Standard deviations. Less than 1e-16 of the paths lie further out."""
_NODES_PER_SD, _SPARE_NODES = 2.2, 6
"""Across the narrowest step's spread, which keeps the quadrature's error below 1e-10."""
_SMALLEST_STEP = 0.001
_FARTHEST_Z, _HALVINGS = 40.0, 44


def obrien_fleming_spending(t: ArrayLike, total: ArrayLike) -> Floats:
    """Extension. The error spent by time t: 2(1 - Φ(z₁₋ₐ/₂/√t)).

    Parameters
    ----------
    t : the information fraction; above 0 and at most 1.
    total : a, the one-sided error to spend in all; strictly between 0 and 1.
    """
    return floats(2 * ndtr(ndtri(check.proportion("total", total) / 2) / np.sqrt(check.up_to_one("t", t))))


def pocock_spending(t: ArrayLike, total: ArrayLike) -> Floats:
    """Extension. The error spent by time t: a log(1 + (e - 1)t).

    Parameters
    ----------
    t, total : as in `obrien_fleming_spending`.
    """
    return floats(check.proportion("total", total) * np.log1p((np.e - 1) * check.up_to_one("t", t)))


def hwang_shih_decani_spending(t: ArrayLike, total: ArrayLike, *, gamma: ArrayLike) -> Floats:
    """Extension. The error spent by time t: a(1 - exp(-γt))/(1 - exp(-γ)), and at for γ = 0.

    Parameters
    ----------
    t, total : as in `obrien_fleming_spending`.
    gamma : γ, the more negative the later the spending; finite.
    """
    fraction, shape = check.up_to_one("t", t), check.finite("gamma", gamma)
    return floats(check.proportion("total", total) * fraction * exprel(-shape * fraction) / exprel(-shape))


def _paths(
    times: ArrayLike, lower: ArrayLike, upper: ArrayLike, drift: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """The paths that have not stopped: where each is expected now, its chance, the spread about that, and √t."""
    t, theta = check.non_negative("times", times), check.finite("drift", drift)[..., None]
    low, high, steps = floats(lower), floats(upper), np.diff(t, prepend=0)
    check.require(low <= high, "lower", low, "at most upper")
    check.require((steps == 0) | (steps >= _SMALLEST_STEP), "the step between looks", steps, "0, or at least 0.001")
    check.positive("the last step", steps[..., -1])
    root = np.sqrt(t[..., :-1])
    starts, ends = (np.clip(each, theta * root - _REACH, theta * root + _REACH) * root for each in (low, high))
    widest = np.max(ends - starts, where=steps[..., :-1] > 0, initial=0)
    points, weights = roots_legendre(int(_NODES_PER_SD * widest / np.sqrt(steps[steps > 0].min())) + _SPARE_NODES)
    nodes, mass = np.zeros_like(t[..., :1]), np.ones_like(t[..., :1])
    for k in range(t.shape[-1] - 1):
        start, end, step = starts[..., k, None], ends[..., k, None], steps[..., k, None]
        grid, moved = start + (end - start) * (points + 1) / 2, step > 0
        scale = np.sqrt(2 * np.where(moved, step, np.inf))
        jumps = ((grid - theta * step) / scale)[..., :, None] - (nodes / scale)[..., None, :]
        jumps *= -jumps
        density = np.vecdot(np.exp(jumps, out=jumps), mass[..., None, :]) / (scale * np.sqrt(np.pi))
        mass = np.where(moved, density * weights * (end - start) / 2, mass * mass.shape[-1] / len(points))
        nodes = np.where(moved, grid, nodes)
    return nodes + theta * steps[..., -1:], mass, np.sqrt(steps[..., -1:]), np.sqrt(t[..., -1:])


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
    """Extension. The bound whose `crossing_probability` is the error to spend, by bisection; infinite for none.

    Parameters
    ----------
    spend : a probability, from 0 to 1.
    times, lower, upper, drift, side : as in `crossing_probability`.
    """
    paths, target, way = _paths(times, lower, upper, drift), check.probability("spend", spend), check.sign("side", side)
    bound, stride = np.zeros_like(target), _FARTHEST_Z
    for _ in range(_HALVINGS):
        stride /= 2
        bound = bound + way * np.where(_beyond(paths, bound, way) > target, stride, -stride)
    return floats(np.where(target > 0, bound, way * np.inf))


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
