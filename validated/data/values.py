"""What a column's cells mean: numbers, yes and no, labels, or nothing."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import numpy as np

from validated.data.table import Cells
from validated.data.variables import Variable
from validated.formulas._domain import Floats
from validated.text import key

UNREADABLE = np.inf
"""Stands for a cell that is not a number, so that the schema's check for finite values reports it."""

_SAS_MISSING = re.compile(r"\.[A-Za-z_]?")
_NO_NUMBER = frozenset({"na", "n/a", "nan", "null", "<na>"})
_YES_NO = {"y": 1.0, "yes": 1.0, "true": 1.0, "n": 0.0, "no": 0.0, "false": 0.0}
_ASCII = str.maketrans("−－．，０１２３４５６７８９", "--.,0123456789")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def is_blank(text: str) -> bool:
    """An empty cell, or one of SAS's missing values. "NA" is not blank: it may be North America."""
    return not text or (text[0] == "." and _SAS_MISSING.fullmatch(text) is not None)


def is_absent(text: str) -> bool:
    """Blank, or a word that can only mean missing in a column of numbers, dates or answers."""
    return is_blank(text) or text.lower() in _NO_NUMBER


def read_number(text: str, mark: str) -> float:
    if not text.isascii():
        text = text.translate(_ASCII)
    if not _NUMBER[mark].fullmatch(text):
        return np.nan if is_absent(text) else UNREADABLE
    if mark == "." and "," not in text and " " not in text and "'" not in text and "’" not in text:
        return float(text)
    return float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))


@dataclass(frozen=True)
class Reading:
    """A column read with a decimal point, and with a decimal comma."""

    cells: Cells
    point: Floats
    comma: Floats

    @property
    def evidence(self) -> Counter[str]:
        """How many cells can be read with only one of the marks."""
        point, comma = np.isfinite(self.point), np.isfinite(self.comma)
        return +Counter({".": int(np.sum(point & ~comma)), ",": int(np.sum(comma & ~point))})

    def settle(self, mark: str | None) -> Floats:
        """The numbers. With no mark to go by, a cell such as 1,234 that reads both ways is unreadable."""
        if mark is None:
            return np.where((self.point == self.comma) | np.isnan(self.point), self.point, UNREADABLE)
        return self.point if mark == "." else self.comma


def read_numbers(cells: Cells) -> Reading:
    if cells.raw.dtype.kind == "f":
        return Reading(cells, cells.raw, cells.raw)
    codes, values = cells.distinct
    readings = np.empty((len(values), 2))
    for i, value in enumerate(values):
        if isinstance(value, int | float | Decimal | np.integer | np.floating | np.bool_):
            readings[i] = float(value)
        else:
            text = " ".join(str(value).split())
            readings[i] = read_number(text, "."), read_number(text, ",")
    return Reading(cells, readings[codes, 0], readings[codes, 1])


def decimal_mark(reading: Reading, others: list[Reading], declared: Literal[".", ","] | None = None) -> str | None:
    """The plan's mark, else the one the column shows, else the one its table shows, else the format's."""
    if declared:
        return declared
    if own := reading.evidence:
        return own.most_common(1)[0][0]
    shown = sum((each.evidence for each in others if each.cells.source == reading.cells.source), Counter[str]())
    if len(shown) == 1:
        return next(iter(shown))
    grouped = np.any(np.abs(reading.point) > np.abs(reading.comma))
    return None if grouped else reading.cells.decimal


def read_answers(cells: Cells) -> Floats:
    """1 for yes, 0 for no, NaN for nothing, and unreadable for the rest."""
    meaning = {text: np.nan if is_absent(text) else _YES_NO.get(text.lower(), UNREADABLE) for text in set(cells.texts)}
    return np.array([meaning[text] for text in cells.texts], dtype=np.float64)


def read_labels(cells: Cells, *, na_is_missing: bool) -> tuple[Variable, list[str]]:
    """Labels as levels, and a note for each thing a reader might not expect."""
    missing = is_absent if na_is_missing else is_blank
    spellings: dict[str, list[str]] = {}
    for text, _ in sorted(Counter(cells.texts).items(), key=lambda item: (-item[1], item[0])):
        if not missing(text):
            spellings.setdefault(key(text), []).append(text)
    groups = [spellings[name] for name in sorted(spellings)]
    codes = {text: float(code) for code, group in enumerate(groups) for text in group}
    notes = [
        f"In {cells.name}, {' and '.join(map(repr, group))} are read as one label." for group in groups if group[1:]
    ]
    notes += [
        f"In {cells.name}, {group[0]!r} is read as a label, not as missing." for group in groups if is_absent(group[0])
    ]
    values = np.array([codes.get(text, np.nan) for text in cells.texts], dtype=np.float64)
    return Variable(values, tuple(group[0] for group in groups)), notes
