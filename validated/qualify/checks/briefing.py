"""What the reports add to a result (E13), against arithmetic on small trials and closed forms."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import validated
from validated.analysis.briefing import curves, subjects
from validated.analysis.briefing.look import Briefing
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._phrases import outcome, said
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks.golden import FACTS
from validated.reports.closed import closed_document
from validated.reports.document import Paragraph
from validated.reports.doubts import doubts
from validated.reports.scale import Scale

CLOSE = Tolerance("Fits stop within 1e-11, and a bisection within 1e-9.", 1e-8)
Z_ALPHA, Z_BETA = norm.isf(0.025), norm.ppf(0.9)
THETA = Z_ALPHA + Z_BETA
MODELS: dict[str, Any] = {"baseline": {"model": "G"}, "short_term": [{"column": "W", "model": "W * G"}]}
CELLS = {
    1: {(0, 0): (1, 4, 9), (0, 1): (3, 4, 0), (1, 0): (2, 3, 8), (1, 1): (4, 5, 1), (0, None): (0, 0, 5)},
    0: {(0, 0): (1, 5, 0), (0, 1): (2, 3, 8), (1, 0): (1, 4, 1), (1, 1): (3, 4, 9), (1, None): (0, 0, 4)},
}
"""By arm, and then by G and W: responders, subjects with an outcome, and subjects who wait for one."""


def _trial() -> pd.DataFrame:
    rows = [
        (arm, g, w, y)
        for arm, cells in CELLS.items()
        for (g, w), (ones, known, waiting) in cells.items()
        for y in [1] * ones + [0] * (known - ones) + [None] * waiting
    ]
    return pd.DataFrame(rows, columns=["ARM", "G", "W", "Y"], dtype=float).rename_axis("ID").reset_index()


def _table(name: str, result: validated.InterimResult, expected: list[list[Any]]) -> Iterator[Row]:
    found = result.to_frame(name).astype(object)
    for number, (wanted, row) in enumerate(zip(expected, found.where(found.notna(), None).to_numpy(), strict=True)):
        for column, value, observed in zip(found, wanted, row, strict=False):
            yield Row(f"{name}: {column}", {"row": number}, value, observed)


def _sources(_: Context) -> Iterator[Row]:
    """With saturated models each estimate is a mean of cells' means."""
    data = _trial()
    by_both = data.Y.fillna(data.groupby(["ARM", "G", "W"]).Y.transform("mean"))
    means = [
        outcomes.fillna(outcomes.groupby([data.ARM, data.G]).transform("mean") if fill else np.nan)
        .groupby(data.ARM)
        .mean()
        for outcomes, fill in ((data.Y, False), (data.Y, True), (by_both, True))
    ]
    differences = [each[1] - each[0] for each in means]
    look = validated.interim(
        simple_plan(**MODELS, futility={"rule": "obrien-fleming"}, design={"sample_size": 64}), data
    )
    error = Z_ALPHA * np.sqrt(10 * 6 / 16**3 + 7 * 9 / 16**3)
    expected = [
        ["Complete cases", 3 / 16, 3 / 16 - error, 3 / 16 + error, 0.5],
        ["Baseline covariates only", differences[1]],
        ["The plan's analysis", differences[2], look.lower, look.upper],
    ]
    yield from _table("comparison", look, expected)
    words = "DISAGREE … is 19 percentage points … to continue … futility bound: 0.239, against its Z of 1.082. ∎"
    first = next(doubts(Briefing(look), Scale(look._plan, look.standard_error)))
    yield Row("a disagreement", {}, ["stop-futility", words], [look.decision, said(words, first)])
    counts = {"Primary endpoint seen": (16, 16), "Waiting, with a short-term endpoint": (18, 18)}
    counts["Waiting, with baseline data only"] = 5, 4
    by_arm = [[arm, state, n] for state, pair in counts.items() for arm, n in zip("10", pair, strict=True)]
    yield from _table("disposition", look, by_arm)
    yield from _table("baseline", look, [["1", "G", None, 39, 17, 17 / 39, None], ["0", "G", None, 38, 22, 22 / 38]])
    seen = [["1", "W", None, 34, 10], ["0", "W", None, 34, 24], ["1", "Y", None, 16, 10], ["0", "Y", None, 16, 7]]
    yield from _table("endpoints", look, seen)


def _steps(_: Context) -> Iterator[Row]:
    """With no baseline terms, or no short-term endpoint, the comparison has one step."""
    for sections, words in (
        ({"baseline": MODELS["baseline"]}, "the covariates"),
        ({"short_term": [{"column": "W", "model": "W"}]}, "the short-term endpoints"),
        ({"short_term": MODELS["short_term"]}, "the covariates and the short-term endpoints"),
    ):
        look = validated.interim(simple_plan("continuous", **sections), _trial())
        moved = f"{look.estimate - 3 / 16:.2f}"
        words = f"Starting from the standard estimate, {words} move it by {moved}. The standard analysis would"
        blocks = closed_document(look, FACTS).blocks
        text = " ".join(each.text for each in blocks if isinstance(each, Paragraph))
        yield Row("what moves the estimate", sections, words, said(words, text))
    look = validated.interim(simple_plan(estimator={"test": "score"}), two_arms([1, 0, 1, 0], [0] * 4))
    yield Row("the score Z of a recorded look with no control events", {}, (8 / 3) ** 0.5, Briefing(look).now.z)


