"""Survey the sheets of an xls file (Microsoft's [MS-XLS])."""

import struct
from collections.abc import Iterator

from validated.data import formats
from validated.data.faults import error_cell
from validated.data.workbooks.compound import Compound
from validated.data.workbooks.survey import ERROR_CODES, Survey, cell

_BEGIN, _END, _PASSWORD, _SHEET, _CALCULATED_BY, _UNCALCULATED = 0x809, 0x0A, 0x2F, 0x85, 0x1C1, 0x5E
_FORMULA, _FORMULA_TEXT, _TRUTH_OR_ERROR, _ROW = 0x06, 0x207, 0x205, 0x208


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of one sheet, or of the workbook's own part, without the charts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length
    raise EOFError


class Xls:
    def __init__(self, source: str, raw: bytes) -> None:
        try:
            file = Compound(raw)
            if file.stream("EncryptionInfo") is not None:
                raise formats.protected(source)
            self.stream = file.stream("Workbook") or file.stream("Book") or b""
            if not self.stream:
                raise formats.not_read(source, "an Office document other than a workbook")
            records = list(_records(self.stream, 0))
        except EOFError:
            raise formats.cut_short(source, "a part of the workbook is missing") from None
        kinds = {kind for kind, _ in records}
        if _PASSWORD in kinds:
            raise formats.protected(source)
        self.calculated = _CALCULATED_BY in kinds
        self.starts = [int.from_bytes(body[:4], "little") for kind, body in records if kind == _SHEET]

    def survey(self, position: int) -> Survey:
        survey, awaited = Survey(calculated=self.calculated), False
        for kind, body in _records(self.stream, self.starts[position]):
            if kind == _UNCALCULATED:
                survey.stale = True
            elif kind == _ROW and body[12] & 0x20:
                row = int.from_bytes(body[:2], "little")
                survey.hidden_rows.append(range(row, row + 1))
            elif kind == _FORMULA_TEXT and awaited:
                survey.formula(survey.errors.pop()[0], "text" if any(body[:2]) else "")
                awaited = False
            elif kind in (_FORMULA, _TRUTH_OR_ERROR):
                row, column = struct.unpack_from("<2H", body)
                survey.reach(row, column)
                area, special = cell(row, column), body[6] if body[12:14] == b"\xff\xff" else None
                awaited = special == 0
                if kind == _TRUTH_OR_ERROR:
                    if body[7]:
                        survey.errors.append((area, error_cell(ERROR_CODES.get(body[6], ""))))
                elif special is None:
                    survey.formula(area, struct.unpack_from("<d", body, 6)[0])
                elif awaited:  # text, which has no result until a later record brings it
                    survey.formula(area, None)
                elif special == 2:
                    survey.errors.append((area, error_cell(ERROR_CODES.get(body[8], ""))))
                else:
                    survey.formula(area, body[8] if special == 1 else "")
        return survey
