"""Is a record intact, and do its numbers follow from its plan and its table?"""

import json
import math
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from validated.analysis.design import run_design
from validated.analysis.final import run_final
from validated.analysis.interim import run_interim
from validated.analysis.monitor import run_monitor
from validated.analysis.result import Part, Result, about, align
from validated.analysis.results import DesignResult, MonitorResult
from validated.errors import ValidatedError
from validated.plan import load_plan
from validated.records.record import home, previous_files, unpack
from validated.records.seal import MANIFEST, Files, damage, digest, read_folder

RELATIVE, ABSOLUTE = 1e-8, 1e-12
"""Another processor or BLAS moves the last digits of an iterated fit."""


class Verification(Part):
    intact: bool = about("Intact", "Whether every hash holds and every number recomputes.")
    problems: tuple[str, ...] = about("Problems", "Each with the file that it concerns.")
    files: int = about("Files", "Files found in the record.")
    recomputed: int = about("Values recomputed", "In this record and those before it; none for a simulation.")
    record_hash: str | None = about("Record hash", "SHA-256 of record.json. Compare it with a copy kept elsewhere.")

    def summary(self) -> str:
        if not self.intact:
            return "\n  - ".join(["Verification FAILED:", *self.problems])
        rows = [("Files checked", str(self.files)), ("Values recomputed", str(self.recomputed))]
        return (
            f"The record is intact.\n{align(rows)}\nRecord hash, "
            f"to compare with a copy kept elsewhere:\n  {self.record_hash}"
        )

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)


def verify(folder: str | PathLike[str]) -> Verification:
    """Check every hash, then recompute every result from the stored plan and table."""
    files = read_folder(Path(folder))
    problems, findings = list(damage(files)), []
    if not problems:
        try:
            findings = list(_recompute(files, ""))
        except (ValidatedError, KeyError, ValueError, TypeError, IndexError) as error:
            problems.append(f"result.json cannot be recomputed from plan.json and subjects.json: {error}")
    problems += filter(None, findings)
    return Verification(
        intact=not problems,
        problems=tuple(problems),
        files=len(files),
        recomputed=len(findings),
        record_hash=digest(files[MANIFEST]) if MANIFEST in files else None,
    )


def _both(analysis: str, files: Files) -> tuple[Result, Result]:
    """The stored result, and a fresh one."""
    if analysis == "design":
        return DesignResult.model_validate_json(files["result.json"]), run_design(
            load_plan(json.loads(files["plan.json"]))
        )
    stored = unpack(files)
    if isinstance(stored, MonitorResult):
        return stored, run_monitor(stored._plan, stored._subjects, stored.look)
    return stored, (run_interim if analysis == "interim" else run_final)(
        stored._plan, stored._subjects, stored._earlier
    )


def _recompute(files: Files, place: str) -> Iterator[str | None]:
    """None for each value that agrees, and a sentence for each that does not."""
    manifest = json.loads(files[MANIFEST])
    analysis, earlier = manifest["analysis"], previous_files(files)
    if analysis == "simulate":
        return
    place += home(analysis)
    if manifest.get("previous") != (digest(earlier[MANIFEST]) if earlier else None):
        yield f"{place}previous/{MANIFEST} is not the record that this one was chained to."
    elif earlier:
        yield from [f"{place}previous/{problem}" for problem in damage(earlier)] or _recompute(
            earlier, f"{place}previous/"
        )
    stored, fresh = _both(analysis, files)
    again = {path: value for path, value, _ in fresh.flatten()}
    for path, value, _ in stored.flatten():
        # Wording may change between versions, and a later version may add fields that this record lacks.
        if (
            path.startswith(("version", "warnings", "methods_text"))
            or path.partition("[")[0].partition(".")[0] not in stored.model_fields_set
        ):
            continue
        other = again.get(path)
        close = (
            isinstance(value, float)
            and isinstance(other, float)
            and math.isclose(value, other, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
        )
        yield (
            None
            if close or value == other
            else f"{place}result.json has {path} = {value}, but it recomputes as {other}."
        )