def _described(_: Context) -> Iterator[Row]:
    data: dict[str, Any] = {"ID": range(7), "ARM": [1, 1, 1, 1, 0, 0, 0], "Y": [1, 2, 6, 3, 0, 4, 5]}
    data |= {"X": [1, 3, 5, None, 2, None, None], "S": [2, 2, 7, 7, 2, 2, 2]}
    plan = simple_plan("continuous", baseline={"model": "X + C(S)"}, missing={"covariate": "mean"})
    look = validated.interim(plan, pd.DataFrame(data))
    expected: list[list[Any]] = [["1", "X", None, 3, None, 3, 2], ["0", "X", None, 1, None, 2, None]]
    expected += [["1", "S", "2", 4, 2, 0.5], ["0", "S", "2", 3, 3, 1], ["1", "S", "7", 4, 2], ["0", "S", "7", 3, 0, 0]]
    yield from _table("baseline", look, expected)
    yield from _table("endpoints", look, [["1", "Y", None, 4, None, 3, (14 / 3) ** 0.5], ["0", "Y", None, 3, None, 3]])


def _survival(_: Context) -> Iterator[Row]:
    """The subject randomized on the 21st has been followed for 20 days. An event at the horizon counts."""
    data: dict[str, Any] = {"ID": range(11), "ARM": [1] * 6 + [0] * 5, "Y": [5, 10, 10, 20, 30, 35, 10, 25, 30, 30, 30]}
    data |= {
        "E": [1, 1, 0, 0, 1, 1, 1, 1, 0, 0, 0],
        "DAY": [f"2024-01-{day:02}" for day in (1, 1, 3, 21, 3, 3, *[2] * 5)],
    }
    endpoint = {"event": "E", "day": 30, "measure": "probability", "unit": "days", "first_day": 0}
    plan = simple_plan("survival", endpoint=endpoint, subjects={"randomized": "DAY"})
    look = validated.interim(plan, pd.DataFrame(data), cutoff="2024-02-10")
    curve = {
        "1": [(6, 0, 1), (5, 2, 2 / 3), (3, 2, 2 / 3), (2, 3, 1 / 3)],
        "0": [(5, 0, 1), (5, 1, 0.8), (4, 1, 0.8), (3, 2, 0.6)],
    }
    yield from _table(
        "at_risk", look, [[arm, 10 * k, *row] for arm, rows in curve.items() for k, row in enumerate(rows)]
    )
    counts = {"Event by day 30": (3, 2), "Followed to day 30 with no event": (1, 3)}
    counts |= {"Censored: not yet due": (1, 0), "Censored: lost to follow-up": (1, 0)}
    by_arm = [[arm, state, n] for state, pair in counts.items() for arm, n in zip("10", pair, strict=True)]
    yield from _table("disposition", look, by_arm)
    snapshot: Any = Briefing(look).snapshot
    members, calendar = snapshot.arms[0][0], look._subjects.calendar
    assert calendar
    for name, steps, wanted in (
        ("the curve", subjects.survival_curve(snapshot, members), [[0, 0, 5, 10, 30], [1, 1, 5 / 6, 2 / 3, 1 / 3]]),
        ("accrual", subjects.accrual(calendar, members), [[0, 2, 20, 40], [2, 5, 6, 6]]),
    ):
        yield Row(name, {}, np.round(np.array(wanted), 12), np.round(steps, 12))


def _z_giving(size: float, t: float, planned: int = 100) -> float:
    """Eq. (2) and (3) solved for Z, with a weight of 0.5 under the design effect."""
    return float((Z_ALPHA - np.sqrt(0.5) * (THETA * np.sqrt(size / planned - t) - Z_BETA)) / np.sqrt(0.5))


def _prospects(_: Context) -> Iterator[Row]:
    """Lower is better, with a margin of 0.1."""
    rule = {"effect": "design", "maximum": 300, "step": 50}
    sections: dict[str, Any] = {"endpoint": {"better": "lower", "margin": 0.1}, "futility": {"rule": "obrien-fleming"}}
    look = validated.interim(simple_plan(**sections, reassessment=rule), _trial())
    briefing, t, z, size = Briefing(look), look.information_fraction, look.z, look.sample_size_if_continued or 0
    bound, error, at_the_end = look.futility_bound or 0, look.standard_error, np.sqrt(look.end_of_study_variance)
    now = [t, z, bound, None, look.estimate, 0.1 - bound * error, None]
    yield from _table("path", look, [now, [1, None, None, Z_ALPHA, None, None, None]])
    fixed = validated.interim(simple_plan(**sections), _trial())
    yield from _table("path", fixed, [now, [1, None, None, Z_ALPHA, None, None, 0.1 - Z_ALPHA * at_the_end]])
    (span,) = briefing.disclosure
    yield Row("the least Z that gives the size", {}, _z_giving(size, t), span.z_from)
    yield Row("the least effect", {}, 0.1 - error * _z_giving(size - 50, t), span.effect_from)
    curve = curves.by_effect(briefing.look)[0]
    for effect, power in zip(curve.x[::20], curve.power[::20], strict=True):
        wanted = norm.sf((Z_ALPHA - z * t**0.5 - (0.1 - effect) / at_the_end * (1 - t)) / (1 - t) ** 0.5)
        yield Row("conditional power", {"effect": effect}, wanted, power)
    for result, w, most in ((look, 0.5, 300), (fixed, t, 200)):
        for drift, (sizes, powers) in zip(
            (THETA, z / t**0.5), curves.by_size(Briefing(result).look) or (), strict=True
        ):
            for n, place in ((77, 0), (most, -1)):
                wanted = norm.sf((Z_ALPHA - w**0.5 * z) / (1 - w) ** 0.5 - drift * np.sqrt(n / 100 - t))
                yield Row("conditional power", {"size": sizes[place], "weight": w}, wanted, powers[place])


