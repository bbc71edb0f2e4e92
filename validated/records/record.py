"""Store an analysis, and open it again."""

import json
from pathlib import Path

from validated.analysis.results import DataResult, InterimResult
from validated.errors import RecordError
from validated.plan import load_plan
from validated.records.folder import write_folder
from validated.records.table import dump_subjects, parse_subjects


def write_record(out: Path, result: DataResult) -> None:
    files = {
        "result.json": result.to_json().encode(),
        "plan.json": json.dumps(result._plan.content(), indent=2).encode(),
        "subjects.json": dump_subjects(result._subjects),
    }
    write_folder(out, files)


def open_interim(folder: Path) -> InterimResult:
    try:
        plan = load_plan(json.loads((folder / "plan.json").read_bytes()))
        subjects = parse_subjects((folder / "subjects.json").read_bytes(), str(folder))
        return InterimResult.model_validate_json((folder / "result.json").read_bytes()).keeping(plan, subjects)
    except (OSError, ValueError) as error:
        raise RecordError(f"{folder} is not the record of an interim analysis: {error}") from None
