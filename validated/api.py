"""One function for each command that analyses a trial."""

import datetime
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

from validated.analysis import unblinding
from validated.analysis.design import run_design
from validated.analysis.final import run_final
from validated.analysis.interim import run_interim
from validated.analysis.monitor import run_monitor
from validated.analysis.results import DataResult, DesignResult, FinalResult, InterimResult, MonitorResult
from validated.bundle import EXAMPLE
from validated.data.draft import Choices, draft_plan
from validated.data.read import DataSource
from validated.data.subjects import load_subjects
from validated.data.variables import Subjects
from validated.errors import AnalysisError, DataError, RecordError, ValidatedError
from validated.plain import whole
from validated.plan import Plan, PlanSource, load_plan
from validated.records.errata import inherited, took_unit_as_found
from validated.records.folder import require_vacant, write_file, write_folder
from validated.records.record import build_record, facts_of, home, open_record
from validated.records.reliance import require_sound
from validated.records.run_log import earlier_runs, log_run
from validated.records.seal import MANIFEST, SEAL, digest, provenance, seal, when_and_who
from validated.reports.analyses import report_files

Folder: TypeAlias = str | PathLike[str]
Cutoff: TypeAlias = datetime.date | str | None
Stored = TypeVar("Stored", bound=DataResult)


def _open_plan(source: PlanSource, out: Folder | None) -> tuple[Plan, dict[str, bytes]]:
    """The plan, and its file as it was written. A taken folder is refused before anything is unblinded."""
    plan = load_plan(source)
    if out is not None:
        require_vacant(Path(out))
    return plan, {} if isinstance(source, Plan | Mapping) else {"plan.toml": Path(source).read_bytes()}


def _open_interim(interim: InterimResult | Folder | None) -> InterimResult | None:
    found = open_record(interim) if isinstance(interim, str | PathLike) else interim
    if found is not None and not isinstance(found, InterimResult):
        raise RecordError(f"An interim's record is needed, and that is the record of {found.analysis!r}.")
    require_sound(found)
    return found


def _store(result: Stored, written: Mapping[str, bytes], out: Folder | None) -> Stored:
    if errata := inherited(result._earlier):
        result = result.model_copy(update={"warnings": (*errata, *result.warnings)})
    result._as_computed = result.to_json()
    if out is not None:
        facts = facts_of(result) | (earlier_runs(result._plan) if result.marking else {})
        extras = {home(result.analysis) + name: content for name, content in written.items()}
        record = build_record(result, facts, extras | report_files(result, result._plan, facts))
        lists_values = isinstance(result, FinalResult) and result.changes
        write_folder(Path(out), record, private=record.keys() - {MANIFEST, SEAL} if lists_values else ())
        result._record = record
    return result


def _unblinded(
    run: Callable[[Plan, Subjects, InterimResult | None], Stored],
    source: PlanSource,
    data: DataSource,
    before: InterimResult | Folder | None,
    cutoff: Cutoff,
    out: Folder | None,
) -> Stored:
    """Once the data are opened the run is logged, however it ends."""
    (plan, written), final = _open_plan(source, out), run is run_final
    earlier = _open_interim(before)
    entry: dict[str, object] = {**when_and_who(), "analysis": "final" if final else "interim", "outcome": "broken off"}
    try:
        subjects = load_subjects(plan, data, final=final, cutoff=cutoff, unit_is_settled=took_unit_as_found(earlier))
        entry["inputs"] = dict(subjects.inputs)
        result = _store(run(plan, subjects, earlier), written, out)
        entry |= {"outcome": "analysed", "record": result._record and digest(result._record[MANIFEST])}
        return result
    except ValidatedError as refusal:
        entry["outcome"] = "refused"
        if isinstance(refusal, DataError | AnalysisError):
            unblinding.mark(refusal, plan, data, cutoff, final=final)
        raise
    finally:
        log_run(plan, entry)


