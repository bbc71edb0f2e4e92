"""Where the reports' curves begin and end, and the times at which they are read."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import validated
from validated.analysis.briefing import curves, subjects
from validated.analysis.briefing.look import Briefing
from validated.analysis.calendar import as_batch
from validated.analysis.disclosure import disclosures
from validated.data.subjects import load_subjects
from validated.formulas._domain import floats
from validated.plan import Plan
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._placed import PLANNED, look_at, plan_of
from validated.qualify.checks._plans import two_arms
from validated.reports import look_charts
from validated.reports import subjects as described
from validated.reports.charts import Lines
from validated.reports.document import Cell, Figure, Table
from validated.reports.scale import Scale

CLOSE = Tolerance("A bisection stops within 1e-9.", 1e-8)
Z_ALPHA, Z_BETA = norm.isf(0.025), norm.ppf(0.9)
THETA = Z_ALPHA + Z_BETA
GROWING = {"effect": "design", "maximum": 192}


def _points(figure: Figure, number: int) -> tuple[tuple[float, float], ...]:
    assert isinstance(figure.chart, Lines)
    return figure.chart.series[number].points


def _sizes(_: Context) -> Iterator[Row]:
    """At a look with a Z of 1, half of 128 subjects' information is used."""
    fixed, growing = plan_of(), plan_of(reassessment=GROWING)
    for plan, to_come, powered in ((growing, 4, True), (growing, 3, False), (fixed, 3, True), (fixed, -2, True)):
        power = norm.sf(2**0.5 * Z_ALPHA - 1 - THETA * (max(to_come, 0) / PLANNED) ** 0.5)
        observed = curves.at_sizes(look_at(plan, [0.5]), floats([64 + to_come]))[0]
        yield Row("conditional power", {"to come": to_come, "reassesses": plan.reassesses}, power * powered, observed)
    for plan, t, recruited, ends in (
        (growing, 0.5, 191, [191, 192]),
        (growing, 0.5, 192, None),
        (growing, 1, 140, [140, 192]),
        (fixed, 1, 140, None),
        (fixed, 0.5, 64, [69, 256]),
    ):
        found = curves.by_size(look_at(plan, [t], recruited=recruited))
        yield Row("the sizes drawn", {"t": t, "recruited": recruited}, ends, found and found[0].x[[0, -1]])
    rule = {"effect": "design", "maximum": 2000}
    look = look_at(plan_of(reassessment=rule), [0.5], -5.99)
    (span,) = disclosures(look, as_effects=False, of=(size := int(look.after.size[0])))
    start = 2**0.5 * Z_ALPHA + Z_BETA - THETA * (size / PLANNED - 0.5) ** 0.5
    yield Row("a span that starts just inside the grid", rule, start, span.z_from)


def _effects(_: Context) -> Iterator[Row]:
    several = plan_of(sequential={"looks": [0.5, 0.75], "efficacy": "none"}, reassessment=GROWING | {"minimum": 192})
    for plan, fractions, z in ((plan_of(), [0.5], -3), (plan_of(), [0.5], 6), (several, [0.5, 1], 1)):
        curve, (effects, powers) = curves.by_effect(look := look_at(plan, fractions, z))
        inputs = {"looks at": fractions, "z": z}
        inside = [curve.x[0] < each < curve.x[-1] for each in (0, *effects)]
        yield Row("the curve passes no effect, the design's and the trend", inputs, [True] * 3, inside)
        yield Row("the design effect", inputs, THETA * (4 / PLANNED) ** 0.5, effects[0])
        yield Row("the power under it", inputs, look.conditional_power_design, powers[0])
        yield Row("the power under the trend", inputs, look.conditional_power_trend, powers[1])
    for kind, better, cut in (("binary", "higher", True), ("binary", "lower", True), ("continuous", "higher", False)):
        plan = plan_of(kind, endpoint={"better": better}, design={"sample_size": 12})
        briefing, scale = Briefing(validated.interim(plan, two_arms([0, 1, 1], [0, 0, 1]))), Scale(plan, None)
        farthest = max(abs(x) for x, _ in _points(look_charts.power_by_effect(briefing, scale), 0)) / scale.factor
        yield Row("the curve ends at a difference of 1", {"type": kind, "better": better}, cut, 0.95 < farthest <= 1)


