"""Records that are damaged, or were edited and sealed again."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any
from unittest.mock import patch

import pandas as pd

import validated
from validated.bundle import EXAMPLE
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._records import (
    files_in,
    folder_of,
    leaves,
    recorded,
    resealed,
    sealed,
    simulation_record,
    verified,
)
from validated.records.seal import Files

LOOK, END, DESIGN = "interim, a new size in steps", "final, narrowly not", "design, one look"
FAILED = "Verification FAILED:\n  - "


def _with_result(files: Files, name: str, **values: Any) -> dict[str, bytes | None]:
    """A value of None takes the field out."""
    result = {
        field: value for field, value in (json.loads(files[name]) | values).items() if values.get(field, 0) is not None
    }
    return {name: json.dumps(result).encode()}


def _damaged(context: Context) -> Iterator[Row]:
    files = dict(recorded(context, LOOK).files)

    def without(*names: str) -> dict[str, bytes]:
        return {name: content for name, content in files.items() if name not in names}

    changed = without("open/report.pdf") | {"closed/result.json": b"{}", "extra.txt": b"."}
    later = json.dumps(json.loads(files["record.json"]) | {"format": 2}).encode()
    for name, own, words in (
        (
            "changed, added, missing",
            changed,
            "result.json has been changed. … extra.txt is not part … report.pdf is missing. ∎",
        ),
        ("no seal", without("record.sha256"), f"{FAILED}record.sha256 is missing. ∎"),
        ("no manifest", without("record.json"), f"{FAILED}record.json is missing. ∎"),
        ("neither", without("record.json", "record.sha256"), "RecordError … is not a record"),
        ("a changed manifest", files | {"record.json": b"{}"}, "one of the two has been changed. ∎"),
        ("another kind of manifest", files | sealed(b"[]"), "is not the manifest of a record. ∎"),
        ("a later format", files | sealed(later), "RecordError: This record has format 2"),
    ):
        yield verified(name, own, words)
    data = two_arms([0, 1], [0, 1])
    for name, look, words in (
        ("a damaged record", changed, "is not intact. Restore it from a copy: … extra.txt"),
        ("an unknown analysis", resealed(files, {}, analysis="other"), "holds no analysis that this version can open"),
        ("a design's record", recorded(context, DESIGN).files, "that is the record of 'design'"),
        (
            "an edited mean",
            resealed(files, _with_result(files, "closed/result.json", mean_control=0.7)),
            "control = 0.7",
        ),
        (
            "an edited table",
            resealed(files, {"closed/plan.json": json.dumps(simple_plan()).encode()}),
            "cannot be recomputed",
        ),
    ):
        with folder_of(look) as folder:
            observed = outcome(partial(validated.final, simple_plan(), data, interim=folder), f"RecordError … {words}")
        yield Row(f"a final analysis on {name}", {}, f"RecordError … {words}", observed)
    bare, words = validated.InterimResult.model_validate_json(files["closed/result.json"]), "lacks its data"
    yield Row(
        "on a result alone", {}, words, outcome(partial(validated.final, simple_plan(), data, interim=bare), words)
    )


def _edited_results(context: Context) -> Iterator[Row]:
    files, name = recorded(context, LOOK).files, "closed/result.json"
    result, note = json.loads(files[name]), {"code": "a", "message": "b"}
    for values, words in (
        ({"z": result["z"] * (1 + 2e-8), "estimate": result["estimate"] * (1 + 5e-9)}, f"{FAILED}{name} has z = "),
        ({"decision": "stop-futility"}, "has decision = stop-futility, but it recomputes as continue. ∎"),
        ({"cohorts": result["cohorts"][:1]}, "has the number of cohorts = 1, but it recomputes as 2. ∎"),
        (
            {"warnings": [note]},
            f"UNBLINDED … lacks the warning {result['warnings'][0]['code']} … adds the warning a: b ∎",
        ),
        ({"design_effect": None}, f"{name} lacks the field design_effect. ∎"),
        ({"plan_hash": "0"}, f"{FAILED}{name} is of another plan"),
        ({"version": "0.0.1"}, f"{FAILED}{name} and record.json name different versions. ∎"),
    ):
        yield verified(f"edited {', '.join(values)}", resealed(files, _with_result(files, name, **values)), words)
    yield verified("an edited plan hash", resealed(files, {}, plan_hash="0"), f"{FAILED}record.json is of another plan")
    yield verified("a plan that is none", resealed(files, {"closed/plan.toml": b"["}), "plan.toml is of another plan")
    yield verified("a table that is none", resealed(files, {"closed/subjects.json": b"{}"}), "cannot be recomputed")
    files = recorded(context, DESIGN).files
    edited = resealed(files, _with_result(files, "result.json", methods_text="Any."))
    yield verified(
        "an edited methods text", edited, f"{FAILED}result.json has a methods text that is not the plan's. ∎"
    )


def _chain(context: Context) -> Iterator[Row]:
    files = recorded(context, END).files
    look = {name.removeprefix("previous/"): each for name, each in files.items() if name.startswith("previous/")}
    values = sum(
        not path.startswith(("version", "warnings"))
        for content in (files["result.json"], look["closed/result.json"])
        for path, _ in leaves(json.loads(content))
    )
    words = f"The record is intact.\n  Files checked … {len(files)}\n  Values recomputed  {values}\n … "
    yield verified(
        "an honest record", {**files, "Thumbs.db": b"."}, words + f"{files['record.sha256'][:64].decode()} ∎"
    )
    yield verified("a broken link", resealed(files, {}, previous="0"), "previous/record.json is not the record that")
    edits = {"previous/closed/plan.json": b"{}"}
    yield verified("a damaged look", resealed(files, edits), f"{FAILED}previous/closed/plan.json has been changed.")
    forged = resealed(look, _with_result(look, "closed/result.json", mean_control=0.7))
    edited = resealed(
        files,
        {f"previous/{name}": each for name, each in forged.items()},
        previous=forged["record.sha256"][:64].decode(),
    )
    yield verified("an edited look", edited, f"{FAILED}previous/closed/result.json has mean_control = 0.7")


def _edited_reports(context: Context) -> Iterator[Row]:
    files = recorded(context, LOOK).files
    edits: Mapping[str, bytes | None] = {
        "closed/report.html": files["closed/report.html"].replace(b"continue", b"stop"),
        "closed/report.pdf": None,
        "open/report.pdf": files["open/report.pdf"] + b" ",
        "open/results.csv": files["open/results.csv"].replace(b"continue", b"stop-futility"),
    }
    wrong = " is not what the result gives."
    words = f"closed/report.html{wrong} … closed/report.pdf is missing. … open/report.pdf{wrong} … results.csv{wrong} ∎"
    yield verified("edited reports", resealed(files, edits), words)
    facts = json.loads(files["record.json"])["environment"] | {"files": "", "fingerprint": ""}
    words = f"{FAILED}open/results.csv has decision = stop-futility, but the result has continue. ∎"
    yield verified("those of another installation", resealed(files, edits, environment=facts), words)
    here = json.loads(files["record.json"])["environment"]
    closed = {"closed/report.html": files["closed/report.html"].replace(here["fingerprint"].encode(), b"0" * 64)}
    for edit, words in (
        ((b"base64,", b"base64,AAAA"), "intact … closed/report.pdf, the pictures in open/report.html: another"),
        ((b"continue", b"stop"), f"{FAILED}open/report.html{wrong} ∎"),
    ):
        edits = closed | {"open/report.html": files["open/report.html"].replace(*edit)}
        yield verified(
            "in another environment", resealed(files, edits, environment=here | {"fingerprint": "0" * 64}), words
        )
    files = recorded(context, DESIGN).files
    words = "hashes only … text in result.json: another … report.html, report.pdf: another installation wrote them. ∎"
    yield verified(
        "its honest record", resealed(files, {"report.pdf": b"."}, environment=facts | {"python": ""}), words
    )
    yield verified(
        "an added file", resealed(files, {"letter.txt": b"."}), "letter.txt: they cannot be made again here. ∎"
    )


def _sources(_: Context) -> Iterator[Row]:
    """The forger analyses another file, and enters the true one's hash."""
    true, other = (pd.DataFrame({"ID": range(9), "Y": [0] * (9 - events) + [1] * events}) for events in (2, 3))
    with folder_of({}) as folder:
        validated.monitor(simple_plan(), other, out=folder)
        files = files_in(folder)
    hashes = validated.monitor(simple_plan(), true)._subjects.inputs
    name, digest = next(iter(hashes.items()))
    html = files["report.html"].replace(json.loads(files["record.json"])["inputs"][name].encode(), digest.encode())
    words = "result.json has interim_variance = … but its source files give"
    yield verified(
        "a table that is not its source's", resealed(files, {"report.html": html}, inputs=hashes), words, data=true
    )


