"""Is a record intact, and do its numbers, warnings and reports follow from its plan and its table?"""

import csv
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import Field

from validated import environment
from validated.analysis.results import DataResult, DecisionResult, DesignResult, InterimResult
from validated.analysis.results.base import Part, Result, about, added
from validated.data.read import DataSource
from validated.errors import PlanError, some
from validated.plan import Plan, load_plan
from validated.plan.document import parse_toml
from validated.printing import align
from validated.records.errata import (
    Correction,
    as_released,
    corrections,
    design_as_released,
    design_corrections,
    inherited,
    reread,
)
from validated.records.recomputation import FAULTS, decide_again, disagreements, side_by_side
from validated.records.record import Stored, home, previous_files, stored_plan, stored_result
from validated.records.seal import (
    DECISION,
    MANIFEST,
    SEAL,
    Files,
    damage,
    decision_files,
    digest,
    last_link,
    read_folder,
)
from validated.reports.files import report_files, tables
from validated.reports.simulation import simulation_files, simulation_table
from validated.simulation.results import SimulationResult
from validated.specification import specification


class Verification(Part):
    """Whether a record is intact, and what could not be checked."""

    intact: bool = about("Intact", "Whether every hash holds, and all that can be made again agrees.")
    problems: tuple[str, ...] = about("Problems", "Each with the file that it concerns.")
    files: int = about("Files", "Files found in the record.")
    recomputed: int = about("Values recomputed", "In this record and those before it.")
    record_hash: str | None = about("Record hash", "SHA-256 of record.json. Compare it with a copy kept elsewhere.")
    errata: tuple[Correction, ...] = Field((), title="Errata", description="Results that have since been corrected.")
    only_hashed: tuple[str, ...] = added("Only hashed", "What could not be made again, and why.", ())
    decision_hash: str | None = added("Decision's hash", "The same for the committee's decision, if a look has one.")
    marking: str = added("Marking", "Who may see this, if it quotes an unblinded value.", "")

    def summary(self) -> str:
        if self.intact:
            rows = [("Files checked", str(self.files)), ("Values recomputed", str(self.recomputed))]
            verdict = f"The record is intact.\n{align(rows)}\nRecord hash, to compare with a copy kept elsewhere:\n"
            hashed = ["Held to their hashes only, which anyone can make anew:", *self.only_hashed]
            decided = f"\nAnd that of the committee's decision:\n  {self.decision_hash}" * bool(self.decision_hash)
            blocks = [f"{verdict}  {self.record_hash}{decided}", "\n  - ".join(hashed) * bool(self.only_hashed)]
        else:
            blocks = ["\n  - ".join(["Verification FAILED:", *self.problems])]
        return "\n\n".join(filter(None, [self.marking, *blocks, *(each.describe() for each in self.errata)]))

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def __repr__(self) -> str:
        counts = f"{self.files} files, {len(self.problems)} problems, {len(self.errata)} errata"
        return f"<Verification: {'intact' if self.intact else 'FAILED'}, {counts}>"

    def __str__(self) -> str:
        return self.summary()


@dataclass
class _Findings:
    problems: list[str] = field(default_factory=list)
    recomputed: int = 0
    errata: list[Correction] = field(default_factory=list)
    only_hashed: list[str] = field(default_factory=list)
    marking: str = ""


@dataclass(frozen=True)
class _Record:
    files: Files
    root: str
    """Its place in the record that is being verified."""
    manifest: Mapping[str, Any]
    plan: Plan
    result: Stored

    @property
    def home(self) -> str:
        return home(self.manifest["analysis"])

    def path(self, name: str) -> str:
        return self.root + self.home + name

    def shares(self, fact: str) -> bool:
        """With this installation. The wording is another's unless its files are the same."""
        return bool(self.manifest["environment"][fact] == environment.describe()[fact])


def verify(folder: str | PathLike[str], *, data: DataSource | None = None, rerun: bool = False) -> Verification:
    """Check every hash. Then make every result and report again, from the stored plan and table.

    Parameters
    ----------
    folder : path
        A record.
    data : path or DataFrame, optional
        Its source data, to be read again too.
    rerun : bool
        Whether to run a simulation again, which takes as long as it first did.

    Examples
    --------
    >>> _ = validated.monitor("plan.toml", "blinded.csv", out="monitored")
    >>> validated.verify("monitored", data="blinded.csv").intact
    True
    """
    files = read_folder(Path(folder))
    found = _Findings(list(damage(files)))
    if not found.problems:
        try:
            _examine(files, "", found, data, rerun=rerun)
        except FAULTS as error:
            found.problems.append(f"result.json cannot be recomputed from the stored plan and data: {error}")
    return Verification(
        intact=not found.problems,
        problems=tuple(found.problems),
        files=len(files),
        recomputed=found.recomputed,
        record_hash=digest(files[MANIFEST]) if MANIFEST in files else None,
        decision_hash=digest(manifest) if (manifest := decision_files(files).get(MANIFEST)) else None,
        errata=() if found.problems else tuple(found.errata),
        only_hashed=tuple(found.only_hashed),
        marking=found.marking * bool(found.problems or any(each.values for each in found.errata)),
    )


