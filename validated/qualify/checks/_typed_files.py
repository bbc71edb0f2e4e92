"""Small files of the formats that carry their own names and types."""

import json
import struct
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_HEADER, _PAGE, _CELL = 1024, 4096, 8


def xpt(columns: Mapping[str, Any], version: int = 5, **options: Any) -> bytes:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made")
        pyreadstat.write_xport(pd.DataFrame(columns), str(path), file_format_version=version, **options)
        return path.read_bytes()


def ndjson(table: Mapping[str, Sequence[Any]], **about: Any) -> bytes:
    rows = list(zip(*table.values(), strict=True))
    about = {"records": len(rows), "columns": [{"name": name} for name in table]} | about
    return "\n".join(map(json.dumps, [about, *rows])).encode()


def parquet(columns: Any) -> bytes:
    import pyarrow
    from pyarrow.parquet import write_table

    write_table(pyarrow.table(columns), sink := pyarrow.BufferOutputStream())
    return bytes(sink.getvalue())


def _subheaders(table: Mapping[str, Sequence[float | bytes]], rows: int, style: str) -> list[bytes]:
    """The sizes of rows and columns; all text; and the columns' names, places and formats, which point into it."""

    def listing(signature: int, body: bytes) -> bytes:
        return struct.pack("<IH6x", signature, len(body) + 8) + body + bytes(8)

    text = b" " * 28 + b"".join(word.encode().ljust(_CELL) for word in (style, *table))
    names = (struct.pack("<3H2x", 0, 44 + _CELL * j, len(name)) for j, name in enumerate(table))
    kinds = (2 if isinstance(cells[0], bytes) else 1 for cells in table.values())
    places = (struct.pack("<2I2xBx", _CELL * j, _CELL, kind) for j, kind in enumerate(kinds))
    return [
        struct.pack("<I16x2I8xI", 0xF7F7F7F7, _CELL * len(table), rows, len(table)).ljust(480, b"\0"),
        struct.pack("<2I4x", 0xF6F6F6F6, len(table)),
        listing(0xFFFFFFFD, text),
        listing(0xFFFFFFFF, b"".join(names)),
        listing(0xFFFFFFFC, b"".join(places)),
        *[struct.pack("<I30x3H12x", 0xFFFFFBFE, 0, 36, len(style))] * len(table),
    ]


def sas7bdat(table: Mapping[str, Sequence[float | bytes]], code_page: int = 0, style: str = "") -> bytes:
    """The 32-bit, little-endian layout, which no dependency writes: a header, a page of subheaders and one of rows.

    ``code_page`` is SAS's number for the encoding, or 0 for none. ``style`` is the format of every column.
    """
    rows = list(zip(*table.values(), strict=True))
    header = bytearray(SAS7BDAT.ljust(_HEADER, b"\0"))
    for at, content in (
        (32, b'"\0\0"\0\x01\x021'),
        (70, bytes([code_page])),
        (84, b"SAS FILE" + b"ADSL".ljust(64) + b"DATA    "),
        (196, struct.pack("<3I8x", _HEADER, _PAGE, 2) + b"9.0401M0"),
    ):
        header[at : at + len(content)] = content
    parts, pointers, stored = _subheaders(table, len(rows), style), b"", b""
    for part in parts:
        stored = part + stored
        pointers += struct.pack("<2I4x", _PAGE - len(stored), len(part))
    about = (struct.pack("<16x3H2x", 0, len(parts), len(parts)) + pointers).ljust(_PAGE - len(stored), b"\0") + stored
    cells = (cell.ljust(_CELL) if isinstance(cell, bytes) else struct.pack("<d", cell) for row in rows for cell in row)
    data = struct.pack("<16x3H2x", 0x100, len(rows), 0) + b"".join(cells)
    return bytes(header) + about + data.ljust(_PAGE, b"\0")
