"""Censored follow-up to a horizon.

Subjects run along the last axis in order of time, which is follow-up cut at the horizon. At a tie, those whose outcome
is known come first. A group is one arm; the others' values are not used, and their results are 0.

Subjects who are censored at the same time are taken one by one. The sums telescope, so that gives what taking them
together would, as long as what is summed is the same for each of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas._moments import only, running_sum
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance


class Censoring(NamedTuple):
    """The process of censoring in one group, with an entry for each subject's own time."""

    members: Floats
    censored: Floats
    """Each 1 or 0."""
    tied: Bools
    """Who is censored at the same time as the subject before them."""
    hazard: Floats
    """One over the number at risk for a censored subject, and 0 for any other."""
    inflation: Floats
    """1/K, with K the chance of being uncensored after that subject; 0 where K is."""
    weights: Floats
    span: slice
    """Outside it nobody is censored."""


def _span(values: Floats) -> slice:
    """From the first place to the last at which any trial's value is not 0. Running sums change only there."""
    places = np.flatnonzero(np.any(values != 0, axis=tuple(range(values.ndim - 1))))
    return slice(places[0], places[-1] + 1) if len(places) else slice(0, 1)


def _from_here(values: Floats, span: slice = slice(None)) -> Floats:
    """For each place in the span, the sum from there to the end."""
    beyond = values[..., span.stop :].sum(axis=-1, keepdims=True) if span.stop else 0
    return running_sum(values[..., span], backwards=True) + beyond


def _ratio(top: Floats | float, bottom: Floats) -> Floats:
    """0 where nobody is left."""
    return floats(top / (bottom if bottom.min() > 0 else np.where(bottom > 0, bottom, np.inf)))


def _process(members: Floats, censored: Floats, tied: Bools) -> Censoring:
    span, hazard, inflation = _span(censored), np.zeros_like(censored), np.ones_like(censored)
    hazard[..., span] = censored[..., span] / np.maximum(_from_here(members, span), 1)
    inflation[..., span] = _ratio(1.0, floats(np.cumprod(1 - hazard[..., span], axis=-1)))
    inflation[..., span.stop :] = inflation[..., span.stop - 1, None]
    return Censoring(members, censored, tied, hazard, inflation, (members - censored) * inflation, span)


def _as_first_of_tie(values: Floats, tied: Bools) -> Floats:
    return np.take_along_axis(values, np.maximum.accumulate(~tied * np.arange(tied.shape[-1]), axis=-1), axis=-1)


def _martingale(process: Censoring, integrand: Floats, span: slice) -> Floats:
    """Σᵤ dMᵢ(u) f(u)/K(u): the subject's own censoring, less the hazard of it that they lived through.

    f is given over a span, outside which it is 0 or nobody is censored.
    """
    jump, result = integrand * process.inflation[..., span], np.empty_like(process.members)
    lived = running_sum(jump * process.hazard[..., span])
    jump *= process.censored[..., span]
    np.subtract(jump, lived, out=result[..., span])
    result[..., : span.start], result[..., span.stop :] = 0, -lived[..., -1:]
    result *= process.members
    return result


def censoring_process(time: ArrayLike, known: ArrayLike, group: ArrayLike) -> Censoring:
    """Extension. The Kaplan-Meier estimate of censoring: dΛ(u) = c/r, and K(u) = Π (1 - dΛ(v)) over v ≤ u.

    Parameters
    ----------
    time : in the plan's unit; 0 or more, and in order.
    known, group : 1 or 0.
    """
    t, seen, members = (
        check.non_negative("time", time),
        check.indicator("known", known),
        check.indicator("group", group),
    )
    level, after_censored = t[..., 1:] == t[..., :-1], ~seen[..., :-1]
    in_order = (t[..., 1:] >= t[..., :-1]) & ~(level & after_censored & seen[..., 1:])
    check.require(in_order, "time", t[..., 1:], "in order, with known outcomes first")
    tied = np.concatenate([np.zeros_like(seen[..., :1]), level & after_censored], axis=-1)
    return _process(floats(members), floats(members & ~seen), tied)


def follow_up_weights(process: Censoring) -> Floats:
    """Extension. w = Δ/K(T-): one over the Kaplan-Meier chance of being followed that long, for a known outcome.

    Parameters
    ----------
    process : from `censoring_process`.
    """
    return process.weights


