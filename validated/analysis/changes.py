"""What has changed since the look before: the plan, by amendment, and the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from validated.analysis.amendments import amended
from validated.analysis.results import Amended, Change, InterimResult
from validated.analysis.results.base import Note
from validated.data.variables import Subjects, Variable
from validated.errors import DataError, some
from validated.formulas._domain import Bools, Ints
from validated.formulas.extensions.numbers import compare_numbers
from validated.plan import Plan
from validated.text import key

FEW, MOST_MOVED, MOST_CHANGED = 3, 0.05, 0.2
"""Beyond the first, as a number of subjects, and either of the others, as a share, changes are no mere corrections."""
MATERIAL = 0.1
"""Of the outcome's SD. A smaller change may be rounding."""


def positions_in(subjects: Subjects, of: Subjects) -> Ints:
    """Where each subject of one table is in another, or -1."""
    known, wanted = (pd.Index([text.casefold() for text in each.ids]) for each in (subjects, of))
    return np.asarray(known.get_indexer(wanted))


def _differing(then: Variable, now: Variable) -> Ints:
    """Among the values that were there then. Saving a number in another format may move its last digit."""
    if then.levels or now.levels:
        same = np.array([key(then.label(a)) == key(now.label(b)) for a, b in zip(then.values, now.values, strict=True)])
    else:
        old, new = np.nan_to_num(then.values), np.nan_to_num(now.values)
        same = (compare_numbers(old, new, largest=np.abs(old).max()) == 0) & ~np.isnan(now.values)
    return np.flatnonzero(~np.isnan(then.values) & ~same)


def _followed_on(plan: Plan, then: Subjects, now: Subjects) -> Bools:
    """Censored subjects whose follow-up has merely grown."""
    censored = (then.variables[plan.status].values > 0) != bool(plan.endpoint.event)
    column = plan.endpoint.column
    return np.asarray(censored & (compare_numbers(now.variables[column].values, then.variables[column].values) >= 0))


def _require_same_trial(plan: Plan, then: Subjects, now: Subjects, vanished: int, *, explained: bool) -> None:
    """Data are corrected one subject at a time. So much change shows a wrong file, or the record of another trial."""
    assert then.arm is not None
    count, moved, column = len(then.ids), int(np.sum(then.arm != now.arm)), plan.endpoint.column
    if moved > max(FEW, count / 2):
        raise DataError(
            f"{now.source} has {moved} of the interim's {count} subjects in the other arm. The arms are exchanged "
            "in one of the two, or they are not of the same trial. If the interim had them wrong, run it again."
        )
    old, new = then.variables[column].values, now.variables[column].values
    known = ~np.isnan(old) & ~(_followed_on(plan, then, now) if plan.survival else np.zeros(count, dtype=bool))
    material = MATERIAL * old[known].std() if known.any() else 0
    altered = int(np.sum(known & ~(np.abs(new - old) <= material)))
    problems = [
        f"{changed} of its {among} subjects {what}."
        for changed, among, share, what in (
            (vanished, count + vanished, MOST_CHANGED, "are not there"),
            (moved, count, MOST_MOVED, "are in the other arm"),
            (altered, int(known.sum()), MOST_CHANGED, f"with {column} have another value or none"),
        )
        if changed > max(FEW, share * among)
    ]
    if problems and not explained:
        raise DataError(
            f"{now.source} does not look like the trial of that interim. Check the file and the record. If both are "
            "right, say why in an entry of [[amendments]]:",
            problems,
        )


def _changes(plan: Plan, subjects: Subjects, earlier: Subjects, *, explained: bool) -> list[Change]:
    positions = positions_in(subjects, earlier)
    if (positions < 0).all():
        raise DataError(f"{subjects.source} has none of the interim's subjects. It must hold all data, old and new.")
    then, now = earlier.take(np.flatnonzero(positions >= 0)), subjects.take(positions[positions >= 0])
    if plan.corrects("interim-of-other-subjects") and plan.endpoint.column in then.variables:
        _require_same_trial(plan, then, now, int(np.sum(positions < 0)), explained=explained)
    changes = [
        Change(subject=name, column=None, before="present", after="absent") for name in earlier.ids[positions < 0]
    ]
    arms = (plan.subjects.control, plan.subjects.experimental)
    before, after = (
        {plan.subjects.arm: Variable(np.asarray(s.arm, dtype=float), arms), **s.variables} for s in (then, now)
    )
    for name in (name for name in before if name in after):
        old, new = before[name], after[name]
        if (
            plan.survival
            and name in (plan.endpoint.column, plan.status)
            and {plan.endpoint.column, plan.status} <= before.keys()
        ):
            old = Variable(np.where(_followed_on(plan, then, now), np.nan, old.values))
        changes += [
            Change(subject=then.ids[i], column=name, before=old.label(old.values[i]), after=new.label(new.values[i]))
            for i in _differing(old, new)
        ]
    return changes


@dataclass(frozen=True)
class Changes:
    amendments: tuple[Amended, ...] = ()
    data: tuple[Change, ...] = ()
    notes: tuple[Note, ...] = ()


def changes_since(earlier: InterimResult | None, plan: Plan, subjects: Subjects) -> Changes:
    """Refuses a change that no amendment allows."""
    if earlier is None:
        return Changes()
    amendments = amended(plan, earlier._plan)
    changes = _changes(plan, subjects, earlier._subjects, explained=bool(amendments))
    notes = [
        Note(
            code="amended",
            message=f"The plan was amended ({'; '.join(each.reasons)}): {some(each.changes) or 'no key changed'}.",
        )
        for each in amendments
    ]
    if changes:
        affected = list(dict.fromkeys(change.subject for change in changes))
        message = (
            f"The interim data of {len(affected)} subjects have changed or vanished ({some(affected)}). "
            "The interim's statistic is kept as it was recorded."
        )
        notes.append(Note(code="data-changed", message=message))
    return Changes((*earlier.amendments, *amendments), tuple(changes), tuple(notes))
