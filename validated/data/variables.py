"""The checked subject table that every analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from validated.formulas._domain import Bools, Floats, Ints


@dataclass(frozen=True)
class Variable:
    """Numbers, or positions in ``levels`` for a column of labels. NaN where there is no value."""

    values: Floats
    levels: tuple[str, ...] | None = None

    def label(self, value: float) -> str:
        if np.isnan(value):
            return "empty"
        return self.levels[int(value)] if self.levels else repr(float(value)).removesuffix(".0")


@dataclass(frozen=True)
class Calendar:
    """Dates as days since 1970. Nothing is later than the cut-off."""

    cutoff: float
    stated: bool
    """False when the cut-off is merely the latest date in the data."""
    randomized: Floats
    assessed: Mapping[str, Floats]
    origin: Floats | None = None
    """With survival, the day on which each subject's time is 0, where that is not their randomization."""
    unit: float = 1.0
    """With survival, the days in one unit of time."""

    @property
    def elapsed(self) -> Floats:
        """The longest that each subject can have been followed, on the plan's scale of time."""
        return np.maximum(self.cutoff - (self.randomized if self.origin is None else self.origin), 0) / self.unit


@dataclass(frozen=True)
class Subjects:
    """One entry a subject, in order of id, so that the file's row order cannot reach a result."""

    source: str
    ids: NDArray[np.object_]
    arm: Bools | None
    """True for experimental; None when the data were read blind."""
    variables: Mapping[str, Variable]
    notes: tuple[str, ...] = ()
    """What was done to the data on the way in."""
    calendar: Calendar | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each table that was read."""

    def seen(self, column: str) -> Bools:
        return ~np.isnan(self.variables[column].values)

    def take(self, positions: Ints) -> "Subjects":
        calendar = self.calendar
        if calendar:
            assessed = {name: days[positions] for name, days in calendar.assessed.items()}
            origin = None if calendar.origin is None else calendar.origin[positions]
            calendar = replace(calendar, randomized=calendar.randomized[positions], assessed=assessed, origin=origin)
        return replace(
            self,
            ids=self.ids[positions],
            arm=None if self.arm is None else self.arm[positions],
            variables={name: Variable(each.values[positions], each.levels) for name, each in self.variables.items()},
            calendar=calendar,
        )

    def as_of(self, day: float) -> "Subjects":
        """The table as it stood on an earlier day."""
        assert self.calendar
        variables, assessed = dict(self.variables), {}
        for name, days in self.calendar.assessed.items():
            variables[name] = Variable(np.where(days <= day, variables[name].values, np.nan), variables[name].levels)
            assessed[name] = np.where(days <= day, days, np.nan)
        calendar = replace(self.calendar, cutoff=day, stated=True, assessed=assessed)
        earlier = replace(self, variables=variables, calendar=calendar)
        return earlier.take(np.flatnonzero(self.calendar.randomized <= day))
