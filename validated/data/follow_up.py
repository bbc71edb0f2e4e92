"""A time to an event: its unit and first day, its agreement with its dates, and its cut at a cut-off."""

from dataclasses import replace

import numpy as np

from validated.data import schema
from validated.data.calendar import NOT_A_DATE
from validated.data.dates import iso, read_dates
from validated.data.gather import Gathered
from validated.data.noise import merge
from validated.data.values import is_absent
from validated.data.variables import Calendar, Subjects, Variable
from validated.errors import DataError, some
from validated.formulas._domain import Bools, Floats
from validated.formulas.extensions.numbers import compare_numbers
from validated.plan import Plan
from validated.plan.sections import DAYS_IN

_LENGTHS = {"months": (365 / 12, 30.44, 30.42, 30.4, 30.0), "years": (365.0, 365.24)}
"""The days that a unit is taken to hold in practice, besides the exact number."""
_SPELLINGS = {
    spelling: unit
    for unit, short in (("days", "d"), ("weeks", "w wk wks"), ("months", "mo mos mth mths"), ("years", "y yr yrs"))
    for spelling in (unit, unit[:-1], *short.split())
}


def follow_up(plan: Plan, found: Gathered, subjects: Subjects, *, unit_is_settled: bool) -> Subjects:
    """The subjects with their times checked and cut.

    ``unit_is_settled`` is for a trial whose first look took the horizon in the table's unit without the plan saying so.
    """
    endpoint, calendar = plan.endpoint, subjects.calendar
    name, time, labelled = endpoint.column, subjects.variables[endpoint.column].values, _labelled_unit(plan, found)
    if calendar is None:
        if not endpoint.unit and labelled not in (None, "days"):
            note = f"AVALU says that {name} is in {labelled}, so the horizon is read as {plan.horizon:g} {labelled}."
            return replace(subjects, notes=(*subjects.notes, note))
        return subjects
    start, end = _dates(plan, found, calendar)
    unit, length, first_day, notes = endpoint.unit or labelled, None, endpoint.first_day, []
    if np.isfinite(end).any():
        unit, length, first_day = _agreeing(plan, found, time, end - start, unit)
    else:
        assumed = ["to be in days (endpoint.unit)"] * (unit is None)
        assumed += ["to be 0 on the day that follow-up starts (endpoint.first_day)"] * (first_day is None)
        if assumed:
            notes.append(f"{name} has no dates to check it by, so it is assumed {' and '.join(assumed)}.")
    if unit not in (None, "days") and not endpoint.unit:
        if not unit_is_settled:
            raise DataError(
                f"In {found.values[name].source}, {name} is in {unit}, and the plan's horizon of {plan.horizon:g} is "
                f'taken for days. Set endpoint.unit = "{unit}", and give every day and window of the plan in {unit}.'
            )
        notes.append(f"{name} is in {unit}. As at the earlier look, the horizon is read as {plan.horizon:g} {unit}.")
    if moved := int(np.sum(start != calendar.randomized)):
        notes.append(f"{name} counts from STARTDT, which is not the day of randomization for {moved} subjects.")
    origin, length = start - (first_day or 0), length or DAYS_IN[unit or "days"]
    calendar = replace(calendar, origin=origin, unit=length)
    if not calendar.stated:
        latest = np.where(np.isnan(end), np.ceil(origin + (time * length).round(6)), end).max()
        calendar = replace(calendar, cutoff=max(calendar.cutoff, float(latest)))
    later = np.where(np.isnan(end), compare_numbers(time, calendar.elapsed) > 0, end > calendar.cutoff)
    if events := int(np.sum(later & ((subjects.variables[plan.status].values > 0) == bool(endpoint.event)))):
        notes.append(f"{events} events after {iso(calendar.cutoff)} are censored on that day.")
    return censor(plan, replace(subjects, calendar=calendar, notes=(*subjects.notes, *notes)), later)


