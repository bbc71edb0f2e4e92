"""Read one column of a file that was made for the purpose, and hold it to what was put in."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import pandas as pd

from validated.data import limits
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
    limits: dict[str, int] | None = None
    """Those of `validated.data.limits` that are lowered for this file."""


def read(file: File) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as folder, patch.dict(vars(limits), file.limits or {}):
        path = Path(folder, "data")
        if isinstance(file.content, bytes):
            path.write_bytes(file.content)
        library = Library(path if isinstance(file.content, bytes) else file.content, FileOptions(**file.options or {}))
        texts, notes = library.table(file.wanted).cells("Y").texts.tolist(), library.notes
    return [texts, [*map(said, file.notes, notes), *notes[len(file.notes) :]]]


def reading(name: str, title: str, files: Callable[[], Iterable[File]]) -> Check:
    def run(_: Context) -> Iterator[Row]:
        for file in files():
            expected = file.gives if isinstance(file.gives, str) else [file.gives, list(file.notes)]
            observed = outcome(partial(read, file), expected)
            yield Row("the column and its notes, or the refusal", {"file": file.name}, expected, observed)

    return Check(f"files.{name}", title, "What was written into each file, and docs/files.md", EXACT, run, (), ["R-16"])
