"""Store an analysis with everything that it was computed from, and open it again."""

import json
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from validated.analysis.results import (
    DataResult,
    DecisionResult,
    DesignResult,
    FinalResult,
    InterimResult,
    MonitorResult,
)
from validated.errors import RecordError
from validated.plan import Plan, load_plan
from validated.records.seal import (
    DECISION,
    MANIFEST,
    Files,
    damage,
    decision_files,
    inside,
    last_link,
    provenance,
    read_folder,
    seal,
    whole_record,
)
from validated.records.table import dump_subjects, parse_subjects
from validated.simulation.results import SimulationResult

Stored: TypeAlias = DataResult | DecisionResult | DesignResult | SimulationResult
KINDS: dict[str, type[DataResult]] = {"monitor": MonitorResult, "interim": InterimResult, "final": FinalResult}


def home(analysis: str) -> str:
    """Where a record keeps its contents. Everything unblinded of a look or a decision is under closed/."""
    return "closed/" if analysis in ("interim", "decide") else ""


def record_of(look: InterimResult) -> Files:
    """One that was never stored gets a record now."""
    look._record = look._record or build_record(look, facts_of(look), {})
    return look._record


def facts_of(result: DataResult) -> dict[str, Any]:
    """What the manifest says beside the hashes of its files. None of it is unblinded."""
    previous = result._earlier and last_link(record_of(result._earlier))
    return provenance() | {"plan_hash": result.plan_hash, "inputs": dict(result._subjects.inputs), "previous": previous}


def build_record(result: DataResult, facts: Mapping[str, Any], extras: Files) -> Files:
    """A record holds a whole copy of the one before it, so it can be verified alone."""
    earlier = result._earlier._record if result._earlier else None
    files = {
        "result.json": result.to_json().encode(),
        "plan.json": json.dumps(result._plan.content(), indent=2).encode(),
        "subjects.json": dump_subjects(result._subjects),
        **{f"previous/{name}": content for name, content in (earlier or {}).items()},
    }
    return seal(
        result.analysis,
        {home(result.analysis) + name: content for name, content in files.items()} | dict(extras),
        facts,
    )


def previous_files(files: Files) -> Files:
    return inside(files, home(json.loads(files[MANIFEST])["analysis"]) + "previous/")


def unpack(files: Files) -> DataResult:
    """The stored result, with its plan, its table and the looks before it."""
    manifest = json.loads(files[MANIFEST])
    analysis = manifest["analysis"]
    folder, earlier = home(analysis), unpack(before) if (before := previous_files(files)) else None
    result = KINDS[analysis].model_validate_json(files[f"{folder}result.json"])
    plan, subjects = load_plan(json.loads(files[f"{folder}plan.json"])), parse_subjects(files[f"{folder}subjects.json"])
    result._record, subjects = files, replace(subjects, inputs=manifest.get("inputs", {}))
    if isinstance(result, InterimResult) and (decided := decision_files(files)):
        result._decided = DecisionResult.model_validate_json(decided["closed/result.json"])
        result._decided._plan, result._decided._look = plan, result
    return result.keeping(plan, subjects, earlier if isinstance(earlier, InterimResult) else None)


def _alone() -> RecordError:
    return RecordError(f"A decision is read with its look. Name the look's folder, with this in it as {DECISION}/.")


def stored_plan(files: Files) -> Plan:
    analysis = json.loads(files[MANIFEST])["analysis"]
    if analysis == "simulate":
        return load_plan(json.loads(files["inputs.json"])["plan"])
    if analysis == "decide":
        raise _alone()
    return load_plan(json.loads(files[f"{home(analysis)}plan.json"]))


def stored_result(files: Files) -> Stored:
    match json.loads(files[MANIFEST])["analysis"]:
        case "design":
            design = DesignResult.model_validate_json(files["result.json"])
            design._plan = stored_plan(files)
            return design
        case "decide":
            raise _alone()
        case "simulate":
            return SimulationResult.model_validate_json(files["result.json"])
    return unpack(files)


def open_record(folder: str | PathLike[str]) -> Stored:
    """The result that a command stored. Its hashes must hold; `verify` checks the rest.

    Parameters
    ----------
    folder : path
        What ``out`` made, or the ``decision`` folder that `decide` added to a look's.

    Examples
    --------
    >>> _ = validated.interim("plan.toml", "interim.csv", out="look")
    >>> validated.open_record("look").sample_size
    938
    """
    files = read_folder(Path(folder))
    if problems := list(damage(files)):
        raise RecordError(f"The record in {folder} is not intact. Restore it from a copy:", problems)
    try:
        result = stored_result(files)
    except (KeyError, ValueError):
        raise RecordError(f"{folder} holds no analysis that this version can open.") from None
    if not isinstance(result, InterimResult):
        return result
    result._folder = whole_record(Path(folder)).resolve()
    return result._decided if result._decided and result._folder != Path(folder).resolve() else result
