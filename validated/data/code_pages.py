"""Choose the encoding of a file that does not state one, by the columns that are read and by no others."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from validated.data.faults import UNDECODABLE, Fault
from validated.data.table import Table
from validated.errors import DataError, some
from validated.text import UNDECODED, WESTERN, decode_as, marked_encoding, tidy

_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[ÂÃ][^\x00-\x7f]|^[À-ÿ]{2,}$")


def _texts(table: Table) -> list[tuple[str, set[str]]]:
    """For each column, the distinct texts that are not plain ASCII."""
    columns = (column for _, column in table.frame.items())
    return [
        (name, {cell for cell in column if isinstance(cell, str) and (not cell.isascii() or "\x00" in cell)})
        for name, column in zip(table.names, columns, strict=True)
    ]


def is_decoded(table: Table) -> bool:
    return not any(UNDECODED.search(text) for _, texts in _texts(table) for text in texts)


def _fault(text: str, assumed: bool) -> Fault | None:
    """Another code page, or UTF-8 mixed with the Western one, would garble a label or split it in two."""
    if UNDECODED.search(text) or "\x00" in text:
        return UNDECODABLE
    if assumed and (_GARBLED.search(tidy(text)) or not UNDECODED.search(decode_as(text.encode(WESTERN), "utf-8"))):
        return Fault(f"text that is not UTF-8, and that read as Western is {text[:40]!r}", UNDECODABLE.remedy)
    return None


def screened(table: Table, *, assumed: bool = False) -> Table:
    """The table with a fault for each text that is not to be trusted, and a note if the code page was assumed."""
    frame, affected = table.frame.copy(), []
    for position, (name, texts) in enumerate(_texts(table)):
        if faults := {text: fault for text in texts if (fault := _fault(text, assumed))}:
            cells = [faults.get(cell, cell) if isinstance(cell, str) else cell for cell in frame.iloc[:, position]]
            frame.isetitem(position, pd.Series(cells, frame.index, dtype=object))  # type: ignore[arg-type]
        if accented := sorted(text for text in map(tidy, texts - faults.keys()) if not text.isascii()):
            affected.append(f"{name} ({accented[0][:40]!r})")
    table = replace(table, frame=frame)
    if any("\ufffd" in name or (assumed and not name.isascii()) for name in table.header):
        table = replace(table, hint="The file is not UTF-8. If its names look garbled, set data.encoding in the plan.")
    if assumed and affected:
        return table.noting(
            f"the text of {some(affected)} is not UTF-8 and is read as Western ({WESTERN}). "
            "Set data.encoding in the plan to confirm that, or to name another code page."
        )
    return table


def read_undeclared(read: Callable[[str], Table], code_page: str | None) -> Table:
    """As UTF-8 if that serves the columns that are read; else by the code page; else as Western, with a note."""
    first = None
    with suppress(DataError):
        first = read("utf-8")
    utf8 = first if first and is_decoded(first) else None
    if utf8 and all(name.isascii() for name in utf8.header):
        return screened(utf8)
    other = read(code_page or WESTERN)
    if utf8 and len(utf8.names) >= len(other.names) and not any("\ufffd" in name for name in utf8.names):
        return screened(utf8)
    return screened(other, assumed=code_page is None)


def read_encoded(source: str, raw: bytes, parse: Callable[[str], Table], code_page: str | None) -> Table:
    """Parse a file that is text throughout."""
    marked = marked_encoding(raw)
    try:
        text = decode_as(raw, marked or "utf-8")
    except UnicodeError as error:
        raise DataError(
            f"{source} is not in a supported format, or has been cut short ({error}). Save it as CSV in UTF-8."
        ) from None
    if text.isascii() or not UNDECODED.search(text):
        return screened(parse(text)) if "\x00" in text else parse(text)
    if marked or code_page:
        return screened(parse(decode_as(raw, marked or code_page or WESTERN)))
    return read_undeclared(lambda encoding: parse(decode_as(raw, encoding)), None)


def printable(names: Sequence[object]) -> list[str]:
    """Column names that any message can show."""
    return [tidy(UNDECODED.sub("\ufffd", str(name))) for name in names]
