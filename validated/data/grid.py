"""Tables that people lay out by hand, as text or in a spreadsheet: find the header, keep the rows under it."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal

import pandas as pd

from validated.data import limits
from validated.data.table import Table
from validated.errors import DataError, some, suggestion
from validated.plan.sources import FileOptions
from validated.text import WESTERN, decode_naming, key, tidy

Row = Sequence[Any]
TITLE_ROWS = 50


def _filled(row: Row) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _header(rows: Iterable[Row], wanted: Sequence[str]) -> tuple[tuple[int, int], int]:
    """The score and position of the first row with the most wanted names, or failing that the most cells."""
    keys, best = set(map(key, wanted)), ((0, 0), 0)
    for position, row in enumerate(islice(rows, TITLE_ROWS)):
        matches = len(keys & {key(str(cell)) for cell in row[: limits.MAX_COLUMNS]})
        score = matches, 0 if matches and matches == best[0][0] else _filled(row)
        if score > best[0]:
            best = score, position
    return best


def _table(
    source: str, rows: Iterator[Row], start: int, wanted: Sequence[str], decimal: Literal[".", ","] | None
) -> Table:
    header = [tidy(str(cell)) for cell in next(islice(rows, start, None), [])]
    limits.check_shape(source, 0, len(header))
    while header and not header[-1]:
        header.pop()
    keys, width = set(map(key, wanted)), len(header)
    kept = [j for j, name in enumerate(header) if name and (key(name) in keys or not keys)]
    numbers, cells, wide = [], [], []
    for number, row in enumerate(rows, start=start + 2):
        if len(row) > width and _filled(row[width:]):
            wide.append(number)
        elif any(str(cell).strip() for cell in row):
            numbers.append(number)
            cells.append([row[j] if j < len(row) else "" for j in kept])
    if wide:
        raise DataError(
            f"{source}: row {some(wide)} has more cells than the {width} names in row {start + 1}. "
            "Name every column, and put quotes around any cell that holds the separator."
        )
    return Table(source, pd.DataFrame(cells, numbers, [header[j] for j in kept], dtype=object), decimal, header)


def read_text(source: str, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    try:
        text, assumed = decode_naming(raw, options.encoding)
    except UnicodeError as error:
        raise DataError(
            f"{source} is not in a supported format, or not text in UTF-8, UTF-16 or {options.encoding or WESTERN} "
            f"({error}). For another code page, set data.encoding in the plan."
        ) from None
    limits.check_shape(source, text.count("\n"), 0)

    def split(part: str, separator: str, strict: bool) -> Any:
        return csv.reader(io.StringIO(part), delimiter=separator, skipinitialspace=True, strict=strict)

    (_, start), separator = max(
        ((_header(split(text[:100_000], each, False), wanted), each) for each in ",;\t|"), key=lambda found: found[0][0]
    )
    rows = split(re.sub(r'" +(?=[,;\t|\n])', '"', text), separator, True)
    try:
        table = _table(source, rows, start, wanted, None if separator == ";" else ".")
    except csv.Error as error:
        raise DataError(f"{source}, at or before line {rows.line_num}: {error}. Look for an unmatched quote.") from None
    last = text[text.rfind("\n") + 1 :]
    if last.strip() and '"' not in last and last.count(separator) + 1 < len(table.header):
        raise DataError(f"{source} ends in the middle of line {rows.line_num}. It may have been cut short.")
    if assumed:
        _require_western(table)
    return table


def _require_western(table: Table) -> None:
    """Another code page, or UTF-8 mixed with this one, would garble a label or split it in two."""
    for name in (name for name in table.names if not table.problem_with(name)):
        cells = table.cells(name)
        for text in cells.distinct[1]:
            if re.search(r"[^\x00-\x7f]{4}|[ÂÃ][^\x00-\x7f]", str(text)):
                raise DataError(
                    f"{table.source} is not UTF-8, and read as Western text its column {name} has {text!r}. "
                    "Save it as UTF-8, or set data.encoding in the plan (such as cp1252, cp1251 or shift_jis)."
                )


def _inspect_workbook(source: str, raw: bytes) -> None:
    """The reader shows an error, or a formula that was never calculated, as an empty cell: as not yet observed."""
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        limits.within(source, sum(each.file_size for each in book.infolist()), limits.MAX_BYTES, "bytes when unpacked")
        for name in (name for name in book.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            sheet = book.read(name)
            places = re.findall(rb'<c r="([A-Z]+)(\d+)"', sheet)
            width = max(
                (sum((c - 64) * 26**i for i, c in enumerate(col[::-1])) for col in {p[0] for p in places}), default=0
            )
            limits.within(
                source, width * int(places[-1][1]) if places else 0, limits.MAX_CELLS, "cells in a sheet's range"
            )
            errors = re.findall(rb'<c r="(\w+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>(?!#N/A)', sheet)
            blank = re.findall(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>', sheet)
            if faulty := [cell.decode() for cell in errors + blank]:
                raise DataError(f"{source}: cell {some(faulty)} holds an error or an uncalculated formula. Correct it.")


def read_workbook(source: str, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    from python_calamine import CalamineWorkbook

    _inspect_workbook(source, raw)
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [name for name in book.sheet_names if key(name) == key(options.sheet or name)]
    if not names:
        raise DataError(f"{source} has no sheet {options.sheet!r}. {suggestion(options.sheet or '', book.sheet_names)}")
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    headers = {name: _header(rows, wanted) for name, rows in sheets.items()}
    best = max(names, key=lambda name: headers[name][0])
    matches = headers[best][0][0]
    if matches and len(rivals := [name for name in names if headers[name][0][0] == matches]) > 1:
        raise DataError(f"{source} has the plan's columns on the sheets {some(rivals)}. Set data.sheet in the plan.")
    return _table(source, iter(sheets[best]), headers[best][1], wanted, ".")