def _examine(files: Files, root: str, found: _Findings, data: DataSource | None = None, *, rerun: bool = False) -> None:
    manifest, earlier = json.loads(files[MANIFEST]), previous_files(files)
    before = f"{root}{home(manifest['analysis'])}previous/"
    if manifest.get("previous") != (last_link(earlier) if earlier else None):
        found.problems.append(f"{before}{MANIFEST} is not the record that this one was chained to.")
    elif earlier and (damaged := [before + problem for problem in damage(earlier)]):
        found.problems += damaged
    elif earlier:
        _examine(earlier, before, found)
    record = _Record(files, root, manifest, stored_plan(files), stored_result(files))
    _hold(record, found, data, rerun=rerun)
    if isinstance(record.result, DataResult):
        _hold_to_sources(record.result, record.path("result.json"), found, data)
    if isinstance(record.result, InterimResult) and record.result._decided:
        decided, place = decision_files(files), f"{root}{DECISION}/"
        stated = json.loads(decided[MANIFEST])
        if stated["previous"] != digest(files[MANIFEST]):
            found.problems.append(f"{place}{MANIFEST} is the decision of another look.")
        _hold(_Record(decided, place, stated, record.plan, record.result._decided), found)


def _hold(record: _Record, found: _Findings, data: DataSource | None = None, *, rerun: bool = False) -> None:
    found.marking, sound = found.marking or record.result.marking, len(found.problems)
    _hold_plan(record, found)
    if fresh := _again(record, found, data, rerun=rerun):
        _hold_result(record, fresh, found)
    if len(found.problems) == sound:  # a wrong result would be named again in every report
        _hold_reports(record, found)


def _hold_plan(record: _Record, found: _Findings) -> None:
    stated = {record.root + MANIFEST: record.manifest["plan_hash"], record.path("result.json"): record.result.plan_hash}
    if (written := record.files.get(f"{record.home}plan.toml")) is not None:
        try:
            stated[record.path("plan.toml")] = load_plan(parse_toml(written, "plan.toml")[0]).hash
        except PlanError:
            stated[record.path("plan.toml")] = None
    found.problems += [
        f"{file} is of another plan than the one that was analysed."
        for file, plan_hash in stated.items()
        if plan_hash != record.plan.hash
    ]
    if record.manifest["environment"]["validated"] != record.result.version:
        found.problems.append(f"{record.path('result.json')} and {record.root}{MANIFEST} name different versions.")


def _again(record: _Record, found: _Findings, pilot: DataSource | None, *, rerun: bool) -> Result | None:
    stored = record.result
    if isinstance(stored, DesignResult):
        return _designed_again(stored, found)
    if isinstance(stored, DecisionResult):
        return decide_again(stored)
    if isinstance(stored, DataResult):
        fresh = as_released(stored)
        return fresh.model_copy(update={"warnings": (*inherited(stored._earlier), *fresh.warnings)})
    scenarios = json.loads(record.files["inputs.json"])["scenarios"]
    piloted = any("pilot" in each for each in scenarios)
    if piloted and (pilot is None or not rerun):
        why = "the record does not hold its pilot data, so give --rerun, and them as --data"
    elif stored.version != environment.describe()["validated"]:
        why = f"version {stored.version} simulated it, and only that one can again"
    elif not rerun:
        why = "give --rerun to simulate it again"
    else:
        return _simulated_again(record.plan, scenarios, stored, pilot if piloted else None)
    found.only_hashed.append(f"result.json: {why}.")
    return None


def _designed_again(stored: DesignResult, found: _Findings) -> DesignResult:
    """The record holds the completed plan, and neither the draft nor the pilot data."""
    fresh, own = (
        design_as_released(stored),
        tuple(each for each in stored.warnings if each.code in ("data", "completed")),
    )
    found.errata += design_corrections(stored, "result.json")
    if own or stored.pilot:
        found.only_hashed.append("What result.json says of a draft or of pilot data: the record does not hold them.")
    kept = {name: getattr(stored, name) for name in ("pilot", "candidates", "suggestions")}
    return fresh.model_copy(update={"warnings": (*own, *fresh.warnings), **kept})


