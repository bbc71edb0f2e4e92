"""A table as it was read, before any cell is given a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validated.data.faults import Fault, fault_in, single_value
from validated.errors import DataError, some, suggestion
from validated.formulas._domain import Bools, Ints
from validated.text import key, tidy


def _spell(cell: object) -> str:
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    if isinstance(cell, float | np.floating):
        return repr(float(cell) + 0.0).removesuffix(".0")
    return str(cell)


@dataclass(frozen=True)
class Cells:
    """One column of a table. ``rows`` numbers its cells as the user's editor does."""

    source: str
    name: str
    raw: NDArray[Any]
    rows: Ints
    decimal: Literal[".", ","] | None = "."
    """The decimal mark to assume where the cells do not show it; None if the format leaves it open."""

    @cached_property
    def distinct(self) -> tuple[Ints, list[object]]:
        """Each cell's position among the distinct values. The last of those stands for an empty cell."""
        codes, values = pd.factorize(self.raw)
        return codes, [*values, ""]

    @cached_property
    def texts(self) -> NDArray[np.object_]:
        codes, values = self.distinct
        return np.array([_spell(value) for value in values], dtype=object)[codes]

    def take(self, positions: Ints) -> "Cells":
        """The cells at the positions; -1 gives an empty cell."""
        raw = np.append(self.raw, np.nan)[positions]
        return Cells(self.source, self.name, raw, np.append(self.rows, 0)[positions], self.decimal)


def _letters(column: int) -> str:
    """A spreadsheet's name for a column, counted from 0."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@dataclass(frozen=True)
class Sheet:
    """Where in a workbook a table was found."""

    name: str
    columns: Sequence[int]
    """The place of each column of the frame, counted from 0."""


@dataclass(frozen=True)
class Table:
    """A faulty cell is refused only when its column is asked for, and only among the rows that are left."""

    source: str
    frame: pd.DataFrame
    """The index holds row numbers."""
    decimal: Literal[".", ","] | None = "."
    header: Sequence[str] = ()
    """Every column of the file, when the frame holds only those that were asked for."""
    sheet: Sheet | None = None
    hint: str = ""
    """For a reader who misses a column."""
    notes: tuple[str, ...] = ()
    """What a reader should be told, each to follow the file's name."""
    passed_over: Sequence[int] = ()
    """Rows that are not in the frame because they are filled only in columns that were not asked for."""
    _read: dict[str, tuple[Cells, str | None]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    @property
    def _place(self) -> str:
        return f"{self.source} (sheet {self.sheet.name!r})" if self.sheet else self.source

    def rows(self, kept: Bools) -> "Table":
        return replace(self, frame=self.frame[kept])

    @cached_property
    def names(self) -> list[str]:
        return [tidy(str(name)) for name in self.frame.columns]

    def positions(self, name: str) -> list[int]:
        exact = [j for j, own in enumerate(self.names) if own == tidy(name)]
        return exact or [j for j, own in enumerate(self.names) if key(own) == key(name)]

    def require(self, names: Sequence[str]) -> None:
        if problems := [problem for name in dict.fromkeys(names) if (problem := self.problem_with(name))]:
            raise DataError("The data do not fit the plan:", problems)

    def problem_with(self, name: str) -> str | None:
        """Why the column cannot be used: it is absent, doubled or faulty. `positions` tells whether it is there."""
        found = len(self.positions(name))
        if found > 1:
            return f"{self._place} has {found} columns named {name}. Rename or remove all but one."
        if not found:
            advice = f"{suggestion(name, self.header or self.names)} {self.hint}".strip()
            return f"{self._place} has no column {name}. {advice}"
        return self._column(name)[1]

    def cells(self, name: str) -> Cells:
        if problem := self.problem_with(name):
            raise DataError(problem)
        return self._column(name)[0]

    def _column(self, name: str) -> tuple[Cells, str | None]:
        if name not in self._read:
            column = self.frame.iloc[:, self.positions(name)[0]]
            if column.dtype == np.float32:  # 1.681 is meant, not 1.68099999
                column = column.astype(str).astype(np.float64)
            if column.dtype.kind == "f":
                raw: NDArray[Any] = column.to_numpy(dtype=np.float64, na_value=np.nan)
            else:
                raw = np.array(column.array.astype(object), dtype=object)
                raw[pd.isna(raw)] = np.nan
                if not set(map(type, raw)) <= {str, float, int}:
                    raw = np.fromiter(map(single_value, raw), dtype=object, count=len(raw))
            cells = Cells(self.source, name, raw, self.frame.index.to_numpy(), self.decimal)
            self._read[name] = cells, None if raw.dtype.kind == "f" else self._faults(cells)
        return self._read[name]

    def _faults(self, cells: Cells) -> str | None:
        codes, values = cells.distinct
        found: dict[Fault, list[int]] = {}
        for code, value in enumerate(values):
            if fault := fault_in(value):
                found.setdefault(fault, []).append(code)
        if not found:
            return None
        place, letters = "row", ""
        if self.sheet:
            place, letters = "cell", _letters(self.sheet.columns[self.positions(cells.name)[0]])
        parts = [
            f"{place} {some([f'{letters}{row}' for row in cells.rows[np.isin(codes, own)]])} holds {fault.what}."
            for fault, own in list(found.items())[:3]
        ]
        remedies = dict.fromkeys(fault.remedy for fault in found)
        return f"{self._place}, column {cells.name}: {' And '.join(parts)} {' '.join(remedies)}"
