"""The pandera schema of the subject table, with its failures put in the user's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray
from pandera.errors import SchemaErrors

from validated.data.table import Cells
from validated.data.values import is_blank
from validated.errors import some
from validated.formulas._domain import Bools, Floats


@dataclass(frozen=True)
class Checked:
    """A column's values beside the cells that they came from, and the rules that they must meet."""

    cells: Cells
    values: NDArray[Any]
    checks: tuple[pa.Check, ...]


def present(remedy: str, among: Bools | bool = True) -> pa.Check:
    return pa.Check(lambda column: column.notna() | np.logical_not(among), error=remedy, ignore_na=False)


def not_before(days: Floats, remedy: str) -> pa.Check:
    return pa.Check(lambda column: ~(column < days) | np.isinf(days), error=remedy, ignore_na=False)


def subject_ids(cells: Cells) -> Checked:
    folded = np.array([None if is_blank(text) else text.casefold() for text in cells.texts], dtype=object)
    remedy = "These ids occur more than once. The table must have one row a subject."
    once = pa.Check(lambda column: ~column.duplicated(keep=False), error=remedy)
    return Checked(cells, folded, (present("Every row needs a subject id."), once))


def readable(remedy: str) -> pa.Check:
    return pa.Check(lambda column: ~np.isinf(column), error=remedy)


def zero_or_one(remedy: str) -> pa.Check:
    return pa.Check(lambda column: column.isin([0, 1]), error=remedy)


def problems_in(columns: Mapping[str, Checked], ids: NDArray[np.object_]) -> list[str]:
    """Every rule that the table breaks, with the file, the column, the rows, the subjects and the remedy."""
    frame = pd.DataFrame({role: each.values for role, each in columns.items()})
    schema = pa.DataFrameSchema(
        {role: pa.Column(checks=list(each.checks), nullable=True) for role, each in columns.items()}, strict=True
    )
    try:
        schema.validate(frame, lazy=True)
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