def _simulated_again(
    plan: Plan, scenarios: list[dict[str, Any]], stored: SimulationResult, pilot: DataSource | None
) -> SimulationResult:
    from validated.simulation.preparation import truths_of
    from validated.simulation.study import run_study
    from validated.simulation.summary import summarise

    truths = truths_of(plan, scenarios, pilot, alone=len(stored.scenarios[0].methods) == 1)
    results = run_study(truths, trials=stored.trials, seed=stored.seed, independent_seeds=stored.independent_seeds)
    return summarise(plan, truths, results, stored.trials, stored.seed)


def _hold_result(record: _Record, fresh: Result, found: _Findings) -> None:
    stored, file = record.result, record.path("result.json")
    found.recomputed += len(list(side_by_side(stored, fresh)))
    found.problems += disagreements(stored, fresh, file)
    if not record.shares("files"):
        found.only_hashed.append(f"The warnings and other text in {file}: another build worded them.")
        return
    found.problems += [f"{file} lacks the field {name}." for name in fresh.model_fields_set - stored.model_fields_set]
    for notes, others, fault in ((fresh.warnings, stored.warnings, "lacks"), (stored.warnings, fresh.warnings, "adds")):
        found.problems += [
            f"{file} {fault} the warning {each.code}: {each.message}" for each in notes if each not in others
        ]
    if getattr(stored, "methods_text", None) != getattr(fresh, "methods_text", None):
        found.problems.append(f"{file} has a methods text that is not the plan's.")


def _made_again(record: _Record) -> dict[str, bytes]:
    """Of another build's reports, only the tables' values can be compared."""
    result, same_build = record.result, record.shares("files")
    if not isinstance(result, SimulationResult):
        return report_files(result, record.manifest) if same_build else tables(result)
    stated = json.loads(record.files["inputs.json"])["scenarios"]
    return simulation_files(result, record.plan, stated, record.manifest) if same_build else simulation_table(result)


def _without_pictures(page: bytes) -> bytes:
    return re.sub(rb'src="data:image/svg\+xml;base64,[^"]*"', b"", page)


def _hold_reports(record: _Record, found: _Findings) -> None:
    """Another environment may draw and typeset otherwise, so its PDFs and its pages' pictures may differ."""
    held = {
        MANIFEST,
        SEAL,
        *(record.home + name for name in ("result.json", "plan.json", "plan.toml", "subjects.json")),
    }
    others = f"{record.home}previous/", *[f"{DECISION}/"] * isinstance(record.result, InterimResult)
    names = {name for name in record.files if name not in held and not name.startswith(others)}
    if not names and ("previous/" in record.root or not record.shares("files")):  # it was only ever in memory
        return
    made, here = _made_again(record), record.shares("fingerprint")
    unheld = [record.root + name for name in sorted(names - made.keys() - {"inputs.json"})]
    for name, content in made.items():
        stored, path = record.files.get(name, b""), record.root + name
        if stored == content:
            continue
        if not record.shares("files"):
            found.problems += _cells_that_differ(path, stored, content)
        elif stored and not here and name.endswith(".pdf"):
            unheld.append(path)
        elif not here and _without_pictures(stored) == _without_pictures(content):
            unheld.append(f"the pictures in {path}")
        else:
            found.problems.append(f"{path} {'is not what the result gives' if stored else 'is missing'}.")
    if unheld:
        why = "they cannot be made again here" if here else "another installation wrote them"
        found.only_hashed.append(f"{some(unheld)}: {why}.")


def _cells_that_differ(file: str, stored: bytes, made: bytes) -> list[str]:
    """Another build may describe a field in other words, or know fewer; but its values are these."""

    def values(content: bytes) -> dict[tuple[str | None, ...], str]:
        rows = csv.DictReader(content.decode().splitlines(keepends=True))
        return {tuple(map(row.get, ("scenario", "method", "figure", "field"))): row["value"] for row in rows}

    right = values(made)
    return [
        f"{file} has {' '.join(filter(None, name))} = {value}, but the result has {right.get(name)}."
        for name, value in values(stored).items()
        if value != right.get(name)
    ]


def _hold_to_sources(stored: DataResult, file: str, found: _Findings, data: DataSource | None) -> None:
    found.errata += corrections(stored, file, data)
    misread = any(stored.version in each.versions for each in specification().errata if each.step == "reading")
    for each in reread(stored, data) if data is not None and not misread else ():
        found.problems.append(f"{file} has {each.field} = {each.stored}, but its source files give {each.recomputed}.")
