"""Compute a stored result again, and set the two side by side."""

import math
from collections.abc import Iterable, Iterator

from validated.analysis.committee import run_decision
from validated.analysis.final import run_final
from validated.analysis.interim import run_interim
from validated.analysis.monitor import run_monitor
from validated.analysis.results import DataResult, DecisionResult, InterimResult, MonitorResult
from validated.analysis.results.base import Part, Result, about
from validated.data.variables import Subjects
from validated.errors import AnalysisError, DataError, DomainError, PlanError

RELATIVE, ABSOLUTE = 1e-8, 1e-12
"""Another processor or BLAS moves the last digits of an iterated fit."""
FAULTS = (AnalysisError, DataError, DomainError, PlanError, KeyError, ValueError, TypeError, IndexError)
"""What an edited plan or table may raise."""


class Recomputed(Part):
    field: str = about("Field", "Its path in result.json.")
    stored: bool | int | float | str | None = about("Stored", "What the record holds.")
    recomputed: bool | int | float | str | None = about("Recomputed", "What it comes to now.")

    @property
    def agrees(self) -> bool:
        if isinstance(self.stored, float) and isinstance(self.recomputed, float):
            return math.isclose(self.stored, self.recomputed, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
        return self.stored == self.recomputed


def run_again(stored: DataResult, *, before: Iterable[str] = (), subjects: Subjects | None = None) -> DataResult:
    """From the stored plan and table, or another table; and as it was computed ``before`` those errata."""
    plan, subjects = stored._plan.before(before), subjects or stored._subjects
    if isinstance(stored, MonitorResult):
        return run_monitor(plan, subjects, stored.look, stored.sample_size, recorded=stored.information_fraction)
    return (run_interim if isinstance(stored, InterimResult) else run_final)(plan, subjects, stored._earlier)


def decide_again(stored: DecisionResult) -> DecisionResult:
    size = stored.sample_size if stored.decision == "continue" else None
    return run_decision(stored._look, stored.decision, stored.reason, size)


def side_by_side(stored: Result, fresh: Result) -> Iterator[Recomputed]:
    """Wording may change between versions, and a later version may add fields that the record lacks."""
    again = {path: value for path, value, _ in fresh.flatten()}
    compared = stored.model_fields_set - {"version", "warnings", "methods_text"}
    for path, value, _ in stored.flatten():
        if path.partition("[")[0].partition(".")[0] in compared:
            yield Recomputed.model_construct(field=path, stored=value, recomputed=again.get(path))
    for name, value in stored:
        if isinstance(value, tuple) and name in compared and len(value) < len(getattr(fresh, name)):
            yield Recomputed(field=f"the number of {name}", stored=len(value), recomputed=len(getattr(fresh, name)))


def disagreements(stored: Result, fresh: Result, file: str) -> Iterator[str]:
    for each in side_by_side(stored, fresh):
        if not each.agrees:
            yield f"{file} has {each.field} = {each.stored}, but it recomputes as {each.recomputed}."
