"""Choose the sheet that holds the data, and read it."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from validated.data import grid, limits
from validated.data.formats import Workbook
from validated.data.table import Sheet, Table
from validated.data.workbooks.ods import survey_ods
from validated.data.workbooks.survey import Survey
from validated.data.workbooks.xls import Xls
from validated.data.workbooks.xlsb import Xlsb
from validated.data.workbooks.xlsx import Xlsx
from validated.errors import DataError, some, suggestion
from validated.plan.sources import FileOptions
from validated.text import key


@dataclass(frozen=True)
class _Found:
    name: str
    survey: Survey
    rows: list[list[Any]]
    header: grid.Header


class _Book:
    def __init__(self, source: str, raw: bytes, kind: Workbook) -> None:
        self.source = source
        self.surveyor: Xlsx | Xlsb | Xls | dict[str, Survey]
        if kind == "ods":
            self.surveyor = survey_ods(raw)
            for name, survey in self.surveyor.items():  # calamine unpacks every sheet of this format at once
                self._check_size(name, survey)
        else:
            self.surveyor = Xls(source, raw) if kind == "xls" else Xlsx(raw) if kind == "xlsx" else Xlsb(raw)
        self.values = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def _check_size(self, name: str, survey: Survey) -> None:
        place = f"{self.source} (sheet {name!r})"
        limits.within(place, survey.height * survey.width, limits.MAX_CELLS, "cells in a sheet's range")

    def read(self, name: str, wanted: Sequence[str]) -> _Found:
        try:
            if isinstance(self.surveyor, dict):
                survey, mended = self.surveyor[name], None
            elif isinstance(self.surveyor, Xls):
                survey, mended = self.surveyor.survey(self.values.sheet_names.index(name)), None
            else:
                survey, mended = self.surveyor.survey(name)
            self._check_size(name, survey)
            values = CalamineWorkbook.from_filelike(io.BytesIO(mended)) if mended else self.values
            rows = values.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except (DataError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in calamine is not an Exception
            raise DataError(
                f"{self.source} (sheet {name!r}) is damaged or cut short ({error!r}). Copy it or save it again."
            ) from None
        return _Found(name, survey, rows, grid.find_header(rows, wanted))


def read_workbook(source: str, raw: bytes, kind: Workbook, wanted: Sequence[str], options: FileOptions) -> Table:
    """A hidden sheet is read only if the plan names it."""
    book = _Book(source, raw, kind)
    sheets = [each for each in book.values.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    hidden = [each.name for each in sheets if each.visible != SheetVisibleEnum.Visible]
    if options.sheet:
        candidates = [name for name in names if key(name) == key(options.sheet)]
        if not candidates:
            raise DataError(f"{source} has no sheet {options.sheet!r}. {suggestion(options.sheet, names)}")
    elif not (candidates := [name for name in names if name not in hidden]):
        raise DataError(f"{source} has no visible sheet of cells. Set data.sheet in the plan. {suggestion('', names)}")
    best, remarks = _choose(book, candidates, wanted)
    if hidden and not options.sheet:
        remarks.append(f"The hidden sheet {some([repr(name) for name in hidden])} is passed over.")
    hint = " ".join([*remarks, "To read another sheet, set data.sheet in the plan."]) if names[1:] else ""
    table = _table(source, best, wanted, hint)
    if best.name in hidden:
        return table.noting(f"the sheet {best.name!r}, which the plan names, is hidden.")
    return table.noting(" ".join([f"the sheet {best.name!r} is read.", *remarks])) if remarks else table


def _choose(book: _Book, names: Sequence[str], wanted: Sequence[str]) -> tuple[_Found, list[str]]:
    """The sheet with the most wanted columns, and remarks on any other that might have been meant."""
    best, matches, failures = None, {}, {}
    for name in names:
        try:
            found = book.read(name, wanted)
        except DataError as error:
            failures[name] = error
            continue
        matches[name] = found.header.matches
        if best is None or found.header[:2] > best.header[:2]:
            best = found
    if best is None or (failures and wanted and best.header.matches < min(len(wanted), 2)):
        raise next(iter(failures.values()))
    if best.header.matches and len(rivals := [name for name in matches if matches[name] == best.header.matches]) > 1:
        raise DataError(
            f"{book.source} has the plan's columns on the sheets {some(rivals)}. Set data.sheet in the plan."
        )
    remarks = [f"The sheet {name!r} is too large or too damaged to look at." for name in failures]
    if similar := [repr(name) for name, count in matches.items() if name != best.name and count > 1]:
        remarks.append(f"The sheet {some(similar)} has fewer of the plan's columns, and is passed over.")
    return best, remarks


def _table(source: str, found: _Found, wanted: Sequence[str], hint: str) -> Table:
    rows, survey, first = found.rows, found.survey, found.header.position + 1
    header = grid.names_in(source, rows[first - 1] if rows else [])
    kept = grid.chosen(header, wanted)
    rows += [[""] * len(header) for _ in range(len(rows), survey.height)]
    for (down, across), fault in survey.faults():
        for column in (j for j in kept if j in across):
            for row in range(max(down.start, first), min(down.stop, len(rows))):
                rows[row][column] = fault
    table = grid.tabulate(source, header, kept, rows[first:], first + 1)
    table = replace(table, sheet=Sheet(found.name, kept), hint=hint)
    hidden = {row + 1 for span in survey.hidden_rows for row in range(span.start, min(span.stop, len(rows)))}
    if included := sorted(hidden.intersection(table.frame.index)):
        return table.noting(f"row {some(included)} of the sheet {found.name!r} is hidden, and is read like the rest.")
    return table
