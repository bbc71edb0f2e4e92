"""Faulty files are refused, and faults in what the plan does not use change nothing."""

import gzip
import json
import tempfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import validated
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks._workbooks import sheet_xml, xlsx
from validated.qualify.checks.hard_cases import ROUNDING, refusal

HEADER = ["ID", "ARM", "Y", "REMARK"]
ROWS: list[list[object]] = [[f"S{i:02}", int(i < 10), int(i < 7 or i >= 16), "none"] for i in range(20)]
DIFFERENCE = 7 / 10 - 4 / 10
ERROR = '<c t="e"><v>#N/A</v></c>'


def _with(column: str, cell: object) -> list[list[object]]:
    """The header and the rows, with one cell of the first subject replaced."""
    return [[*HEADER], [cell if name == column else own for name, own in zip(HEADER, ROWS[0], strict=True)], *ROWS[1:]]


def _book(column: str, cell: object, calculation: str = "") -> bytes:
    return xlsx({"Data": sheet_xml(_with(column, cell))}, calculation=calculation)


def _csv(column: str, cell: str) -> bytes:
    return "".join(",".join(map(str, row)) + "\n" for row in _with(column, cell)).encode("latin-1")


def _lines(column: str, cell: object) -> bytes:
    about = {"records": len(ROWS), "columns": [{"name": name} for name in HEADER]}
    return "\n".join(map(json.dumps, [about, *_with(column, cell)[1:]])).encode()


def _transport(folder: Path) -> bytes:
    import pyreadstat

    pyreadstat.write_xport(pd.DataFrame(ROWS, columns=HEADER), str(folder / "whole.xpt"), file_format_version=5)
    return (folder / "whole.xpt").read_bytes()


def _read(_: Context) -> Iterator[Row]:
    sheets = {"Old": sheet_xml(_with("Y", 0)), "Data": sheet_xml(_with("Y", 1)), "Notes": sheet_xml([[ERROR]])}
    files = {
        "compressed Dataset-JSON": zlib.compress(_lines("Y", 1)),
        "a list in an unused column": _lines("REMARK", [1, 2]),
        "a byte that is no letter in an unused column": _csv("REMARK", "\x81"),
        "an error in an unused column": _book("REMARK", ERROR),
        "a calculated formula": _book("Y", "<c><f>2-1</f><v>1</v></c>"),
        "a hidden older copy, and an error on another sheet": xlsx(sheets, states={"Old": "hidden"}),
    }
    with tempfile.TemporaryDirectory() as temporary:
        path = Path(temporary) / "data"
        for name, content in files.items():
            path.write_bytes(content)
            yield Row("7/10 - 4/10", {"file": name}, DIFFERENCE, validated.interim(simple_plan(), path).estimate)


def _refused(_: Context) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        path = Path(temporary) / "data"
        files = {
            "an error cell": (_book("Y", ERROR), "cell C2"),
            "an error exported as text": (_csv("Y", "#N/A"), "row 2"),
            "a formula with no result": (_book("Y", "<c><f>2-1</f></c>"), "cell C2"),
            "a formula with 0 put in": (_book("Y", "<c><f>2-1</f><v>0</v></c>", 'fullCalcOnLoad="1"'), "cell C2"),
            "Cyrillic in a code page": (_csv("ID", "Север".encode("cp1251").decode("latin-1")), "data.encoding"),
            "XPT cut at the end of a record": (_transport(path.parent)[:-80], "cut short"),
            "xlsx cut short": (_book("Y", 1)[:-40], "cut short"),
            "compressed Dataset-JSON cut short": (zlib.compress(_lines("Y", 1))[:-9], "cut short"),
            "gzip": (gzip.compress(_csv("Y", "1")), "gzip"),
            "PDF": (b"%PDF-1.7\n", "PDF"),
        }
        for name, (content, words) in files.items():
            path.write_bytes(content)
            observed = refusal(partial(validated.interim, simple_plan(), path), words)
            yield Row(f"refusal that names {words!r}", {"file": name}, "DataError", observed)


def checks() -> Iterator[Check]:
    yield Check("files.unused", "Faults in what the plan does not use", "Worked by hand", ROUNDING, _read, (), ["R-16"])
    yield Check("files.refused", "Faulty and foreign files", "specs/requirements.toml", EXACT, _refused, (), ["R-16"])
