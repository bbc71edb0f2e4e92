"""Records of R's whole trials, made once for all the checks that read them."""

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import validated
from validated.analysis.results.base import Result
from validated.bundle import EXAMPLE
from validated.qualify.check import Context, Row
from validated.qualify.checks._phrases import outcome, said
from validated.qualify.checks._trials import run_steps
from validated.qualify.r import Case, frozen
from validated.records.seal import Files

SITUATIONS: dict[str, Callable[[Case, Case], object]] = {
    "design, one look": lambda plan, _: "sequential" not in plan,
    "design, several looks": lambda plan, _: "sequential" in plan,
    "monitor, due": lambda _, fields: fields["reached"],
    "monitor, with a forecast": lambda _, fields: (
        fields["forecast"] and fields["history[0].information_fraction"] is None
    ),
    "interim, a new size in steps": lambda plan, fields: (
        fields.get("conditional_power_new") and "step" in plan["reassessment"]
    ),
    "interim, futility": lambda _, fields: fields["decision"] == "stop-futility",
    "interim, efficacy": lambda _, fields: fields["decision"] == "stop-efficacy",
    "final, rejected": lambda _, fields: fields["reject"] and fields["test"] != "stopped-early",
    "final, narrowly not": lambda _, fields: fields["test"] == "combination" and 0.025 < fields["p_value"] < 0.06,
    "final, after a stop": lambda _, fields: fields["test"] == "stopped-early",
}
"""The first step of R's whole trials that is in each is reported on."""


class Recorded(NamedTuple):
    files: Files
    plan: Case
    fields: Case
    """As R gave them."""
    result: Result


def files_in(folder: Path) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def folder_of(files: Files) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        yield Path(folder)


def resealed(files: Files, edits: Mapping[str, bytes | None], **facts: Any) -> Files:
    """With files replaced or removed, and every hash made anew: as anyone could, with no help from the package."""
    kept = {name: each for name, each in {**files, **edits}.items() if each and not name.startswith("record.")}
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in kept.items()}
    return kept | sealed(json.dumps(json.loads(files["record.json"]) | facts | {"files": hashes}).encode())


def sealed(manifest: bytes) -> dict[str, bytes]:
    return {"record.json": manifest, "record.sha256": f"{hashlib.sha256(manifest).hexdigest()}  record.json\n".encode()}


def verified(name: str, files: Files, words: str, **options: Any) -> Row:
    with folder_of(files) as folder:
        return Row(name, {}, words, outcome(lambda: said(words, validated.verify(folder, **options).summary()), words))


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        yield from (pair for key, each in value.items() for pair in leaves(each, f"{path}.{key}".lstrip(".")))
    elif isinstance(value, list):
        yield from (pair for i, each in enumerate(value) for pair in leaves(each, f"{path}[{i}]"))
    else:
        yield path, value


def _first_in(situation: str) -> tuple[Case, int, Case]:
    for case in (*frozen("whole_trials")["cases"], *frozen("monitoring_trials")["cases"]):
        for number, (step, fields) in enumerate(zip(case["inputs"]["steps"], case["expected"]["steps"], strict=True)):
            with suppress(KeyError):
                if situation.startswith(step["command"]) and SITUATIONS[situation](case["inputs"]["plan"], fields):
                    return case["inputs"] | {"steps": case["inputs"]["steps"][: number + 1]}, number, fields
    raise LookupError(situation)


def recorded(context: Context, situation: str) -> Recorded:
    def run() -> Recorded:
        case, number, fields = _first_in(situation)
        with tempfile.TemporaryDirectory() as folder:
            *_, result = run_steps(case, Path(folder), [number])
            return Recorded(files_in(Path(folder, str(number))), case["plan"], fields, result)

    return context.once(f"record of {situation}", run)


def simulation_record(context: Context) -> Files:
    def run() -> Files:
        with tempfile.TemporaryDirectory() as folder:
            validated.simulate(
                EXAMPLE / "plan.toml", EXAMPLE / "scenario.toml", trials=50, seed=1, workers=1, out=folder
            )
            return files_in(Path(folder))

    return context.once("record of a simulation", run)
