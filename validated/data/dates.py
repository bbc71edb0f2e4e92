"""Dates in any common spelling, as days since 1970. A column that can be read two ways is not guessed at."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from validated.data.table import Cells
from validated.data.values import UNREADABLE, is_absent
from validated.errors import DataError, PlanError
from validated.formulas._domain import Floats

EPOCH = datetime.date(1970, 1, 1)
CONVENTIONS = ("dmy", "mdy", "ymd", "sas", "excel")
_ORIGINS = {"sas": (datetime.date(1960, 1, 1) - EPOCH).days, "excel": (datetime.date(1899, 12, 30) - EPOCH).days}
_LATEST = (datetime.date(2060, 1, 1) - EPOCH).days
"""A bare number is taken for a date only from 1970 to 2059, which tells most SAS dates from Excel's."""
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_TIME = re.compile(
    r"(?:T|:|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?$", re.IGNORECASE
)
_ISO_WITH_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d|\d{8})[T ](?:[01]\d|2[0-4]|-)(?::?(?:[0-5]\d|60)|:-){0,2}(?:[.,]\d+)?"
    r" ?(?:Z|UTC|[-+−]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
"""A whole date, and a time of any precision. SDTM writes a hyphen for a part of the time that is not known."""


def iso(day: float) -> str:
    return (EPOCH + datetime.timedelta(days=int(day))).isoformat()


def cutoff_day(cutoff: datetime.date | np.datetime64 | str) -> float:
    if isinstance(cutoff, np.datetime64):
        cutoff = str(cutoff)
    if isinstance(cutoff, str) and (timed := _ISO_WITH_TIME.fullmatch(cutoff.strip())):
        cutoff = timed[1]
    try:
        date = datetime.date.fromisoformat(cutoff.strip()) if isinstance(cutoff, str) else cutoff
    except ValueError:
        raise PlanError(f"The cut-off {cutoff!r} is not a date. Write it as year-month-day: 2014-03-31.") from None
    return float(date.toordinal() - EPOCH.toordinal())


def _day(year: str, month: str, day: str) -> float:
    named = [str(i) for i, name in enumerate(_MONTHS, start=1) if len(month) >= 3 and name.startswith(month.lower())]
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 60 else 1900
        date = datetime.date(century + int(year), int(named[0] if named else month), int(day))
    except (ValueError, OverflowError):
        return UNREADABLE
    return (date - EPOCH).days if len(year) in (2, 4) and 1900 < date.year < 2200 else UNREADABLE


@lru_cache(maxsize=2**15)
def _read(text: str, convention: str) -> float:
    if is_absent(text):
        return np.nan
    if timed := _ISO_WITH_TIME.fullmatch(text):
        text = timed[1]
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _day(text[:4], text[4:6], text[6:])
    if re.fullmatch(r"\d{1,11}([.,]\d+)?", text):
        number = float(text.replace(",", "."))
        if convention == "sas" and number > 1e8:  # a datetime, in seconds
            number /= 86400
        day = np.floor(number) + _ORIGINS.get(convention, UNREADABLE)
        return float(day) if 0 <= day < _LATEST else UNREADABLE
    parts = re.findall(r"[0-9]+|[A-Za-z]+", _TIME.sub("", text))
    if len(parts) != 3 or re.fullmatch(r"\d{4}-\d\d \d\d", text):  # a month and an hour is not a day
        return UNREADABLE
    a, b, c = parts
    if a.isalpha():
        return _day(c, a, b)
    if len(a) == 4 or (convention == "ymd" and not b.isalpha()):
        return _day(a, b, c)
    if b.isalpha() or convention == "dmy":
        return _day(c, b, a)
    return _day(c, a, b) if convention == "mdy" else UNREADABLE


def read_dates(columns: Sequence[Cells], declared: str | None) -> list[Floats]:
    """Each column under the convention that reads the most of it. Other columns of its file may settle a tie."""
    readings = [{convention: _read_column(cells, convention) for convention in CONVENTIONS} for cells in columns]
    best = []
    for reading in readings:
        faults = {convention: int(np.isinf(days).sum()) for convention, days in reading.items()}
        best.append({convention for convention, count in faults.items() if count == min(faults.values())})
    dates = []
    for cells, reading, own in zip(columns, readings, best, strict=True):
        neighbours = [
            other for each, other in zip(columns, best, strict=True) if each.source == cells.source and other & own
        ]
        options = sorted(own.intersection(*neighbours) or own)
        if declared and (declared in own or (declared in _ORIGINS) == (options[0] in _ORIGINS)):
            options = [declared]
        first = reading[options[0]]
        for other in options[1:]:
            if len(
                differing := np.flatnonzero(
                    np.isfinite(first) & np.isfinite(reading[other]) & (first != reading[other])
                )
            ):
                i = differing[0]
                raise DataError(
                    f"{cells.source}, column {cells.name}: {cells.texts[i]!r} in row {cells.rows[i]} is ambiguous. "
                    f"It may be {iso(first[i])} or {iso(reading[other][i])}. Set data.dates in the plan to "
                    f"{' or '.join(map(repr, options))}, or write dates as year-month-day."
                )
        dates.append(first)
    return dates


def _read_column(cells: Cells, convention: str) -> Floats:
    meaning = {text: _read(text, convention) for text in set(cells.texts)}
    return np.array([meaning[text] for text in cells.texts], dtype=np.float64)
