"""Each limit on a file's size, lowered so that a small file can stand on it, and one past it."""

import gzip
import io
import os
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._binary_workbooks import xls, xlsb
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks._reading import File, read, reading
from validated.qualify.checks._typed_files import ndjson, parquet, sas7bdat, xpt
from validated.qualify.checks._workbooks import Odd, Rows, ods, xlsx

TABLE = {"ID": [1, 2, 3], "Y": [4, 5, 6], "P": [0, 0, 0], "Q": [0, 0, 0]}
READ, TEXT = ["4", "5", "6"], b"ID,Y,P,Q\n1,4,0,0\n2,5,0,0\n3,6,0,0"


def _both_sides(name: str, content: bytes | pd.DataFrame, limit: str, count: int, what: str) -> Iterator[File]:
    yield File(f"{name}, {count} {what}", content, READ, limits={limit: count})
    refusal = f"has {count:,} {what}, and the limit is {count - 1:,}."
    yield File(f"{name}, a limit of one fewer", content, refusal, limits={limit: count - 1})


def _shapes() -> Iterator[File]:
    typed = {"XPT": xpt(TABLE | {"P": ["x" * 80] * 3}), "sas7bdat": sas7bdat(TABLE), "Parquet": parquet(TABLE)}
    others: dict[str, bytes | pd.DataFrame] = {"CSV": TEXT, "uncounted NDJSON": ndjson(TABLE, records=None)}
    for name, content in {**typed, **others, "a data frame": pd.DataFrame(TABLE)}.items():
        yield from _both_sides(name, content, "MAX_ROWS", 3, "rows")
        yield from _both_sides(name, content, "MAX_COLUMNS", 4, "columns")
    for name, content in typed.items():
        yield from _both_sides(name, content, "MAX_CELLS", 6, "cells")
    count = b"NAMESTR HEADER RECORD!!!!!!!000000"
    yield File("XPT, by its header", typed["XPT"].replace(count + b"0004", count + b"5001"), "has 5,001 columns")
    rows: Rows = [["ID", "Y", "P"], [1, 4, 0], [2, 5, 0], [3, 6, Odd.ONE]]
    for write in (xlsx, xls, xlsb, ods):
        yield from _both_sides(write.__name__, write({"Data": rows}), "MAX_CELLS", 12, "cells in a sheet's range")
    book = ods({"Data": [["Y"], [1]], "Other": rows})
    yield File("ods, whose sheets are all unpacked", book, "(sheet 'Other') has 12 cells", limits={"MAX_CELLS": 11})


def _bytes() -> Iterator[File]:
    yield from _both_sides("CSV", TEXT, "MAX_BYTES", len(TEXT), "bytes")
    plain = ndjson(TABLE).ljust(1000)
    packed = gzip.compress(plain[:500]) + gzip.compress(plain[500:])
    yield from _both_sides("DSJC", packed, "MAX_BYTES", 1000, "bytes or more when unpacked")
    yield File("DSJC is unpacked no further", packed, "has 701 bytes or more", limits={"MAX_BYTES": 700})
    book = xlsx({"Data": [["ID", "Y"], [" " * 5000, 4], [2, 5], [3, 6]]})
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        unpacked = sum(len(archive.read(name)) for name in archive.namelist())
    yield from _both_sides("xlsx", book, "MAX_BYTES", unpacked, "bytes when unpacked")
    long, limits = parquet(TABLE | {"P": ["x" * 20_000] * 3}), {"MAX_BYTES": 10_000}
    yield File("Parquet, a long column unused", long, READ, limits=limits)
    yield File("and used", long, "bytes when unpacked, and the limit is 10,000", wanted=["Y", "P"], limits=limits)


def _unsized(_: Context) -> Iterator[Row]:
    file = File("one that states no size, as a pipe", TEXT, "has 11 bytes or more, and", limits={"MAX_BYTES": 10})
    with patch.object(Path, "stat", return_value=os.stat_result([0] * 10)):
        refusal = outcome(partial(read, file), file.gives)
    yield Row("the refusal", {"file": file.name}, file.gives, refusal)


def checks() -> Iterator[Check]:
    yield reading("shapes", "The limits on rows, columns and cells", _shapes)
    yield reading("bytes", "The limit on bytes, packed and unpacked", _bytes)
    yield Check("files.unsized", "No file is read past the limit", "docs/files.md", EXACT, _unsized, (), ["R-16"])
