"""When each piece of the outcome's variance becomes known, and so the information on any day."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from validated import formulas
from validated.formulas._domain import Floats, Ints, floats
from validated.formulas.extensions import planning
from validated.formulas.extensions.early_failure import revealed_by_failures
from validated.plan import Plan

SLICES = 40
"""Of a survival endpoint's follow-up."""
HALVINGS = 36


def hazard_of(plan: Plan, mean: float) -> float:
    """Over the whole horizon, of exponential times with that probability or restricted mean."""
    if plan.proportions:
        return float(-np.log(mean))
    from scipy.optimize import brentq

    share = min(mean / plan.horizon, 1 - 1e-4)
    return float(brentq(lambda hazard: -np.expm1(-hazard) / hazard - share, 1e-5, 1e9, xtol=1e-13))


def _over_follow_up(plan: Plan, mean: float) -> Floats:
    """The variance of one outcome, by the slice that reveals it. A stated SD overrules the exponential's."""
    edges, hazard = np.linspace(0, 1, SLICES + 1), hazard_of(plan, mean)
    if plan.proportions:
        return np.diff(planning.revealed_of_probability(edges, hazard))
    pieces, sd = np.diff(planning.revealed_of_restricted_mean(edges, hazard)), plan.assumptions.sd
    return floats(pieces * (sd**2 / pieces.sum() if sd else plan.horizon**2))


def assumed_means(plan: Plan) -> Floats | None:
    assumed = plan.assumptions
    return None if assumed.experimental is None else floats([assumed.experimental, assumed.control or 0])


def arm_variances(plan: Plan, means: Floats) -> Floats:
    """Of one outcome, with no dropout."""
    if plan.proportions:
        return formulas.binomial_variance(means)
    sd = plan.assumptions.sd
    return floats([sd**2 if sd else _over_follow_up(plan, mean).sum() for mean in means])


def _as_failures(plan: Plan) -> float:
    return plan.assumptions.dropout * (plan.missing.primary == "failure")


def expected_means(plan: Plan) -> Floats | None:
    """Once any dropouts count as failures."""
    means, lost = assumed_means(plan), _as_failures(plan)
    return None if means is None else (1 - lost) * means + lost * plan.failure_value


def left_by_each_visit(plan: Plan) -> tuple[float, ...]:
    assumed = plan.assumptions
    return (*(assumed.short_term_dropout or [assumed.dropout] * len(plan.short_term)), assumed.dropout)


def shares(plan: Plan) -> Floats:
    return floats([plan.design.allocation, 1 - plan.design.allocation])


def slopes_at(plan: Plan, means: Floats | None) -> Floats:
    """The effect's derivatives with respect to the two means."""
    return floats([1, -1] if means is None else plan.endpoint.compared_by.of(*means)[1:])


def spared(plan: Plan, means: Floats) -> tuple[Floats, Floats]:
    """Each arm's mean and variance, among those who do not fail early."""
    kept, gap = 1 - floats(plan.assumptions.early_failure or 0), means - plan.failure_value
    return plan.failure_value + gap / kept, (arm_variances(plan, means) - gap**2 * (1 / kept - 1)) / kept


def _with_failures(plan: Plan, means: Floats, r_squared: Floats) -> tuple[Floats, Floats, Ints]:
    """What predictors and early failures reveal, as (piece, arm); each piece's day; and the visit that it needs."""
    visits = floats([0, *(each.day or 0 for each in plan.short_term)])
    slices = (np.arange(SLICES) + 1) / SLICES * plan.horizon
    steps = np.r_[np.searchsorted(visits, slices) - 1, np.arange(len(visits))]
    order = np.lexsort((steps, days := np.r_[slices, visits]))
    (mean, variance), failing = spared(plan, means), floats(plan.assumptions.early_failure)
    revealed = revealed_by_failures(
        days[order, None] / plan.horizon,
        failing=failing,
        gap=mean - plan.failure_value,
        explained=r_squared[steps[order], None] * variance,
    )
    needs = np.r_[np.zeros(len(slices), dtype=np.intp), np.arange(len(visits))]
    return np.maximum(np.diff(revealed, axis=0, prepend=0), 0), days[order], needs[order]


