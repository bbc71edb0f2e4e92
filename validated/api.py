"""One function for each command that analyses a trial."""

import datetime
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal, TypeAlias, TypeVar

from validated.analysis import unblinding
from validated.analysis.committee import run_decision
from validated.analysis.design import run_draft
from validated.analysis.final import run_final
from validated.analysis.interim import run_interim
from validated.analysis.monitor import run_monitor
from validated.analysis.planning.drafts import complete
from validated.analysis.results import (
    DataResult,
    DecisionResult,
    DesignResult,
    FinalResult,
    InterimResult,
    MonitorResult,
)
from validated.data.draft import Choices, draft_plan
from validated.data.read import DataSource
from validated.data.subjects import load_subjects
from validated.data.variables import Subjects
from validated.errors import AnalysisError, DataError, RecordError, ValidatedError
from validated.plain import whole
from validated.plan import Plan, PlanSource, load_plan
from validated.records.decision import as_decided, store_decision
from validated.records.errata import inherited, took_unit_as_found
from validated.records.folder import require_vacant, write_file, write_folder
from validated.records.record import build_record, facts_of, home, open_record
from validated.records.reliance import require_sound
from validated.records.run_log import earlier_runs, log_run
from validated.records.seal import MANIFEST, SEAL, digest, provenance, seal, when_and_who
from validated.reports.files import report_files

Folder: TypeAlias = str | PathLike[str]
Cutoff: TypeAlias = datetime.date | str | None
Look: TypeAlias = InterimResult | DecisionResult | Folder
Stored = TypeVar("Stored", bound=DataResult)


def _open_plan(source: PlanSource, out: Folder | None) -> tuple[Plan, dict[str, bytes]]:
    """The plan, and its file as it was written. A taken folder is refused before anything is unblinded."""
    plan = load_plan(source)
    if out is not None:
        require_vacant(Path(out))
    return plan, {} if isinstance(source, Plan | Mapping) else {"plan.toml": Path(source).read_bytes()}


def _open_look(source: Look) -> InterimResult:
    """With the committee's decision, if it has one."""
    found = open_record(source) if isinstance(source, str | PathLike) else source
    found = getattr(found, "_look", found)
    if not isinstance(found, InterimResult):
        raise RecordError(f"An interim's record is needed, and that is the record of {found.analysis!r}.")
    require_sound(look := as_decided(found))
    return look


def _store(result: Stored, written: Mapping[str, bytes], out: Folder | None) -> Stored:
    if errata := inherited(result._earlier):
        result = result.model_copy(update={"warnings": (*errata, *result.warnings)})
    result._as_computed = result.to_json()
    if out is not None:
        facts = facts_of(result) | (earlier_runs(result._plan) if result.marking else {})
        extras = {home(result.analysis) + name: content for name, content in written.items()}
        record = build_record(result, facts, extras | report_files(result, facts))
        lists_values = isinstance(result, FinalResult) and result.changes
        write_folder(Path(out), record, private=record.keys() - {MANIFEST, SEAL} if lists_values else ())
        result._record, result._folder = record, Path(out).resolve()
    return result


