"""Whole analyses, from files, against answers computed in R."""

import json
from collections.abc import Iterator
from functools import partial

import validated
from validated.analysis.results.base import Result
from validated.bundle import VALIDATION
from validated.qualify import r
from validated.qualify.check import Check, Context, NotRun, Row, Tolerance

TOLERANCE = Tolerance("The answers have 12 digits, and rest on iterated fits.", relative=1e-8)
CASES = ("binary", "continuous", "futile")
REQUIREMENTS = [f"R-0{number}" for number in range(1, 9)]


def _run(case: str, _: Context) -> Iterator[Row]:
    folder = VALIDATION / "worked" / case
    plan = folder / "plan.toml"
    interim = validated.interim(plan, folder / "interim.csv")
    results: dict[str, Result] = {
        "monitor": validated.monitor(plan, folder / "blinded.csv"),
        "interim": interim,
        "final": validated.final(plan, folder / "final.csv", interim=interim),
    }
    for command, expected in json.loads((folder / "expected.json").read_bytes()).items():
        for name, value in expected.items():
            yield Row(f"{command}.{name}", {"case": case}, value, getattr(results[command], name))


def _regenerated(context: Context) -> Iterator[Row]:
    if reason := r.unavailable(context):
        raise NotRun(reason)
    for folder in (VALIDATION / "worked" / case for case in CASES):
        answers = r.call("worked_answers", str(folder))
        for command, stored in json.loads((folder / "expected.json").read_bytes()).items():
            for name, value in stored.items():
                yield Row(f"{command}.{name}", {"case": folder.name}, answers[command][name], value)


def checks() -> Iterator[Check]:
    source, title = "validation/r/whole_trial.R; run now: worked_answers()", "The worked cases' stored answers"
    yield Check(
        "worked.answers.live", title, source, TOLERANCE, _regenerated, (), REQUIREMENTS, live_r=True, optional=True
    )
    for case in CASES:
        source = f"validation/worked/{case}/expected.json, computed in R"
        yield Check(
            f"worked.{case}", f"The {case} case, end to end", source, TOLERANCE, partial(_run, case), (), REQUIREMENTS
        )
