"""How records and the log reach the disk, and what is said when they cannot."""

import errno
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import validated
from validated import environment
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._records import files_in, folder_of, resealed
from validated.records import run_log
from validated.records.folder import write_folder
from validated.records.record import record_of
from validated.records.seal import inside

PLAN, DATA = simple_plan(), two_arms([0, 1, 1, 0, 1], [0, 0, 1, 0, 1])
DENIED = PermissionError(errno.EACCES, "Not allowed", "a file")


@contextmanager
def _without_reports(files: dict[str, bytes]) -> Iterator[Path]:
    """A folder with a log of its own. Reports are slow to typeset, and have their own checks."""
    with folder_of(files) as folder, run_log.kept_in(folder), patch("validated.api.report_files", return_value={}):
        yield folder


def _writing(_: Context) -> Iterator[Row]:
    with _without_reports({"taken/file": b"."}) as folder:
        sizes: list[int] = []
        with patch("os.fsync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size)):
            write_folder(folder / "whole", {"a": b"1", "b/c": b"123"})
        yield Row("the bytes of each file when it is flushed to disk", {}, [1, 3], sizes)
        words = "cannot be written: Not allowed."
        with patch("os.fsync", side_effect=DENIED):
            refusal = outcome(partial(write_folder, folder / "half", {"a": b"1"}), words)
        yield Row("a disk that fails", {}, words, refusal)
        yield Row("what is left", {}, ["taken", "whole"], sorted(each.name for each in folder.iterdir()))
        words = "Nothing is ever overwritten"
        for name, write in (
            ("before the data are opened", partial(validated.interim, PLAN, folder / "absent", out=folder / "taken")),
            ("and again before writing", partial(write_folder, folder / "taken", {})),
        ):
            yield Row(f"a taken folder is refused {name}", {}, words, outcome(write, words))
        words = "taken cannot be used: Not allowed."
        with patch.object(Path, "iterdir", side_effect=DENIED):
            refusal = outcome(partial(validated.design, PLAN, out=folder / "taken"), words)
        yield Row("a folder that cannot be listed", {}, words, refusal)


def _contents(_: Context) -> Iterator[Row]:
    with _without_reports({"plain": b"."}) as folder:
        for verdict, run in (("passed", validated.design), ("failed", partial(validated.final, data=DATA))):
            with patch.object(environment, "last_qualification", return_value={"verdict": verdict}):
                run(PLAN, out=folder / verdict)
            files, inputs = files_in(folder / verdict), {"qualification": verdict}
            yield Row("qualified", inputs, verdict == "passed", json.loads(files["record.json"])["qualified"])
            starts = [files[name][:13].decode() for name in ("record.json", "plan.json")]
            yield Row("how the manifest and the plan begin", inputs, ['{\n  "format":'] * 2, starts)
        yield Row("the table's format", {}, 1, json.loads(files["subjects.json"])["format"])
        usual, own = ((folder / name).stat().st_mode for name in ("plain", "failed/result.json"))
        yield Row("the mode of a final result that lists no changed data", {}, usual, own)


def _opening(_: Context) -> Iterator[Row]:
    with _without_reports({}) as folder:
        validated.interim(PLAN, DATA, out=folder / "look")
        validated.decide(folder / "look", decision="stop", reason="Any.")
        files = files_in(folder / "look")
        entry = json.loads(next((folder / "runs").iterdir()).read_bytes().splitlines()[-1])
        logged = [entry[name] for name in ("analysis", "outcome", "record")]
        yield Row("a decision's line", {}, ["decide", "decided", files["decision/record.sha256"][:64].decode()], logged)
        for name in ("look/within", "decision"):
            validated.monitor(PLAN, DATA, out=folder / name)
            yield Row("a record is itself", {"folder": name}, "monitor", validated.open_record(folder / name).analysis)
        words = "RecordError: a file cannot be read: Not allowed."
        with patch.object(Path, "read_bytes", side_effect=DENIED):
            refusal = outcome(partial(validated.open_record, folder / "decision"), words)
        yield Row("a file that cannot be read", {}, words, refusal)
    with folder_of(inside(files, "decision/")) as folder:
        words = "RecordError: A decision is read with its look"
        yield Row("a decision alone", {}, words, outcome(partial(validated.open_record, folder), words))


def _earlier_look(_: Context) -> Iterator[Row]:
    plan = simple_plan(sequential={"looks": [0.3, 0.5], "efficacy": "none"})
    first = validated.interim(plan, data := two_arms([0, 1, 1] * 5, [0, 0, 1] * 5))
    more = two_arms([0, 1, 1] * 8, [0, 0, 1] * 8).assign(
        ID=[*range(15), *range(30, 39), *range(15, 30), *range(39, 48)]
    )
    files, name = record_of(validated.interim(plan, more, previous=first)), "closed/previous/closed/result.json"
    edited = json.dumps(json.loads(files[name]) | {"mean_control": 0.7}).encode()
    with folder_of(resealed(files, {name: edited})) as folder:
        words = "RecordError … has mean_control = 0.7"
        refusal = outcome(partial(validated.final, plan, data, interim=folder), words)
    yield Row("a final analysis on a sound look that follows an edited one", {}, words, refusal)


def _log(_: Context) -> Iterator[Row]:
    plan = validated.load_plan(PLAN)
    with folder_of({"file": b"."}) as folder, run_log.kept_in(folder):
        with run_log.kept_in(folder / "file"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run_log.log_run(plan, {})
        yield Row("whose warning it is", {}, [Path(__file__).name], [Path(each.filename).name for each in caught])
        with patch("os.close", wraps=os.close) as close:
            run_log.log_run(plan, {})
        yield Row("the log is closed", {}, True, close.called)
        yield Row("and is where it was before", {}, 1, len(list(folder.glob("runs/*"))))


def checks() -> Iterator[Check]:
    for name, title, run, requirement in (
        ("writing", "A record is written whole or not at all", _writing, "R-20"),
        ("contents", "What a record states, and who may read it", _contents, "R-20"),
        ("opening", "Which record a folder opens as", _opening, "R-20"),
        ("earlier", "Every earlier look is recomputed", _earlier_look, "R-33"),
        ("log", "Where the log is kept", _log, "R-34"),
    ):
        yield Check(f"storage.{name}", title, "docs/records.md", EXACT, run, (), [requirement])
