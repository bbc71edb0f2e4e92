"""The subjects, described: what has become of them, their values, their accrual and their survival."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from validated.analysis.admission import arm_labels
from validated.analysis.results.base import Part, about
from validated.data.variables import Calendar
from validated.estimators.early_failure import CompositeSnapshot
from validated.estimators.snapshot import Snapshot, SurvivalSnapshot
from validated.formulas._domain import Bools, Floats, floats
from validated.plan import Plan

MOST_STEPS = 200
"""A curve with more is drawn through this many evenly spaced times."""
Groups = Mapping[str, Bools]


class Count(Part):
    arm: str = about("Arm", "Its label, or 'All'.")
    state: str = about("Subjects", "What has become of them.")
    subjects: int = about("Number", "In that state.")


class Described(Part):
    arm: str = about("Arm", "Its label.")
    variable: str = about("Variable", "A covariate or an endpoint.")
    level: str | None = about("Level", "None for a number, or for an endpoint that is 0 or 1.")
    known: int = about("Known", "Subjects with a value that counts.")
    count: int | None = about("Count", "Of those, how many have the level, or a 1.")
    mean: float | None = about("Mean", "Of the values, or the share that is counted.")
    sd: float | None = about("SD", "Of a number; with divisor n - 1.")


class AtRisk(Part):
    arm: str = about("Arm", "Its label.")
    time: float = about("Time", "In the plan's unit.")
    at_risk: int = about("At risk", "Subjects who were followed at least this long, with no earlier event.")
    events: int = about("Events", "Up to and including this time.")
    survival: float | None = about("Event-free", "Kaplan-Meier's; none past the end of an unfinished curve.")


class Steps(NamedTuple):
    x: Floats
    y: Floats


def arms_of(plan: Plan, snapshot: Snapshot) -> Groups:
    return {label: arm[0] for label, arm in zip(arm_labels(plan), snapshot.arms, strict=True)}


def states(plan: Plan, snapshot: Snapshot, *, events: bool = True) -> dict[str, Bools]:
    """Every subject is in one. Without ``events``, nothing in them tells of an outcome."""
    complete, overdue = snapshot.complete, snapshot.overdue
    if not isinstance(snapshot, SurvivalSnapshot):
        failed = snapshot.failed & events if isinstance(snapshot, CompositeSnapshot) else np.zeros_like(complete)
        found = {
            "Primary endpoint seen": complete & ~overdue & ~failed,
            "Failed, by a composite event": complete & failed,
            "Waiting, and known to have failed": snapshot.awaited & failed,
            "Waiting, with a short-term endpoint": snapshot.awaited & ~failed & (snapshot.stage > 0),
            "Waiting, with baseline data only": snapshot.awaited & ~failed & (snapshot.stage == 0),
            "Overdue, and counted as a failure": complete & overdue,
            "Overdue, and predicted": ~complete & overdue,
        }
        return {state: members[0] for state, members in found.items() if members.any()}
    horizon = plan.endpoint.moment(plan.horizon)
    known = {f"Event by {horizon}": snapshot.died, f"Followed to {horizon} with no event": complete & ~snapshot.died}
    censored = {"Censored: not yet due": snapshot.awaited, "Censored: lost to follow-up": overdue}
    censored = {f"Censored before {horizon}": ~complete} if snapshot.seasoned is None else censored
    found = known if events else {f"Outcome at {horizon} known": complete}
    return {state: members[0] for state, members in (found | censored).items() if state in found or members.any()}


def disposition(found: Groups, groups: Groups) -> Iterator[Count]:
    for state, members in found.items():
        yield from (Count(arm=arm, state=state, subjects=int(np.sum(members & own))) for arm, own in groups.items())


def _described(name: str, level: str | None, values: Floats, groups: Groups, *, counted: bool) -> Iterator[Described]:
    for arm, members in groups.items():
        own = values[members & ~np.isnan(values)]
        yield Described(
            arm=arm,
            variable=name,
            level=level,
            known=len(own),
            count=int(own.sum()) if counted else None,
            mean=float(own.mean()) if len(own) else None,
            sd=float(own.std(ddof=1)) if len(own) > 1 and not counted else None,
        )


def _variable(plan: Plan, snapshot: Snapshot, name: str, among: Bools) -> Iterator[Described]:
    variable, groups = snapshot.variables[name], arms_of(plan, snapshot)
    values = np.where(among[0], variable.values[0], np.nan)
    seen = np.unique(values[~np.isnan(values)])
    if variable.levels or name in plan.categorical:
        for code in seen:
            marked = np.where(np.isnan(values), np.nan, values == code)
            yield from _described(name, variable.label(code), marked, groups, counted=True)
    else:
        yield from _described(name, None, values, groups, counted=set(seen) <= {0, 1})


def baseline(plan: Plan, snapshot: Snapshot) -> Iterator[Described]:
    for name in plan.covariates:
        yield from _variable(plan, snapshot, name, snapshot.recruited)


def short_term(plan: Plan, snapshot: Snapshot) -> Iterator[Described]:
    for step, each in enumerate(plan.short_term, start=1):
        yield from _variable(plan, snapshot, each.column, snapshot.reached(step) | plan.survival)


def primary(plan: Plan, snapshot: Snapshot) -> Iterator[Described]:
    """A time to an event has `at_risk` instead. A dropout who counts as a failure is among them only at the end."""
    if plan.endpoint in plan.visits:
        values = np.where(snapshot.complete & (snapshot.final | ~snapshot.overdue), snapshot.outcome, np.nan)[0]
        yield from _described(plan.endpoint.column, None, values, arms_of(plan, snapshot), counted=snapshot.logistic)


def _thinned(times: Floats) -> Floats:
    times = np.unique(times)
    return times if len(times) <= MOST_STEPS else np.linspace(times[0], times[-1], MOST_STEPS)


def accrual(calendar: Calendar, members: Bools) -> Steps:
    """In days from the first randomization to the cut-off."""
    start = calendar.randomized.min()
    joined = np.sort(calendar.randomized[members])
    days = _thinned(np.r_[start, joined, calendar.cutoff])
    return Steps(days - start, floats(np.searchsorted(joined, days, side="right")))


def _kaplan_meier(snapshot: SurvivalSnapshot, members: Bools, times: Floats) -> Floats:
    from scipy.stats import CensoredData, ecdf

    sample = CensoredData.right_censored(snapshot.time[0, members], ~snapshot.died[0, members])
    return floats(ecdf(sample).sf.evaluate(times))


def survival_curve(snapshot: SurvivalSnapshot, members: Bools) -> Steps:
    """From 1 at time 0, to the longest follow-up."""
    time = snapshot.time[0]
    times = _thinned(np.r_[0, time[members & snapshot.died[0]], time[members].max()])
    return Steps(np.r_[0, times], np.r_[1, _kaplan_meier(snapshot, members, times)])


def _round_times(horizon: float) -> Floats:
    """Up to five, and then the horizon, which the last of them stays clear of."""
    decade = 10.0 ** np.floor(np.log10(horizon / 5))
    step = next(each * decade for each in (1, 2, 5, 10) if 5 * each * decade >= horizon)
    return floats(np.r_[np.arange(0, horizon - 0.45 * step, step).round(12), horizon])


def at_risk(plan: Plan, snapshot: Snapshot) -> Iterator[AtRisk]:
    if not isinstance(snapshot, SurvivalSnapshot):
        return
    times, time = _round_times(plan.horizon), snapshot.time[0]
    for arm, members in arms_of(plan, snapshot).items():
        for moment, chance in zip(times.tolist(), _kaplan_meier(snapshot, members, times).tolist(), strict=True):
            left, events = int(np.sum(members & (time >= moment))), members & snapshot.died[0] & (time <= moment)
            survival = chance if left or not chance else None
            yield AtRisk(arm=arm, time=moment, at_risk=left, events=int(events.sum()), survival=survival)
