"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from validated.data import formats, grid, limits
from validated.data.code_pages import read_encoded
from validated.data.table import Table
from validated.errors import DataError, some
from validated.plan.sources import FileOptions

BLOCK = 512
"""A copy that is interrupted mostly stops at a multiple of this many bytes."""
_QUOTED_WORDS = re.compile(r'"[^"\n]*"(?: "[^"\n]*")+\n')


def read_text(source: str, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    if b"\x00" * 256 in raw[2000:]:
        raise DataError(f"{source} is not in a supported format, or was copied only in part. {formats.SAVE_AS}")
    limit = csv.field_size_limit(limits.MAX_BYTES)
    try:
        table = read_encoded(source, raw, lambda text: _parse(source, text, wanted), options.encoding)
    finally:
        csv.field_size_limit(limit)
    if raw and len(raw) % BLOCK == 0 and not raw.rstrip(b"\x00\x1a").endswith((b"\n", b"\r")):
        return table.noting("the last line has no end, and the size is that of a copy cut short. Check the last row.")
    return table


def _split(text: str, separator: str, *, strict: bool) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _parse(source: str, text: str, wanted: Sequence[str]) -> Table:
    limits.check_shape(source, text.count("\n"), 0)
    separators = ",;\t|" + " " * bool(_QUOTED_WORDS.match(text))
    found, separator = max(
        ((grid.find_header(_split(text[:100_000], each, strict=False), wanted), each) for each in separators),
        key=lambda pair: pair[0][:2],
    )
    if "\x00" in text and ("\x00" in text.partition("\n")[0] or (wanted and not found.matches)):
        raise formats.not_read(source, "binary data of an unknown kind")
    text = re.sub(r'" +(?=[,;\t|\n])', '"', text)
    reader = _split(text, separator, strict=True)
    try:
        names: list[str] = next(islice(reader, found.position, None), [])
        above = reader.line_num
        header, shape = grid.names_in(source, names), _Shape()
        rows = shape.watch(reader, len(header), found.position + 2)
        table = grid.tabulate(source, header, grid.chosen(header, wanted), rows, found.position + 2)
    except csv.Error as error:
        raise DataError(
            f"{source}, at or before line {reader.line_num}: {error}. Look for an unmatched quote, or a file cut short."
        ) from None
    if shape.last and not text.endswith("\n") and shape.last < max(len(header), min(shape.lengths, default=0)):
        raise DataError(f"{source} ends in the middle of line {reader.line_num}. It may have been cut short.")
    if shape.wide and shape.lengths | {shape.last} - {0} != {len(names)}:
        rows = filter(grid.filled, islice(_split(text, separator, strict=True), found.position + 1, None))
        quoted = text.split("\n", above)[-1].startswith('"')
        if not _has_row_names(list(rows), len(names), quoted, separator):
            raise DataError(
                f"{source}: row {some(shape.wide)} has more cells than the {len(header)} names in row "
                f"{found.position + 1}. Name every column, and put quotes around any cell that holds the separator."
            )
        header = ["", *header]
        rows = islice(_split(text, separator, strict=True), found.position + 1, None)
        table = grid.tabulate(source, header, grid.chosen(header, wanted), rows, found.position + 2)
        table = table.noting("the header is one name short, so the first cell of each row is read as R's row name.")
    return replace(table, decimal=None if separator == ";" else ".")


class _Shape:
    """What the lengths of the rows were, for telling a shifted or a broken row from a sound one."""

    def __init__(self) -> None:
        self.wide: list[int] = []
        """Rows with something beyond the last name."""
        self.lengths: set[int] = set()
        """Of all rows but the last."""
        self.last = 0

    def watch(self, rows: Iterator[list[str]], width: int, first: int) -> Iterator[list[str]]:
        for number, row in enumerate(rows, start=first):
            if self.last:
                self.lengths.add(self.last)
            self.last = len(row) if len(row) > 1 or grid.filled(row) else 0
            if len(row) > width and grid.filled(row[width:]):
                self.wide.append(number)
            yield row


def _has_row_names(rows: Sequence[Sequence[str]], names: int, quoted: bool, separator: str) -> bool:
    """As from R's write.table. An unquoted decimal comma in every row gives the same lengths, and must not pass."""
    firsts = {row[0] for row in rows}
    if len(firsts) < len(rows) or any(len(row) != names + 1 for row in rows):
        return False
    return all(first.isdigit() for first in firsts) and (quoted or separator != ",")
