"""The day on which blinded information is expected to reach the planned fraction (E12 of specs/extensions.md)."""

from typing import Any

import numpy as np

from validated.analysis.calendar import closes_on
from validated.data.variables import Calendar
from validated.estimators.endpoints import endpoint_of
from validated.estimators.snapshot import Snapshot
from validated.plan import Plan

HORIZON = 365 * 20
RECENT = 1 / 3
"""Recruitment is expected to go on at the rate of this latest share of the subjects."""


def forecast(
    plan: Plan, calendar: Calendar, snapshot: Snapshot, fraction: float, target: float, size: int | None
) -> float | None:
    """None if the fraction would never be reached.

    Information is taken to be 1/((1 - R)/complete + R/recruited), with R fixed at the value that gives today's.
    Outcomes arrive when due, for the same share of subjects as so far.
    """
    compared = 1 - sum(plan.subjects.other_arms.values())
    planned, today, delay = plan.design.sample_size / compared, calendar.cutoff, plan.horizon * calendar.unit
    overdue_after = delay + plan.endpoint.window * calendar.unit
    if plan.endpoint in plan.visits and plan.corrects("complete-by-outcome"):
        delay += closes_on(plan, plan.endpoint, calendar) - np.ceil(delay)
    entry, done = calendar.randomized, snapshot.complete[0]
    if endpoint_of(plan).uses_partial_follow_up:  # partial follow-up, and early events with it, count toward R
        done = entry <= max(today - delay, entry.min())
    past_due = (entry + overdue_after < today) & (entry + delay <= today)
    kept = done[past_due].mean() if done[past_due].any() else 1.0
    gap = 1 / done.sum() - 1 / len(entry)
    explained = np.clip((1 / done.sum() - 1 / (fraction * planned * kept)) / gap, 0, 1) if gap else 0.0
    since = np.quantile(entry, 1 - RECENT, method="lower")
    rate = np.sum(entry >= since) / (today - since + 1)
    future = today + np.arange(1, max((size / compared if size else planned) - len(entry), 0) + 1) / rate
    days = today + np.arange(1, HORIZON)
    arrivals = np.sort(np.r_[entry[~done & ~past_due], future] + delay)
    complete = done.sum() + kept * np.searchsorted(arrivals, days, side="right")
    recruited = len(entry) + np.searchsorted(future, days, side="right")

    def information(complete: Any, recruited: Any) -> Any:
        return 1 / ((1 - explained) / complete + explained / recruited)

    reached = fraction * information(complete, recruited) / information(done.sum(), len(entry)) >= target
    return float(days[reached.argmax()]) if reached.any() else None
