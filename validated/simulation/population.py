"""A batch of simulated trials, as they stood on any day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from validated.data.variables import Variable
from validated.estimators.endpoints import endpoint_of
from validated.estimators.snapshot import Snapshot, Timing
from validated.formulas._domain import Bools, Floats, Ints, floats
from validated.formulas._domain import size as number
from validated.plan import Plan

ROUNDING = 1e-9
"""Of a day of entry, which is a quotient."""


@dataclass(frozen=True)
class Population:
    """Everyone who could be recruited, in order of entry. A value that will never be seen is NaN."""

    entry: Floats
    """The day of each subject's entry; one row if it is the same in every trial."""
    arm: Bools
    variables: Mapping[str, Variable]
    days: Mapping[str, float]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        first, arm = parts[0], np.concatenate([each.arm for each in parts])
        shared = all(len(each.entry) == 1 and np.array_equal(each.entry, first.entry) for each in parts)
        variables = {
            name: Variable(np.concatenate([each.variables[name].values for each in parts]), variable.levels)
            for name, variable in first.variables.items()
        }
        return cls(
            first.entry if shared else np.concatenate([each.entry for each in parts]), arm, variables, first.days
        )

    def take(self, trials: Bools | Ints | slice, subjects: int | None = None) -> Self:
        where = trials, slice(subjects)
        variables = {name: Variable(each.values[where], each.levels) for name, each in self.variables.items()}
        entry = self.entry[:, :subjects] if len(self.entry) < len(self.arm) else self.entry[where]
        return type(self)(entry, self.arm[where], variables, self.days)

    def entry_of(self, count: Floats) -> Floats:
        """The day on which each trial reaches that many subjects."""
        position = np.clip(np.ceil(count).astype(np.int64), 1, self.entry.shape[1]) - 1
        return floats(np.broadcast_to(self.entry, self.arm.shape)[np.arange(len(position)), position])

    def recruited_by(self, day: Floats, cap: Floats) -> Floats:
        return np.minimum(number(self._since_entry(day, int(cap.max())) >= 0), cap)

    def _since_entry(self, day: Floats, width: int) -> Floats:
        return (day[:1] if np.ptp(day) == 0 else day)[:, None] - self.entry[:, :width]

    def observe(self, plan: Plan, day: Floats | None, size: Floats) -> dict[str, Variable]:
        """What the plan's columns hold on that day, or at the end."""
        variables, seen = self._followed(plan, day, size)
        return variables | {
            name: Variable(np.where(each, variables[name].values, np.nan), variables[name].levels)
            for name, each in seen.items()
        }

    def _followed(self, plan: Plan, day: Floats | None, size: Floats) -> tuple[dict[str, Variable], dict[str, Bools]]:
        """The variables, with survival cut at that day; and who has had each visit by then."""
        variables = dict(self.take(slice(None), int(size.max())).variables)
        if day is None:
            return variables, {}
        elapsed = self._since_entry(day, int(size.max())) / plan.endpoint.days_per_unit
        for event in plan.intercurrent:
            days = variables[event.variable].values
            variables[event.variable] = Variable(np.where(days <= np.ceil(elapsed - ROUNDING), days, np.nan))
        if plan.status:
            time, flag = variables[plan.endpoint.column].values, variables[plan.status].values
            variables[plan.endpoint.column] = Variable(np.minimum(time, elapsed))
            variables[plan.status] = Variable(
                flag * (time <= elapsed) if plan.endpoint.event else np.maximum(flag, time > elapsed)
            )
        return variables, {each.column: elapsed >= self.days[each.column] - ROUNDING for each in plan.visits}

    def snapshot(self, plan: Plan, day: Floats | None, size: Floats) -> Snapshot:
        """Time runs in whole days, as it does between a real trial's dates. Every visit is on its day."""
        (variables, seen), width = self._followed(plan, day, size), int(size.max())
        days = np.full((1, width), np.inf) if day is None else np.ceil(self._since_entry(day, width) - ROUNDING)
        elapsed, waits = days / plan.endpoint.days_per_unit, plan.visits if plan.waits else ()
        closed = {each.column: elapsed > self.days[each.column] + each.window for each in waits}
        timing = Timing(elapsed, self.days, closed, seen)
        return endpoint_of(plan).snapshot(
            variables, np.ascontiguousarray(self.arm[:, :width]), first(size, width), timing
        )


def first(size: Floats, width: int) -> Bools:
    """The first so many subjects of each trial."""
    if size.min() >= width:
        return np.ones((len(size), width), dtype=bool)
    return np.arange(width, dtype=np.int32) < size.astype(np.int32)[:, None]
