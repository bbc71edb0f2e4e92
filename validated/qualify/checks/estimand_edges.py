"""Ratios and intercurrent events in corners that whole trials do not reach."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import validated
from validated.analysis.planning.chances import Course
from validated.analysis.planning.size import power_curve
from validated.data.subjects import load_subjects
from validated.decisions.conversion import Conversion
from validated.formulas._domain import floats
from validated.printing import Relative
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.reports.scale import Scale

ROOT = Tolerance("A root is found to about 1e-12.", 1e-9, 1e-9)
START = pd.Timestamp("2024-01-01")
RESCUE = {"event": "rescue", "date": "R", "strategy": "composite"}


def _ratio_plan(better: str, test: str = "wald", **sections: Any) -> Any:
    endpoint = {"contrast": "ratio", "better": better} | sections.pop("endpoint", {})
    return validated.load_plan(simple_plan(endpoint=endpoint, estimator={"test": test}, **sections))


def _conversions(_: Context) -> Iterator[Row]:
    """With 100 in each arm and a control rate of 0.1, Wald's Z is at least -2.22, and Pearson's -3.244."""

    def wald(ratio: float) -> float:
        return math.log(ratio) / math.sqrt((10 / ratio - 1 + 9) / 100)

    def score(ratio: float) -> float:
        pooled = (1 + ratio) / 20
        return (ratio - 1) / 10 / math.sqrt(pooled * (1 - pooled) / 50)

    for test, z_of, reached, beyond in (("wald", wald, -2.0, -2.25), ("score", score, -3.2, -3.25)):
        for better, sign in (("higher", 1), ("lower", -1)):
            conversion = Conversion(_ratio_plan(better, test), floats(0.28), floats(0.1), floats(math.log(0.5)))
            for z, least, most in ((reached, 0.13 if test == "wald" else 1e-3, 1), (0, 0.5, 2), (4, 1, 9)):
                ratio = brentq(lambda each: z_of(each) - z, least, most, xtol=1e-14)  # noqa: B023
                yield Row("the ratio at a Z", {"test": test, "z": sign * z}, ratio, conversion.shown_at(sign * z))
            yield Row("one that no ratio reaches", {"test": test}, 0, conversion.shown_at(sign * beyond))
    plan = _ratio_plan("lower", assumptions={"experimental": 0.05, "control": 0.1}, design={"sample_size": 200})
    effects, powers = power_curve(Course(plan)) or (floats([]), [])
    for ratio, power in list(zip(effects, powers, strict=True))[::6]:
        yield Row("power", {"ratio": ratio}, (1 + math.erf((-wald(ratio) - 1.959963984540054) / 2**0.5)) / 2, power)
    yield Row("the curve's ends", {}, 0.5**1.3, effects[-1] / effects[0])


def _words(_: Context) -> Iterator[Row]:
    scale = Scale(_ratio_plan("lower", endpoint={"margin": 1.25}), Relative(0.3))
    for observed, expected in (
        (scale.span(0.0, None), "0 to infinity"),
        (scale.span(-math.inf, math.inf), "-infinity to infinity"),
        (scale.span(0.04567, 12.34), "0.0457 to 12.3"),
        (Scale(scale.plan, Relative(0.004)).number(1.23456), "1.2346"),
        (scale.arms(0.0, 0.01234), "0.0% on 1 and 1.23% on 0"),
        ([scale.favouring(each) for each in (0.99, 1.001, 1.01)], [", in favour of 1", "", ", in favour of 0"]),
        (scale.aim, "1 is not inferior to 0, with a ratio below 1.25"),
        ([scale.scaled(each) for each in (0.0, 0.5, math.inf, None)], [None, 0.5, None, None]),
        (list(scale.row("", 3.0, 0.0, None).intervals[0] or ()), [3, 0.1, 90]),
    ):
        yield Row("a ratio as it is printed or drawn", {}, expected, observed)
    from validated.reports.charts import Axis, Lines, series
    from validated.reports.drawing import draw

    spans = {(0.8, 1.3): "0.8 0.9 1 1.1 1.2 1.3", (0.5, 2.0): "0.5 0.7 1 1.5 2", (0.1, 5.0): "0.1 0.2 0.5 1 2 5"}
    spans |= {
        (0.03, 30.0): "0.03 0.1 0.3 1 3 10 30",
        (0.01, 1e3): "0.01 0.1 1 10 100 1000",
        (1e-4, 1e4): "0.0001 0.01 1 100 10000",
    }
    lines = (series("", span, [0, 1], "line", "blue") for span in spans)
    figure = draw([Lines((each,), Axis("x", logarithmic=True), Axis("y")) for each in lines])
    for (span, ticks), axes in zip(spans.items(), figure.axes, strict=True):
        yield Row(
            "the ticks", {"from and to": span}, ticks, " ".join(each.get_text() for each in axes.get_xticklabels())
        )


def _dates(days: Any) -> Any:
    return (START + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")


def _survival(_: Context) -> Iterator[Row]:
    """Times are in weeks, rounded, from two days after randomization. The horizon is on the 72nd day."""
    ends, rescue = floats([12, 12, 12, 40, 40, 40, 90, 90, 30]), floats([12, 13, 11, 16, 23, np.nan, 72, 73, 1])
    columns = {"D": _dates(0 * ends), "STARTDT": _dates(0 * ends + 2), "ADT": _dates(ends), "R": _dates(rescue)}
    switch = _dates(floats([np.nan, np.nan, np.nan, 16, 16, 40, np.nan, np.nan, np.nan]))
    data = two_arms([0] * 9, [], **columns, S=switch, E=[0, 0, 0, 0, 1, 1, 0, 0, 0]).assign(
        AVAL=((ends - 2) / 7).round(2)
    )
    endpoint = {"column": "AVAL", "event": "E", "measure": "probability", "day": 10, "unit": "weeks"}
    events = [RESCUE, {"event": "switch", "date": "S", "strategy": "hypothetical"}]
    plan = validated.load_plan(
        simple_plan("survival", subjects={"randomized": "D"}, endpoint=endpoint, intercurrent=events)
    )
    found = load_subjects(plan, data).variables
    yield Row("the events", {}, [1, 0, 1, 1, 0, 1, 1, 0, 1], found["E"].values)
    yield Row("the times", {}, [1.43, 1.43, 1.286, 2, 2, 5.43, 10, 12.57, 0], found["AVAL"].values.round(3))


def _drafts(_: Context) -> Iterator[Row]:
    """Of 40 subjects who are due, 8 fail early and 4 others drop out. Two more are not due, and have failed."""
    i = np.arange(42)
    joined, failed = np.where(i < 40, i, 100), (i % 5 == 0) | (i >= 40)
    response = np.where(np.isin(i, [1, 2, 3, 4]), np.nan, i % 3 > 0)
    data = two_arms([0] * 21, [0] * 21, X=np.where(failed, np.nan, response == 1), D=_dates(joined))
    data = data.assign(ARM=i % 2, Y=response, R=_dates(np.where(failed, joined + 1, np.nan)))
    sections: dict[str, Any] = {
        "subjects": {"randomized": "D"},
        "missing": {"primary": "missing-at-random"},
        "intercurrent": [RESCUE],
    }

    def completed(contrast: str, pilot: Any = None, **assumed: float) -> Any:
        draft = simple_plan(
            endpoint={"day": 10, "contrast": contrast}, baseline={"model": "X"}, assumptions=assumed, **sections
        )
        return validated.design(draft, pilot=pilot)

    design = completed("odds-ratio", data, control=0.2, ratio=4)
    found = design._plan.assumptions
    yield Row(
        "the assumptions",
        {},
        [0.5, [0.2, 0.2], 0.125, [0.99]],
        [found.experimental, found.early_failure, found.dropout, found.r_squared],
    )
    yield Row("who lacks a predictor", {}, [], [each.message for each in design.warnings if "lack X" in each.message])
    notes = [each.message for each in completed("ratio", data.drop(columns="R"), control=0.2, ratio=4).warnings]
    yield Row("a pilot without the event", {}, 1, sum("read without rescue" in each for each in notes))
    yield Row("no early failures to count on", {}, 1, sum("Give assumptions.early_failure" in each for each in notes))
    yield Row("a ratio", {}, 0.3, completed("ratio", control=0.2, ratio=1.5)._plan.assumptions.experimental)
    yield Row("a difference", {}, 0.3, completed("ratio", control=0.2, difference=0.1)._plan.assumptions.experimental)
    for contrast, assumed, words in (
        ("difference", {"control": 0.2, "ratio": 2}, "assumptions.ratio is above 0, and goes with"),
        ("ratio", {"control": 0.2, "ratio": 0}, "assumptions.ratio is above 0"),
        ("ratio", {"ratio": 2}, "assumptions.ratio is a number, experimental over control"),
        (
            "ratio",
            {"control": 0.2, "ratio": 2, "difference": 0.1},
            "assumptions.difference is a number, experimental minus",
        ),
    ):
        yield Row("a refusal", assumed, words, outcome(partial(completed, contrast, None, **assumed), words))


def checks() -> Iterator[Check]:
    source = "Worked from E15 and E17 of specs/estimands.md"
    yield Check("hand.ratio-at-z", "The ratio that has a Z, and its power", source, ROOT, _conversions, (), ["R-40"])
    yield Check("hand.ratio-words", "How a ratio is printed and drawn", "docs/reports.md", EXACT, _words, (), ["R-40"])
    yield Check(
        "hand.events-in-weeks", "Intercurrent events on a time to an event", source, EXACT, _survival, (), ["R-42"]
    )
    yield Check(
        "hand.estimand-drafts", "Drafts with a ratio and early failures", source, EXACT, _drafts, (), ["R-38", "R-42"]
    )
