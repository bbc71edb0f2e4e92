"""From the files and a plan to the subject table."""

import datetime
from collections.abc import Sequence

import numpy as np

from validated.data import schema
from validated.data.adam import matching
from validated.data.calendar import cut
from validated.data.columns import check_arms, type_columns
from validated.data.dates import cutoff_day
from validated.data.follow_up import follow_up
from validated.data.gather import gather
from validated.data.read import DataSource, Library
from validated.data.variables import Subjects, Variable
from validated.errors import DataError, PlanError, some
from validated.plan import Plan
from validated.plan.grammar import Model


def load_subjects(
    plan: Plan,
    data: DataSource,
    *,
    blinded: bool = False,
    final: bool = False,
    cutoff: datetime.date | str | None = None,
    unit_is_settled: bool = False,
) -> Subjects:
    """Read and check the data. Blinded, the arm is never read. A plain final analysis needs no predictors."""
    if cutoff is not None and not plan.subjects.randomized:
        raise PlanError("A cut-off needs dates. Name the column of randomization dates as subjects.randomized.")
    library = Library(data, plan.data)
    optional = [name for name in plan.predictors if final and name not in plan.final_predictors]
    found = gather(plan, library, blinded=blinded, optional=optional)
    if found.arm and (other := matching(found.arm, list(plan.subjects.other_arms))).any():
        found.keep(~other)
        found.notes.append(f"{other.sum()} subjects in {', '.join(plan.subjects.other_arms)} are left out.")
        if other.all():
            raise DataError(f"{found.ids.source} has no subjects in the two arms that are compared.")
    calendar = cut(plan, found, None if cutoff is None else cutoff_day(cutoff))
    variables, checked, notes = type_columns(plan, found.values, plan.models)
    if found.arm:
        checked[plan.subjects.arm] = check_arms(plan, found.arm)
    if problems := found.problems + schema.problems_in(checked, found.ids.texts):
        raise DataError("The data do not fit the plan:", dict.fromkeys(problems))
    arm = checked[plan.subjects.arm].values == 1 if found.arm else None
    subjects = Subjects(
        found.ids.source,
        found.ids.texts,
        arm,
        variables,
        (*library.notes, *found.notes, *notes),
        calendar,
        library.hashes,
    )
    if plan.survival:
        subjects = follow_up(plan, found, subjects, unit_is_settled=unit_is_settled)
    return subjects.take(np.argsort([text.casefold() for text in subjects.ids], kind="stable"))


def load_columns(plan: Plan, data: DataSource, names: Sequence[str], models: Sequence[Model]) -> dict[str, Variable]:
    """Some columns of a flat table that needs no ids, such as pilot data. The arm comes as 1 or 0."""
    table = Library(data, plan.data).table(names)
    table.require(names)
    if table.passed_over:
        raise DataError(
            f"{table.source}: {some(names)} is empty in row {some(table.passed_over)}. Fill or remove those."
        )
    if not len(table.frame):
        raise DataError(f"{table.source} has no subjects.")
    cells = {name: table.cells(name) for name in names if name != plan.subjects.arm}
    variables, checked, _ = type_columns(plan.model_copy(update={"columns": {}}), cells, models)
    if plan.subjects.arm in names:
        checked[plan.subjects.arm] = check_arms(plan, table.cells(plan.subjects.arm))
        variables[plan.subjects.arm] = Variable(checked[plan.subjects.arm].values)
    if problems := schema.problems_in(checked, np.full(len(table.frame), None)):
        raise DataError("The data cannot be used:", problems)
    return variables
