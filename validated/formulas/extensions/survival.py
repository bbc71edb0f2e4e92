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
from validated.formulas._censorings import Censorings, in_order
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas._moments import only
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance


class Censoring(NamedTuple):
    """The process in one group. The first two have an entry for each subject, and the rest for each censoring."""

    members: Floats
    """1 or 0."""
    weights: Floats
    censorings: Censorings
    tied: Bools
    """Whether it is at the same time as the one before."""
    hazard: Floats
    """One over the number at risk."""
    inflation: Floats
    """1/K, with K the chance of being uncensored after it; 0 where K is."""


def _ratio(top: Floats | float, bottom: Floats) -> Floats:
    """0 where nobody is left."""
    return floats(top / np.where(bottom > 0, bottom, np.inf))


def _kaplan_meier(censored: Bools, at_risk: Floats) -> tuple[Floats, Floats]:
    """dΛ and 1/K."""
    hazard = censored / np.maximum(at_risk, 1)
    return hazard, _ratio(1.0, floats(np.cumprod(1 - hazard, axis=-1)))


def _as_first_of_tie(values: Floats, tied: Bools) -> Floats:
    return np.take_along_axis(values, np.maximum.accumulate(~tied * np.arange(tied.shape[-1]), axis=-1), axis=-1)


def _martingale(process: Censoring, integrand: Floats) -> Floats:
    """Σᵤ dMᵢ(u) f(u)/K(u): the subject's own censoring, less the hazard of it that they lived through."""
    jump = integrand * process.inflation
    lived = floats(np.cumsum(jump * process.hazard, axis=-1))
    return process.censorings.until_next(0, -lived, own=jump - lived)


def censoring_process(time: ArrayLike, known: ArrayLike, group: ArrayLike) -> Censoring:
    """Extension. The Kaplan-Meier estimate of censoring: dΛ(u) = c/r, and K(u) = Π (1 - dΛ(v)) over v ≤ u.

    Parameters
    ----------
    time : in the plan's unit; 0 or more, and in order.
    known, group : 1 or 0.
    """
    t, seen, members = np.broadcast_arrays(
        check.non_negative("time", time), check.indicator("known", known), check.indicator("group", group)
    )
    check.require(in_order(t, seen), "time", t[..., 1:], "in order, with known outcomes first")
    censorings, counted = Censorings.of(members & ~seen, members), floats(members)
    tied = censorings.real & (np.diff(censorings.own(t), prepend=-1) == 0)
    hazard, inflation = _kaplan_meier(censorings.real, censorings.from_here(counted))
    return Censoring(
        counted, (members & seen) * censorings.until_next(1, inflation), censorings, tied, hazard, inflation
    )


def follow_up_weights(process: Censoring) -> Floats:
    """Extension. w = Δ/K(T-): one over the Kaplan-Meier chance of being followed that long, for a known outcome.

    Parameters
    ----------
    process : from `censoring_process`.
    """
    return process.weights


def survivor_mean(outcome: ArrayLike, process: Censoring) -> Floats:
    """Extension. m(u) at each censoring: the weighted mean outcome of those who come later.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where it is known.
    process : from `censoring_process`.
    """
    w = follow_up_weights(process)
    return _ratio(process.censorings.from_here(w * _known(outcome, w)), process.censorings.from_here(w))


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
    w = follow_up_weights(process)
    y = _known(outcome, w)
    mean = weighted_mean(y, w)[..., None]
    return w * (y - mean) + _martingale(process, check.finite("later", later) - mean)


def survival_augmentation(predicted: ArrayLike, scale: ArrayLike, process: Censoring) -> tuple[Floats, Floats]:
    """Extension. One step's part of W = Σᵤ dM(u) g(u)(p - p̄(u))/K(u), with p̄ the mean of the risk set.

    Also gives Σᵤ dM(u) g(u)/K(u), which for a known outcome is minus the weight that its residual carries for others.

    Parameters
    ----------
    predicted : p, in the endpoint's units; finite.
    scale : g at each censoring, and 0 at those of other steps; finite.
    process : from `censoring_process`.
    """
    p, g = check.finite("predicted", predicted), check.finite("scale", scale)
    typical = process.censorings.from_here(p * process.members) * process.hazard
    if process.tied.any():
        typical = _as_first_of_tie(typical, process.tied)
    own = _martingale(process, g)
    return p * own - _martingale(process, g * typical), own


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
    y = _known(outcome, w)
    unknown = process.censorings.from_here(w * y * y) - process.censorings.from_here(w * y) * check.finite(
        "later", later
    )
    hazard, inflation = _kaplan_meier(
        process.censorings.own(np.broadcast_to(among, w.shape)), process.censorings.from_here(process.members * among)
    )
    if process.tied.any():  # K is 0 for a whole tie if it is for the last of it
        before_a_tie = np.roll(process.tied, -1, axis=-1)
        inflation = inflation * (_as_first_of_tie(inflation[..., ::-1], before_a_tie[..., ::-1])[..., ::-1] > 0)
    lasting, present = (np.vecdot(unknown, hazard * inflation), np.vecdot(unknown, process.hazard * process.inflation))
    return floats(np.clip(_ratio(lasting, present), 0, 1))
