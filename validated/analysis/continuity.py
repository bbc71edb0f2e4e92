"""What may differ between an analysis and the one before it: the plan, by amendment, and the data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from validated.analysis.result import Note
from validated.analysis.results import Amended, Change, InterimResult
from validated.data.variables import Subjects, Variable
from validated.errors import DataError, PlanError, RecordError, some
from validated.formulas._domain import Bools, Ints
from validated.formulas.extensions.numbers import compare_numbers
from validated.plan import Plan
from validated.text import key, label_key

FIXED = {
    "design.information_fraction": "it is the weight of the combination test, which can never be amended",
    "design.alpha": "the interim's decision was taken at that level",
    **dict.fromkeys(
        ("endpoint.measure", "estimator.final", "estimator.slopes"), "both stages must estimate the same thing"
    ),
    **dict.fromkeys(("endpoint.type", "endpoint.better", "endpoint.margin"), "the recorded interim Z depends on it"),
}


def _flat(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _amended(plan: Plan, earlier: Plan) -> tuple[Amended, ...]:
    old, new = (dict(_flat(each.model_dump(mode="json", exclude={"amendments"}))) for each in (earlier, plan))
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    described = {name: f"{name} was {old.get(name)!r} and is {new.get(name)!r}" for name in changed}
    fixed = FIXED | {name: "the bounds already used rest on it" for name in changed if name.startswith("sequential")}
    for applies, name, reason in (
        (earlier.sequential, "design.sample_size", "the information fractions already used rest on it"),
        (earlier.standardised, "baseline.model", "the increments are independent only if it stays the same"),
        (earlier.survival, "endpoint.day", "both stages must estimate the same thing"),
    ):
        fixed |= {name: reason} if applies else {}
    if earlier.endpoint.unit:
        fixed["endpoint.unit"] = "both stages must estimate the same thing"
    barred = [f"{described[name]}, but {fixed[name]}." for name in changed if name in fixed]
    if plan.reassesses != earlier.reassesses:
        barred.append("Adding or removing the reassessment changes the weight, which can never be amended.")
    pairs = (
        (plan.subjects.experimental, earlier.subjects.control),
        (plan.subjects.control, earlier.subjects.experimental),
    )
    if any(label_key(now) == label_key(then) for now, then in pairs):
        barred.append("The arms have changed places.")
    if plan.amendments[: len(earlier.amendments)] != earlier.amendments:
        barred.append("An amendment that the interim's plan listed has been changed or removed.")
    if barred:
        raise PlanError("The plan differs from the interim's in a way that no amendment allows:", barred)
    added = plan.amendments[len(earlier.amendments) :]
    if changed and not added:
        raise PlanError(
            "The plan differs from the interim's. Use that plan, "
            'or add [[amendments]] with reason = "..." to this one:',
            described.values(),
        )
    return (Amended(reasons=tuple(each.reason for each in added), changes=tuple(described.values())),) if added else ()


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


def _changes(plan: Plan, subjects: Subjects, earlier: Subjects) -> list[Change]:
    positions = positions_in(subjects, earlier)
    if (positions < 0).all():
        raise DataError(f"{subjects.source} has none of the interim's subjects. It must hold all data, old and new.")
    then, now = earlier.take(np.flatnonzero(positions >= 0)), subjects.take(positions[positions >= 0])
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


def follow_on(plan: Plan, subjects: Subjects, earlier: InterimResult | None) -> tuple[dict[str, Any], list[Note]]:
    """The amendments and the changed data since the earlier look, as result fields, and their warnings."""
    if earlier is None:
        return {"amendments": (), "changes": ()}, []
    if not hasattr(earlier, "_subjects"):
        raise RecordError("That interim result lacks its data. Pass its folder, or the result that `interim` returned.")
    amendments, changes = _amended(plan, earlier._plan), _changes(plan, subjects, earlier._subjects)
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
    return {"amendments": (*earlier.amendments, *amendments), "changes": tuple(changes)}, notes
