"""From a table and a plan to the subject table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validated.data import schema
from validated.data.read import DataSource, read_table
from validated.data.schema import Checked
from validated.data.table import Cells
from validated.data.values import UNREADABLE, Reading, decimal_mark, is_blank, read_answers, read_labels, read_numbers
from validated.data.variables import Subjects, Variable
from validated.errors import DataError
from validated.formulas._domain import Floats
from validated.plan import Plan
from validated.plan.grammar import Model
from validated.text import label_key

_NOT_A_NUMBER = (
    "Each cell must be a number, or empty if there is no value. If the column holds categories, write C() "
    "around it in the plan's models. A number such as 1,234 that reads two ways must be written without grouping."
)


def load_subjects(plan: Plan, data: DataSource, *, blinded: bool = False, final: bool = False) -> Subjects:
    """Read and check the data. Blinded, the arm is never read; a final analysis needs only the primary endpoint."""
    table = read_table(data)
    identifying = [plan.subjects.id] if blinded else [plan.subjects.id, plan.subjects.arm]
    measured = [*plan.covariates, *(each.column for each in plan.measurements)]
    if final:
        measured = [name for name in measured if name == plan.endpoint.column or table.positions(name)]
    problems = [problem for name in identifying + measured if (problem := table.problem_with(name))]
    cells = {name: table.cells(name) for name in identifying + measured if not table.problem_with(name)}
    if plan.subjects.id not in cells:
        raise DataError("The data do not fit the plan:", problems)
    if not len(table.frame):
        raise DataError(f"{table.source} has no subjects.", problems)

    ids = np.array([None if is_blank(text) else text for text in cells[plan.subjects.id].texts], dtype=object)
    columns = {plan.subjects.id: _ids(cells[plan.subjects.id], ids)}
    if plan.subjects.arm in cells:
        columns[plan.subjects.arm] = _arms(plan, cells[plan.subjects.arm])
    variables, checked, notes = _variables(plan, {name: cells[name] for name in measured if name in cells}, plan.models)
    problems += schema.problems_in(columns | checked, ids)
    if problems:
        raise DataError("The data do not fit the plan:", problems)

    order = np.argsort(ids, kind="stable")
    return Subjects(
        source=table.source,
        ids=ids[order],
        arm=None if blinded else columns[plan.subjects.arm].values[order] == 1,
        variables={name: Variable(each.values[order], each.levels) for name, each in variables.items()},
        notes=tuple(notes),
    )


def load_columns(plan: Plan, data: DataSource, names: Sequence[str], models: Sequence[Model]) -> dict[str, Variable]:
    """Some columns of a table that needs no ids, such as pilot data. The arm comes as 1 or 0."""
    table = read_table(data)
    if problems := [problem for name in names if (problem := table.problem_with(name))]:
        raise DataError("The data lack what is needed:", problems)
    if not len(table.frame):
        raise DataError(f"{table.source} has no subjects.")
    variables, checked, _ = _variables(plan, {n: table.cells(n) for n in names if n != plan.subjects.arm}, models)
    if plan.subjects.arm in names:
        checked[plan.subjects.arm] = _arms(plan, table.cells(plan.subjects.arm))
        variables[plan.subjects.arm] = Variable(checked[plan.subjects.arm].values)
    if problems := schema.problems_in(checked, np.full(len(table.frame), None)):
        raise DataError("The data cannot be used:", problems)
    return variables


def _ids(cells: Cells, ids: NDArray[np.object_]) -> Checked:
    folded = np.array([text and text.casefold() for text in ids], dtype=object)
    checks = (
        schema.present("Every row needs a subject id."),
        schema.unique("These ids occur more than once. The table must have one row a subject."),
    )
    return Checked(cells, folded, checks)


def _arms(plan: Plan, cells: Cells) -> Checked:
    labels = plan.subjects
    meaning = {label_key(labels.experimental): 1.0, label_key(labels.control): 0.0}
    arm = pd.Series(cells.texts).map({text: meaning.get(label_key(text), UNREADABLE) for text in set(cells.texts)})
    remedy = f"The plan's arms are {labels.experimental!r} and {labels.control!r}. Correct the label or the plan."
    return Checked(cells, arm.to_numpy(dtype=np.float64), (schema.zero_or_one(remedy),))


def _variables(
    plan: Plan, cells: Mapping[str, Cells], models: Sequence[Model]
) -> tuple[dict[str, Variable], dict[str, Checked], list[str]]:
    factors = [factor for model in models for factor in model.factors]
    categorical = {factor.expression for factor in factors if factor.categorical}
    numeric = {name for factor in factors if not isinstance(factor.expression, str) for name in factor.columns}
    numeric.add(plan.endpoint.column)
    readings = {name: read_numbers(each) for name, each in cells.items()}
    variables, checked, notes = {}, {}, []
    for name, reading in readings.items():
        binary = name == plan.endpoint.column and plan.binary
        values = _numbers_or_answers(reading, list(readings.values()))
        # A stray word among numbers is an error. Only C(), or a column with no numbers at all, makes labels.
        has_numbers = np.isfinite(reading.point).any() or np.isfinite(reading.comma).any()
        if np.isinf(values).any() and name not in numeric and (name in categorical or not has_numbers):
            variables[name], said = read_labels(reading.cells, na_is_missing=name not in plan.covariates)
            notes += said
        else:
            variables[name] = Variable(values)
        rule = (
            schema.zero_or_one("A binary endpoint is 0 or 1, Y or N, yes or no, or empty if not yet observed.")
            if binary
            else schema.readable(_NOT_A_NUMBER)
        )
        checked[name] = Checked(reading.cells, variables[name].values, (rule,))
    return variables, checked, notes


def _numbers_or_answers(reading: Reading, table: list[Reading]) -> Floats:
    numbers = reading.settle(decimal_mark(reading, table))
    unread = np.isinf(numbers)
    if unread.any() and np.isin(numbers[np.isfinite(numbers)], (0, 1)).all():
        return np.where(unread, read_answers(reading.cells), numbers)
    return numbers
