"""Tables that people lay out by hand, as text or in a spreadsheet: find the header, keep the rows under it."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from validated.data import limits
from validated.data.code_pages import printable
from validated.data.table import Table
from validated.text import key

Row = Sequence[Any]
TITLE_ROWS = 50
_FIGURES = re.compile(r"[-+]?[.,]?\d[-\d.,:/ ]*")


class Header(NamedTuple):
    matches: int
    """How many of the wanted names the row has."""
    cells: int
    position: int


def filled(row: Row) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _has_figures(row: Row) -> bool:
    return any(_FIGURES.fullmatch(str(cell).strip()) for cell in row)


def find_header(rows: Iterable[Row], wanted: Sequence[str]) -> Header:
    """The first row with the most wanted names, or failing that the most cells."""
    keys, best = set(map(key, wanted)), Header(0, 0, 0)
    top = list(islice(rows, TITLE_ROWS))
    for position, row in enumerate(top):
        matches = len(keys & {key(str(cell)) for cell in row[: limits.MAX_COLUMNS]})
        if matches > best.matches or (not best.matches and filled(row) > best.cells):
            best = Header(matches, filled(row), position)
    if not best.matches and top and _has_figures(top[best.position]):
        # The fullest row holds data. R and pandas give the column of row names no name, so look for one cell fewer.
        for position in reversed(range(best.position)):
            if filled(top[position]) == best.cells - 1 > 1 and not _has_figures(top[position]):
                best = best._replace(position=position)
    return best


def chosen(header: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """The positions of the columns to read: the wanted ones, or all that have a name."""
    keys = set(map(key, wanted))
    return [j for j, name in enumerate(header) if name and (key(name) in keys or not keys)]


def names_in(source: str, row: Row) -> list[str]:
    header = printable(row)
    while header and not header[-1]:
        header.pop()
    limits.check_shape(source, 0, len(header))
    return header


def tabulate(source: str, header: Sequence[str], kept: Sequence[int], rows: Iterable[Row], first: int) -> Table:
    """The kept columns of the rows under the header, which are numbered from ``first``."""
    numbers, cells, passed_over = [], [], []
    for number, row in enumerate(rows, start=first):
        own = [row[j] if j < len(row) else "" for j in kept]
        if any(map(str.strip, map(str, own))):
            numbers.append(number)
            cells.append(own)
        elif filled(row):
            passed_over.append(number)
    frame = pd.DataFrame(cells, numbers, [header[j] for j in kept], dtype=object)
    return Table(source, frame, header=[name for name in header if name], passed_over=passed_over)
