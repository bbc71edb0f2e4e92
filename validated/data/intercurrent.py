"""What each strategy makes of an intercurrent event (E17 of specs/estimands.md).

An event's variable is its day from randomization, and NaN for a subject with none that counts.
"""

from collections.abc import Container, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from validated.data.noise import merge
from validated.data.variables import Subjects, Variable
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.numbers import compare_numbers
from validated.plan import Plan


def first_event(plan: Plan, variables: Mapping[str, Variable], strategy: str) -> Floats:
    """Its day; infinite for a subject with none, or in a table that was read without them."""
    days = (variables[name].values for name in plan.events_under(strategy) if name in variables)
    return reduce(np.fmin, days, floats(np.inf))


def at_visits(plan: Plan, variables: Mapping[str, Variable], assessed: Mapping[str, Floats]) -> dict[str, Variable]:
    """Of one trial or a batch. ``assessed`` has each endpoint's days from randomization, and NaN for no value."""
    found, endpoint = dict(variables), plan.endpoint
    seen = assessed[endpoint.column]
    for each in plan.intercurrent:
        days = variables[each.variable].values
        counts = np.where(np.isnan(seen), days <= plan.horizon + endpoint.window, days < seen)
        found[each.variable] = Variable(np.where(counts, days, np.nan))
    if plan.events_under("hypothetical"):
        since = first_event(plan, found, "hypothetical")
        for name, days in assessed.items():
            found[name] = replace(found[name], values=np.where(days > since, np.nan, found[name].values))
    failed = np.isfinite(first_event(plan, found, "composite"))
    found[endpoint.column] = Variable(np.where(failed, plan.failure_value, found[endpoint.column].values))
    return found


def _over_follow_up(plan: Plan, subjects: Subjects) -> dict[str, Variable]:
    calendar, found, endpoint = subjects.calendar, dict(subjects.variables), plan.endpoint
    assert calendar
    assert calendar.origin is not None
    time, status, times = found[endpoint.column].values, found[plan.status].values, {}
    for each in plan.intercurrent:
        days = found[each.variable].values
        own = np.maximum(days + calendar.randomized - calendar.origin, 0) / calendar.unit
        own = np.where(np.abs(own - time) * calendar.unit < 0.5, time, own)  # on the same day, however it was rounded
        counts = compare_numbers(np.nan_to_num(own), np.minimum(time, plan.horizon)) <= 0
        found[each.variable], times[each.variable] = (
            Variable(np.where(counts, values, np.nan)) for values in (days, own)
        )
    failed, censored = (first_event(plan, times, strategy) for strategy in ("composite", "hypothetical"))
    ended, died = np.minimum(time, np.minimum(failed, censored)), (status > 0) == bool(endpoint.event)
    event = (died & (ended == time)) | (ended == failed)
    return found | {
        endpoint.column: Variable(merge(ended)),
        plan.status: Variable(floats(event == bool(endpoint.event))),
    }


def with_strategies(plan: Plan, subjects: Subjects, dated: Container[str]) -> Subjects:
    """The calendar has each event's date. An endpoint not ``dated`` was seen on its day, whatever the cut-off."""
    calendar = subjects.calendar
    if not (plan.intercurrent and calendar):
        return subjects
    days = {name: dates - calendar.randomized for name, dates in calendar.assessed.items()}
    days |= {
        e.column: 0 * days[e.column] + np.ceil(e.day or 0)
        for e in plan.visits
        if e.column in days and e.column not in dated
    }
    before = {**subjects.variables, **{each.variable: Variable(days.pop(each.variable)) for each in plan.intercurrent}}
    after = (
        _over_follow_up(plan, replace(subjects, variables=before)) if plan.survival else at_visits(plan, before, days)
    )
    assessed = {name: np.where(np.isnan(after[name].values), np.nan, own) for name, own in calendar.assessed.items()}
    if plan.composite:
        failed, name = first_event(plan, after, "composite"), plan.endpoint.column
        assessed[name] = np.where(np.isfinite(failed), calendar.randomized + failed, assessed[name])
    notes = []
    for each in plan.intercurrent:
        had, counted = (int(np.isfinite(own[each.variable].values).sum()) for own in (before, after))
        late = f" For {had - counted} more it came too late to bear on the endpoint." * (had > counted)
        notes.append(f"{counted} subjects have the event {each.event!r}, under the {each.strategy} strategy.{late}")
    if aside := sum(int(np.sum(~np.isnan(before[name].values) & np.isnan(after[name].values))) for name in days):
        notes.append(f"{aside} values that were assessed after a hypothetical event are set aside.")
    return replace(
        subjects, variables=after, calendar=replace(calendar, assessed=assessed), notes=(*subjects.notes, *notes)
    )
