"""What the looks so far leave for the next analysis. A trial with one look has the shortest such history."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from validated.decisions.spending import Schedule
from validated.estimators.effect import Effect
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions import timing
from validated.formulas.extensions.sequential import crossing_probability, spending_bound
from validated.plan import Plan


@dataclass(frozen=True)
class Reassessment:
    """The look at which the size was reassessed: the first stage. A trial has had one if its effect is usable."""

    effect: Effect
    recruited: Floats
    weight: Floats | float


@dataclass(frozen=True)
class History:
    """The first four are (trial, look), and the rest have one entry a trial."""

    times: Floats
    lower: Floats
    upper: Floats
    errors: Floats
    """The standard error behind each look's Z."""
    alpha_spent: Floats
    beta_spent: Floats
    size: Floats
    """The sample size in force."""
    reassessment: Reassessment | None = None

    @classmethod
    def empty(cls, plan: Plan, trials: int = 1) -> Self:
        none, zero = np.empty((trials, 0)), np.zeros(trials)
        return cls(none, none, none, none, zero, zero, zero + plan.design.sample_size)

    @property
    def reassessed(self) -> Bools:
        return self.reassessment.effect.usable if self.reassessment else self.size < 0

    def pending(self, plan: Plan) -> Bools:
        """(trial, planned look): those that the information has not yet reached."""
        taken = (
            timing.looks_reached(self.latest, plan.looks)
            if plan.corrects("look-by-count")
            else 0 * self.size + self.times.shape[1]
        )
        return np.arange(len(plan.looks)) >= taken[:, None]

    @property
    def latest(self) -> Floats:
        return floats(self.times.max(axis=-1, initial=0))

    def _then(self, time: Floats) -> Floats:
        """A look that adds no time has no bound, so any later time will do for it."""
        return np.column_stack([self.times, np.where(time > self.latest, time, self.latest + 1)])

    def extended(self, schedule: Schedule, t: Floats) -> Self:
        """With one more look and its efficacy bound, and as yet no futility bound."""
        time = timing.spending_time(t, previous=self.latest, least=schedule.least_step, latest=schedule.latest)
        spend = (time > self.latest) * np.maximum(schedule.alpha_by(positive(time)) - self.alpha_spent, 0)
        bound = np.full_like(time, np.inf)
        if spend.any():
            bound = spending_bound(
                spend, self._then(time), np.full_like(self.upper, -np.inf), self.upper, drift=0, side=1
            )
        added = zip((self.times, self.lower, self.upper), (time, np.full_like(time, -np.inf), bound), strict=True)
        times, lower, upper = (np.column_stack(pair) for pair in added)
        return replace(self, times=times, lower=lower, upper=upper, alpha_spent=self.alpha_spent + spend)

    def futility_bound(self, time: Floats, spend: Floats, drift: Floats) -> Floats:
        if not spend.any():
            return np.full_like(time, -np.inf)
        return spending_bound(spend, self._then(time), self.lower, self.upper, drift=drift, side=-1)

    def final_level(self, alpha: float, time: Floats) -> Floats:
        return timing.final_level(alpha - self.alpha_spent, time, self.times, self.upper)

    def p_value(self, time: Floats, z: Floats) -> Floats:
        """Stage-wise. A look that adds no time is taken to be independent of those before it, which is conservative."""
        upper, none = np.where((time > self.latest)[:, None], self.upper, np.inf), np.full_like(self.upper, -np.inf)
        return np.minimum(self.alpha_spent + crossing_probability(z, self._then(time), none, upper, drift=0, side=1), 1)

    def staying_below(self, time: Floats, z: Floats, shifts: Floats) -> Floats:
        """The chance of crossing no efficacy bound, each lowered by its shift, and of ending below z."""
        none = np.full_like(self.upper, -np.inf)
        return crossing_probability(z, self._then(time), none, self.upper - shifts, drift=0, side=-1)

    def due(self, plan: Plan, planned: Floats) -> Floats:
        """The information fraction, of the size first planned, at which a later look falls due."""
        if self.reassessment is None:
            return planned
        first, growth = self.reassessment.effect, self.size / plan.design.sample_size
        due = timing.due_fraction(
            planned, first=first.information_fraction, growth=growth, weight=self.reassessment.weight
        )
        return np.where(first.usable, due, planned)


def positive(time: Floats) -> Floats:
    """A look at time 0 has failed, and spends nothing. Its figures are placeholders."""
    return np.where(time > 0, time, timing.LEAST_STEP)
