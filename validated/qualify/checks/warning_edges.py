"""Warnings and refusals whose figure is exactly on its threshold, or that count a fit's coefficients."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

import validated
from validated.analysis.calendar import as_batch
from validated.analysis.changes import changes_since
from validated.analysis.results import ModelFit
from validated.analysis.warnings import level, looks
from validated.data.subjects import load_subjects
from validated.decisions.stages import SecondStage
from validated.formulas._domain import floats
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks._placed import effect_at, look_at, plan_of, trial_at
from validated.qualify.checks._plans import two_arms

FIT = ModelFit(arm="1", step="baseline", model="G", fallback=0, subjects=8, parameters=1, separated=False, dropped=())


def _timing(_: Context) -> Iterator[Row]:
    plan = plan_of()
    constant = as_batch(plan, load_subjects(plan, two_arms([1, 1], [1, 1])))
    stage = effect_at(plan, 1)
    for share, codes in ((0.9, []), (0.901, ["thin-second-stage"])):
        notes = looks.second_stage_notes(SecondStage(stage, floats([share]), stage.usable))
        yield Row("warnings", {"the interim's share": share}, codes, [each.code for each in notes])
    for sections, t, codes in (
        ({}, 0.96875, []),
        ({}, 1, ["information-complete"]),
        ({"sequential": {"looks": [0.5], "efficacy": "none"}}, 1, ["late-look"]),
    ):
        look = look_at(plan_of("continuous", **sections), [t])
        found = [*looks.place_among_looks(look, constant), *looks.size_against_plan(look)]
        yield Row("warnings", sections | {"t": t}, codes, [each.code for each in found])
    look = look_at(plan_of(design={"information_fraction": 0.075}), [1])
    for t, warned in ((2 * 0.075, False), (0.151, True)):
        moved = replace(look, effect=replace(look.effect, variance=floats([1]), end_of_study_variance=floats([t])))
        yield Row("far from a planned 0.075", {"t": t}, warned, any(looks.fraction_gap(moved, constant)))


def _own_figure(_: Context) -> Iterator[Row]:
    """A plan's threshold is set to the figure that the same data gave."""
    dated: dict[str, Any] = {"subjects": {"randomized": "DAY"}, "endpoint": {"day": 1}}
    data = trial_at(8).assign(DAY="2024-01-01")
    fraction = validated.monitor(plan_of(**dated), data, cutoff="2024-01-02").information_fraction
    plan = plan_of(**dated, design={"sample_size": 128, "information_fraction": fraction})
    due = validated.monitor(plan, data, cutoff="2024-01-02")
    yield Row("due, and the forecast, on the planned fraction", {}, [True, None], [due.reached, due.forecast])
    data = two_arms([1, None, None, None, 2, 4, None], [1, 2, 4], G=[*"aaaabbbabb"])
    weighted = partial(plan_of, baseline={"model": "1", "follow_up": "G"}, missing={"primary": "missing-at-random"})
    least = validated.interim(weighted(), data).least_follow_up_chance
    look = validated.interim(weighted(estimator={"positivity": least}), data)
    yield Row("a chance on positivity is raised", {}, False, "last-resort" in [each.code for each in look.warnings])


def _by_count(_: Context) -> Iterator[Row]:
    """With no covariate the fraction is the share that is complete, whatever the last bits. One completes a day."""
    days = pd.date_range("2024-01-01", periods=30).astype(str)
    for planned, complete, late in ((0.5, 20, 0), (0.5 + 1e-9, 20, 1), (0.5, 17, 3)):
        design = {"sample_size": 40, "information_fraction": planned}
        plan = plan_of(subjects={"randomized": "DAY"}, endpoint={"day": 6}, design=design)
        for events in (3, 4, 5, 7):
            outcomes = [1] * events + [0] * (complete - events) + [None] * 6
            data = two_arms(outcomes[:10], outcomes[10:], DAY=days[: len(outcomes)])
            found, today = validated.monitor(plan, data, cutoff=days[len(outcomes) - 1]), len(outcomes) - 1
            inputs = {"planned": planned, "complete": complete, "events": events}
            expected = [not late, days[today + late] if late else None]
            yield Row("due, and the forecast", inputs, expected, [found.reached, found.forecast])