def _survival_plan(horizon: float) -> Plan:
    return plan_of("survival", endpoint={"event": "E", "day": horizon, "measure": "probability"})


def _times(_: Context) -> Iterator[Row]:
    """At most five round times, and then the horizon. One arm's curve stops short, and the other reaches 0."""
    plan = _survival_plan(10)
    trial = load_subjects(plan, two_arms([1, 7], [1, 7], E=[1, 0, 1, 1]), final=True)
    snapshot = as_batch(plan, trial, final=True)
    rounded: dict[float, list[float]] = {2.5: [0, 0.5, 1, 1.5, 2], 22: [0, 5, 10, 15], 24: [0, 5, 10, 15, 20]}
    rounded |= {26: [0, 10, 20], 50: [0, 10, 20, 30, 40], 55: [0, 20, 40], 101: [0, 50], 730: [0, 200, 400, 600]}
    for horizon, times in rounded.items():
        rows = subjects.at_risk(_survival_plan(horizon), snapshot)
        yield Row("times", {"horizon": horizon}, [*times, horizon], [each.time for each in rows if each.arm == "1"])
    (table,) = (each for each in described.survival_blocks(plan, snapshot, "") if isinstance(each, Table))
    cells = [[cell.text for cell in row[-3:] if isinstance(cell, Cell)] for row in table.rows[2::3]]
    yield Row("without an event at 6, 8 and 10", {}, [["50.0%", "n/a", "n/a"], ["50.0%", "0.0%", "0.0%"]], cells)


def _accrual(_: Context) -> Iterator[Row]:
    """One subject a day for 200 days, and a cut-off on day 398. Over 200 steps are drawn at even times."""
    plan = plan_of(subjects={"randomized": "DAY"}, endpoint={"day": 1})
    data = two_arms([0] * 100, [1] * 100, DAY=pd.date_range("2023-01-01", periods=200))
    calendar = load_subjects(plan, data, cutoff="2024-02-03").calendar
    assert calendar
    for count, expected in ((199, [[0, 1, 398], [1, 2, 199]]), (200, [[0, 2, 398], [1, 3, 200]])):
        steps = subjects.accrual(calendar, calendar.randomized < calendar.randomized.min() + count)
        yield Row("the first two points and the last", {"subjects": count}, expected, np.round(steps, 6)[:, [0, 1, -1]])
    for largest, end in ((100, [398, 99.5]), (50, [200, 50])):
        assumed = _points(described.accrual_chart({"All": steps}, (0.25, largest)), 1)
        yield Row("accrual as assumed, at 0.25 a day", {"largest size": largest}, [[0, 0], end], assumed)


def _few_values(_: Context) -> Iterator[Row]:
    plan = plan_of(baseline={"model": "X + G"}, missing={"covariate": "mean"})
    columns: dict[str, Any] = {"X": [10, 30, None, None], "G": [0, 2, 1, None]}
    snapshot = as_batch(plan, load_subjects(plan, two_arms([0, 1], [0, 1], **columns)))
    expected = [
        ["X: mean (SD)", "20.0 (14.1); n = 2", "n/a"],
        ["G: mean (SD)", "1.00 (1.41); n = 2", "1.00 (n/a); n = 1"],
    ]
    yield Row(
        "two values, one and none", {}, expected, list(described.described_rows(subjects.baseline(plan, snapshot), {}))
    )


def checks() -> Iterator[Check]:
    source = "Arithmetic, and closed forms with scipy's normal distribution, by E13 and docs/reports.md"
    for name, title, run in (
        ("sizes", "The sizes against which conditional power is drawn", _sizes),
        ("effects", "The effects against which it is drawn", _effects),
        ("times", "The times at which a survival curve is read", _times),
        ("accrual", "Accrual over many days, and as assumed", _accrual),
        ("few-values", "A covariate that is known for few subjects", _few_values),
    ):
        yield Check(f"ranges.{name}", title, source, CLOSE, run, (), ["R-37"])