def survivor_mean(outcome: ArrayLike, process: Censoring) -> Floats:
    """Extension. m(u) at each censored subject's time: the weighted mean outcome of those who come later.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where it is known.
    process : from `censoring_process`.
    """
    w, span, mean = follow_up_weights(process), process.span, np.zeros_like(process.censored)
    mean[..., span] = _ratio(_from_here(w * _known(outcome, w), span), _from_here(w, span))
    return mean


def _known(outcome: ArrayLike, weights: Floats) -> Floats:
    y = floats(outcome)
    return y if np.isfinite(y).all() else check.finite("outcome", only(weights > 0, y))


def kaplan_meier_influence(outcome: ArrayLike, later: ArrayLike, process: Censoring) -> Floats:
    """Extension. ψ = w(Y - μ̃) + Σᵤ dM(u)(m(u) - μ̃)/K(u).

    Parameters
    ----------
    outcome, later : Y, finite where it is known, and m from `survivor_mean`; in the endpoint's units.
    process : from `censoring_process`, of a group with a known outcome.
    """
    w, span = follow_up_weights(process), process.span
    y = _known(outcome, w)
    mean = weighted_mean(y, w)[..., None]
    return w * (y - mean) + _martingale(process, check.finite("later", later)[..., span] - mean, span)


def survival_augmentation(predicted: ArrayLike, scale: ArrayLike, process: Censoring) -> tuple[Floats, Floats]:
    """Extension. One step's part of W = Σᵤ dM(u) g(u)(p - p̄(u))/K(u), with p̄ the mean of the risk set.

    Also gives Σᵤ dM(u) g(u)/K(u), which for a known outcome is minus the weight that its residual carries for others.

    Parameters
    ----------
    predicted : p, in the endpoint's units; finite.
    scale : g at each subject's own time, and 0 outside the step's span; finite.
    process : from `censoring_process`.
    """
    p, g = check.finite("predicted", predicted), check.finite("scale", scale)
    span = _span(g)
    total, tied = _from_here(p * process.members, span), process.tied[..., span]
    typical = total * process.hazard[..., span]
    if tied.any():
        typical = _as_first_of_tie(_ratio(total, _from_here(process.members, span)), tied)
    own = _martingale(process, g[..., span], span)
    return p * own - _martingale(process, g[..., span] * typical, span), own


def survival_variance(influence: ArrayLike, group: ArrayLike) -> Floats:
    """Extension. Σ(φ - φ̄)²/n². For the Kaplan-Meier probability it is Greenwood's variance.

    Parameters
    ----------
    influence : φ, in the endpoint's units; finite in the group.
    group : 1 or 0; at least one subject.
    """
    members = check.indicator("group", group)
    return weighted_variance(influence, members) / check.size(members)


def dropout_share(outcome: ArrayLike, later: ArrayLike, process: Censoring, due: ArrayLike) -> Floats:
    """Extension. ρ = min(1, A_due/A): the share of what censoring costs now that will never be made good.

    A = Σᵤ (dΛ(u)/K(u)) Σ_{T > u} w(Y - m(u))². A_due takes Λ and K from the subjects due. ρ is 0 if A is.

    Parameters
    ----------
    outcome, later, process : as in `kaplan_meier_influence`.
    due : 1 for the subjects who have had the time to reach the horizon, else 0.
    """
    w, among = follow_up_weights(process), check.indicator("due", due)
    y, span, unknown = _known(outcome, w), process.span, np.zeros_like(w)
    unknown[..., span] = _from_here(w * y * y, span) - _from_here(w * y, span) * check.finite("later", later)[..., span]
    dropout = _process(process.members * among, process.censored * among, process.tied)
    inflation = dropout.inflation
    if process.tied.any():  # K is 0 for a whole tie if it is for the last of it
        before_a_tie = np.roll(process.tied, -1, axis=-1)
        inflation = inflation * (_as_first_of_tie(inflation[..., ::-1], before_a_tie[..., ::-1])[..., ::-1] > 0)
    lasting, present = (
        np.vecdot(unknown, dropout.hazard * inflation),
        np.vecdot(unknown, process.hazard * process.inflation),
    )
    return floats(np.clip(_ratio(lasting, present), 0, 1))
