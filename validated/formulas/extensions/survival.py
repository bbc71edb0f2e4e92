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
from validated.formulas._moments import only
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


def _from_here(values: Floats) -> Floats:
    total = np.empty_like(values)
    np.cumsum(values[..., ::-1], axis=-1, out=total[..., ::-1])
    return total


def _ratio(top: Floats | float, bottom: Floats) -> Floats:
    """0 where nobody is left."""
    return floats(top / np.where(bottom > 0, bottom, np.inf))


def _process(members: Floats, censored: Floats, tied: Bools) -> Censoring:
    hazard = censored / np.maximum(_from_here(members), 1)
    return Censoring(members, censored, tied, hazard, _ratio(1.0, floats(np.cumprod(1 - hazard, axis=-1))))


def _as_first_of_tie(values: Floats, tied: Bools) -> Floats:
    if not tied.any():
        return values
    return np.take_along_axis(values, np.maximum.accumulate(~tied * np.arange(tied.shape[-1]), axis=-1), axis=-1)


def _martingale(process: Censoring, integrand: Floats) -> Floats:
    """Σᵤ dMᵢ(u) f(u)/K(u): the subject's own censoring, less the hazard of it that they lived through."""
    jump = integrand * process.inflation
    return floats(jump * process.censored - np.cumsum(jump * process.hazard, axis=-1) * process.members)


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
    return (process.members - process.censored) * process.inflation


def survivor_mean(outcome: ArrayLike, weights: ArrayLike) -> Floats:
    """Extension. m(u) at each censored subject's time: the weighted mean outcome of those who come later.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where it has weight.
    weights : from `follow_up_weights`; 0 or more.
    """
    w = check.non_negative("weights", weights)
    return _ratio(_from_here(w * check.finite("outcome", only(w > 0, floats(outcome)))), _from_here(w))


def kaplan_meier_influence(outcome: ArrayLike, later: ArrayLike, process: Censoring) -> Floats:
    """Extension. ψ = w(Y - μ̃) + Σᵤ dM(u)(m(u) - μ̃)/K(u).

    Parameters
    ----------
    outcome, later : Y, finite where it is known, and m from `survivor_mean`; in the endpoint's units.
    process : from `censoring_process`, of a group with a known outcome.
    """
    w = follow_up_weights(process)
    y, mean = only(w > 0, floats(outcome)), weighted_mean(outcome, w)[..., None]
    return w * (y - mean) + _martingale(process, check.finite("later", later) - mean)


def survival_augmentation(predicted: ArrayLike, scale: ArrayLike, process: Censoring) -> tuple[Floats, Floats]:
    """Extension. One step's part of W = Σᵤ dM(u) g(u)(p - p̄(u))/K(u), with p̄ the mean of the risk set; and ℓ.

    ℓ = -Σᵤ dM(u) g(u)/K(u) is the weight that a known outcome's residual carries for the censored subjects.

    Parameters
    ----------
    predicted : p, in the endpoint's units; finite.
    scale : g at each subject's own time, and 0 outside the step's span; finite.
    process : from `censoring_process`.
    """
    p, g = check.finite("predicted", predicted), check.finite("scale", scale)
    total = _from_here(p * process.members)
    at_risk = _as_first_of_tie(_from_here(process.members), process.tied) if process.tied.any() else None
    typical = total * process.hazard if at_risk is None else _ratio(_as_first_of_tie(total, process.tied), at_risk)
    own = _martingale(process, g)
    return p * own - _martingale(process, g * typical), -own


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
    y = check.finite("outcome", only(w > 0, floats(outcome)))
    unknown = _from_here(w * y * y) - _from_here(w * y) * check.finite("later", later)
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