def _coefficients(_: Context) -> Iterator[Row]:
    """A fit with so many coefficients is judged as a plan with so many terms. Each size bears just ``enough``."""
    standardised = {"estimator": {"test": "t", "final": "standardised"}}
    wald: dict[str, Any] = {"sequential": {"looks": [0.5], "efficacy": "pocock"}}
    subjects = load_subjects(plan_of(), trial_at(8))
    for sections, size, step, enough in (
        (standardised, 40, "baseline", 0),
        (standardised, 64, "baseline", 1),
        (wald, 300, "W", 0),
        (wald | {"estimator": {"test": "t"}}, 48, "W", 1),
    ):
        plan = plan_of(**sections, design={"sample_size": size})
        for terms in (enough, enough + 1):
            model = {"model": " + ".join("ABDEFG"[:terms]) or "1"}
            stated = plan_of(**sections, design={"sample_size": size}, baseline=model)
            fits = [FIT.model_copy(update={"step": step, "parameters": terms + 1})][:terms]
            planned = any(level.warning(stated, level.as_planned(stated)))
            seen = any(level.in_the_data(plan, as_batch(plan, subjects), effect_at(plan, 1), fits))
            inputs = sections | {"size": size, "terms": terms}
            yield Row("at risk, as planned and as fitted", inputs, [terms > enough] * 2, [planned, seen])


def _spending(_: Context) -> Iterator[Row]:
    """A mean needs 22 subjects in each arm if any look spends alpha."""
    for size, idle, warned in ((42, [0.5], True), (44, [0.5], False), (42, None, False)):
        several = {"looks": [0.5, 0.75]} | (
            {"efficacy": "obrien-fleming", "futility_only": idle} if idle else {"efficacy": "none"}
        )
        plan = plan_of(estimator={"test": "t"}, design={"sample_size": size}, sequential=several)
        yield Row("at risk", several | {"size": size}, warned, any(level.warning(plan, level.as_planned(plan))))


def _changed(_: Context) -> Iterator[Row]:
    """Of the look's eight subjects, only the first is left; or the arms are exchanged, which 0.1.0 let pass."""
    plan, data = plan_of(baseline={"model": "G"}), trial_at(8).assign(G=[1, 1, 2, 2] * 2)
    look = validated.interim(plan, data)
    others, exchanged = data.assign(ID=10 * data.ID), data.assign(ARM=1 - data.ARM)
    for name, errata, now, expected in (
        ("one subject left", [], others, "7 of its 8 subjects are not there"),
        ("exchanged", [], exchanged, "8 of the interim's 8 subjects in the other arm"),
        ("exchanged", ["interim-of-other-subjects"], exchanged, 8),
    ):
        found = outcome(partial(changes_since, look, plan.before(errata), load_subjects(plan, now)), expected)
        yield Row(
            "changes", {"data": name, "before": errata}, expected, found if isinstance(found, str) else len(found.data)
        )


def checks() -> Iterator[Check]:
    source = "docs/analysis.md, docs/records.md, rulings 20, 26 and 29, and E11 and E12 of specs/extensions.md"
    for name, title, run, requirements in (
        ("timing", "Warnings on a fraction that is on its threshold", _timing, ["R-07", "R-24"]),
        ("own-figure", "A look that is just due, and a chance that is just allowed", _own_figure, ["R-08", "R-26"]),
        ("by-count", "A look that falls due on a whole number of subjects", _by_count, ["R-08", "R-17"]),
        ("coefficients", "Fitted coefficients count toward the level's risk", _coefficients, ["R-31"]),
        ("spending", "One look that spends alpha puts a small trial's level at risk", _spending, ["R-31"]),
        ("changed", "Data that are hardly of the same trial", _changed, ["R-20", "R-28"]),
    ):
        yield Check(f"thresholds.{name}", title, source, EXACT, run, (), requirements)
