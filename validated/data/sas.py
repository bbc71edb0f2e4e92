"""SAS transport files (XPT, versions 5 and 8) and sas7bdat."""

import codecs
import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyreadstat

from validated.data import code_pages, formats, limits
from validated.data.datasets import Column, assemble
from validated.data.delimited import BLOCK
from validated.data.grid import chosen
from validated.data.table import Table
from validated.errors import DataError
from validated.plan.sources import FileOptions

CARD = 80
"""A transport file is a series of records of this length."""
BATCH = 50
"""Columns read at a time. The reader sets 100,000 rows aside for each column of a transport file, however short."""
_BYTES = "ISO-8859-1"
"""Gives each byte a character of its own, so that text can be decoded later, and only where it is used."""
_ENCODING_AT = 70
_ORIGIN = datetime.datetime(1960, 1, 1)
_DAYS = re.compile(r"(?:DATE|(?:DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|WEEKDAT[EX]|(?:[BE]|IS)8601DA)[\d.]*")
_SECONDS = re.compile(r"(?:DATETIME|DATEAMPM|MDYAMPM|DTDATE|DTWKDATX|(?:[BE]|IS)8601(?:D[NTXZ]|LX))[\d.]*")


def read_sas(path: Path, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    source, transport = str(path), raw.startswith(b"HEADER RECORD")

    def load(**how: Any) -> Any:
        reader: Any = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a doubled name, refused if it is used
            return reader(source, disable_datetime_conversion=True, **how)

    size, notes = _measure_transport(source, raw) if transport else (0, [])
    about = load(metadataonly=True, encoding=_BYTES)[1]
    size = size or about.number_rows or 0
    limits.check_shape(source, size, len(about.column_names))
    stored = [re.sub(r"_duplicated\d+$", "", name) for name in about.column_names]

    @cache
    def batch(names: tuple[str, ...]) -> Any:
        return load(usecols=list(names), encoding=_BYTES)[0].copy()

    def columns(positions: list[int], encoding: str) -> Iterator[Column]:
        for start in range(0, len(positions), BATCH):
            names = tuple(stored[j] for j in positions[start : start + BATCH])
            for name in names:
                if about.readstat_variable_types[name] == "string":
                    yield _decoded(batch(names)[name], encoding)
                else:
                    yield _dated(batch(names)[name], (about.original_variable_types[name] or "").upper())

    def read(encoding: str) -> Table:
        header = [_name(name, encoding) for name in stored]
        limits.within(source, size * len(chosen(header, wanted)), limits.MAX_CELLS, "cells")
        return assemble(source, header, wanted, partial(columns, encoding=encoding)).noting(*notes)

    if not transport and raw[_ENCODING_AT]:
        with suppress(pyreadstat.ReadstatError, UnicodeError, LookupError):
            declared = codecs.lookup(load(metadataonly=True)[1].file_encoding or "").name
            if code_pages.is_decoded(table := read(declared)):
                return table
    return code_pages.read_undeclared(read, options.encoding)


def _name(stored: str, encoding: str) -> str:
    return stored.encode(_BYTES).decode(encoding, "surrogateescape")


def _decoded(column: Column, encoding: str) -> Column:
    cells = column.fillna("").tolist()
    meaning = {text: _name(text, encoding) for text in set(cells)}
    return pd.Series([meaning[text] for text in cells], dtype=object)


def _dated(column: Column, style: str) -> Column:
    """Dates where the column's format says so. A number that does not suit its format stays a number."""

    def day(number: float) -> object:
        return (_ORIGIN + datetime.timedelta(days=number)).date() if -1e5 < number < 1e6 else number

    def moment(number: float) -> object:
        return _ORIGIN + datetime.timedelta(seconds=number) if 1e5 < abs(number) < 1e10 else number

    convert = day if _DAYS.fullmatch(style) else moment if _SECONDS.fullmatch(style) else None
    return pd.Series([convert(number) for number in column.astype(float)], dtype=object) if convert else column


def _cards(raw: bytes, kind: bytes) -> list[int]:
    """Where the header records of a kind begin."""
    found = re.finditer(rb"HEADER RECORD\*{7}" + kind + rb".{3,5}HEADER RECORD!{7}", raw)
    return [each.start() for each in found if each.start() % CARD == 0]


def _measure_transport(source: str, raw: bytes) -> tuple[int, list[str]]:
    """The number of rows, after every check that the layout allows; and a note if they leave a doubt."""
    members, names, data = (_cards(raw, kind) for kind in (b"MEMB", b"NAM", b"OBS"))
    if len(members) > 1:
        raise DataError(f"{source} holds {len(members)} datasets. Save each in a file of its own.")
    if len(raw) % CARD or not (members and names and data):
        raise formats.cut_short(source, "it ends within a record, or before its data")
    count, step = int(raw[names[0] + 48 : names[0] + 58]), int(raw[members[0] + 74 : members[0] + 78])
    limits.check_shape(source, 0, count)
    starts = range(names[0] + CARD, names[0] + CARD + count * step, step)
    width = sum(int.from_bytes(raw[start + 4 : start + 6]) for start in starts)
    size, rest = divmod(len(raw) - data[0] - CARD, max(width, 1))
    if rest > CARD or raw[len(raw) - rest :].strip(b" "):
        raise formats.cut_short(source, f"it ends in the middle of row {size + 1}")
    stated = raw[data[0] + 48 : data[0] + 63].strip()
    declared = int(stated) if raw.startswith(b"OBSV8", data[0] + 20) and stated.isdigit() else 0
    if declared > size:
        raise formats.cut_short(source, f"it has {size} of the {declared} rows that it declares")
    padded = rest or raw.endswith(b" " * width)
    if not declared and not padded and len(raw) % BLOCK == 0:
        return size, [
            f"no count of rows is stored, and the size is that of a copy cut short. Check that it has {size}."
        ]
    return size, []
