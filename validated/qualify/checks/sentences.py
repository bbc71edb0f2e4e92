"""What the reports say of trials that are out of the ordinary."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
from scipy.stats import norm

import validated
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.worksheet import substitutions, worksheet
from validated.analysis.results import Balance, Change
from validated.analysis.results.base import Note
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._phrases import said
from validated.qualify.checks._placed import plan_of, trial_at
from validated.reports import files, parts
from validated.reports.advice import first_page
from validated.reports.charts import Forest
from validated.reports.document import Banner, Block, Cell, Figure, Paragraph, Table
from validated.reports.doubts import doubts
from validated.reports.equations import features
from validated.reports.scale import Scale

BOUNDS: dict[str, Any] = {
    "sequential": {"looks": [0.5], "efficacy": "obrien-fleming"},
    "futility": {"rule": "obrien-fleming"},
}
"""At 0.5 they are 0.239 (ruling 9) and 2.963."""


def _look(context: Context, z: float = 0.0, **sections: Any) -> validated.InterimResult:
    """At a fraction of 0.5, with a standard error of 0.252."""
    return context.once(f"a look at {z} {sections}", lambda: validated.interim(plan_of(**sections), trial_at(64, z)))


def _text(blocks: list[Block]) -> str:
    words = list[str]()
    for block in blocks:
        if isinstance(block, Table):
            words += [cell.text for row in block.rows for cell in row if isinstance(cell, Cell)]
        elif isinstance(block, Banner):
            words += [block.text, block.detail]
        elif isinstance(block, Paragraph):
            words.append(block.text)
    return " | ".join(words)


def _says(quantity: str, inputs: dict[str, Any], words: str, text: str) -> Row:
    return Row(quantity, inputs, words, said(words, text))


def _page_one(briefing: Briefing) -> str:
    return _text(list(first_page(briefing, Scale(briefing.plan, briefing.result.standard_error))))


def _closeness(context: Context) -> Iterator[Row]:
    """A Z on the futility bound does not stop the trial, and one on the efficacy bound does."""
    result = _look(context, **BOUNDS)
    look = Briefing(result).look
    for bound, gap, words in (
        ("futility", 0, "| A close call … above the futility bound of 0.239 and below the efficacy bound of 2.963."),
        ("futility", -0.249, "| A close call … below the futility bound"),
        ("futility", -0.251, "| Not a close call"),
        ("efficacy", 0, "| A close call … above the futility bound of 0.239 and above the efficacy bound of 2.963."),
    ):
        briefing = Briefing(result)
        briefing.looks[0] = replace(look, effect=replace(look.effect, z=getattr(look, f"{bound}_bound") + gap))
        yield _says("how close", {"bound": bound, "Z beyond it": gap}, words, _page_one(briefing))


def _sizes(context: Context) -> Iterator[Row]:
    """By Eq. (2) and (3) solved for Z. With steps of 64 the sizes are 128, 192 and 256."""
    z_alpha, z_beta = norm.isf(0.025), norm.ppf(0.9)
    low, high = (f"{2**0.5 * z_alpha + z_beta - (z_alpha + z_beta) * (growth - 0.5) ** 0.5:.3f}" for growth in (1.5, 1))
    rule = {"effect": "design", "step": 64, "minimum": 128, "maximum": 256}
    for limits, z, words in (
        ({}, 0, f"raises it from 128. | … With 256, the most that the plan allows, these … Z is below {low}. |"),
        ({}, 1, f"total of 192 subjects. … With 192 these are … Z is between {low} and {high}. |"),
        ({}, 2, f"total of 128 subjects. | … if the trend so far goes on. | … Z is above {high}. |"),
        ({"maximum": 128}, 0, "Z is anything. |"),
        (
            {"minimum": 100, "step": 1},
            3,
            "total of 100 subjects. The plan's reassessment of the size lowers it from 128.",
        ),
    ):
        briefing = Briefing(_look(context, z, reassessment=rule | limits))
        yield _says("the size, and what it gives away", limits | {"z": z}, words, _page_one(briefing))


def _doubts(context: Context) -> Iterator[Row]:
    def listed(result: validated.InterimResult, **changed: Any) -> str:
        briefing = Briefing(result.model_copy(update={"warnings": ()} | changed))
        return " | ".join(["", *doubts(briefing, Scale(result._plan, result.standard_error))]) or "none"

    look, won = _look(context, **BOUNDS), _look(context, 3, **BOUNDS)
    owes = "| The estimate owes much to predicted outcomes. … is 0.00, though the advice would be the same. ∎"
    for errors, words in ((0.5, "none"), (0.51, owes), (-0.51, owes)):
        text = listed(look, estimate=errors * look.standard_error)
        yield _says("doubts", {"standard errors from the standard estimate": errors}, words, text)
    for result, decision, words in (
        (look, "stop-efficacy", "would be to stop for futility. … efficacy bound: 2.963, against its Z of 0.000. ∎"),
        (
            won,
            "continue",
            f"stop for efficacy. … efficacy bound: 2.963, against its Z of {3 * (62 / 63) ** 0.5:.3f}. ∎",
        ),
    ):
        yield _says("doubts", {"the plan's advice": decision}, words, listed(result, decision=decision))
    plan = plan_of(subjects={"randomized": "DAY"}, endpoint={"day": 9}, missing={"primary": "missing-at-random"})
    data = trial_at(22).assign(DAY=["2024-01-01"] * 20 + ["2024-01-31"] * 2)
    waiting = "| 2 of the 22 subjects have no primary endpoint yet. … recruited early."
    for lost, words in ((2, "none"), (3, "| 3 of the 20 subjects who are due (15.0%) have no primary endpoint.")):
        look = validated.interim(plan, data.assign(Y=data.Y[lost:20]), cutoff="2024-02-01")
        text = listed(look, estimate=look.standard.estimate).partition(" | 2 of the 22")[0] or "none"
        yield _says("doubts", {"overdue": lost}, words, text)
    untested = Balance(variable="X", complete=1, short_term=None, baseline=1, p_value=None)
    differ = Note(code="cohorts-differ", message="The cohorts differ in X. More follows.")
    for p, notes, words in (
        (None, (), f"{waiting} The plan has nothing to check that by. ∎"),
        (0.5, (), f"{waiting} They look alike in the plan's predictors. ∎"),
        (0.01, (differ,), f"differ in X. The adjusted analysis assumes … biased. {waiting} ∎"),
    ):
        text = listed(look, balance=(untested, untested.model_copy(update={"p_value": p})), warnings=notes)
        yield _says("doubts", {"the cohorts' p-value": p}, words, text)


def _worksheet(context: Context) -> Iterator[Row]:
    """An equation is worked only where it gives the figure that is reported."""
    capped = _look(context, reassessment={"effect": "design", "step": 64, "minimum": 128, "maximum": 128})
    several, strict = _look(context, **BOUNDS), {"rule": "conditional-power", "threshold": 0.9999, "effect": "trend"}
    for symbol, result, t, worked in (
        ("CP", capped, 124 / 128, True),
        ("CP", capped, 125 / 128, False),
        ("1−t", capped, 1.25, False),
        ("b", several, 0.5, True),
        ("b", _look(context, 0.0, **BOUNDS | {"futility": strict}), 0.5, False),
    ):
        briefing = Briefing(result.model_copy(update={"information_fraction": t}))
        yield Row("it is put into the equations", {"symbol": symbol, "t": t}, worked, symbol in substitutions(briefing))
    for result, t, symbol, shown in ((several, 1 / 128, "θ_T", []), (capped, 1.25, "t, for the size", [1.25])):
        inputs = worksheet(Briefing(result.model_copy(update={"information_fraction": t})))
        yield Row(symbol, {"t": t}, shown, [each.value for each in inputs if each.symbol == symbol])
    for looks, retimed in (([0.5], False), ([0.5, 0.75], True)):
        plan = plan_of(
            sequential={"looks": looks, "efficacy": "none"}, reassessment={"effect": "trend", "maximum": 256}
        )
        yield Row("the re-timed equations apply", {"looks": looks}, retimed, "retimed" in features(plan, several))


def _final(context: Context) -> Iterator[Row]:
    """Nobody is added to a look that reassessed; and after a stop for efficacy 64 are, with an effect or against it."""
    stopped, margin = _look(context, 3, **BOUNDS), {"superiority_margin": 0.25}
    reassessed = _look(context, reassessment={"effect": "design", "step": 64, "minimum": 128, "maximum": 128})
    aim, naive = "the trial showed that 1 is superior to 0", ["All data, naive"]
    estimates = ["The plan's analysis", "Median-unbiased", *naive]
    for look, later, words, tone, rows in (
        (reassessed, None, "was 0.00. No valid test was possible. | … Difference, 1 minus 0 | 0.00 ∎", "plain", naive),
        (stopped, 3, f"at which the trial stopped was 0.76 (95% repeated … {aim}. |", "good", estimates),
        (stopped, -3, f"{aim}. The data that came after the stop do not bear this out. |", "plain", estimates),
    ):
        data = trial_at(64, round(look.z))
        if later:
            data = pd.concat([data, trial_at(64, later).assign(ID=data.ID + 64)])
        blocks = files.opening(validated.final(look._plan, data, interim=look)).blocks
        yield _says("the conclusion", {"the later subjects' Z": later}, words, _text(blocks))
        (forest,) = (each.chart for each in blocks if isinstance(each, Figure) and isinstance(each.chart, Forest))
        found = [each.tone for each in blocks if isinstance(each, Banner)], [row.label for row in forest.rows]
        yield Row("its tone, and the estimates drawn", {"the later subjects' Z": later}, [[tone], rows], found)
    for kind, words in (("continuous", "0.25"), ("binary", "25 percentage points")):
        plan = plan_of(kind, endpoint=margin)
        yield Row("the aim", margin, f"1 is superior to 0, by more than {words}", Scale(plan, None).aim)
    yield _says("the comparison", margin, "is better. A benefit above 0.25 must be shown. ∎", parts.comparison(plan))
    change = Change(subject="a", column="Y", before="1", after="2")
    listed = _text(list(parts.history_section(stopped.model_copy(update={"changes": (change,) * 200}))))
    yield Row("200 changes are all listed", {}, [200, False], [listed.count("Y"), "results.csv" in listed])


def checks() -> Iterator[Check]:
    source = "docs/reports.md, and E9 and E13 of specs/extensions.md"
    for name, title, run in (
        ("closeness", "A Z that is on a bound, or near one", _closeness),
        ("sizes", "A new size, and each kind of span that it gives away", _sizes),
        ("doubts", "Reasons for doubt, on both sides of each threshold", _doubts),
        ("worksheet", "Which equations are worked", _worksheet),
        ("final", "A final report with no test, an overrun or a margin", _final),
    ):
        yield Check(f"sentences.{name}", title, source, EXACT, run, (), ["R-32", "R-37"])
