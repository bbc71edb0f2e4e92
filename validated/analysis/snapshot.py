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
    _matrices: dict[tuple[Model, int], Matrix] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def recruited(self) -> Bools:
        return self.stage >= 0

    @cached_property
    def complete(self) -> Bools:
        return self.stage >= self.last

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
            self._matrices[model, step] = build(model, self.variables, self.reached(step), self.fills)
        return self._matrices[model, step]

    def select(self, trials: Bools) -> Self:
        if trials.all():
            return self
        variables = {name: Variable(each.values[trials], each.levels) for name, each in self.variables.items()}
        arrays = {name: getattr(self, name)[trials] for name in ("arm", "stage", "outcome", "overdue")}
        return replace(self, **arrays, variables=variables, time=None if self.time is None else self.time[trials])


def _survival_snapshot(plan: Plan, variables: Mapping[str, Variable], arm: Bools, recruited: Bools) -> Snapshot:
    """A censored subject's stage is the number of landmarks that they were followed past."""
    follow_up, horizon = variables[plan.endpoint.column].values, plan.horizon
    event = (variables[plan.status].values > 0) == bool(plan.endpoint.event)
    time, died = np.clip(follow_up, 0, horizon), event & (follow_up <= horizon)
    landmarks = tuple((each.day or 0) + each.window for each in plan.short_term)
    known, last = recruited & (died | (time >= horizon)), len(plan.measurements)
    stage = np.where(known, last, np.where(recruited, np.searchsorted(landmarks, time), -1)).astype(np.int8)
    outcome = known * (time if plan.endpoint.measure == "restricted-mean" else 1.0 * ~died)
    return Snapshot(arm, stage, last, outcome, variables, plan.fills, np.zeros_like(known), time, landmarks)


def take_snapshot(
    plan: Plan, variables: Mapping[str, Variable], arm: Bools, recruited: Bools, overdue: Mapping[str, Bools]
) -> Snapshot:
    """Sort subjects into stages by the latest endpoint that they have. An unseen value is NaN.

    ``overdue`` marks, for an endpoint, who should have it by now and does not. When that counts as failure, a visit
    that is overdue counts as reached, so that a subject's stage depends on time alone and not on dropping out.
    """
    if plan.survival:
        return _survival_snapshot(plan, variables, arm, recruited)
    failure = plan.missing.primary == "failure"
    stage = recruited.astype(np.int8) - np.int8(1)
    for k, each in enumerate(plan.measurements, start=1):
        reached = ~np.isnan(variables[each.column].values)
        if failure and each.column in overdue:
            reached |= overdue[each.column]
        np.maximum(stage, (recruited & reached) * np.int8(k + 1) - np.int8(1), out=stage)
    last, outcome = len(plan.measurements), variables[plan.endpoint.column].values
    if failure:
        outcome = np.where(np.isnan(outcome), plan.failure_value, outcome)
    return Snapshot(
        arm,
        stage,
        last,
        np.where(stage == last, outcome, 0.0),
        variables,
        plan.fills,
        recruited & overdue.get(plan.endpoint.column, np.zeros_like(recruited)),
    )