def _design(_: Context) -> Iterator[Row]:
    """Lower is better. With an SD of 2 and 100 subjects, the final standard error is 0.4."""
    assumed: dict[str, Any] = {
        "assumptions": {"experimental": 0, "control": 1.3, "sd": 2},
        "endpoint": {"better": "lower"},
    }
    plan = partial(simple_plan, "continuous", **assumed)
    rows = validated.design(
        plan(reassessment={"effect": "design", "minimum": 100, "maximum": 200, "step": 50})
    ).disclosure
    steps, error = [None, _z_giving(150, 0.5), _z_giving(100, 0.5), None], 0.4 / np.sqrt(0.5)
    for row, size, low, high in zip(rows, (200, 150, 100), steps, steps[1:], strict=False):
        for (name, value), wanted in zip(
            row, (size, low, high, high and -high * error, low and -low * error), strict=True
        ):
            yield Row(name, {"size": size}, wanted, value)
    zone = {"effect": "trend", "maximum": 200, "step": 100, "minimum": 100, "promising_zone": [0.3, 0.8]}
    rows = validated.design(plan(reassessment=zone)).disclosure
    yield Row("a promising zone's sizes", {}, [100, 200, 100], [each.size for each in rows])
    yield Row("its start", {}, 0.5**0.5 * (Z_ALPHA + norm.ppf(0.3) * 0.5**0.5), rows[1].z_from)
    several = validated.design(
        plan(sequential={"looks": [0.25, 0.5], "efficacy": "pocock"}, futility={"rule": "pocock"})
    )
    for look, effects in zip(several.looks, several.effect_bounds, strict=True):
        for z, effect in ((look.futility_bound, effects.futility), (look.efficacy_bound, effects.efficacy)):
            yield Row("a bound as an effect", {"t": look.time}, -0.4 * (z or 0) / np.sqrt(look.time), effect)


def _frames(_: Context) -> Iterator[Row]:
    look = validated.interim(simple_plan(**MODELS), _trial())
    (row,) = look.to_frame().to_dict("records")
    yield Row("a result's row", {}, [look.z, look.standard.z, False], [row["z"], row["standard.z"], "cohorts" in row])
    yield from _table("cohorts", look, [["1", 16, 18, 5, 39, 0], ["0", 16, 18, 4, 38, 0]])
    yield Row("a table with no rows", {}, [0, 6], look.to_frame("looks").shape)
    words = "no table 'cohort'. Did you mean 'cohorts'?"
    yield Row("a mistyped name", {}, words, outcome(partial(look.to_frame, "cohort"), words))
    bare, words = validated.InterimResult.model_validate_json(look.to_json()), "lacks its plan"
    yield Row("the figure of a result alone", {}, words, outcome(bare.plot, words))
    yield Row("its notebook view", {}, True, bare._repr_html_().startswith("<pre>UNBLINDED"))
    yield Row("its tables", {}, [True, False], ["looks" in bare.tables, "path" in bare.tables])
    meanings = look.describe()
    yield Row("each field has a meaning", {}, list(look.to_dict()), [name for name in meanings if meanings[name]])
    drawn = look.plot().axes
    yield Row("the main figure", {}, [2, look.estimate * 100], [len(drawn), drawn[0].lines[0].get_xydata()[1, 0]])  # type: ignore[index]


def checks() -> Iterator[Check]:
    source = "Arithmetic on small trials, and closed forms with scipy's normal distribution, by E13"
    for name, title, run in (
        ("sources", "Why the two analyses differ, and the subjects by arm", _sources),
        ("steps", "A comparison of one step", _steps),
        ("described", "The baseline table", _described),
        ("survival", "Curves, events, numbers at risk and accrual", _survival),
        ("prospects", "Bounds as effects, and conditional power against effect and size", _prospects),
        ("design", "A design's bounds as effects, and what each size gives away", _design),
        ("frames", "Results as DataFrames and figures", _frames),
    ):
        yield Check(f"briefing.{name}", title, source, CLOSE, run, (), ["R-37"])
