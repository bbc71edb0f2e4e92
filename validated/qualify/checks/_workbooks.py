"""Small workbooks, put together from their XML so that a cell can be stored in any way that writers store one."""

import io
import zipfile
from collections.abc import Mapping, Sequence

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts: Mapping[str, str | bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def relationships(kind: str, targets: Sequence[str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{i}" Type="{LINKS}/{kind}" Target="{target}"/>' for i, target in enumerate(targets)
    )
    return (
        f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{links}</Relationships>'
    )


def sheet_xml(rows: Sequence[Sequence[object]]) -> str:
    """A text that begins with "<" is a cell's own XML."""

    def cell(value: object) -> str:
        if not isinstance(value, str):
            return "<c/>" if value is None else f"<c><v>{value}</v></c>"
        return value if value.startswith("<") else f'<c t="inlineStr"><is><t>{value}</t></is></c>'

    body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    return f'<worksheet xmlns="{MAIN}"><sheetData>{body}</sheetData></worksheet>'


def xlsx(sheets: Mapping[str, str], *, states: Mapping[str, str] | None = None, calculation: str = "") -> bytes:
    """``states`` hides sheets, and ``calculation`` holds the attributes of calcPr."""
    listed = "".join(
        f'<sheet name="{name}" sheetId="{i + 1}" state="{(states or {}).get(name, "visible")}" r:id="rId{i}"/>'
        for i, name in enumerate(sheets)
    )
    parts = [f"worksheets/part{i}.xml" for i in range(len(sheets))]
    book = f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{listed}</sheets><calcPr {calculation}/></workbook>'
    return zipped(
        {
            "_rels/.rels": relationships("officeDocument", ["xl/workbook.xml"]),
            "xl/workbook.xml": book,
            "xl/_rels/workbook.xml.rels": relationships("worksheet", parts),
        }
        | {f"xl/{part}": content for part, content in zip(parts, sheets.values(), strict=True)}
    )
