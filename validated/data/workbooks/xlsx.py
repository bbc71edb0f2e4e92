"""Survey the sheets of xlsx and xlsm files (ECMA-376, part 1, section 18)."""

import io
import posixpath
import re
import zipfile
from collections.abc import Mapping
from functools import cache

from validated.data.faults import Fault, error_cell
from validated.data.workbooks.survey import Area, Survey, Walker, cell, local

_TRUE, _FALSE = ("1", "true"), ("0", "false")
_CLASSIC_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
_NO_NUMBER = Fault("something else where the file promises a number", "Enter it again, or empty the cell.")


class Package:
    """The parts of a zipped workbook."""

    def __init__(self, raw: bytes) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(raw))
        self.parts = {name.lower().replace("\\", "/"): name for name in self.archive.namelist()}

    def read(self, part: str) -> bytes:
        return self.archive.read(self.parts[part])

    def elements(self, part: str, *tags: str) -> list[tuple[str, dict[str, str]]]:
        found: list[tuple[str, dict[str, str]]] = []
        Walker().walk(io.BytesIO(self.read(part)), lambda tag, attributes: found.append((tag, local(attributes))))
        return [each for each in found if each[0] in tags]

    def targets(self, workbook: str) -> dict[str, str]:
        """The part that each relationship of the workbook points to."""
        links = [each for _, each in self.elements(f"xl/_rels/{workbook}.rels", "Relationship")]
        paths = {each["Id"]: each["Target"].lower().replace("\\", "/") for each in links}
        return {
            name: posixpath.normpath(path if path.startswith("xl/") else posixpath.join("xl", path)).lstrip("/")
            for name, path in paths.items()
        }

    def replacing(self, part: str, content: bytes) -> bytes:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for own, name in self.parts.items():
                archive.writestr(name, content if own == part else self.archive.read(name))
        return packed.getvalue()


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * int(26**i) for i, letter in enumerate(reversed(letters.upper()))) - 1


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters.replace("$", ""))


def _area(reference: str) -> Area:
    corners = reference.split(":")
    (top, left), (bottom, right) = _place(corners[0]), _place(corners[-1])
    return range(top, bottom + 1), range(left, right + 1)


class _Sheet(Walker):
    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.survey, self.row, self.column, self.kind, self.begins = survey, -1, -1, "", 0
        self.value: str | None = None
        self.formula: Area | None = None
        self.in_cell = self.in_value = False
        self.mends: list[tuple[int, int, str]] = []
        """Values for which calamine would reject the whole sheet: where each begins and ends, and its stand-in."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            place = attributes.get("r")
            self.row, self.column = _place(place) if place else (self.row, self.column + 1)
            self.kind, self.value, self.formula, self.in_cell = attributes.get("t", "n"), None, None, True
        elif self.in_cell and tag in ("v", "t"):
            self.value, self.in_value, self.begins = self.value or "", True, self.parser.CurrentByteIndex
        elif self.in_cell and tag == "f":
            spills = attributes.get("t") in ("array", "dataTable") and "ref" in attributes
            self.formula = _area(attributes["ref"]) if spills else cell(self.row, self.column)
        elif tag == "row":
            self.row, self.column = int(attributes["r"]) - 1 if "r" in attributes else self.row + 1, -1
            if attributes.get("hidden") in _TRUE:
                self.survey.hidden_rows.append(range(self.row, self.row + 1))
        elif tag == "sheetCalcPr":
            self.survey.stale |= attributes.get("fullCalcOnLoad") in _TRUE

    def text(self, text: str) -> None:
        if self.in_value:
            self.value = (self.value or "") + text

    def _stand_in(self, value: str) -> str | None:
        if self.kind == "e" and value not in _CLASSIC_ERRORS:
            return "#N/A"
        if self.kind != "n" or _NUMBER.fullmatch(value):
            return None
        if _NUMBER.fullmatch(value.strip()):  # R's openxlsx pads numbers
            return value.strip()
        self.survey.errors.append((cell(self.row, self.column), _NO_NUMBER))
        return "0"

    def end(self, tag: str) -> None:
        if tag == "v" and self.in_value and self.value and (stand_in := self._stand_in(self.value)):
            self.mends.append((self.begins, self.parser.CurrentByteIndex, stand_in))
        self.in_value = False
        if tag != "c":
            return
        self.in_cell = False
        if self.value is not None or self.formula or self.kind == "e":
            self.survey.reach(self.row, self.column)
        if self.kind == "e":
            self.survey.errors.append((self.formula or cell(self.row, self.column), error_cell(self.value or "")))
        elif self.formula:  # only text can be calculated as empty
            self.survey.formula(self.formula, self.value if self.kind in ("str", "inlineStr") else self.value or None)


class Xlsx:
    def __init__(self, raw: bytes) -> None:
        self.package = Package(raw)
        found, targets = (
            self.package.elements("xl/workbook.xml", "sheet", "calcPr"),
            self.package.targets("workbook.xml"),
        )
        self.sheets = {each["name"]: targets.get(each.get("id", ""), "") for tag, each in found if tag == "sheet"}
        self.stale = any(_asks_for_calculation(each) for tag, each in found if tag == "calcPr")

    def survey(self, name: str) -> tuple[Survey, bytes | None]:
        """The survey; and, if calamine would reject a value such as #SPILL!, a copy of the file that it can read."""
        content = self.package.read(self.sheets[name])
        sheet = _Sheet(Survey(self.stale, calculated="xl/calcchain.xml" in self.package.parts))
        sheet.walk(io.BytesIO(content), sheet.start, sheet.end, sheet.text)
        if not sheet.mends:
            return sheet.survey, None
        pieces, done = [], 0
        for begins, ends, stand_in in sheet.mends:
            pieces += [content[done : content.index(b">", begins) + 1], stand_in.encode()]
            done = ends
        return sheet.survey, self.package.replacing(self.sheets[name], b"".join([*pieces, content[done:]]))


def _asks_for_calculation(settings: Mapping[str, str]) -> bool:
    by_hand = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in _FALSE
    return by_hand or settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcCompleted") in _FALSE
