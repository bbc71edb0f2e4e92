"""Cells that hold no usable value. None of them may pass for an empty cell, a number or a label."""

import re
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """Takes a cell's place until its column is used."""

    what: str
    remedy: str


UNCALCULATED = Fault(
    "a formula that may never have been calculated",
    "Recalculate the whole workbook in a spreadsheet program and save it, or replace the formulas with their values.",
)
NESTED = Fault("a list or an object where a value should be", "Give each cell one value.")
UNDECODABLE = Fault(
    "bytes that are not text in the file's encoding",
    "Save the file as UTF-8, or set data.encoding in the plan (such as cp1252, cp1251 or shift_jis).",
)
ERROR_TEXT = re.compile(
    r"#(?:N/A|NV|N/D|N/B|I/T|Н/Д|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|GETTING_DATA)|#[¡¿]?[^\W\d_][\w/.]*[!?]|#{3,}|Err:\d{3}",
    re.IGNORECASE,
)
"""A spreadsheet's error in any language, or the bars of a column too narrow for its number."""
_FORMULA_TEXT = re.compile(r"=(?:[A-Za-z_.]+\(.*\).*|\$?[A-Z]{1,3}\$?\d+.*)", re.DOTALL)


def error_cell(shown: str = "") -> Fault:
    what = f"the spreadsheet error {shown}" if shown else "a spreadsheet error"
    return Fault(what, "Correct it, or empty the cell if there is no value.")


def single_value(cell: object) -> object:
    """The cell as one plain value, or else its fault."""
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeDecodeError:
            return Fault("bytes that are not UTF-8", "Store the column as text.")
    return NESTED if isinstance(cell, Collection) and not isinstance(cell, str) else cell


def fault_in(cell: object) -> Fault | None:
    """An error or a formula is still one after an export has turned it into text."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, Fault) else None
    if "#" not in cell and "=" not in cell and ":" not in cell:
        return None
    text = cell.strip()
    if ERROR_TEXT.fullmatch(text):
        return error_cell(text)
    return UNCALCULATED if _FORMULA_TEXT.fullmatch(text) else None
