"""Small workbooks of zipped XML, so that a cell can be stored in any way that writers store one."""

import io
import zipfile
from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import TypeAlias

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
Rows: TypeAlias = Sequence[Sequence[object]]
Sheets: TypeAlias = Mapping[str, Rows]


class Odd(Enum):
    """Cells that every format has, as xlsx stores them. All but the first two are formulas, named by their result."""

    ERROR = '<c t="e"><v>#N/A</v></c>'
    TRUTH = '<c t="b"><v>1</v></c>'
    ZERO = "<c><f>1</f><v>0</v></c>"
    ONE = "<c><f>1</f><v>1</v></c>"
    EMPTY = '<c t="str"><f>1</f><v></v></c>'
    TEXT = '<c t="str"><f>1</f><v>x</v></c>'
    TRUE = '<c t="b"><f>1</f><v>1</v></c>'
    FALSE = '<c t="b"><f>1</f><v>0</v></c>'
    FAILED = '<c t="e"><f>1</f><v>#DIV/0!</v></c>'


def zipped(parts: Mapping[str, str | bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _relationships(kind: str, targets: Collection[str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{i}" Type="{LINKS}/{kind}" Target="{target}"/>' for i, target in enumerate(targets)
    )
    return (
        f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{links}</Relationships>'
    )


def package(name: str, book: str | bytes, sheets: Mapping[str, str | bytes], extra: Collection[str]) -> bytes:
    """A workbook's parts with their relationships, and any ``extra`` empty ones."""
    links = {"_rels/.rels": _relationships("officeDocument", [f"xl/{name}"])}
    parts = {name: book, f"_rels/{name}.rels": _relationships("worksheet", sheets), **sheets} | dict.fromkeys(extra, "")
    return zipped({**links, **{f"xl/{part}": content for part, content in parts.items()}})


def sheet_xml(rows: Rows, hidden_row: int | None = None) -> str:
    """A text that begins with "<" is a cell's own XML."""

    def cell(value: object) -> str:
        value = value.value if isinstance(value, Odd) else value
        if not isinstance(value, str):
            return "<c/>" if value is None else f"<c><v>{value}</v></c>"
        return value if value.startswith("<") else f'<c t="inlineStr"><is><t>{value}</t></is></c>'

    body = "".join(f'<row hidden="{i == hidden_row:d}">{"".join(map(cell, row))}</row>' for i, row in enumerate(rows))
    return f'<worksheet xmlns="{MAIN}"><sheetData>{body}</sheetData></worksheet>'


def xlsx(
    sheets: Mapping[str, Rows | str],
    hidden: Collection[str] = (),
    hidden_row: int | None = None,
    *,
    calculation: str = "",
    extra: Collection[str] = (),
) -> bytes:
    """A sheet may be its own XML. ``calculation`` holds the attributes of calcPr."""
    states = dict.fromkeys(hidden, "veryHidden")
    listed = "".join(
        f'<sheet name="{name}" sheetId="{i + 1}" state="{states.get(name, "visible")}" r:id="rId{i}"/>'
        for i, name in enumerate(sheets)
    )
    book = f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{listed}</sheets><calcPr {calculation}/></workbook>'
    parts = (each if isinstance(each, str) else sheet_xml(each, hidden_row) for each in sheets.values())
    return package("workbook.xml", book, {f"worksheets/part{i}.xml": part for i, part in enumerate(parts)}, extra)


def ods_cell(attributes: str, shown: object = None, note: str = "") -> str:
    note = note and f"<office:annotation><text:p>{note}</text:p></office:annotation>"
    text = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}>{note}{text}</table:table-cell>"


FORMULA = 'table:formula="of:=1"'
_ODS: dict[object, str] = {
    Odd.ERROR: ods_cell('office:value-type="string" office:string-value="" calcext:value-type="error"', "#N/A"),
    Odd.TRUTH: ods_cell('office:value-type="boolean" office:boolean-value="true"', "TRUE"),
    Odd.ZERO: ods_cell(f'{FORMULA} office:value-type="float" office:value="0"', "nil"),
    Odd.ONE: ods_cell(f'{FORMULA} office:value-type="float" office:value="1"', 1),
    Odd.EMPTY: ods_cell(FORMULA, ""),
    Odd.TEXT: ods_cell(f'{FORMULA} office:value-type="string"', "x"),
    Odd.TRUE: ods_cell(f'{FORMULA} office:value-type="boolean" office:boolean-value="true"', "TRUE"),
    Odd.FALSE: ods_cell(f'{FORMULA} office:value-type="boolean" office:boolean-value="false"', "FALSE"),
    Odd.FAILED: ods_cell(f'{FORMULA} office:value-type="float" office:value="0"', "<text:span>#DIV</text:span>/0!"),
}


def ods(
    sheets: Sheets,
    hidden: Collection[str] = (),
    hidden_row: int | None = None,
    *,
    repeats: Mapping[int, int] | None = None,
    manifest: str = "<manifest/>",
) -> bytes:
    """A text that begins with "<" is a cell's own XML. ``repeats`` says how often a row stands."""

    def cell(value: object) -> str:
        if isinstance(value, str):
            return value if value.startswith("<") else ods_cell('office:value-type="string"', value)
        return _ODS.get(value) or ods_cell(f'office:value-type="float" office:value="{value}"', value)

    def row(i: int, values: Sequence[object]) -> str:
        own = f'table:visibility="{"filter" if i == hidden_row else "visible"}"'
        own += f' table:number-rows-repeated="{repeats[i]}"' if repeats and i in repeats else ""
        rest = ods_cell('table:number-columns-repeated="16000"')
        return f"<table:table-row {own}>{''.join(map(cell, values))}{rest}</table:table-row>"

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
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": manifest})
