"""A batch of trials as they stand at one moment. A real trial is a batch of one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from validated.data.variables import Variable
from validated.formulas._domain import Bools, Floats, Ints, size
from validated.models.matrices import Matrix, build
from validated.plan.grammar import Model


@dataclass(frozen=True)
class Timing:
    """How far each subject has come. Times are in the plan's unit."""

    elapsed: Floats | None
    """Since follow-up started, as (trial, subject) or one row for all. Infinite at the end; None with no dates."""
    days: Mapping[str, float]
    """When each endpoint is due."""
    closed: Mapping[str, Bools] = field(default_factory=dict)
    """Who is past an endpoint's closing day (ruling 28). One that is not listed counts as soon as it is seen."""
    seen: Mapping[str, Bools] = field(default_factory=dict)
    """Who has had a visit, where the variable also holds values that are still to come."""


@dataclass(frozen=True)
class Snapshot:
    """Every array is (trial, subject). ``stage`` is defined in `validated.formulas.estimator`."""

    arm: Bools
    stage: Ints
    last: int
    """The stage of a complete subject."""
    outcome: Floats
    """0 until it counts."""
    logistic: bool
    """The link of the outcome's working models."""
    variables: Mapping[str, Variable]
    fills: Mapping[str, str]
    overdue: Bools
    """Who should have the primary endpoint by now and does not. The stages already allow for it."""
    elapsed: Floats | None
    days: tuple[float, ...]
    """When each endpoint is due, in order."""
    final: bool = field(default=False, kw_only=True)
    under_way: bool = field(default=False, kw_only=True)
    """Whether a look has been taken."""
    _matrices: dict[tuple[Model, int], Matrix] = field(default_factory=dict, init=False, repr=False)

    @property
    def last_resort(self) -> bool:
        """Whether the plan can no longer change, so that ruling 29 stands behind its working models."""
        return self.final or self.under_way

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
    def shares(self) -> tuple[Floats, Floats]:
        """Each arm's share of the recruited."""
        share = size(self.arms[0]) / size(self.recruited)
        return share, 1 - share

    @property
    def due(self) -> Bools:
        """Who has had the time to complete."""
        return self.complete | self.overdue

    @property
    def cohorts(self) -> Ints | None:
        """1, 2 or 3, as in the paper; None if they cannot be told apart by time."""
        return np.select([self.complete, self.stage > 0], [1, 2], 3)

    def periods(self, *, dropout: bool) -> Ints:
        """Spans of recruitment, within which blocks balance the arms. With ``dropout``, the stage will not serve."""
        if not dropout or self.elapsed is None:
            return self.stage
        return np.searchsorted(self.days, self.elapsed, side="right")

    def reached(self, step: int) -> Bools:
        """Who has the step's predictors."""
        return self.stage >= step

    def foreseeing(self, step: int, prediction: Floats) -> Floats:
        """The step's predictions, with any that need no model."""
        return prediction

    @property
    def unknown(self) -> Bools:
        """Whose outcome can only be predicted."""
        return self.recruited & ~self.complete

    def estimable(self, group: Bools) -> Bools:
        """Whether each trial has enough outcomes in the group for a mean and a variance."""
        return size(group & self.complete) >= 2

    def matrix(self, model: Model, step: int) -> Matrix:
        if (model, step) not in self._matrices:
            rows = self.reached(step)
            self._matrices[model, step] = build(
                model, self.variables, rows, self.fills, fill_undefined=self.last_resort
            )
        return self._matrices[model, step]

    def select(self, trials: Bools) -> Self:
        if trials.all():
            return self
        variables = {name: Variable(each.values[trials], each.levels) for name, each in self.variables.items()}
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {
            name: v[trials] for name, v in values.items() if isinstance(v, np.ndarray) and len(v) == len(trials)
        }
        return replace(self, **arrays, variables=variables)


@dataclass(frozen=True)
class SurvivalSnapshot(Snapshot):
    """A censored subject's stage is the number of landmarks passed. ``days`` holds those, and then the horizon."""

    time: Floats
    """Follow-up, cut at the horizon."""
    died: Bools
    """Who has had an event by the horizon."""
    top: float
    """The outcome of a subject who survives to the horizon."""
    seasoned: Bools | None
    """Who has had the time to reach the horizon. None where nothing tells."""
    whole_curve_serves: bool = True
    """Whether a curve can do without two subjects at the horizon, as version 0.1.0's could not."""

    @property
    def due(self) -> Bools:
        return np.zeros_like(self.recruited) if self.seasoned is None else self.recruited & self.seasoned

    @property
    def cohorts(self) -> Ints | None:
        """An event completes a subject early, so only the time since randomization can sort them."""
        if self.elapsed is None or np.isinf(self.elapsed).any():
            return None
        return np.select([self.elapsed >= self.days[-1], self.elapsed > self.days[0]], [1, 2], 3)

    def periods(self, *, dropout: bool) -> Ints:
        if self.elapsed is None:
            return np.zeros_like(self.stage)
        return np.minimum(4 * self.elapsed / self.days[-1], 4).astype(np.int8)

    def reached(self, step: int) -> Bools:
        """An earlier event completes a subject without the step's predictors."""
        return self.recruited & (self.time > self.days[step - 1]) if step else self.recruited

    def outlasting(self, group: Bools) -> Bools:
        """The censored subjects whom nobody in the group was followed beyond. With any, the curve stops short."""
        if np.any(group & (self.time >= self.days[-1]), axis=-1).all():
            return np.zeros_like(group)
        longest = np.max(self.time * group, axis=-1, keepdims=True)
        return np.asarray(group & ~self.complete & (self.time >= longest))

    def estimable(self, group: Bools) -> Bools:
        """Two subjects must reach the horizon; or the curve be whole, with outcomes of two who had the time to."""
        known = size(group & self.complete)
        enough = np.where(known == size(group), known, size(group & (self.time >= self.days[-1]))) >= 2
        if enough.all() or not self.whole_curve_serves:
            return enough
        seasoned = group & self.complete & (self.seasoned is None or self.seasoned)
        return enough | ((size(seasoned) >= 2) & ~self.outlasting(group).any(axis=-1))
