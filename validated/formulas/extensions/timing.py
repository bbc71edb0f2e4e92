"""When a look counts and what it decides, its time after a reassessment, and the level of the final test."""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.numbers import NOISE
from validated.formulas.extensions.sequential import spending_bound
from validated.formulas.wald import p_value

LEAST_STEP = 0.01
"""The information that a look must add to one before it, to have bounds of its own."""


def spending_time(t: ArrayLike, *, previous: ArrayLike, least: ArrayLike, latest: ArrayLike) -> Floats:
    """Extension. The time at which a look spends: min(t, latest) if that is far enough on, and else the previous one.

    Parameters
    ----------
    t : the look's information fraction; finite.
    previous, least : the time of the look before, and the least step from it; 0 or more.
    latest : the latest time of an interim look; above 0.
    """
    time, before = (
        np.minimum(check.finite("t", t), check.positive("latest", latest)),
        check.non_negative("previous", previous),
    )
    return floats(np.where(time >= before + check.non_negative("least", least), time, before))


def looks_reached(t: ArrayLike, looks: ArrayLike) -> Floats:
    """Extension. How many planned looks a fraction has reached: each counts from 0.1 before it, or from halfway to it.

    Parameters
    ----------
    t : the information fraction; 0 or more.
    looks : the planned fractions, rising; strictly between 0 and 1.
    """
    planned = check.proportion("looks", looks)
    starts = planned - np.minimum(0.1, np.diff(planned, prepend=0) / 2)
    return floats(np.searchsorted(starts * (1 - NOISE), check.non_negative("t", t), side="right"))


def bound_crossed(z: ArrayLike, *, futility: ArrayLike, efficacy: ArrayLike) -> Floats:
    """Extension. 1 at or above the efficacy bound, -1 strictly below the futility bound, and 0 between them.

    Parameters
    ----------
    z : finite.
    futility, efficacy : on the Z scale, the first at most the second; they may be infinite.
    """
    value, low, high = check.finite("z", z), floats(futility), floats(efficacy)
    check.require(low <= high, "futility", low, "at most efficacy")
    return floats(value >= high) - floats(value < low)


def _to_come(first: ArrayLike, growth: ArrayLike) -> Floats:
    return floats(np.maximum(check.positive("growth", growth) - check.positive("first", first), LEAST_STEP))


def retimed_fraction(t: ArrayLike, *, first: ArrayLike, growth: ArrayLike, weight: ArrayLike) -> Floats:
    """Extension. A look's time after a reassessment: τ = w + (1 - w)(t - t₁)/max(ñ/n - t₁, 0.01).

    Parameters
    ----------
    t : the look's information fraction, of the size first planned; finite.
    first, growth : t₁, that of the look that reassessed, and ñ/n; above 0.
    weight : w; strictly between 0 and 1.
    """
    w = check.proportion("weight", weight)
    return floats(w + (1 - w) * (check.finite("t", t) - floats(first)) / _to_come(first, growth))


def due_fraction(t: ArrayLike, *, first: ArrayLike, growth: ArrayLike, weight: ArrayLike) -> Floats:
    """Extension. The information fraction at which the re-timed one is τ: t₁ + (τ - w)(ñ/n - t₁)/(1 - w).

    Parameters
    ----------
    t : τ, the look's planned fraction; finite.
    first, growth, weight : as in `retimed_fraction`.
    """
    w, then = check.proportion("weight", weight), check.positive("first", first)
    return floats(then + (check.finite("t", t) - w) / (1 - w) * (check.positive("growth", growth) - then))


def retimed_drift(drift: ArrayLike, *, first: ArrayLike, growth: ArrayLike, weight: ArrayLike) -> Floats:
    """Extension. The drift of the re-timed process after a reassessment: θ √(max(ñ/n - t₁, 0.01)/(1 - w)).

    Parameters
    ----------
    drift : θ; finite.
    first, growth, weight : as in `retimed_fraction`.
    """
    return floats(
        check.finite("drift", drift) * np.sqrt(_to_come(first, growth) / (1 - check.proportion("weight", weight)))
    )


def rescaled_times(times: ArrayLike, *, weight: ArrayLike) -> Floats:
    """Extension. The times so far once the last of them has reassessed: it counts as w, and the ratios are kept.

    Parameters
    ----------
    times : along the last axis; 0 or more, and the last above 0.
    weight : w; strictly between 0 and 1.
    """
    t = check.non_negative("times", times)
    return floats(t * (check.proportion("weight", weight) / check.positive("the last time", t[..., -1]))[..., None])


def final_level(left: ArrayLike, time: ArrayLike, times: ArrayLike, upper: ArrayLike) -> Floats:
    """Extension. The nominal level of the final test, whose bound spends the α that is left.

    If the end is no later than the last look, or no look had an efficacy bound, it is that α itself.

    Parameters
    ----------
    left : α less what the looks have spent; strictly between 0 and 1.
    time : the final analysis's information fraction; above 0, and at least 0.001 past the last look if past it.
    times, upper : the looks' times and efficacy bounds, along the last axis, as in `spending_bound`.
    """
    alpha, end, before, bounds = (
        check.proportion("left", left),
        check.positive("time", time),
        floats(times),
        floats(upper),
    )
    last = check.non_negative("times", before).max(axis=-1, initial=0)
    recursive = (end > last) & np.any(bounds != np.inf, axis=-1)
    if not recursive.any():
        return alpha
    everything = np.concatenate([before, np.where(recursive, end, last + 1)[..., None]], axis=-1)
    bound = spending_bound(alpha, everything, np.full_like(bounds, -np.inf), bounds, drift=0, side=1)
    return floats(np.where(recursive, p_value(bound), alpha))
