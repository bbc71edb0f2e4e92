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
from validated.data.gather import Gathered, gather
from validated.data.intercurrent import with_strategies
from validated.data.read import DataSource, Library
from validated.data.variables import Subjects
from validated.errors import DataError, PlanError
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
    found = gather(plan, library, plan.variables, blinded=blinded, optional=optional)
    return checked_subjects(plan, library, found, plan.models, cutoff=cutoff, unit_is_settled=unit_is_settled)


def checked_subjects(
    plan: Plan,
    library: Library,
    found: Gathered,
    models: Sequence[Model],
    *,
    cutoff: datetime.date | str | None = None,
    unit_is_settled: bool = False,
) -> Subjects:
    """The ``models`` say which columns are numbers and which are levels."""
    if found.arm and (other := matching(found.arm, list(plan.subjects.other_arms))).any():
        found.keep(~other)
        found.notes.append(f"{other.sum()} subjects in {', '.join(plan.subjects.other_arms)} are left out.")
        if other.all():
            raise DataError(f"{found.ids.source} has no subjects in the two arms that are compared.")
    calendar = cut(plan, found, None if cutoff is None else cutoff_day(cutoff))
    variables, checked, notes = type_columns(plan, found.values, models)
    if found.arm:
        checked[plan.subjects.arm] = check_arms(plan, found.arm)
    if problems := found.problems + schema.problems_in_subjects(checked, found.ids.texts):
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
    if plan.status in variables:
        subjects = follow_up(plan, found, subjects, unit_is_settled=unit_is_settled)
    return with_strategies(plan, subjects, found.dates).take(
        np.argsort([text.casefold() for text in subjects.ids], kind="stable")
    )
