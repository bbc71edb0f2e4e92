"""Store an analysis with everything that it was computed from, and open it again."""

import json
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from validated.analysis.results import DataResult, DesignResult, FinalResult, InterimResult, MonitorResult
from validated.errors import RecordError
from validated.plan import Plan, load_plan
from validated.records.seal import MANIFEST, Files, damage, digest, provenance, read_folder, seal
from validated.records.table import dump_subjects, parse_subjects
from validated.simulation.results import SimulationResult

Stored: TypeAlias = DataResult | DesignResult | SimulationResult
KINDS: dict[str, type[DataResult]] = {"monitor": MonitorResult, "interim": InterimResult, "final": FinalResult}


def home(analysis: str) -> str:
    """Where a record keeps its contents. Everything unblinded of an interim is under closed/."""
    return "closed/" if analysis == "interim" else ""


def facts_of(result: DataResult) -> dict[str, Any]:
    """What the manifest says beside the hashes of its files. None of it is unblinded."""
    earlier = result._earlier
    if earlier is not None and earlier._record is None:  # it was never stored, so it gets a record now
        earlier._record = build_record(earlier, facts_of(earlier), {})
    previous = digest(earlier._record[MANIFEST]) if earlier is not None and earlier._record else None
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
    prefix = home(json.loads(files[MANIFEST])["analysis"]) + "previous/"
    return {name.removeprefix(prefix): content for name, content in files.items() if name.startswith(prefix)}


def unpack(files: Files) -> DataResult:
    """The stored result, with its plan, its table and the looks before it."""
    manifest = json.loads(files[MANIFEST])
    analysis = manifest["analysis"]
    folder, earlier = home(analysis), unpack(before) if (before := previous_files(files)) else None
    result = KINDS[analysis].model_validate_json(files[f"{folder}result.json"])
    plan, subjects = load_plan(json.loads(files[f"{folder}plan.json"])), parse_subjects(files[f"{folder}subjects.json"])
    result._record, subjects = files, replace(subjects, inputs=manifest.get("inputs", {}))
    return result.keeping(plan, subjects, earlier if isinstance(earlier, InterimResult) else None)


def stored_plan(files: Files) -> Plan:
    analysis = json.loads(files[MANIFEST])["analysis"]
    if analysis == "simulate":
        return load_plan(json.loads(files["inputs.json"])["plan"])
    return load_plan(json.loads(files[f"{home(analysis)}plan.json"]))


def stored_result(files: Files) -> Stored:
    match json.loads(files[MANIFEST])["analysis"]:
        case "design":
            return DesignResult.model_validate_json(files["result.json"])
        case "simulate":
            return SimulationResult.model_validate_json(files["result.json"])
    return unpack(files)


def open_record(folder: str | PathLike[str]) -> Stored:
    """The result that `design`, `monitor`, `interim`, `final` or `simulate` stored. Its hashes must hold."""
    files = read_folder(Path(folder))
    if problems := list(damage(files)):
        raise RecordError(f"The record in {folder} is not intact. Restore it from a copy:", problems)
    try:
        return stored_result(files)
    except (KeyError, ValueError):
        raise RecordError(f"{folder} holds no analysis that this version can open.") from None