def _unblinded(
    run: Callable[[Plan, Subjects, InterimResult | None], Stored],
    source: PlanSource,
    data: DataSource,
    before: Look | None,
    cutoff: Cutoff,
    out: Folder | None,
) -> Stored:
    """Once the data are opened the run is logged, however it ends."""
    (plan, written), final = _open_plan(source, out), run is run_final
    earlier = None if before is None else _open_look(before)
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
    difference: float | None = None,
    per_day: float | None = None,
) -> str:
    """A commented draft of a plan, as TOML.

    The arguments say what the data cannot. A required key that neither they nor a convention settle is left as ``""``,
    which `load_plan` refuses. The draft's first lines list those keys.

    Parameters
    ----------
    data : path, DataFrame or mapping of DataFrames
        One row a subject; or ADSL, with its long files beside it or under their names.
    out : path, optional
        A new file for the draft.
    endpoint, visit, value, dataset : str, optional
        The primary endpoint's column; or its parameter, visit, value column and long file.
    type : {"binary", "continuous", "survival"}, optional
        The endpoint's type.
    better : {"higher", "lower"}, optional
        Which way is a benefit.
    responder, non_responder : sequence of str
        The values that count as 1 and as 0. A responder may be a comparison, such as ``"<= 4"``.
    event, censored : str, optional
        For survival, the column that is 1 for an event, or the one that is 1 if censored.
    day : float, optional
        When the endpoint is due; for survival, the horizon.
    id, arm, population, randomized : str, optional
        The columns of the subject's id, the arm, the population's flag and the date of randomization.
    experimental, control : str, optional
        The arms' labels.
    covariates, short_term : sequence of str
        Baseline covariates; and earlier endpoints, in time order.
    short_term_days : sequence of float
        When each of those is due.
    missing : {"failure", "missing-at-random"}, optional
        The rule for an overdue primary endpoint.
    difference : float, optional
        The effect to detect, experimental minus control. The draft then leaves its size for `design` to find.
    per_day : float, optional
        The subjects that will be recruited a day.

    Examples
    --------
    >>> draft = validated.init("interim.csv", endpoint="CURE60", better="higher", covariates=["Z1"])
    >>> 'column = "CURE60"' in draft
    True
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
        difference=difference,
        per_day=per_day,
    )
    text = draft_plan(data, choices)
    if out is not None:
        write_file(Path(out), text.encode())
    return text


def design(plan: PlanSource, *, out: Folder | None = None, pilot: DataSource | None = None) -> DesignResult:
    """What a plan implies: its power, the size that it needs, its bounds, its timing and gain, and the methods text.

    Parameters
    ----------
    plan : path, mapping or Plan
        The analysis plan; or a draft, which leaves out ``design.sample_size`` or gives ``assumptions.difference``.
    out : path, optional
        A new folder for the report and the record. Its ``plan.toml`` is the plan with whatever was filled in.
    pilot : path, DataFrame or mapping of DataFrames, optional
        An earlier trial, laid out as this one will be. It supplies the assumptions that the plan lacks, but never the
        effect, and ranks the plan's predictors.

    Examples
    --------
    >>> planned = validated.design("plan.toml")
    >>> planned.sample_size_unpooled, round(planned.futility_bound, 3)
    (640, 0.239)
    """
    completed = complete(plan, pilot)
    plan, written = _open_plan(completed.plan if completed.filled else plan, out)
    if completed.filled:
        head = "".join(f"# Filled in by `validated design`: {each}\n" for each in completed.filled)
        written = {"plan.toml": (head + plan.to_toml()).encode()}
    result = run_draft(completed)
    if out is not None:
        facts = provenance() | {"plan_hash": plan.hash}
        files = {"result.json": result.to_json().encode(), "plan.json": json.dumps(plan.content(), indent=2).encode()}
        write_folder(Path(out), seal("design", files | written | report_files(result, facts), facts))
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

    Parameters
    ----------
    plan : path, mapping or Plan
        The analysis plan.
    data : path, DataFrame or mapping of DataFrames
        One row a subject; or ADSL, with its long files beside it or under their names.
    cutoff : date or str, optional
        Take the data as they stood on this day, such as ``"2014-03-31"``.
    look : int
        Which of the plan's looks is next.
    out : path, optional
        A new folder for the reports and the record.
    size : int, optional
        The size that a reassessment has set, for a look after it.

    Examples
    --------
    >>> blinded = validated.monitor("plan.toml", "blinded.csv")
    >>> round(blinded.information_fraction, 3), blinded.reached
    (0.473, False)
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
    previous: Look | None = None,
    out: Folder | None = None,
) -> InterimResult:
    """The unblinded estimate, conditional power, the rule's advice and the new size.

    Parameters
    ----------
    plan : path, mapping or Plan
        The analysis plan.
    data : path, DataFrame or mapping of DataFrames
        One row a subject; or ADSL, with its long files beside it or under their names.
    cutoff : date or str, optional
        Take the data as they stood on this day, such as ``"2014-03-31"``.
    previous : path, InterimResult or DecisionResult, optional
        The look before, if there was one. The committee's decision there is followed.
    out : path, optional
        A new folder for the reports and the record.

    Examples
    --------
    >>> look = validated.interim("plan.toml", "interim.csv")
    >>> look.decision, look.sample_size, round(look.z, 3)
    ('continue', 938, 0.933)
    """
    return _unblinded(run_interim, plan, data, previous, cutoff, out)


def decide(
    look: InterimResult | Folder, *, decision: Literal["continue", "stop"], reason: str, size: int | None = None
) -> DecisionResult:
    """Record what the committee decided at a look, and write the sponsor's letter.

    They go into a folder ``decision`` in the look's own, where later analyses find them. For a look that was never
    stored nothing is written: pass the result on, in the look's place.

    Parameters
    ----------
    look : path or InterimResult
        The look's record. It can have one decision.
    decision : {"continue", "stop"}
        It may differ from what the rule advised.
    reason : str
        The committee's own words. They stay closed.
    size : int, optional
        The total to recruit, if not the rule's. Only a look that reassesses allows another, within the plan's limits.

    Examples
    --------
    >>> _ = validated.interim("plan.toml", "interim.csv", out="look")
    >>> validated.decide("look", decision="continue", reason="As the rule advises.").sample_size
    938
    >>> sorted(path.name for path in Path("look/decision/open").iterdir())
    ['letter.html', 'letter.pdf', 'results.csv']
    """
    record = _open_look(look)
    result = run_decision(record, decision, reason, None if size is None else whole("size", size))
    link = store_decision(result, partial(report_files, result))
    log_run(record._plan, {**when_and_who(), "analysis": "decide", "outcome": "decided", "record": link})
    return result


def final(
    plan: PlanSource, data: DataSource, *, interim: Look | None = None, cutoff: Cutoff = None, out: Folder | None = None
) -> FinalResult:
    """The final test, estimate and interval.

    Parameters
    ----------
    plan : path, mapping or Plan
        The analysis plan.
    data : path, DataFrame or mapping of DataFrames
        One row a subject; or ADSL, with its long files beside it or under their names.
    interim : path, InterimResult or DecisionResult, optional
        The last look. The committee's decision there is followed. A plan with neither a reassessment nor
        ``[sequential]`` can do without it.
    cutoff : date or str, optional
        Take the data as they stood on this day, such as ``"2014-03-31"``.
    out : path, optional
        A new folder for the reports and the record.

    Examples
    --------
    >>> look = validated.interim("plan.toml", "interim.csv")
    >>> decided = validated.decide(look, decision="continue", reason="As the rule advises.")
    >>> end = validated.final("plan.toml", "final.csv", interim=decided)
    >>> end.test, end.analysed, end.reject
    ('combination', 938, False)
    """
    return _unblinded(run_final, plan, data, interim, cutoff, out)
