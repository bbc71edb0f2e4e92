"""Censored follow-up to a horizon.

Subjects run along the last axis in order of ``time``, which is follow-up cut at the horizon. At a tie, those whose
outcome is ``known`` come first. ``group`` marks one arm; the others' values are not used, and their results are 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Bools, Floats, Ints, floats
from validated.formulas._moments import only
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance


@dataclass(frozen=True)
class _Censoring:
    """The process of censoring, with one entry for each subject's own time."""

    members: Bools
    censored: Bools
    first: Ints
    last: Ints
    """The ends of the subject's run of ties, as positions in the flattened array."""
    at_risk: Floats
    remaining: Floats
    """K, the chance of being uncensored just after that time."""


def _from_here(values: Floats | Bools) -> Floats:
    return floats(np.cumsum(values[..., ::-1], axis=-1)[..., ::-1])


def _at(values: Floats, positions: Ints) -> Floats:
    return values.take(positions)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """0 where nobody is left."""
    return floats(top / np.where(bottom > 0, bottom, np.inf))


def _censoring(time: ArrayLike, known: ArrayLike, group: ArrayLike) -> _Censoring:
    t, seen, members = (
        check.non_negative("time", time),
        check.indicator("known", known),
        check.indicator("group", group),
    )
    gap, turn = np.diff(t), np.diff(seen.astype(np.int8))
    check.require((gap > 0) | ((gap == 0) & (turn <= 0)), "time", t[..., 1:], "in order, with known outcomes first")
    position, edge = np.arange(t.shape[-1]), np.ones_like(seen[..., :1])
    new = (gap > 0) | (turn != 0)
    first = np.maximum.accumulate(np.concatenate([edge, new], axis=-1) * position, axis=-1)
    ends = np.where(np.concatenate([new, edge], axis=-1), position, position[-1])
    last = np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]
    row_start = np.arange(t.size).reshape(t.shape)[..., :1]
    first, last = first + row_start, last + row_start
    censored, left = members & ~seen, _from_here(members)
    remaining = floats(np.cumprod(1 - _ratio(floats(censored), left), axis=-1))
    return _Censoring(members, censored, first, last, _at(left, first), _at(remaining, last))


def _martingale(c: _Censoring, integrand: Floats) -> Floats:
    """Σᵤ dMᵢ(u) f(u)/K(u): the subject's own censoring, less the hazard of it that they lived through."""
    jump = c.censored * _ratio(integrand, c.remaining)
    return floats((jump - _at(np.cumsum(_ratio(jump, c.at_risk), axis=-1), c.last)) * c.members)


def follow_up_weights(time: ArrayLike, known: ArrayLike, group: ArrayLike) -> Floats:
    """Extension. w = Δ/K(T-): one over the Kaplan-Meier chance of being followed that long, for a known outcome.

    Parameters
    ----------
    time : in days; 0 or more, and in order.
    known, group : 1 or 0.
    """
    c = _censoring(time, known, group)
    return _ratio(floats(c.members & ~c.censored), c.remaining)


def survivor_mean(outcome: ArrayLike, weights: ArrayLike) -> Floats:
    """Extension. m(u) at each censored subject's time: the weighted mean outcome of those who come later.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where it has weight.
    weights : from `follow_up_weights`; 0 or more.
    """
    w = check.non_negative("weights", weights)
    return _ratio(_from_here(w * check.finite("outcome", only(w > 0, floats(outcome)))), _from_here(w))


def kaplan_meier_influence(outcome: ArrayLike, time: ArrayLike, known: ArrayLike, group: ArrayLike) -> Floats:
    """Extension. ψ = w(Y - μ̃) + Σᵤ dM(u)(m(u) - μ̃)/K(u).

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where known.
    time, known, group : as in `follow_up_weights`; the group has a known outcome.
    """
    w = follow_up_weights(time, known, group)
    centred = only(w > 0, floats(outcome)) - weighted_mean(outcome, w)[..., None]
    return w * centred + _martingale(_censoring(time, known, group), survivor_mean(centred, w))


def survival_augmentation(
    predicted: ArrayLike, scale: ArrayLike, time: ArrayLike, known: ArrayLike, group: ArrayLike
) -> Floats:
    """Extension. One step's part of W = Σᵤ dM(u) g(u)(p - p̄(u))/K(u), with p̄ the mean of the risk set.

    Parameters
    ----------
    predicted : p, in the endpoint's units; finite.
    scale : g at each subject's own time, and 0 outside the step's span; finite.
    time, known, group : as in `follow_up_weights`.
    """
    c, p, g = _censoring(time, known, group), check.finite("predicted", predicted), check.finite("scale", scale)
    typical = _ratio(_at(_from_here(p * c.members), c.first), c.at_risk)
    return p * _martingale(c, g) - _martingale(c, g * typical)


def survival_variance(influence: ArrayLike, group: ArrayLike) -> Floats:
    """Extension. One arm's variance, Σ(φ - φ̄)²/n². For the Kaplan-Meier probability it is Greenwood's.

    Parameters
    ----------
    influence : φ = ψ + W, in the endpoint's units; finite in the group.
    group : 1 or 0; at least one subject.
    """
    members = check.indicator("group", group)
    return weighted_variance(influence, members) / check.size(members)


def dropout_share(outcome: ArrayLike, time: ArrayLike, known: ArrayLike, group: ArrayLike, due: ArrayLike) -> Floats:
    """Extension. ρ = min(1, A_due/A_all): the share of what censoring costs now that will never be made good.

    A = Σᵤ (dΛ(u)/K(u)) Σ_{T > u} w(Y - m(u))², with Λ and K from the subjects due, or from all. ρ is 0 if A_all is.

    Parameters
    ----------
    outcome, time, known, group : as in `kaplan_meier_influence`.
    due : 1 for the subjects who have had the time to reach the horizon, else 0.
    """
    w = follow_up_weights(time, known, group)
    y = check.finite("outcome", only(w > 0, floats(outcome)))
    unknown = _from_here(w * y**2) - _from_here(w * y) * survivor_mean(y, w)
    lasting, present = (
        np.vecdot(_ratio(unknown, c.at_risk * c.remaining), c.censored)
        for among in (check.indicator("due", due), True)
        for c in [_censoring(time, known, check.indicator("group", group) & among)]
    )
    return floats(np.clip(_ratio(lasting, present), 0, 1))
