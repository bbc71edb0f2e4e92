"""Small xls and xlsb files, written by Microsoft's [MS-CFB], [MS-XLS] and [MS-XLSB]. No dependency writes them."""

import struct
from collections.abc import Collection

from validated.qualify.checks._workbooks import Odd, Rows, Sheets, package

FREE, END, SECTOR = 0xFFFFFFFF, 0xFFFFFFFE, 512
NOT_AVAILABLE, DIVISION_BY_ZERO = 42, 7


def _chain(first: int, length: int, size: int) -> list[int]:
    return [*range(first + 1, first - (-length // size)), END]


def _sector_of(numbers: list[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}I", *numbers).ljust(SECTOR, b"\xff")


def compound(name: str, stream: bytes, *, listed_apart: bool = False) -> bytes:
    """The sectors are: the directory, the allocation table, that of small streams, its list, and then the stream.

    A stream under 4,096 bytes is kept in small sectors. ``listed_apart`` lists the table as a large file does.
    """

    def entry(title: str, kind: int, child: int, first: int, size: int) -> bytes:
        head = title.encode("utf-16-le").ljust(64, b"\0")
        return head + struct.pack("<H2B3I36xIQ", 2 * len(title) + 2, kind, 1, FREE, FREE, child, first, size)

    small, stored = len(stream) < 4096, stream + bytes(-len(stream) % SECTOR)
    table = _sector_of([END, 0xFFFFFFFD, END, 0xFFFFFFFC, *_chain(4, len(stored), SECTOR)])
    counts = (110, 0, 0, 4096, 2, 1, 3, 1, FREE) if listed_apart else (1, 0, 0, 4096, 2, 1, END, 0, 1)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x9I", 0x3E, 3, 0xFFFE, 9, 6, *counts)
    root = entry("Root Entry", 5, 1, *((4, len(stored)) if small else (END, 0)))
    directory = (root + entry(name, 2, FREE, 0 if small else 4, len(stream))).ljust(SECTOR, b"\0")
    small_table = _sector_of(_chain(0, len(stream), 64) * small)
    return header.ljust(SECTOR, b"\xff") + directory + table + small_table + _sector_of([1]) + stored


def xls_record(kind: int, body: bytes = b"") -> bytes:
    return struct.pack("<2H", kind, len(body)) + body


def xls_part(kind: int, body: bytes) -> bytes:
    return xls_record(0x809, struct.pack("<2H12x", 0x600, kind)) + body + xls_record(0x0A)


def _xls_cell(row: int, column: int, value: object) -> bytes:
    def text(words: str) -> bytes:
        return struct.pack("<HB", len(words), 1) + words.encode("utf-16-le")

    place = struct.pack("<3H", row, column, 0)
    if isinstance(value, bytes):
        return value
    if value in (Odd.ERROR, Odd.TRUTH):
        return xls_record(0x205, place + bytes([NOT_AVAILABLE, 1] if value is Odd.ERROR else [1, 0]))
    if not isinstance(value, Odd):
        number = not isinstance(value, str)
        return xls_record(
            0x203 if number else 0x204, place + (struct.pack("<d", value) if number else text(str(value)))
        )
    kinds = {
        Odd.TEXT: (0, 0),
        Odd.TRUE: (1, 1),
        Odd.FALSE: (1, 0),
        Odd.FAILED: (2, DIVISION_BY_ZERO),
        Odd.EMPTY: (3, 0),
    }
    result = struct.pack("<BxB3xH", *kinds[value], 0xFFFF) if value in kinds else struct.pack("<d", value is Odd.ONE)
    formula = xls_record(0x06, place + result + struct.pack("<HIHBH", 1, 0, 3, 0x1E, 1))
    return formula + xls_record(0x207, text("x")) * (value is Odd.TEXT)


def xls(
    sheets: Sheets, hidden: Collection[str] = (), hidden_row: int | None = None, *, extra: Collection[int] = ()
) -> bytes:
    """A cell of bytes is its own records. ``extra`` are the kinds of further records in the workbook's own part."""

    def book(starts: list[int]) -> bytes:
        listed = (
            xls_record(0x85, struct.pack("<I4B", start, name in hidden, 0, len(name), 1) + name.encode("utf-16-le"))
            for name, start in zip(sheets, starts, strict=True)
        )
        return xls_part(5, b"".join([*(xls_record(kind, bytes(8)) for kind in extra), *listed]))

    def sheet(rows: Rows) -> bytes:
        heights = (xls_record(0x208, struct.pack("<2H8xI", i, 1, 0x100 | 0x20 * (i == hidden_row))) for i in range(3))
        cells = (_xls_cell(i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row))
        return xls_part(16, b"".join([*heights, *cells]))

    parts = list(map(sheet, sheets.values()))
    starts = [len(book([0] * len(parts))) + sum(map(len, parts[:i])) for i in range(len(parts))]
    return compound("Workbook", book(starts) + b"".join(parts))


def xlsb_record(kind: int, body: bytes = b"") -> bytes:
    def in_sevens(number: int) -> bytes:
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + in_sevens(number >> 7)

    return in_sevens(kind) + in_sevens(len(body)) + body


def _xlsb_text(words: str) -> bytes:
    return struct.pack("<I", len(words)) + words.encode("utf-16-le")


_XLSB: dict[object, tuple[int, bytes]] = {
    Odd.ERROR: (3, bytes([NOT_AVAILABLE])),
    Odd.TRUTH: (4, b"\1"),
    Odd.ZERO: (9, struct.pack("<d", 0)),
    Odd.ONE: (9, struct.pack("<d", 1)),
    Odd.EMPTY: (8, _xlsb_text("")),
    Odd.TEXT: (8, _xlsb_text("x")),
    Odd.TRUE: (10, b"\1"),
    Odd.FALSE: (10, b"\0"),
    Odd.FAILED: (11, bytes([DIVISION_BY_ZERO])),
    None: (1, b""),
}


def _xlsb_cell(column: int, value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    kind, body = _XLSB.get(value) or (
        (6, _xlsb_text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
    )
    flags_and_formula = struct.pack("<HIBHI", 2, 3, 0x1E, 1, 0) * (kind >= 8)
    return xlsb_record(kind, struct.pack("<2I", column, 1) + body + flags_and_formula)


def xlsb(
    sheets: Sheets,
    hidden: Collection[str] = (),
    hidden_row: int | None = None,
    *,
    calculation: bytes = bytes(26),
    extra: Collection[str] = (),
) -> bytes:
    """A cell of bytes is its own records. ``calculation`` is the body of BrtCalcProp."""

    def sheet(rows: Rows) -> bytes:
        body = b"".join(
            xlsb_record(0, struct.pack("<2I3xB5x", i, 1, 0x01 | 0x10 * (i == hidden_row)))
            + b"".join(map(_xlsb_cell, range(len(row)), row))
            for i, row in enumerate(rows)
        )
        size = xlsb_record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
        return xlsb_record(129) + size + xlsb_record(145) + body + xlsb_record(146) + xlsb_record(130)

    listed = b"".join(
        xlsb_record(156, struct.pack("<2I", name in hidden, i + 1) + _xlsb_text(f"rId{i}") + _xlsb_text(name))
        for i, name in enumerate(sheets)
    )
    book = xlsb_record(131) + xlsb_record(143) + listed + xlsb_record(144) + xlsb_record(157, calculation)
    parts = {f"worksheets/sheet{i}.bin": sheet(rows) for i, rows in enumerate(sheets.values())}
    return package("workbook.bin", book + xlsb_record(132), parts, extra)