def init(
    data: DataSource,
    *,
    out: Folder | None = None,
    endpoint: str | None = None,
    visit: str | None = None,
    value: str | None = None,
    dataset: str | None = None,
    type: str | None = None,
    better: str | None = None,
    responder: Sequence[str] = (),
    non_responder: Sequence[str] = (),
    event: str | None = None,
    censored: str | None = None,
    day: float | None = None,
    id: str | None = None,
    arm: str | None = None,
    experimental: str | None = None,
    control: str | None = None,
    population: str | None = None,
    randomized: str | None = None,
    covariates: Sequence[str] = (),
    short_term: Sequence[str] = (),
    short_term_days: Sequence[float] = (),
    missing: str | None = None,
) -> str:
    """A commented draft of a plan, as TOML. ``out`` is a new file for it.

    The other arguments say what the data cannot, as the options of ``validated init`` do. A required key that neither
    they nor a convention settle is left as ``""``, which `load_plan` refuses. The draft's first lines list those keys.
    """
    choices = Choices(
        endpoint=endpoint,
        visit=visit,
        value=value,
        dataset=dataset,
        type=type,
        better=better,
        responder=responder,
        non_responder=non_responder,
        event=event,
        censored=censored,
        day=day,
        id=id,
        arm=arm,
        experimental=experimental,
        control=control,
        population=population,
        randomized=randomized,
        covariates=covariates,
        short_term=short_term,
        short_term_days=short_term_days,
        missing=missing,
    )
    text = draft_plan(data, choices)
    if out is not None:
        write_file(Path(out), text.encode())
    return text


def design(plan: PlanSource, *, out: Folder | None = None) -> DesignResult:
    """The fixed sample size, the futility bound on every scale, the expected timing, and the methods text."""
    plan, written = _open_plan(plan, out)
    result = run_design(plan)
    if out is not None:
        facts = provenance() | {"plan_hash": plan.hash}
        files = {"result.json": result.to_json().encode(), "plan.json": json.dumps(plan.content(), indent=2).encode()}
        write_folder(Path(out), seal("design", files | written | report_files(result, plan, facts), facts))
    return result


def monitor(
    plan: PlanSource,
    data: DataSource,
    *,
    cutoff: Cutoff = None,
    look: int = 1,
    out: Folder | None = None,
    size: int | None = None,
) -> MonitorResult:
    """The blinded information fraction. The arm column is never read, and need not be there.

    ``size`` is the one that a reassessment has set, for a look after it.
    """
    plan, written = _open_plan(plan, out)
    return _store(
        run_monitor(
            plan,
            load_subjects(plan, data, blinded=True, cutoff=cutoff),
            whole("look", look),
            None if size is None else whole("size", size),
        ),
        written,
        out,
    )


def interim(
    plan: PlanSource,
    data: DataSource,
    *,
    cutoff: Cutoff = None,
    previous: InterimResult | Folder | None = None,
    out: Folder | None = None,
) -> InterimResult:
    """The unblinded estimate, conditional power, decision and new size. ``previous`` is the look before, if any."""
    return _unblinded(run_interim, plan, data, previous, cutoff, out)


def final(
    plan: PlanSource,
    data: DataSource,
    *,
    interim: InterimResult | Folder | None = None,
    cutoff: Cutoff = None,
    out: Folder | None = None,
) -> FinalResult:
    """The final test, estimate and interval. ``interim`` is the last look's result or its folder."""
    return _unblinded(run_final, plan, data, interim, cutoff, out)


@dataclass(frozen=True)
class DemoResult:
    design: DesignResult
    monitor: MonitorResult
    interim: InterimResult
    final: FinalResult
    folder: Path | None

    def summary(self) -> str:
        where = (
            [f"The reports are in {self.folder}, with a copy of the plan and data in inputs."] if self.folder else []
        )
        return "\n\n".join(
            [*(step.summary() for step in (self.design, self.monitor, self.interim, self.final)), *where]
        )

    def to_json(self) -> str:
        return json.dumps(
            {step.analysis: step.to_dict() for step in (self.design, self.monitor, self.interim, self.final)}, indent=2
        )


def demo(*, out: Folder | None = None) -> DemoResult:
    """The packaged synthetic trial, from its plan to its final report."""
    plan, root = EXAMPLE / "plan.toml", None if out is None else Path(out)
    if root:
        require_vacant(root)
        write_folder(root / "inputs", {path.name: path.read_bytes() for path in EXAMPLE.iterdir() if path.is_file()})
    planned = design(plan, out=root and root / "design")
    blinded = monitor(plan, EXAMPLE / "blinded.csv", out=root and root / "monitor")
    look = interim(plan, EXAMPLE / "interim.csv", out=root and root / "interim")
    return DemoResult(
        planned, blinded, look, final(plan, EXAMPLE / "final.csv", interim=look, out=root and root / "final"), root
    )
