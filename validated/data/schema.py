"""The pandera schema of the subject table, with its failures put in the user's terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray
from pandera.errors import SchemaError, SchemaErrors

from validated.data.table import Cells
from validated.data.values import is_blank
from validated.errors import some
from validated.formulas._domain import Bools, Floats


@dataclass(frozen=True)
class Rule:
    holds: Callable[[NDArray[Any]], Bools]
    remedy: str


@dataclass(frozen=True)
class Checked:
    """A column's values beside the cells that they came from, and the rules that they must meet."""

    cells: Cells
    values: NDArray[Any]
    checks: tuple[Rule, ...]


def present(remedy: str, among: Bools | bool = True) -> Rule:
    return Rule(lambda column: pd.notna(column) | np.logical_not(among), remedy)


def not_before(days: Floats, remedy: str) -> Rule:
    return Rule(lambda column: ~(column < days) | np.isinf(days), remedy)


def subject_ids(cells: Cells) -> Checked:
    folded = np.array([None if is_blank(text) else text.casefold() for text in cells.texts], dtype=object)
    remedy = "These ids occur more than once. The table must have one row a subject."
    once = Rule(lambda column: pd.isna(column) | ~pd.Index(column, dtype=object).duplicated(keep=False), remedy)
    return Checked(cells, folded, (present("Every row needs a subject id."), once))


def readable(remedy: str) -> Rule:
    return Rule(lambda column: ~np.isinf(column), remedy)


def zero_or_one(remedy: str) -> Rule:
    return Rule(lambda column: np.isnan(column) | (column == 0) | (column == 1), remedy)


def _sound(columns: Mapping[str, Checked]) -> bool:
    return all(rule.holds(each.values).all() for each in columns.values() for rule in each.checks)


def _frame(columns: Mapping[str, Checked]) -> pd.DataFrame:
    return pd.DataFrame({role: each.values for role, each in columns.items()})


def _check(rule: Rule, values: NDArray[Any]) -> pa.Check:
    return pa.Check(lambda _: pd.Series(rule.holds(values)), error=rule.remedy, ignore_na=False)


def _column(checked: Checked) -> pa.Column:
    return pa.Column(checks=[_check(rule, checked.values) for rule in checked.checks], nullable=True)


def problems_in(columns: Mapping[str, Checked], ids: NDArray[np.object_]) -> list[str]:
    """Every rule that the table breaks, with the file, the column, the rows, the subjects and the remedy."""
    if _sound(columns):
        return []
    schema = pa.DataFrameSchema({role: _column(each) for role, each in columns.items()}, strict=True)
    try:
        schema.validate(_frame(columns), lazy=True)
    except SchemaErrors as errors:
        problems = []
        for error in errors.schema_errors:
            cells = columns[error.schema.name].cells
            failing = error.check_output.index[~error.check_output].to_numpy()
            found = (f"{cells.texts[i][:40]!r} in row {cells.rows[i]}" if cells.rows[i] else "no row" for i in failing)
            places = [f"{cell} ({ids[i] or 'no id'})" for cell, i in zip(found, failing, strict=True)]
            problems.append(f"{cells.source}, column {cells.name}: {some(places, 8)}. {error.check.error}")
        return problems
    return []


def problems_in_subjects(columns: Mapping[str, Checked], ids: NDArray[np.object_]) -> list[str]:
    """The finished table always meets a schema. Its rules are one check, which is several times quicker than many."""
    try:
        pa.DataFrameSchema(checks=pa.Check(lambda _: _sound(columns), ignore_na=False)).validate(
            _frame(columns), inplace=True
        )
    except SchemaError:
        return problems_in(columns, ids)
    return []
