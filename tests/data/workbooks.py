"""Writers of the workbook formats for which no dependency has one. Each follows its format's specification."""

import struct

from validated.qualify.checks._workbooks import relationships, zipped

ERROR, ZERO, ONE, EMPTY = (object() for _ in range(4))
"""#N/A; and a formula stored with 0, with 1, and with empty text."""
FREE, END = 0xFFFFFFFF, 0xFFFFFFFE


def compound(name, stream):
    """Sector 0 is the allocation table and 1 the directory."""
    stream = stream.ljust(max(4096, -(-len(stream) // 512) * 512), b"\0")
    table = [0xFFFFFFFD, END, *range(3, len(stream) // 512 + 2), END]

    def entry(title, kind, child, first, size):
        head = title.encode("utf-16-le").ljust(64, b"\0")
        return head + struct.pack("<H2B3I36xIQ", 2 * len(title) + 2, kind, 1, FREE, FREE, child, first, size)

    fields = struct.pack("<16x5H10x8I", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, END, 0, END, 0)
    header = (bytes.fromhex("d0cf11e0a1b11ae1") + fields + bytes(4)).ljust(512, b"\xff")
    directory = entry("Root Entry", 5, 1, END, 0) + entry(name, 2, FREE, 2, len(stream))
    return header + struct.pack(f"<{len(table)}I", *table).ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


def xls(sheets, hidden=(), hidden_row=None, extra=()):
    def record(kind, body=b""):
        return struct.pack("<2H", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<3H", row, column, 0)
        if value is ERROR:
            return record(0x205, place + bytes([42, 1]))
        if value in (ZERO, ONE, EMPTY):
            result = b"\x03" + bytes(5) + b"\xff\xff" if value is EMPTY else struct.pack("<d", value is ONE)
            return record(0x06, place + result + struct.pack("<HIHBH", 0, 0, 3, 0x1E, 1))
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, place + struct.pack("<d", value))

    def part(kind, body):
        return record(0x809, struct.pack("<2H12x", 0x600, kind)) + body + record(0x0A)

    def book(starts):
        listed = (
            record(0x85, struct.pack("<I4B", start, name in hidden, 0, len(name), 1) + name.encode("utf-16-le"))
            for name, start in zip(sheets, starts, strict=True)
        )
        return part(5, b"".join([*(record(kind, bytes(8)) for kind in extra), *listed]))

    first = b"" if hidden_row is None else record(0x208, struct.pack("<H10xI", hidden_row, 0x120))
    parts = [
        part(16, first + b"".join(cell(i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row)))
        for rows in sheets.values()
    ]
    starts = [len(book([0] * len(parts))) + sum(map(len, parts[:i])) for i in range(len(parts))]
    return compound("Workbook", book(starts) + b"".join(parts))


def xlsb(sheets, hidden=(), hidden_row=None):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<2I", column, 0)
        if value is ERROR:
            return record(3, place + bytes([42]))
        if value in (ZERO, ONE, EMPTY):
            kind, result = (8, text("")) if value is EMPTY else (9, struct.pack("<d", value is ONE))
            return record(kind, place + result + bytes(10))
        return record(6, place + text(value)) if isinstance(value, str) else record(5, place + struct.pack("<d", value))

    def sheet(rows):
        body = b"".join(
            record(0, struct.pack("<I7xB5x", i, 0x10 * (i == hidden_row))) + b"".join(map(cell, range(len(row)), row))
            for i, row in enumerate(rows)
        )
        size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
        return record(129) + size + record(145) + body + record(146) + record(130)

    listed = b"".join(
        record(156, struct.pack("<2I", name in hidden, i + 1) + text(f"rId{i}") + text(name))
        for i, name in enumerate(sheets)
    )
    parts = {f"worksheets/sheet{i}.bin": sheet(rows) for i, rows in enumerate(sheets.values())}
    book = record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132)
    return zipped(
        {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": relationships("worksheet", list(parts))}
        | {"_rels/.rels": relationships("officeDocument", ["xl/workbook.bin"])}
        | {f"xl/{name}": content for name, content in parts.items()}
    )


def ods(sheets, hidden=(), hidden_row=None):
    def cell(value):
        formula = 'table:formula="of:=1"'
        if value is ERROR:
            own, shown = 'office:value-type="string" office:string-value="" calcext:value-type="error"', "#N/A"
        elif value is EMPTY:
            own, shown = formula, ""
        elif value in (ZERO, ONE):
            own, shown = f'{formula} office:value-type="float" office:value="{int(value is ONE)}"', int(value is ONE)
        elif isinstance(value, str):
            own, shown = 'office:value-type="string"', value
        else:
            own, shown = f'office:value-type="float" office:value="{value}"', value
        return f"<table:table-cell {own}><text:p>{shown}</text:p></table:table-cell>"

    def row(i, values):
        state = "filter" if i == hidden_row else "visible"
        rest = '<table:table-cell table:number-columns-repeated="16000"/>'
        return f'<table:table-row table:visibility="{state}">{"".join(map(cell, values))}{rest}</table:table-row>'

    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{"off" if name in hidden else "on"}">'
        f"{''.join(map(row, range(len(rows)), rows))}</table:table>"
        for name, rows in sheets.items()
    )
    styles = "".join(
        f'<style:style style:name="{name}" style:family="table"><style:table-properties table:display="{shown}"/>'
        "</style:style>"
        for name, shown in (("on", "true"), ("off", "false"))
    )
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "style", "calcext"))
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles><office:body>"
        f"<office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<manifest/>"})
