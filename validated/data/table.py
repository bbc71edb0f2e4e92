"""A table as it was read, before any cell is given a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validated.errors import DataError, suggestion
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


@dataclass(frozen=True)
class Table:
    source: str
    frame: pd.DataFrame
    """The index holds row numbers."""
    decimal: Literal[".", ","] | None = "."
    header: Sequence[str] = ()
    """Every column of the file, when the frame holds only those that were asked for."""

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
        found = len(self.positions(name))
        if found > 1:
            return f"{self.source} has {found} columns named {name}. Rename or remove all but one."
        return None if found else f"{self.source} has no column {name}. {suggestion(name, self.header or self.names)}"

    def cells(self, name: str) -> Cells:
        if problem := self.problem_with(name):
            raise DataError(problem)
        column = self.frame.iloc[:, self.positions(name)[0]]
        if column.dtype == np.float32:  # 1.681 is meant, not 1.68099999
            column = column.astype(str).astype(np.float64)
        if column.dtype.kind == "f":
            raw: NDArray[Any] = column.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            raw = column.astype(object).to_numpy(dtype=object, na_value=np.nan)
        return Cells(self.source, name, raw, self.frame.index.to_numpy(), self.decimal)
