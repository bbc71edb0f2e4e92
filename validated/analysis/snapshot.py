"""A batch of trials as they stand at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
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
    _matrices: dict[tuple[Model, int], Matrix] = field(default_factory=dict, repr=False)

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

    def matrix(self, model: Model, step: int) -> Matrix:
        if (model, step) not in self._matrices:
            self._matrices[model, step] = build(model, self.variables, self.stage >= step, self.fills)
        return self._matrices[model, step]

    def select(self, trials: Bools) -> Self:
        if trials.all():
            return self
        variables = {name: Variable(each.values[trials], each.levels) for name, each in self.variables.items()}
        return type(self)(
            self.arm[trials],
            self.stage[trials],
            self.last,
            self.outcome[trials],
            variables,
            self.fills,
            self.overdue[trials],
        )


def take_snapshot(
    plan: Plan, variables: Mapping[str, Variable], arm: Bools, recruited: Bools, overdue: Mapping[str, Bools]
) -> Snapshot:
    """Sort subjects into stages by the latest endpoint that they have. An unseen value is NaN.

    ``overdue`` marks, for an endpoint, who should have it by now and does not. When that counts as failure, a visit
    that is overdue counts as reached, so that a subject's stage depends on time alone and not on dropping out.
    """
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
