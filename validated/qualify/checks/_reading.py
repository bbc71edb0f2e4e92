"""Read one column of a file that was made for the purpose, and hold it to what was put in."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from validated.data.read import Library
from validated.plan.sources import FileOptions
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._phrases import outcome, said


class File(NamedTuple):
    name: str
    content: bytes | pd.DataFrame
    gives: list[str] | str
    """The texts of the column Y; or phrases of the refusal."""
    notes: Sequence[str] = ()
    wanted: Sequence[str] = ("ID", "Y")
    options: dict[str, Any] | None = None


def _read(file: File, path: Path) -> list[list[str]]:
    if isinstance(file.content, bytes):
        path.write_bytes(file.content)
    library = Library(path if isinstance(file.content, bytes) else file.content, FileOptions(**file.options or {}))
    texts, notes = library.table(file.wanted).cells("Y").texts.tolist(), library.notes
    return [texts, [*map(said, file.notes, notes), *notes[len(file.notes) :]]]


def reading(name: str, title: str, files: Callable[[], Iterable[File]]) -> Check:
    def run(_: Context) -> Iterator[Row]:
        with tempfile.TemporaryDirectory() as folder:
            for file in files():
                expected = file.gives if isinstance(file.gives, str) else [file.gives, list(file.notes)]
                observed = outcome(partial(_read, file, Path(folder, "data")), expected)
                yield Row("the column and its notes, or the refusal", {"file": file.name}, expected, observed)

    return Check(f"files.{name}", title, "What was written into each file, and docs/files.md", EXACT, run, (), ["R-16"])
