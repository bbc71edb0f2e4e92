"""What every estimator returns, and the plain comparison of means."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from validated import formulas
from validated.analysis.fitter import FAILED, Status
from validated.analysis.prediction import Attempts
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, size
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
    sandwich: Bools | bool = False
    simple_variance: Floats | float = np.nan
    """What the variance would be under simple randomization, where it allows for strata."""
    least_chance: Floats | float = np.nan
    """The smallest fitted chance of follow-up, where that is modelled."""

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


def describe(outcome: Floats, members: Bools, binary: bool) -> tuple[Floats, Floats, Floats]:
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
    n1, mean1, variance1 = describe(outcome, members & arm, plan.binary)
    n0, mean0, variance0 = describe(outcome, members & ~arm, plan.binary)
    variance = formulas.wald_variance(
        variance_experimental=variance1,
        n_experimental=np.maximum(n1, 1),
        variance_control=variance0,
        n_control=np.maximum(n0, 1),
    )
    usable = (np.minimum(n1, n0) >= 2) & (variance > 0)
    at_planned_size = variance * (n1 + n0) / plan.design.sample_size
    return Comparison(mean1, mean0, np.where(usable, variance, 1.0), np.where(usable, at_planned_size, 1.0), usable)


def from_fits(
    means: Sequence[Floats], variance: Floats, at_the_end: Floats, attempts: Sequence[Attempts]
) -> Comparison:
    """A comparison that is usable where every model could be fitted and the variances are positive."""
    status = np.bitwise_or.reduce([np.zeros(len(variance), dtype=np.int64), *(each.status for each in attempts)])
    fell_back = np.any([np.zeros(len(variance)), *(each.chosen for each in attempts)], axis=0)
    floor = (ROUNDING * means[0]) ** 2
    usable = (status & FAILED == 0) & (variance > floor) & (at_the_end > floor)
    variances = np.where(usable, variance, 1.0), np.where(usable, at_the_end, 1.0)
    separated = status & int(Status.SEPARATED) != 0
    return Comparison(means[0], means[-1], *variances, usable, tuple(attempts), separated, fell_back & usable)


def variance_at_planned_size(plan: Plan, snapshot: Snapshot, experimental: Floats, control: Floats) -> Floats:
    """From the variance of one outcome in each arm, at the allocation seen so far."""
    n1, n0 = (plan.design.sample_size * size(arm) / size(snapshot.recruited) for arm in snapshot.arms)
    return formulas.wald_variance(
        variance_experimental=experimental, n_experimental=n1, variance_control=control, n_control=n0
    )


def blinded_from_moments(
    plan: Plan,
    snapshot: Snapshot,
    mean: Floats,
    influence: Floats,
    outcome_variance: Floats,
    attempts: Sequence[Attempts],
) -> Comparison:
    """App. D for an estimator with its own influence values and its own variance of one outcome."""
    share = plan.design.allocation
    now = formulas.blinded_interim_variance(influence, snapshot.recruited, allocation=share)
    return from_fits([mean], now, outcome_variance / (plan.design.sample_size * share * (1 - share)), attempts)
