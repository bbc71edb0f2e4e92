"""Is a record intact, and do its numbers follow from its plan and its table?"""

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from pydantic import Field

from validated.analysis.design import run_design
from validated.analysis.results import DesignResult
from validated.analysis.results.base import Part, Result, about, align
from validated.data.read import DataSource
from validated.errors import AnalysisError, DataError, DomainError, PlanError
from validated.plan import load_plan
from validated.records.errata import Correction, as_released, corrections, reread
from validated.records.recomputation import side_by_side
from validated.records.record import home, previous_files, unpack
from validated.records.seal import MANIFEST, Files, damage, digest, read_folder
from validated.specification import specification


class Verification(Part):
    intact: bool = about("Intact", "Whether every hash holds and every number recomputes.")
    problems: tuple[str, ...] = about("Problems", "Each with the file that it concerns.")
    files: int = about("Files", "Files found in the record.")
    recomputed: int = about("Values recomputed", "In this record and those before it; none for a simulation.")
    record_hash: str | None = about("Record hash", "SHA-256 of record.json. Compare it with a copy kept elsewhere.")
    errata: tuple[Correction, ...] = Field((), title="Errata", description="Results that have since been corrected.")

    def summary(self) -> str:
        if not self.intact:
            return "\n  - ".join(["Verification FAILED:", *self.problems])
        rows = [("Files checked", str(self.files)), ("Values recomputed", str(self.recomputed))]
        intact = f"The record is intact.\n{align(rows)}\nRecord hash, to compare with a copy kept elsewhere:\n"
        return "\n\n".join([f"{intact}  {self.record_hash}", *(each.describe() for each in self.errata)])

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)


@dataclass
class _Findings:
    problems: list[str] = field(default_factory=list)
    recomputed: int = 0
    errata: list[Correction] = field(default_factory=list)

    def compare(self, stored: Result, fresh: Result, file: str) -> None:
        for each in side_by_side(stored, fresh):
            self.recomputed += 1
            if not each.agrees:
                self.problems.append(
                    f"{file} has {each.field} = {each.stored}, but it recomputes as {each.recomputed}."
                )


def verify(folder: str | PathLike[str], *, data: DataSource | None = None) -> Verification:
    """Check every hash, then recompute every result from the stored plan and table, and from ``data`` if given."""
    files = read_folder(Path(folder))
    found = _Findings(list(damage(files)))
    if not found.problems:
        try:
            _recompute(files, "", found, data)
        except (AnalysisError, DataError, DomainError, PlanError, KeyError, ValueError, TypeError, IndexError) as error:
            found.problems.append(f"result.json cannot be recomputed from plan.json and subjects.json: {error}")
    return Verification(
        intact=not found.problems,
        problems=tuple(found.problems),
        files=len(files),
        recomputed=found.recomputed,
        record_hash=digest(files[MANIFEST]) if MANIFEST in files else None,
        errata=() if found.problems else tuple(found.errata),
    )


def _recompute(files: Files, place: str, found: _Findings, data: DataSource | None = None) -> None:
    manifest = json.loads(files[MANIFEST])
    analysis, earlier = manifest["analysis"], previous_files(files)
    if analysis == "simulate":
        return
    place += home(analysis)
    if manifest.get("previous") != (digest(earlier[MANIFEST]) if earlier else None):
        found.problems.append(f"{place}previous/{MANIFEST} is not the record that this one was chained to.")
    elif earlier and (damaged := [f"{place}previous/{problem}" for problem in damage(earlier)]):
        found.problems += damaged
    elif earlier:
        _recompute(earlier, f"{place}previous/", found)
    file = f"{place}result.json"
    if analysis == "design":
        planned = DesignResult.model_validate_json(files["result.json"])
        found.compare(planned, run_design(load_plan(json.loads(files["plan.json"]))), file)
        return
    stored = unpack(files)
    found.compare(stored, as_released(stored), file)
    found.errata += corrections(stored, file, data)
    if data is not None and not any(
        stored.version in erratum.versions for erratum in specification().errata if erratum.step == "reading"
    ):
        for each in reread(stored, data):
            found.problems.append(
                f"{file} has {each.field} = {each.stored}, but its source files give {each.recomputed}."
            )
