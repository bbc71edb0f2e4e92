"""Survey the sheets of an OpenDocument spreadsheet."""

import io
import zipfile

from validated.data.faults import ERROR_TEXT, error_cell
from validated.data.workbooks.survey import Survey, Walker, local

_CELLS = ("table-cell", "covered-table-cell")
_VALUES = ("value", "date-value", "time-value", "boolean-value", "string-value")


class _Content(Walker):
    def __init__(self) -> None:
        super().__init__()
        self.surveys: dict[str, Survey] = {}
        self.survey, self.rows, self.columns = Survey(), range(0), range(0)
        self.cell: dict[str, str] | None = None
        self.shown: str | None = None
        self.depth, self.in_paragraph, self.error = 0, False, False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.cell is not None:
            self.depth += 1
            if tag == "p" and self.depth == 1:  # deeper ones belong to comments and drawings
                self.shown, self.in_paragraph = self.shown or "", True
            return
        own = local(attributes)
        if tag == "table":
            self.survey, self.rows = self.surveys.setdefault(own.get("name", ""), Survey()), range(0)
        elif tag == "table-row":
            self.rows = range(self.rows.stop, self.rows.stop + int(own.get("number-rows-repeated", 1)))
            self.columns = range(0)
            if own.get("visibility") in ("collapse", "filter"):
                self.survey.hidden_rows.append(self.rows)
        elif tag in _CELLS:
            self.columns = range(self.columns.stop, self.columns.stop + int(own.get("number-columns-repeated", 1)))
            self.cell, self.shown = own, None
            self.error = any(name.endswith("value-type") and value == "error" for name, value in attributes.items())

    def text(self, text: str) -> None:
        if self.in_paragraph:
            self.shown = (self.shown or "") + text

    def end(self, tag: str) -> None:
        if self.cell is None:
            return
        if self.depth:
            self.depth -= 1
            self.in_paragraph &= self.depth > 0
            return
        own, self.cell = self.cell, None
        if self.error or self.shown or "formula" in own or "value-type" in own:
            self._enter(own)

    def _enter(self, own: dict[str, str]) -> None:
        self.survey.reach(self.rows[-1], self.columns[-1])
        rows = range(self.rows.start, self.rows[-1] + int(own.get("number-matrix-rows-spanned", 1)))
        area = rows, range(self.columns.start, self.columns[-1] + int(own.get("number-matrix-columns-spanned", 1)))
        shown = (self.shown or "").strip()
        if self.error or ("formula" in own and ERROR_TEXT.fullmatch(shown)):
            self.survey.errors.append((area, error_cell(shown)))
        elif "formula" in own:
            typed = self.shown if "value-type" in own or self.shown == "" else None
            self.survey.formula(area, next((own[name] for name in _VALUES if name in own), typed))


def survey_ods(raw: bytes) -> dict[str, Survey]:
    content = _Content()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, archive.open("content.xml") as file:
        content.walk(file, content.start, content.end, content.text)
    return content.surveys
