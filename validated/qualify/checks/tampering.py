"""Records that were edited and sealed again, looks from other trials, and what keeps the blind."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import validated
from validated.bundle import VALIDATION
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks.hard_cases import refusal
from validated.records import run_log

CASE = VALIDATION / "worked" / "binary"
PLAN, INTERIM, FINAL = CASE / "plan.toml", CASE / "interim.csv", CASE / "final.csv"
EDITS = (
    ("closed/report.html", "0.9328", "1.9328", "closed/report.html is not what the result gives"),
    ("open/results.csv", "continue", "stop-futility", "open/results.csv is not what the result gives"),
    ("closed/plan.toml", "alpha = 0.025", "alpha = 0.05", "closed/plan.toml is of another plan"),
    ("closed/result.json", '"warnings": []', '"warnings": [{"code": "a", "message": "b"}]', "adds the warning a"),
    ("closed/result.json", '"mean_experimental": 0.51', '"mean_experimental": 0.71', "has mean_experimental = 0.71"),
)


def _resealed(record: Path, copy: Path, name: str, old: str, new: str) -> Path:
    """As anyone could, with no help from the package."""
    shutil.copytree(record, copy)
    (copy / name).write_bytes(edited := (copy / name).read_bytes().replace(old.encode(), new.encode()))
    manifest = json.loads((copy / "record.json").read_bytes())
    manifest["files"][name] = hashlib.sha256(edited).hexdigest()
    (copy / "record.json").write_bytes(content := json.dumps(manifest).encode())
    (copy / "record.sha256").write_bytes(f"{hashlib.sha256(content).hexdigest()}  record.json\n".encode())
    return copy


def _edits(_: Context) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        look = validated.interim(PLAN, INTERIM, out=(record := Path(temporary, "look")))
        yield Row("what an honest record has only hashed", {}, [], validated.verify(record).only_hashed)
        for number, (name, old, new, cause) in enumerate(EDITS):
            found = validated.verify(edited := _resealed(record, Path(temporary, str(number)), name, old, new))
            yield Row(cause, {"file": name}, [False, True], [found.intact, cause in found.summary()])
        built = refusal(lambda: validated.final(PLAN, FINAL, interim=edited), "mean_experimental")
        yield Row("a final analysis on the edited mean", {}, "RecordError", built)
    data = pd.read_csv(FINAL)
    swapped = data.ARM.map({"Active": "Placebo", "Placebo": "Active"})
    for what, other, words in (
        ("the arms exchanged", data.assign(ARM=swapped), "exchanged"),
        ("24 of 478 in the other arm", data.assign(ARM=data.ARM.where(data.index >= 24, swapped)), "other arm"),
        ("96 of 478 gone", data[96:], "are not there"),
        ("52 of 258 outcomes changed", data.assign(CURE60=(data.CURE60 + (data.index < 52)) % 2), "another value"),
    ):
        yield Row(what, {}, "DataError", refusal(partial(validated.final, PLAN, other, interim=look), words))
    fewer = data.assign(ARM=data.ARM.where(data.index >= 23, swapped), CURE60=(data.CURE60 + (data.index < 51)) % 2)
    yield Row("changes listed, with one fewer of each", {}, 74, len(validated.final(PLAN, fewer, interim=look).changes))


def _blind(_: Context) -> Iterator[Row]:
    data = pd.read_csv(INTERIM)
    rare, queries = data.assign(REGION=data.REGION.where(data.index < 477, "Oceania")), []
    with tempfile.TemporaryDirectory() as temporary, run_log.kept_in(Path(temporary)):
        yield Row("the summary's mark", {}, "UNBLINDED", validated.interim(PLAN, data).summary()[:9])
        try:
            validated.interim(PLAN, rare)
        except validated.AnalysisError as error:
            queries = [str(error)[:9], [word for word in ("S0478", "Placebo", "Active") if word in str(error.query)]]
        yield Row("a refusal's mark, and the subjects or arms in its query", {}, ["UNBLINDED", []], queries)
        validated.interim(PLAN, data, out=(record := Path(temporary, "look")))
        runs = json.loads((record / "record.json").read_bytes())["earlier_runs"]["latest"]
        yield Row("earlier runs", {}, ["analysed", "refused"], [each["outcome"] for each in runs])
        yield Row(
            "the closed report counts them", {}, True, b"holds 2." in (record / "closed/report.html").read_bytes()
        )
        if os.name == "posix":
            closed = [record / "closed", *(record / "closed").iterdir()]
            yield Row(
                "closed files that others may use", {}, [], [each.name for each in closed if each.stat().st_mode & 0o77]
            )


def checks() -> Iterator[Check]:
    source = "specs/requirements.toml"
    yield Check("hand.tampering", "Edited records, and other trials' looks", source, EXACT, _edits, (), ["R-33"])
    yield Check("hand.blind", "The log of runs, and what is marked or private", source, EXACT, _blind, (), ["R-34"])
