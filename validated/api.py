"""One function for each command."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

from validated.analysis.design import run_design
from validated.analysis.final import run_final
from validated.analysis.interim import run_interim
from validated.analysis.monitor import run_monitor
from validated.analysis.results import DataResult, DesignResult, FinalResult, InterimResult, MonitorResult
from validated.bundle import EXAMPLE
from validated.data.read import DataSource
from validated.data.subjects import load_subjects
from validated.plan import PlanSource, load_plan
from validated.records.record import open_interim, write_record

Folder: TypeAlias = str | PathLike[str]
Stored = TypeVar("Stored", bound=DataResult)


def _store(result: Stored, out: Folder | None) -> Stored:
    if out is not None:
        write_record(Path(out), result)
    return result


def design(plan: PlanSource) -> DesignResult:
    """The fixed sample size, the futility bound on every scale, and the expected timing."""
    return run_design(load_plan(plan))


def monitor(plan: PlanSource, data: DataSource, *, out: Folder | None = None) -> MonitorResult:
    """The blinded information fraction. The arm column is never read, and need not be there."""
    plan = load_plan(plan)
    return _store(run_monitor(plan, load_subjects(plan, data, blinded=True)), out)


def interim(plan: PlanSource, data: DataSource, *, out: Folder | None = None) -> InterimResult:
    """The unblinded estimate, conditional power, decision and new sample size."""
    plan = load_plan(plan)
    return _store(run_interim(plan, load_subjects(plan, data)), out)


def final(
    plan: PlanSource, data: DataSource, *, interim: InterimResult | Folder | None = None, out: Folder | None = None
) -> FinalResult:
    """The final test, estimate and interval. ``interim`` is the interim's result or its folder."""
    plan = load_plan(plan)
    first = interim if interim is None or isinstance(interim, InterimResult) else open_interim(Path(interim))
    return _store(run_final(plan, load_subjects(plan, data, final=True), first), out)


@dataclass(frozen=True)
class DemoResult:
    design: DesignResult
    monitor: MonitorResult
    interim: InterimResult
    final: FinalResult

    def summary(self) -> str:
        return "\n\n".join(step.summary() for step in (self.design, self.monitor, self.interim, self.final))


def demo(*, out: Folder | None = None) -> DemoResult:
    """The packaged synthetic trial, from its plan to its final result."""
    plan = EXAMPLE / "plan.toml"
    folder = {name: Path(out) / name if out else None for name in ("monitor", "interim", "final")}
    blinded = monitor(plan, EXAMPLE / "blinded.csv", out=folder["monitor"])
    look = interim(plan, EXAMPLE / "interim.csv", out=folder["interim"])
    return DemoResult(
        design(plan), blinded, look, final(plan, EXAMPLE / "final.csv", interim=look, out=folder["final"])
    )