@dataclass(frozen=True)
class Information:
    """Pieces of the estimate's variance times the size, each with its day and the share who stay to reveal it."""

    plan: Plan
    pieces: Floats
    days: Floats
    """From randomization. NaN if the plan does not say."""
    staying: Floats

    @classmethod
    def of(cls, plan: Plan, r_squared: tuple[float, ...], *, failures: bool = True) -> Self | None:
        """None for a survival trial with no assumed means, whose events could fall at any time."""
        means, lost, per_unit = assumed_means(plan), _as_failures(plan), plan.endpoint.days_per_unit
        if means is None and plan.survival:
            return None
        variances = np.ones(2) if means is None else arm_variances(plan, means)
        weights, known = (
            slopes_at(plan, expected_means(plan)) ** 2 / shares(plan),
            floats(r_squared or [0.0] * len(plan.steps)),
        )
        explained, stay = np.diff(known, prepend=0) * (variances @ weights), 1 - plan.assumptions.dropout + lost
        if plan.survival and means is not None:
            times = np.r_[0, plan.landmarks, (np.arange(SLICES) + 0.5) / SLICES * plan.horizon]
            rest = sum(_over_follow_up(plan, mean) * weight for mean, weight in zip(means, weights, strict=True))
            rest, staying = rest * (1 - max(r_squared, default=0)), stay ** (times / plan.horizon)
        else:
            wait = (plan.endpoint.window + 1) * plan.waits
            times = floats([0, *((each.day or np.nan) + wait for each in plan.measurements)])
            staying = (
                1 - floats([0, *left_by_each_visit(plan)]) if plan.missing_at_random else np.full(len(times), stay)
            )
            if plan.assumptions.early_failure and means is not None:
                pieces, days, visit = _with_failures(plan, means, known)
                explained, staying = pieces @ weights, np.r_[staying[visit], staying[-1]]
                times = np.r_[np.where(visit > 0, times[visit], days) if failures else 0 * days + times[-1], times[-1]]
            if lost and means is not None:
                variances = (1 - lost) * (variances + lost * (means - plan.failure_value) ** 2)
                explained *= (1 - lost) ** 2
            rest = variances @ weights - explained.sum()
        explained[0] *= not plan.standardised  # the standardised estimate is rid of the baseline's part
        return cls(plan, np.r_[explained, rest], times * per_unit, staying)

    @cached_property
    def unit_variance(self) -> float:
        """Of the final estimate, times the size."""
        return float(planning.revealed_variance(self.pieces, self.staying))

    @property
    def timed(self) -> bool:
        return bool(self.plan.assumptions.per_day and not np.isnan(self.days[self.pieces > 0]).any())

    @property
    def delay(self) -> float:
        return self.plan.horizon * self.plan.endpoint.days_per_unit

    def recruited(self, day: Floats, size: Floats | float) -> Floats:
        return floats(np.clip((self.plan.assumptions.per_day or 0) * day, 0, size))

    def end(self, size: Floats | float) -> Floats:
        return floats(size) / (self.plan.assumptions.per_day or np.nan) + self.delay

    def fraction(self, day: Floats, size: Floats | float) -> Floats:
        """Of the information at the planned size."""
        observed = self.recruited(np.nan_to_num(day[..., None] - self.days), floats(size)[..., None]) * self.staying
        return self.unit_variance / self.plan.design.sample_size / planning.revealed_variance(self.pieces, observed)

    def day(self, fraction: Floats, size: Floats | float) -> Floats:
        """The first on which that fraction is reached."""
        early, late = 0 * fraction, self.end(size) + np.nanmax(self.days) + 0 * fraction
        for _ in range(HALVINGS):
            middle = (early + late) / 2
            reached = self.fraction(middle, size) >= fraction
            early, late = np.where(reached, early, middle), np.where(reached, middle, late)
        return late


def with_the_method(plan: Plan) -> Information | None:
    return Information.of(plan, plan.assumptions.r_squared)


def without_it(plan: Plan) -> Information | None:
    """Complete cases, or Kaplan-Meier."""
    return Information.of(plan, (), failures=False)
