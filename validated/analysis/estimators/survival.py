"""Kaplan-Meier, with each censored subject predicted from their own data (E5 of specs/extensions.md)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from validated.analysis.estimators.comparison import (
    Comparison,
    blinded_from_moments,
    from_fits,
    variance_at_planned_size,
)
from validated.analysis.fitter import Fitter
from validated.analysis.prediction import Attempts, fit_in_order
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, size
from validated.formulas.extensions import survival
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance
from validated.plan import Plan


@dataclass(frozen=True)
class _Group:
    mean: Floats
    influence: Floats
    """In the order of time, as is ``members``."""
    members: Bools
    outcome_variance: Floats
    attempts: list[Attempts]

    @property
    def variance(self) -> Floats:
        return survival.survival_variance(self.influence, self.members)


def _outlasting(snapshot: Snapshot, group: Bools) -> Bools:
    """The censored subjects whom nobody in the group was followed beyond. With any, the curve stops short."""
    assert snapshot.time is not None
    longest = np.max(snapshot.time, axis=-1, where=group, initial=0, keepdims=True)
    return np.asarray(group & ~snapshot.complete & (snapshot.time >= longest))


def estimable(plan: Plan, snapshot: Snapshot, group: Bools) -> Bools:
    """Two subjects must reach the horizon; or two who had the time to must have an outcome, and the curve be whole."""
    assert snapshot.time is not None
    known = size(group & snapshot.complete)
    enough = np.where(known == size(group), known, size(group & (snapshot.time >= plan.horizon))) >= 2
    if enough.all() or not plan.corrects("information-with-dropout"):
        return enough
    seasoned = group & snapshot.complete & (True if snapshot.due is None else snapshot.due)
    return enough | ((size(seasoned) >= 2) & ~_outlasting(snapshot, group).any(axis=-1))


def held_level(plan: Plan, snapshot: Snapshot) -> tuple[Snapshot, Bools]:
    """Ruling 29: a curve that stops short is held level to the horizon. Also gives who then counts as surviving."""
    held = _outlasting(snapshot, snapshot.arms[0]) | _outlasting(snapshot, snapshot.arms[1])
    if not held.any():
        return snapshot, held
    top = plan.horizon if plan.endpoint.measure == "restricted-mean" else 1.0
    stage, outcome = np.where(held, snapshot.last, snapshot.stage), np.where(held, top, snapshot.outcome)
    return replace(snapshot, stage=stage, outcome=outcome), held


def _estimate(plan: Plan, snapshot: Snapshot, group: Bools, index: int, fitter: Fitter | None) -> _Group:
    """With no fitter it is Kaplan-Meier's."""
    assert snapshot.time is not None
    order = snapshot.by_time

    def ordered(values: Any) -> Any:
        return np.take_along_axis(values, order, axis=-1)

    follow_up = ordered(snapshot.time), ordered(snapshot.complete), ordered(group)
    outcome, weights = ordered(snapshot.outcome), survival.follow_up_weights(*follow_up)
    mean, influence = weighted_mean(outcome, weights), survival.kaplan_meier_influence(outcome, *follow_up)
    attempts, logistic = [], plan.endpoint.measure != "restricted-mean"
    if fitter:
        top, unordered = 1.0 if logistic else plan.horizon, np.empty(weights.shape)
        np.put_along_axis(unordered, order, weights, axis=-1)
        left_to_lose = top - survival.survivor_mean(outcome, weights)
        for step, stated in enumerate(plan.steps):
            censored = group & (snapshot.stage == step)
            target = group & snapshot.reached(step) & censored.any(axis=-1, keepdims=True)
            fit = fit_in_order(
                stated.candidates,
                snapshot,
                snapshot.outcome,
                unordered * target,
                target,
                fitter,
                step=step,
                group=index,
                logistic=logistic,
            )
            attempts.append(fit)
            if fit.fits:
                at_landmark = weighted_mean(
                    top - snapshot.outcome, unordered * snapshot.reached(step) + ~target.any(axis=-1)[:, None]
                )
                scale = ordered(censored) * left_to_lose / np.where(at_landmark > 0, at_landmark, np.inf)[:, None]
                augmentation = survival.survival_augmentation(ordered(fit.prediction), scale, *follow_up)
                mean, influence = mean + weighted_mean(augmentation, follow_up[2]), influence + augmentation
    at_the_end = weighted_variance(outcome, weights)
    if snapshot.due is not None and snapshot.overdue.any():
        lasting = survival.dropout_share(outcome, *follow_up, ordered(snapshot.due))
        at_the_end = at_the_end + lasting * (weighted_variance(influence, follow_up[2]) - at_the_end)
    return _Group(mean, influence, follow_up[2], at_the_end, attempts)


def compare(plan: Plan, snapshot: Snapshot, fitter: Fitter | None) -> Comparison:
    one, zero = (_estimate(plan, snapshot, arm, index, fitter) for index, arm in enumerate(snapshot.arms))
    at_the_end = variance_at_planned_size(plan, snapshot, one.outcome_variance, zero.outcome_variance)
    return from_fits([one.mean, zero.mean], one.variance + zero.variance, at_the_end, [*one.attempts, *zero.attempts])


def kaplan_meier(plan: Plan, snapshot: Snapshot, members: Bools) -> Comparison:
    part = replace(snapshot, stage=np.where(members, snapshot.stage, -1))
    usable = estimable(plan, part, part.arms[0]) & estimable(plan, part, part.arms[1])
    one = np.ones(len(usable))
    nothing = Comparison(one, one, one, one, np.zeros_like(usable))
    return nothing.replacing(usable, compare(plan, part.select(usable), None)) if usable.any() else nothing


def blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter | None) -> Comparison:
    both = _estimate(plan, snapshot, snapshot.recruited, 0, fitter)
    influence = np.empty(both.influence.shape)
    np.put_along_axis(influence, snapshot.by_time, both.influence, axis=-1)
    return blinded_from_moments(plan, snapshot, both.mean, influence, both.outcome_variance, both.attempts)
