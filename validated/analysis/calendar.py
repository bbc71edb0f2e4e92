"""From a real trial's dates to who counts, who is overdue and who is still followed."""

from dataclasses import replace

import numpy as np

from validated.data.variables import Calendar, Subjects, Variable
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import complete_case_fraction
from validated.estimators.snapshot import Snapshot, SurvivalSnapshot, Timing
from validated.formulas._domain import Bools
from validated.formulas.extensions.attrition import closing_day
from validated.plan import Plan
from validated.plan.sections import Measurement
from validated.plan.sources import Source

WELL_PAST = 0.1
"""How far beyond the last planned look an undated survival trial must be to pass for finished."""


def as_batch(plan: Plan, subjects: Subjects, *, final: bool = False) -> Snapshot:
    """The trial as a batch of one. With no dates nothing is overdue until the end, when everything is."""
    everyone, calendar = np.ones((1, len(subjects.ids)), dtype=bool), subjects.calendar
    absent = dict.fromkeys((each.column for each in plan.measurements), Variable(np.full(everyone.size, np.nan)))
    variables = {name: Variable(v.values[None], v.levels) for name, v in (absent | dict(subjects.variables)).items()}
    arm, days = (
        ~everyone if subjects.arm is None else subjects.arm[None],
        {each.column: each.day or 0 for each in plan.measurements},
    )
    timing = ended = Timing(np.full(everyone.shape, np.inf), days)
    if calendar and (calendar.stated or not final):
        waits = plan.visits if not final and plan.corrects("complete-by-outcome") else ()
        closed = {each.column: _closed(plan, each, calendar, subjects.seen(each.column)) for each in waits}
        timing = Timing(calendar.elapsed[None], days, closed)
    elif not final:
        timing = Timing(None, days)
    snapshot = endpoint_of(plan).snapshot(variables, arm, everyone, timing)
    if timing.elapsed is None and isinstance(snapshot, SurvivalSnapshot) and _finished(plan, snapshot):
        snapshot = endpoint_of(plan).snapshot(variables, arm, everyone, ended)
    return replace(snapshot, final=final)


def closes_on(plan: Plan, endpoint: Measurement, calendar: Calendar) -> float:
    """Days from randomization. Under the rule of failure, a success cannot count sooner than a dropout would."""
    day, delays = endpoint.day or 0, calendar.assessed[endpoint.column] - calendar.randomized
    earliest = np.floor(day + endpoint.window) + 1 if plan.waits else np.ceil(day)
    return float(closing_day(delays[~np.isnan(delays)], earliest=earliest, window_end=day + endpoint.window))


def _closed(plan: Plan, endpoint: Measurement, calendar: Calendar, seen: Bools) -> Bools:
    """Undated values that came in order of randomization show only that the true cut-off is later than the assumed."""
    closed = calendar.elapsed >= closes_on(plan, endpoint, calendar)
    dated = endpoint.date or plan.columns.get(endpoint.column, Source()).dataset
    if calendar.stated or dated or plan.waits:
        return closed
    latest = calendar.randomized[seen].max(initial=-np.inf)
    return closed | bool(np.all(calendar.randomized[~seen & ~closed] >= latest))


def _finished(plan: Plan, snapshot: SurvivalSnapshot) -> bool:
    """Whether the censored subjects of a survival trial without dates are taken for dropouts (ruling 30)."""
    size_is_known = not (plan.subjects.other_arms or (plan.sequential and plan.reassesses))
    censored = ~snapshot.complete
    if not (size_is_known and snapshot.stage.size >= plan.design.sample_size and censored.any()):
        return False
    half = plan.horizon / 2
    expected = np.maximum(snapshot.time - half, 0).sum() / max(snapshot.time.sum(), half)
    excess = np.sum(censored & (snapshot.time > half)) - expected * censored.sum()
    rising = excess > 2 * np.sqrt(censored.sum() * expected * (1 - expected))
    return not rising and bool(complete_case_fraction(plan, snapshot)[0] > plan.looks[-1] + WELL_PAST)