def _simulation(context: Context) -> Iterator[Row]:
    files = simulation_record(context)
    yield verified("a simulation", files, "intact … result.json: give --rerun to simulate it again. ∎")
    yield verified("run again", files, "The record is intact.", rerun=True)
    edited = resealed(files, _with_result(files, "result.json", rejection_rate=2.0))
    yield verified(
        "edited, and run again", edited, f"{FAILED}result.json has rejection_rate = 2.0, but it recomputes", rerun=True
    )
    facts = json.loads(files["record.json"])["environment"] | {"validated": "0.0.1", "files": "", "fingerprint": ""}
    older = resealed(files, _with_result(files, "result.json", version="0.0.1"), environment=facts)
    yield verified("by another version", older, "version 0.0.1 simulated it", rerun=True)


def _one_method(_: Context) -> Iterator[Row]:
    """Stored without reports, as if by another build, so that its values alone are made again."""
    with folder_of({}) as folder, patch("validated.studies.simulation_files", return_value={}):
        plan, scenario = EXAMPLE / "plan.toml", EXAMPLE / "scenario.toml"
        validated.simulate(plan, scenario, trials=10, seed=1, workers=1, methods="plan", out=folder)
        files = files_in(folder)
    facts = json.loads(files["record.json"])["environment"] | {"files": ""}
    yield verified("run again", resealed(files, {}, environment=facts), "The record is intact.", rerun=True)


def _verdict(_: Context) -> Iterator[Row]:
    with folder_of({"record.json": b"{}"}) as folder:
        found = validated.verify(folder)
    yield Row("in short", {}, "<Verification: FAILED, 1 files, 1 problems, 0 errata>", repr(found))
    yield Row("as JSON", {}, ["{", '  "intact": false,'], found.to_json().splitlines()[:2])


def checks() -> Iterator[Check]:
    source = "docs/records.md"
    for name, title, run in (
        ("damage", "Damaged records, and what is not built on", _damaged),
        ("results", "Edited results", _edited_results),
        ("chain", "The chain of records", _chain),
        ("reports", "Edited reports, and what can only be hashed", _edited_reports),
        ("sources", "A record against its source files", _sources),
        ("simulation", "A simulation's record", _simulation),
        ("one-method", "A simulation of the plan's method alone", _one_method),
        ("verdict", "The verdict, for programs", _verdict),
    ):
        simulates = run in (_simulation, _one_method)
        yield Check(f"tampering.{name}", title, source, EXACT, run, (), ["R-20", "R-33"], simulates=simulates)
