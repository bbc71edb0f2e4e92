"""The treatment comparison at one look, by the plan's estimator: adjusted, standard, blinded or final."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from validated.analysis.estimators import paper, standardised, survival, weighted
from validated.analysis.estimators.comparison import Comparison, compare_complete, describe
from validated.analysis.fitter import Fitter
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, size
from validated.formulas.extensions.attrition import settled_fraction
from validated.plan import Plan


class Estimator(Protocol):
    def compare(self, plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison: ...
    def blinded(self, plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison: ...


def _estimator(plan: Plan) -> Estimator:
    if plan.survival:
        return survival
    if plan.standardised:
        return standardised
    if plan.weighted:
        return weighted
    return paper


def compare_among(plan: Plan, snapshot: Snapshot, members: Bools) -> Comparison:
    """Some of the subjects, with no working model: complete cases, or Kaplan-Meier."""
    if plan.survival:
        return survival.kaplan_meier(plan, snapshot, members)
    return compare_complete(plan, snapshot.outcome, snapshot.arm, members & snapshot.complete)


def _retention(snapshot: Snapshot) -> Floats:
    """The share of the subjects due who have an outcome, be it by the rule of failure."""
    return np.maximum(size(snapshot.complete), 1) / np.maximum(size(snapshot.complete | snapshot.overdue), 1)


def compare_standard(plan: Plan, snapshot: Snapshot) -> Comparison:
    standard = compare_among(plan, snapshot, snapshot.recruited)
    if not plan.survival:
        standard = replace(standard, end_of_study_variance=standard.end_of_study_variance / _retention(snapshot))
    return _settled(plan, snapshot, standard)


def _settled(plan: Plan, snapshot: Snapshot, comparison: Comparison) -> Comparison:
    """The two variances are estimated in different ways. Once nobody is left to follow, they must agree."""
    recruited, waiting = np.maximum(size(snapshot.recruited), 1), size(snapshot.awaited)
    held = ((waiting == 0) | np.any(snapshot.overdue & ~snapshot.complete, axis=-1)) & comparison.usable
    if not (held.any() and plan.corrects("information-with-dropout")):
        return comparison
    if snapshot.due is not None:  # an early event is not a whole subject's information
        waiting = np.where(waiting > 0, size(snapshot.recruited & ~snapshot.due), 0)
    t = comparison.information_fraction
    settled = settled_fraction(t, recruited=recruited, waiting=waiting, planned=plan.design.sample_size)
    at_the_end = np.where(held & (settled != t), settled * comparison.variance, comparison.end_of_study_variance)
    return replace(comparison, end_of_study_variance=at_the_end)


def compare_adjusted(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    """`compare_standard` must be usable in every trial."""
    return _settled(plan, snapshot, _estimator(plan).compare(plan, snapshot, fitter))


def compare_final(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    """The comparison of §2.1; or the interim's estimator, if that standardises or some outcomes are unknown."""
    standard = compare_standard(plan, snapshot)
    modelled = standard.usable & (plan.standardised | np.any(snapshot.recruited & ~snapshot.complete, axis=-1))
    if not modelled.any():
        return standard
    return standard.replacing(modelled, compare_adjusted(plan, snapshot.select(modelled), fitter))


def monitorable(plan: Plan, snapshot: Snapshot) -> Bools:
    varies = describe(snapshot.outcome, snapshot.complete, plan.binary)[2] > 0
    return varies & survival.estimable(plan, snapshot, snapshot.recruited) if plan.survival else varies


def compare_blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    """App. D, with everyone as one group, so both means are the same. Every trial must be `monitorable`."""
    return _settled(plan, snapshot, _estimator(plan).blinded(plan, snapshot, fitter))


def complete_case_fraction(plan: Plan, snapshot: Snapshot) -> Floats:
    """The standard analysis's blinded information fraction."""
    fraction = size(snapshot.complete) / (plan.design.sample_size * _retention(snapshot))
    if plan.survival:
        fraction[:], known = 0, monitorable(plan, snapshot)
        if known.any():
            part = snapshot.select(known)
            fraction[known] = _settled(plan, part, survival.blinded(plan, part, None)).information_fraction
    return fraction
