"""A batch of trials as they stand at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from validated.analysis.matrices import Matrix, build
from validated.data.variables import Variable
from validated.formulas._domain import Bools, Floats, Ints
from validated.plan import Plan
from validated.plan.grammar import Model


@dataclass(frozen=True)
class Snapshot:
    """Every array is (trial, subject). ``stage`` is defined in `validated.formulas.estimator`."""

    arm: Bools
    stage: Ints
    last: int
    """The stage of a complete subject."""
    outcome: Floats
    """0 until it is seen."""
    variables: Mapping[str, Variable]
    fills: Mapping[str, str]
    overdue: Bools
    """Who should have the primary endpoint by now and does not. The stages already allow for it."""
    time: Floats | None = None
    """For survival: follow-up, cut at the horizon."""
    landmarks: tuple[float, ...] = ()
    due: Bools | None = None
    """For survival: who has had the time to reach the horizon. None where there are no dates to tell by."""
    last_resort: bool = False
    """Whether the plan can no longer change, so that ruling 29 stands behind its working models."""
    _matrices: dict[tuple[Model, int], Matrix] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def recruited(self) -> Bools:
        return self.stage >= 0

    @cached_property
    def complete(self) -> Bools:
        return self.stage >= self.last

    @cached_property
    def awaited(self) -> Bools:
        """Whose primary endpoint is still to come."""
        return self.recruited & ~(self.complete | self.overdue)

    @cached_property
    def arms(self) -> tuple[Bools, Bools]:
        """The recruited subjects of the experimental arm, and of the control arm."""
        return self.recruited & self.arm, self.recruited & ~self.arm

    @cached_property
    def by_time(self) -> Ints:
        """The order that `validated.formulas.extensions.survival` needs."""
        assert self.time is not None
        return np.lexsort((~self.complete, self.time))

    def reached(self, step: int) -> Bools:
        """Who has the step's predictors. With survival, an earlier event completes a subject without them."""
        if self.time is None or step == 0:
            return self.stage >= step
        return self.recruited & (self.time > self.landmarks[step - 1])

    def matrix(self, model: Model, step: int) -> Matrix:
        if (model, step) not in self._matrices:
            self._matrices[model, step] = build(
                model, self.variables, self.reached(step), self.fills, fill_undefined=self.last_resort
            )
        return self._matrices[model, step]

    def select(self, trials: Bools) -> Self:
        if trials.all():
            return self
        variables = {name: Variable(each.values[trials], each.levels) for name, each in self.variables.items()}
        names = "arm", "stage", "outcome", "overdue", "time", "due"
        arrays = {name: values[trials] for name in names if (values := getattr(self, name)) is not None}
        return replace(self, **arrays, variables=variables)


def survival_snapshot(
    plan: Plan, variables: Mapping[str, Variable], arm: Bools, recruited: Bools, due: Bools | None
) -> Snapshot:
    """A censored subject's stage is the number of landmarks that they were followed past."""
    follow_up, horizon, landmarks = variables[plan.endpoint.column].values, plan.horizon, plan.landmarks
    event = (variables[plan.status].values > 0) == bool(plan.endpoint.event)
    time, died = np.clip(follow_up, 0, horizon), event & (follow_up <= horizon)
    known, last = recruited & (died | (time >= horizon)), len(plan.measurements)
    stage = np.where(known, last, np.where(recruited, np.searchsorted(landmarks, time), -1)).astype(np.int8)
    outcome = known * (time if plan.endpoint.measure == "restricted-mean" else 1.0 * ~died)
    lost = np.zeros_like(known) if due is None else due & recruited & ~known
    return Snapshot(arm, stage, last, outcome, variables, plan.fills, lost, time, landmarks, due)


@dataclass(frozen=True)
class Visit:
    """Where each subject stands with one endpoint."""

    overdue: Bools
    """Past its window, with no value."""
    closed: Bools | bool = True
    """Past its closing day. Until then a value does not count, since how soon it came may depend on what it is."""


def take_snapshot(
    plan: Plan, variables: Mapping[str, Variable], arm: Bools, recruited: Bools, visits: Mapping[str, Visit]
) -> Snapshot:
    """Sort subjects into stages by the latest endpoint that counts for them (ruling 28). An unseen value is NaN."""
    failure, stage = plan.missing.primary == "failure", recruited.astype(np.int8) - np.int8(1)
    for k, each in enumerate(plan.measurements, start=1):
        reached, overdue = ~np.isnan(variables[each.column].values), np.zeros_like(recruited)
        if visit := visits.get(each.column):
            nobody_awaited = np.all(reached | visit.overdue | ~recruited, axis=-1, keepdims=True)
            closed = visit.closed | nobody_awaited
            overdue = visit.overdue & closed if plan.missing.primary else visit.overdue
            reached = (reached | overdue if failure else reached) & closed
        np.maximum(stage, (recruited & reached) * np.int8(k + 1) - np.int8(1), out=stage)
    last, outcome = len(plan.measurements), variables[plan.endpoint.column].values
    if failure:
        outcome = np.where(np.isnan(outcome), plan.failure_value, outcome)
    outcome = np.where(stage == last, outcome, 0.0)
    return Snapshot(arm, stage, last, outcome, variables, plan.fills, recruited & overdue)