def _labelled_unit(plan: Plan, found: Gathered) -> str | None:
    if not (cells := found.follow_up.get("AVALU")):
        return None
    labels = sorted(str(text) for text in set(cells.texts) if not is_absent(text))
    units = {_SPELLINGS.get(text.casefold().replace("(s)", "").rstrip(".")) for text in labels}
    if None in units and not plan.subjects.randomized and len(labels) == 1:
        return labels[0]
    stated = plan.endpoint.unit
    if None in units or len(units | ({stated} if stated else set())) > 1:
        raise DataError(
            f"In {cells.source}, AVALU is {some(labels)}{f', and endpoint.unit is {stated!r}' if stated else ''}. "
            f"The times must all be in one unit: {some(list(DAYS_IN))}."
        )
    return units.pop() if units else None


def _dates(plan: Plan, found: Gathered, calendar: Calendar) -> tuple[Floats, Floats]:
    """The days on which follow-up starts and ends. An end that the table does not give is NaN."""
    assert found.randomized
    columns = {name: cells for name, cells in found.follow_up.items() if name != "AVALU"}
    days = dict(zip(columns, read_dates([found.randomized, *columns.values()], plan.data.dates)[1:], strict=True))
    checked = {name: schema.Checked(columns[name], days[name], (schema.readable(NOT_A_DATE),)) for name in columns}
    if checked and (problems := schema.problems_in(checked, found.ids.texts)):
        raise DataError("The data do not fit the plan:", problems)
    unknown = np.full_like(calendar.randomized, np.nan)
    start = days.get("STARTDT", unknown)
    return np.where(np.isnan(start), calendar.randomized, start), days.get(plan.endpoint.date or "ADT", unknown)


def _decimals(time: Floats) -> int:
    return next((places for places in range(12) if np.array_equal(time.round(places), time)), 12)


def _agreeing(plan: Plan, found: Gathered, time: Floats, days: Floats, unit: str | None) -> tuple[str, float, int]:
    """The unit, its length and the first day under which the times are nearest to the days between their dates."""
    stated, dated = plan.endpoint.first_day, np.isfinite(days)
    readings = [
        (each, length, first_day)
        for each in ([unit] if unit else DAYS_IN)
        for length in (DAYS_IN[each], *_LENGTHS.get(each, ()))
        for first_day in ((0, 1) if stated is None else [stated])
    ]
    unit, length, first_day = min(readings, key=lambda r: np.abs(time * r[1] - r[2] - days)[dated].mean())
    # Times of day move a time by less than a day, calendar months by three, and rounding by its last place.
    slack = 0.999 if unit == "days" else 3.0 * (length > 7) + max(length / 10 ** _decimals(time), 0.999)
    if len(wrong := np.flatnonzero(np.abs(time * length - first_day - days) > slack)):
        cells = found.values[plan.endpoint.column]
        places = [f"{time[i]:g} in row {cells.rows[i]} ({found.ids.texts[i]}: {days[i]:g} days)" for i in wrong]
        raise DataError(
            f"In {cells.source}, {cells.name} does not agree with its dates, read in {unit} with the first day as "
            f"{first_day}: {some(places, 8)}. Correct the times or the dates, or endpoint.unit or endpoint.first_day."
        )
    return unit, length, first_day


def censor(plan: Plan, subjects: Subjects, later: Bools | None = None) -> Subjects:
    """Cut follow-up that ends ``later`` than the cut-off, and set aside a short-term value assessed after its landmark.

    Such a value would tell of survival past the landmark, so it counts as a missed visit.
    """
    calendar = subjects.calendar
    if not (plan.survival and calendar):
        return subjects
    variables, name = dict(subjects.variables), plan.endpoint.column
    time, status = variables[name].values, variables[plan.status].values
    if later is None:
        later = compare_numbers(time, calendar.elapsed) > 0
    # Weeks or months are rounded as the table's are, so that a censoring still ties with an event on its day.
    elapsed = calendar.elapsed.round(max(_decimals(time), 1))
    variables[name] = Variable(merge(np.where(later, np.minimum(time, elapsed), time)))
    variables[plan.status] = Variable(np.where(later, float(not plan.endpoint.event), status))
    for each, landmark in zip(plan.short_term, plan.landmarks, strict=True):
        late = calendar.assessed[each.column] - calendar.randomized > np.ceil(landmark * plan.endpoint.days_per_unit)
        values = np.where(late, np.nan, variables[each.column].values)
        variables[each.column] = replace(variables[each.column], values=values)
    return replace(subjects, variables=variables)
