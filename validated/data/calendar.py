"""The data as they stood on a day."""

from typing import Any

import numpy as np

from validated.data import schema
from validated.data.dates import iso, read_dates
from validated.data.gather import Gathered
from validated.data.values import is_absent
from validated.data.variables import Calendar
from validated.errors import DataError
from validated.plan import Plan

NOT_A_DATE = "Each cell must be a whole date, such as 2014-03-31."
_NOT_RANDOMIZED = (
    "Every subject needs a randomization date. To leave out screen failures, name a flag such as ITTFL as "
    "subjects.population."
)


def cut(plan: Plan, found: Gathered, cutoff: float | None) -> Calendar | None:
    """Leave out subjects randomized after the cut-off, and empty the values assessed after it."""
    if found.randomized is None:
        return None
    dated = found.dates | found.events
    randomized, *days = read_dates([found.randomized, *dated.values()], plan.data.dates)
    assessed = dict(zip(dated, days, strict=True))
    rules: tuple[Any, ...] = schema.present(_NOT_RANDOMIZED), schema.readable(NOT_A_DATE)
    checked = {"": schema.Checked(found.randomized, randomized, rules)}
    measured = {}
    for each in (each for each in plan.visits if each.column in found.values):
        name = each.column
        measured[name] = np.array([not is_absent(text) for text in found.values[name].texts], dtype=bool)
        if name in assessed:
            rules = (
                schema.present(f"A value of {name} needs its date.", among=measured[name]),
                schema.readable(NOT_A_DATE),
                schema.not_before(randomized, "An assessment cannot precede randomization."),
            )
            checked[name] = schema.Checked(found.dates[name], np.where(measured[name], assessed[name], np.nan), rules)
        else:
            assessed[name] = randomized + np.ceil((each.day or 0) * plan.endpoint.days_per_unit)
            if cutoff is not None:
                when = f"{each.day:g} {plan.endpoint.unit or 'days'}"
                found.notes.append(f"{name} has no date, so it counts as seen {when} after randomization.")
    for name, cells in found.events.items():
        rules = schema.readable(NOT_A_DATE), schema.not_before(randomized, "An event cannot precede randomization.")
        checked[name] = schema.Checked(cells, assessed[name], rules)
    if problems := schema.problems_in(checked, found.ids.texts):
        raise DataError("The data do not fit the plan:", found.problems + problems)

    stated = cutoff is not None
    if cutoff is None:
        cutoff = float(np.nanmax([each.values for each in checked.values()]))
        assessed = {name: np.minimum(days, cutoff) for name, days in assessed.items()}
    joined, later = randomized <= cutoff, 0
    if not joined.any():
        raise DataError(f"Nobody was randomized by {iso(cutoff)}. The first was on {iso(randomized.min())}.")
    for name, known in measured.items():
        seen = known & (assessed[name] <= cutoff)
        later += int(np.sum(known & ~seen & joined))
        found.values[name] = found.values[name].take(np.where(seen, np.arange(len(seen)), -1))
        assessed[name] = np.where(seen, assessed[name], np.nan)
    if later or not joined.all():
        found.notes.append(
            f"{(~joined).sum()} subjects randomized, and {later} values assessed, after {iso(cutoff)} are left out."
        )
    for name, cells in found.events.items():
        if later := int(np.sum((assessed[name] > cutoff) & joined)):
            found.notes.append(f"{later} dates in {cells.name} are after {iso(cutoff)}, and are left out.")
        assessed[name] = np.where(assessed[name] <= cutoff, assessed[name], np.nan)
    kept = {name: assessed[name][joined] for name in (*measured, *found.events)}
    found.keep(joined)
    return Calendar(cutoff, stated, randomized[joined], kept)
