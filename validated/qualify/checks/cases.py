"""Small plans and tables whose outcome was worked out from the specification. See validation/cases/README.md."""

import re
import tempfile
import tomllib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import validated
from validated.bundle import VALIDATION
from validated.data.dates import iso
from validated.data.subjects import load_subjects
from validated.plan import Plan
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._phrases import GAP, said
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks._trials import at
from validated.qualify.checks.hard_cases import ROUNDING
from validated.qualify.r import Case
from validated.records.table import dump_subjects, parse_subjects

NOTHING = "-"
EXPECTATIONS = ("gives", "says", "warns", "silent", "refused", "problems", "then")


def _merged(usual: Mapping[str, Any], own: Mapping[str, Any]) -> Case:
    merged = {
        name: _merged(usual.get(name, {}), value) if isinstance(value, dict) else value for name, value in own.items()
    }
    return {name: value for name, value in ({**usual} | merged).items() if value != NOTHING}


def _table(short: str) -> str:
    """Rows are parted by lines or " / ", "3× " repeats one, and ids are added if there are none."""
    header, *lines = re.split(r"\n| / ", short.strip())
    rows = [row for line in lines for count, _, row in [line.rpartition("× ")] for _ in range(int(count or 1))]
    if "ID" not in header.split(","):
        header, rows = f"ID,{header}", [f"S{number:03},{row}" for number, row in enumerate(rows, start=1)]
    return "".join(f"{line}\n" for line in (header, *rows))


def _write(step: Case, folder: Path) -> Path:
    for name, short in step.get("datasets", {}).items():
        (folder / name).write_bytes(_table(short).encode())
    if "text" in step or "data" in step:
        text = step["text"] if "text" in step else _table(step["data"])
        (folder / "adsl.csv").write_bytes(text.encode(step.get("encoding", "utf-8")))
    return Path(folder, step.get("path", "adsl.csv"))


def _read(plan: Plan, path: Path, **options: Any) -> Case:
    """The subject table, after it has been stored as a record stores it and opened again."""
    subjects = parse_subjects(dump_subjects(load_subjects(plan, path, **options)))
    table: Case = {
        name: [each.label(value) for value in each.values] if each.levels else each.values.tolist()
        for name, each in subjects.variables.items()
    }
    if calendar := subjects.calendar:
        table |= {"cutoff": iso(calendar.cutoff), "stated": calendar.stated, "elapsed": calendar.elapsed.tolist()}
        table |= {"randomized": list(map(iso, calendar.randomized))}
        table |= {"delay": {name: (days - calendar.randomized).tolist() for name, days in calendar.assessed.items()}}
    notes = [{"code": "data", "message": note} for note in subjects.notes]
    return table | {"ID": list(subjects.ids), "ARM": subjects.arm, "warnings": notes}


def _run(step: Case, path: Path, look: validated.InterimResult | None) -> Any:
    plan = validated.load_plan(step["plan"])
    options = {name: step[name] for name in ("cutoff", "look", "size", "blinded", "final") if name in step}
    commands = {
        "plan": lambda: plan,
        "read": lambda: _read(plan, path, **options),
        "design": lambda: validated.design(plan),
        "monitor": lambda: validated.monitor(plan, path, **options),
        "interim": lambda: validated.interim(plan, path, previous=None if step.get("anew") else look, **options),
        "decide": lambda: validated.decide(look or "", **step.pop("decided")),
        "final": lambda: validated.final(plan, path, interim=look, **options),
    }
    return commands[step["run"]]()  # type: ignore[no-untyped-call]


def _warnings(step: Case, result: Any) -> Iterator[tuple[str, Any, Any]]:
    """Those of each code that the case names must be as listed, and no more."""
    wanted = [each.replace(": ", f":{GAP}", 1) for each in step.get("warns", ())]
    watched = {each.partition(":")[0] for each in wanted} | set(step.get("silent", ()))
    if watched:
        notes = [(at(note, "code"), at(note, "message")) for note in at(result, "warnings")]
        given = [f"{code}: {message}" for code, message in notes if code in watched]
        yield "warnings", wanted, [*map(said, wanted, given), *given[len(wanted) :]]


def _compare(step: Case, result: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(result, validated.ValidatedError):
        wanted = step.get("refused", "accepted")
        yield "outcome", wanted, said(wanted, f"{type(result).__name__}: {result}")
        if "problems" in step:
            yield "problems", step["problems"], len(result.problems)
        return
    yield "outcome", step.get("refused", "accepted"), "accepted"
    for path, value in step.get("gives", {}).items():
        yield path, None if value == NOTHING else value, at(result, path)
    for path, pattern in step.get("says", {}).items():
        yield path, pattern, said(pattern, str(at(result, path)))
    yield from _warnings(step, result)


class Step(NamedTuple):
    inputs: Case
    expected: Case
    result: Any
    """Or the refusal."""


def follow(case: Case, usual: Case) -> Iterator[Step]:
    """A later step keeps the plan and the data of the one before, and follows the latest look."""
    look, step = None, _merged({"plan": simple_plan()}, usual)
    with tempfile.TemporaryDirectory() as folder:
        for number, own in enumerate([case, *case.get("then", ())], start=1):
            stated = {name: value for name, value in own.items() if name not in EXPECTATIONS}
            step = _merged(step, {"text": NOTHING, **stated} if "data" in stated else stated)
            if more := step.pop("more", None):
                step["data"] = f"{step['data'].strip()} / {more}"
            try:
                result = _run(step, _write(step, Path(folder)), look)
            except validated.ValidatedError as refusal:
                result = refusal
            look = result if isinstance(result, validated.InterimResult) else getattr(result, "_look", look)
            inputs = {"case": case["name"], "step": number} if "name" in case else stated
            yield Step(inputs, usual | own if number == 1 else own, result)


def steps_of(context: Context, content: Case) -> list[Step]:
    def run() -> list[Step]:
        return [step for case in content["case"] for step in follow(case, content.get("usual", {}))]

    return context.once(f"cases: {content['title']}", run)


def case_files() -> dict[str, Case]:
    files = sorted((VALIDATION / "cases").glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}


def _all(content: Case, context: Context) -> Iterator[Row]:
    for step in steps_of(context, content):
        yield from (Row(quantity, step.inputs, *pair) for quantity, *pair in _compare(step.expected, step.result))


def checks() -> Iterator[Check]:
    for name, content in case_files().items():
        source, run = f"Worked from {content['source']}, in validation/cases/{name}.toml", partial(_all, content)
        yield Check(f"cases.{name}", content["title"], source, ROUNDING, run, (), content["requirements"])
