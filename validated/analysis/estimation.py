"""The treatment comparison at one look: adjusted, on complete cases, or blinded."""

from dataclasses import dataclass, fields, replace

import numpy as np

from validated import formulas
from validated.analysis.fitter import Fitter
from validated.analysis.prediction import Attempts, Predictions, predict
from validated.analysis.sandwich import linearised_outcome
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, size
from validated.formulas.extensions.attrition import attrition_variance
from validated.plan import Plan

ROUNDING = 1e-12
"""An outcome whose SD is below this share of its mean is constant, but for rounding."""


@dataclass(frozen=True)
class Comparison:
    """Each array has one entry a trial. Where ``usable`` is false the figures are placeholders."""

    mean_experimental: Floats
    mean_control: Floats
    variance: Floats
    end_of_study_variance: Floats
    usable: Bools
    attempts: tuple[Attempts, ...] = ()
    separated: Bools | bool = False
    fell_back: Bools | bool = False

    def replacing(self, trials: Bools, other: "Comparison") -> "Comparison":
        """This batch, with the marked trials taken from ``other``, which holds only those."""
        if trials.all():
            return other
        merged = {}
        for name in (each.name for each in fields(self) if each.name != "attempts"):
            merged[name] = np.broadcast_to(getattr(self, name), trials.shape).copy()
            merged[name][trials] = getattr(other, name)
        return Comparison(**merged, attempts=())

    @property
    def estimate(self) -> Floats:
        return self.mean_experimental - self.mean_control

    @property
    def information_fraction(self) -> Floats:
        return formulas.information_fraction(self.end_of_study_variance, self.variance)

    def z(self, plan: Plan) -> Floats:
        return z_of(plan, self.estimate, self.variance)


def z_of(plan: Plan, estimate: Floats, variance: Floats) -> Floats:
    return formulas.z_statistic(estimate, variance, direction=plan.endpoint.direction, margin=plan.endpoint.margin)


def _describe(outcome: Floats, members: Bools, binary: bool) -> tuple[Floats, Floats, Floats]:
    """Size, mean and variance of one group."""
    n = size(members)
    if binary:
        mean = size(members & (outcome > 0)) / np.maximum(n, 1)
        return n, mean, formulas.binomial_variance(mean)
    mean = np.vecdot(outcome, members) / np.maximum(n, 1)
    centred = (outcome - mean[:, None]) * members
    variance = np.vecdot(centred, centred) / np.maximum(n - 1, 1)
    return n, mean, np.where(variance > (ROUNDING * mean) ** 2, variance, 0.0)


def compare_complete(plan: Plan, outcome: Floats, arm: Bools, members: Bools) -> Comparison:
    """The unadjusted comparison of §2.1 on the given subjects. It needs two in each arm, and some variation."""
    n1, mean1, variance1 = _describe(outcome, members & arm, plan.binary)
    n0, mean0, variance0 = _describe(outcome, members & ~arm, plan.binary)
    variance = formulas.wald_variance(
        variance_experimental=variance1,
        n_experimental=np.maximum(n1, 1),
        variance_control=variance0,
        n_control=np.maximum(n0, 1),
    )
    usable = (np.minimum(n1, n0) >= 2) & (variance > 0)
    at_planned_size = variance * (n1 + n0) / plan.design.sample_size
    return Comparison(mean1, mean0, np.where(usable, variance, 1.0), np.where(usable, at_planned_size, 1.0), usable)


def compare_standard(plan: Plan, snapshot: Snapshot) -> Comparison:
    standard = compare_complete(plan, snapshot.outcome, snapshot.arm, snapshot.complete)
    return replace(standard, end_of_study_variance=standard.end_of_study_variance / retention(snapshot))


def retention(snapshot: Snapshot) -> Floats:
    """The share of the subjects due who have an outcome, be it by the rule of failure."""
    return np.maximum(size(snapshot.complete), 1) / np.maximum(size(snapshot.complete | snapshot.overdue), 1)


def complete_case_fraction(plan: Plan, snapshot: Snapshot) -> Floats:
    return size(snapshot.complete) / (plan.design.sample_size * retention(snapshot))


def _attrition(plan: Plan, snapshot: Snapshot, predictions: Predictions, group: Bools) -> Floats | float:
    if plan.missing.primary != "missing-at-random":
        return 0.0
    due = group & (snapshot.complete | snapshot.overdue)
    return attrition_variance(snapshot.outcome, predictions.values, snapshot.stage, due) / plan.design.sample_size


def compare_adjusted(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    """The paper's interim comparison: predict, average, take the variance. `compare_standard` must be usable."""
    predictions = predict(plan, snapshot, snapshot.arms, fitter)
    imputed = formulas.imputed_outcome(snapshot.outcome, predictions.values, snapshot.stage)
    mean1, mean0 = (formulas.imputed_mean(imputed, arm) for arm in snapshot.arms)
    if plan.missing.primary == "missing-at-random":
        augmented = linearised_outcome(plan, snapshot, predictions, imputed)
    else:
        augmented = formulas.augmented_outcome(snapshot.outcome, predictions.values, snapshot.stage)
    influence = formulas.influence_values(
        augmented, snapshot.arm, snapshot.recruited, mean_experimental=mean1, mean_control=mean0
    )
    at_the_end = formulas.end_of_study_variance(
        snapshot.outcome,
        snapshot.arm,
        snapshot.recruited,
        snapshot.complete,
        mean_experimental=mean1,
        mean_control=mean0,
        planned=plan.design.sample_size,
    )
    for arm in snapshot.arms:
        at_the_end = at_the_end + _attrition(plan, snapshot, predictions, arm) * size(snapshot.recruited) / size(arm)
    variance = formulas.interim_variance(influence, snapshot.recruited)
    return Comparison(
        mean1,
        mean0,
        variance,
        at_the_end,
        predictions.usable,
        predictions.attempts,
        predictions.separated,
        predictions.fell_back,
    )


def compare_final(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Comparison:
    """The comparison of §2.1, or the interim estimator where outcomes are missing at random."""
    standard = compare_standard(plan, snapshot)
    unfinished = np.any(snapshot.recruited & ~snapshot.complete, axis=-1) & standard.usable
    if not unfinished.any():
        return standard
    return standard.replacing(unfinished, compare_adjusted(plan, snapshot.select(unfinished), fitter))


@dataclass(frozen=True)
class Blinded:
    end_of_study_variance: Floats
    variance: Floats
    usable: Bools
    attempts: tuple[Attempts, ...]

    @property
    def information_fraction(self) -> Floats:
        return formulas.information_fraction(self.end_of_study_variance, self.variance)


def outcome_varies(plan: Plan, snapshot: Snapshot) -> Bools:
    return _describe(snapshot.outcome, snapshot.complete, plan.binary)[2] > 0


def compare_blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Blinded:
    """App. D, with everyone as one group. The outcome must vary among complete subjects."""
    predictions = predict(plan, snapshot, [snapshot.recruited], fitter)
    augmented = formulas.augmented_outcome(snapshot.outcome, predictions.values, snapshot.stage)
    allocation = plan.design.allocation
    at_the_end = formulas.blinded_end_of_study_variance(
        snapshot.outcome, snapshot.complete, allocation=allocation, planned=plan.design.sample_size
    )
    at_the_end = at_the_end + _attrition(plan, snapshot, predictions, snapshot.recruited) / (
        allocation * (1 - allocation)
    )
    now = formulas.blinded_interim_variance(augmented, snapshot.recruited, allocation=allocation)
    return Blinded(at_the_end, now, predictions.usable, predictions.attempts)
