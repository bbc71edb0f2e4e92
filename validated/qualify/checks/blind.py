"""What keeps the blind: the log of unblinded runs, the marks on output, and who may open which file."""

import hashlib
import json
import os
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import validated
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._pages import Page
from validated.qualify.checks._phrases import outcome, said
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._records import folder_of
from validated.records import run_log

PLAN, DATA = simple_plan(), two_arms([0, 1, 1, 0, 1], [0, 0, 1, 0, 1])


def _listed(record: Path) -> tuple[str, list[list[str]]]:
    page = Page((record / "closed/report.html").read_bytes())
    tables = [each for each in page.tables if each.section.startswith("Earlier")]
    return next(each for each in page.texts["p"] if " log " in each), tables[0].rows if tables else []


def _private(record: Path) -> list[str]:
    """What lacks a right that the umask would give to others."""
    (record.parent / "plain").mkdir(exist_ok=True)
    allowed = (record.parent / "plain").stat().st_mode & 0o77
    modes = {path: allowed if path.is_dir() else allowed & 0o66 for path in record.rglob("*")}
    return sorted(path.relative_to(record).as_posix() for path in modes if path.stat().st_mode & 0o77 != modes[path])


def _log(_: Context) -> Iterator[Row]:
    with folder_of({}) as folder, run_log.kept_in(folder / "new" / "home"):
        look = validated.interim(PLAN, DATA, out=folder / "first")
        yield Row(
            "the first run's list",
            {},
            [True, []],
            ["holds none. It" in (found := _listed(folder / "first"))[0], found[1]],
        )
        (log,) = (folder / "new/home/runs").iterdir()
        log.write_bytes(b"{}\n" * 46 + b"[]\ntorn\n" + log.read_bytes())
        validated.monitor(PLAN, DATA)
        validated.interim(PLAN | {"trial": "another"}, DATA)
        other = validated.load_plan(PLAN | {"trial": "QUALIFICATION"})
        outcome(partial(validated.final, other, DATA[:6]), "")
        validated.final(PLAN, DATA, interim=look)
        validated.interim(PLAN, DATA, out=folder / "last")
        sentence, rows = _listed(folder / "last")
        words = "log holds 51. The latest 50 are listed. It cannot show"
        yield Row("the count", {}, [words, 50], [said(words, sentence), len(rows)])
        first = hashlib.sha256((folder / "first/record.json").read_bytes()).hexdigest()[:16]
        expected = [
            *[["", "", "a line that cannot be read", "none"]] * 2,
            ["interim", "this one", "analysed", first],
            ["final", other.hash[:16], "refused", "none"],
            ["final", "this one", "analysed", "none"],
        ]
        yield Row("the latest runs", {}, expected, [row[2:] for row in rows[-5:]])
        entry = json.loads(log.read_bytes().splitlines()[-1])
        yield Row("an entry's format and inputs", {}, [1, ["the data frame"]], [entry["format"], list(entry["inputs"])])
        if os.name == "posix":
            yield Row(
                "others' rights to the log", {}, [0, 0], [each.stat().st_mode & 0o77 for each in (log, log.parent)]
            )
        with run_log.kept_in(log), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            validated.interim(PLAN, DATA, out=folder / "unlogged")
        told = [any("could not be logged" in str(each.message) for each in caught), _listed(folder / "unlogged")[0][:8]]
        yield Row("a log that cannot be kept", {}, [True, "Unknown:"], told)


def _files(_: Context) -> Iterator[Row]:
    with folder_of({"file": b"."}) as folder:
        look = validated.interim(PLAN, DATA, out=folder / "new" / "look")
        (folder / "empty").mkdir()
        validated.final(PLAN, DATA[1:], interim=look, out=folder / "empty")
        for name, words in (
            ("new", "Nothing is ever overwritten"),
            ("file", "not an empty folder"),
            ("file/a", "cannot be written"),
        ):
            refusal = outcome(partial(validated.interim, PLAN, DATA, out=folder / name), words)
            yield Row("a folder that cannot be used", {"folder": name}, words, refusal)
        yield Row("what is left", {}, ["empty", "file", "new"], sorted(each.name for each in folder.iterdir()))
        if os.name != "posix":
            return
        for record, shared in ((folder / "new/look", ("record", "open")), (folder / "empty", ("record",))):
            modes = {path.relative_to(record).as_posix(): path.stat().st_mode & 0o777 for path in record.rglob("*")}
            closed = {mode for name, mode in modes.items() if not name.startswith(shared)}
            yield Row("the modes of closed files and folders", {"record": record.name}, [0o600, 0o700], sorted(closed))
            kept = [name for name in _private(record) if name.startswith(shared)]
            yield Row("open files that are kept from others", {"record": record.name}, [], kept)


def _marks(_: Context) -> Iterator[Row]:
    look = validated.interim(PLAN, DATA)
    results = validated.design(PLAN), validated.monitor(PLAN, DATA), look, validated.final(PLAN, DATA, interim=look)
    yield Row(
        "marked summaries", {}, [False, False, True, True], [str(each).startswith("UNBLINDED") for each in results]
    )
    rare, queries = two_arms([0, 1, 1, None], [0, 1, 1], G=list("aaazaaa")), set()
    for data in (rare, rare.assign(ARM=1 - rare.ARM), rare[2:]):
        try:
            validated.interim(simple_plan(baseline={"model": "G"}), data)
        except validated.AnalysisError as error:
            queries.add((str(error)[:9], error.query))
    yield Row("refusals' marks, and their distinct queries", {}, ["UNBLINDED"], [mark for mark, _ in queries])


def checks() -> Iterator[Check]:
    for name, title, run in (
        ("log", "The log of unblinded runs", _log),
        ("files", "Folders, and who may open them", _files),
        ("marks", "Marks on unblinded output", _marks),
    ):
        yield Check(f"blind.{name}", title, "docs/records.md", EXACT, run, (), ["R-34"])
