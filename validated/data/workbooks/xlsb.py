"""Survey the sheets of an xlsb file (Microsoft's [MS-XLSB])."""

import struct
from collections.abc import Iterator

from validated.data.faults import Fault, error_cell
from validated.data.workbooks.survey import ERROR_CODES, Survey, cell
from validated.data.workbooks.xlsx import Package

_ROW, _ERROR, _FORMULA_TEXT, _FORMULA_NUMBER, _FORMULA_TRUTH, _FORMULA_ERROR = 0, 3, 8, 9, 10, 11
_CELLS, _SHORT_CELLS, _RICH_TEXT = range(1, 12), range(12, 19), 62
_END_OF_CELLS, _SHEET, _CALCULATION = 146, 156, 157
_NOT_READ = Fault("a kind of xlsb cell that is not read", "Save the workbook as xlsx.")


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each begins with its type and its length, in seven bits a byte."""
    at = 0
    while at < len(content):
        numbers = [0, 0]
        for i in (0, 1):
            for shift in range(0, 28, 7):
                numbers[i] |= (content[at] & 0x7F) << shift
                at += 1
                if content[at - 1] < 0x80:
                    break
        yield numbers[0], content[at : at + numbers[1]]
        at += numbers[1]


def _text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(struct.unpack_from("<i", body, at)[0], 0)
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


class Xlsb:
    def __init__(self, raw: bytes) -> None:
        self.package, self.stale = Package(raw), False
        self.sheets: dict[str, str] = {}
        targets = self.package.targets("workbook.bin")
        for kind, body in _records(self.package.read("xl/workbook.bin")):
            if kind == _SHEET:
                link, at = _text(body, 8)
                self.sheets[_text(body, at)[0]] = targets.get(link, "")
            elif kind == _CALCULATION and len(body) > 24:
                self.stale = bool(body[24] & 1)

    def survey(self, name: str) -> tuple[Survey, None]:
        survey, row, column = Survey(self.stale, calculated="xl/calcchain.bin" in self.package.parts), 0, -1
        for kind, body in _records(self.package.read(self.sheets[name])):
            if kind == _END_OF_CELLS:
                return survey, None
            if kind == _ROW:
                row, column = int.from_bytes(body[:4], "little"), -1
                if body[11] & 0x10:
                    survey.hidden_rows.append(range(row, row + 1))
            elif kind in _CELLS or kind in _SHORT_CELLS or kind == _RICH_TEXT:
                column = column + 1 if kind in _SHORT_CELLS else int.from_bytes(body[:4], "little")
                if kind not in (_CELLS[0], _SHORT_CELLS[0]):  # those are blank
                    _enter(survey, row, column, kind, body)
        raise ValueError("its cells have no end")


def _enter(survey: Survey, row: int, column: int, kind: int, body: bytes) -> None:
    survey.reach(row, column)
    if kind not in _CELLS:
        survey.errors.append((cell(row, column), _NOT_READ))
    elif kind in (_ERROR, _FORMULA_ERROR):
        survey.errors.append((cell(row, column), error_cell(ERROR_CODES.get(body[8], ""))))
    elif kind == _FORMULA_TEXT:
        survey.formula(cell(row, column), _text(body, 8)[0])
    elif kind in (_FORMULA_NUMBER, _FORMULA_TRUTH):
        survey.formula(cell(row, column), struct.unpack_from("<d" if kind == _FORMULA_NUMBER else "B", body, 8)[0])
