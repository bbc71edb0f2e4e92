"""Pairs of analyses that the specification makes equal, though they take different ways through the estimators."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from validated.estimators.effect import Effect
from validated.estimators.estimation import estimate_adjusted, estimate_standard
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.contrasts import CONTRASTS
from validated.plan import Plan
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._snapshots import QUICK, SURVIVAL, Trial, edited, plan_of, snapshot_of, times, visits
from validated.qualify.checks.hard_cases import ROUNDING

SHIFTED = Tolerance("The times are moved by 1e-8, and a restricted mean moves with them.", absolute=1e-6)
_DROPOUT: dict[str, Any] = {"baseline": {"model": "X"}, "missing": {"primary": "missing-at-random"}}


def _same(inputs: Mapping[str, Any], expected: Effect, observed: Effect) -> Iterator[Row]:
    yield Row("usable", inputs, True, (expected.usable & observed.usable).all())
    for name in ("estimate", "variance", "end_of_study_variance"):
        yield from (Row(name, inputs, *pair) for pair in zip(vars(expected)[name], vars(observed)[name], strict=True))


def _adjusted(plan: Plan, *trials: Trial) -> Effect:
    return estimate_adjusted(plan, snapshot_of(plan, *trials), QUICK).effect


def _contrasts(_: Context) -> Iterator[Row]:
    """A contrast aμ₁ - bμ₀, with its own a and b in each trial, is the difference of outcomes scaled by those."""
    trial = edited(visits(), ELAPSED=([8, 22], 11))
    plain, standardised = plan_of(**_DROPOUT), plan_of(**_DROPOUT, estimator={"final": "standardised"})
    for scales in ([(1, 1), (2, 1)], [(2, 1)], [(1, 2)], [(1, -1)], [(2, 3)]):

        def contrast(one: Any, zero: Any, scales: Any = scales) -> tuple[Floats, Floats, Floats]:
            a, b = floats(scales).T
            return a * one - b * zero, a, -b

        def effects(*trials: Trial) -> dict[str, Effect]:
            adjusted = {"adjusted": _adjusted(plain, *trials), "standardised": _adjusted(standardised, *trials)}
            return adjusted | {"standard": estimate_standard(plain, snapshot_of(plain, *trials))}

        expected = effects(*({**trial, "Y": trial["Y"] * np.where(trial["ARM"], a, b)} for a, b in scales))
        with patch.dict(CONTRASTS, difference=replace(CONTRASTS["difference"], of=contrast)):
            observed = effects(*[trial] * len(scales))
        for name, effect in expected.items():
            yield from _same({"a and b": scales, "estimator": name}, effect, observed[name])


def _strata(_: Context) -> Iterator[Row]:
    """Eight strata, named in three ways, in each of the five periods of a survival trial."""
    i = np.arange(200)
    stratum = i // 2 % 8
    columns = {"ARM": i % 2, "Y": 2.5 + stratum + np.sin(i**2), "E": 1 + 0 * i, "ELAPSED": 1 + 2.5 * (i // 40)}
    trial = columns | {"S": stratum, "OTHER": 3 * stratum % 8, "A": stratum // 2, "B": stratum % 2}
    endpoint = SURVIVAL | {"measure": "restricted-mean"}
    first, *others = (
        (names, _adjusted(plan_of(endpoint=endpoint, estimator={"strata": names}), trial))
        for names in (["S"], ["OTHER"], ["A", "B"], ["B", "A"])
    )
    for names, effect in others:
        yield from _same({"strata": names}, first[1], effect)


def _among(_: Context) -> Iterator[Row]:
    """Ruling 21's analysis of some of the subjects is that of a trial with no others."""
    for plan, trial in (
        (plan_of(**_DROPOUT), edited(visits(), ELAPSED=([8, 9, 22], 11))),
        (plan_of(endpoint=SURVIVAL | {"measure": "probability"}), edited(times(), ELAPSED=([1, 14], 12))),
    ):
        kept = ~np.isin(np.arange(len(trial["ARM"])), [0, 9, 14])
        alone = estimate_standard(plan, snapshot_of(plan, {name: values[kept] for name, values in trial.items()}))
        among = estimate_standard(plan, snapshot_of(plan, trial), kept[None])
        yield from _same({"endpoint": plan.endpoint.type}, alone, among)


def _ties(_: Context) -> Iterator[Row]:
    """E5: a time at a landmark is not after it, and at a tie events come first."""
    visit = {"column": "W", "day": 4, "model": "W"}
    plan = plan_of(endpoint=SURVIVAL | {"measure": "restricted-mean"}, baseline={"model": "X"}, short_term=[visit])
    for name, tied, apart in (
        ("a censoring and an event at the landmark", [4, 4, 5, 6], [4 - 1e-8, 4 - 2e-8, 5, 6]),
        ("the same at time 0", [0, 0, 5, 6], [2e-8, 1e-8, 5, 6]),
        ("a tie beside a near one", [2, 2, 6 + 1e-9, 6], [2 + 1e-8, 2, 6 + 1e-8, 6]),
    ):
        pair = (_adjusted(plan, edited(times(), Y=([1, 2, 3, 4], each))) for each in (apart, tied))
        yield from _same({"times": name}, *pair)


def _uncensored(_: Context) -> Iterator[Row]:
    """With no censoring a restricted mean is a mean. E8 fits step 0 all the same, and E5 no later step."""
    trial = edited(times(), E=([1, 4, 11, 14], 1))
    sections: dict[str, Any] = {"baseline": {"model": "X"}, "estimator": {"final": "standardised"}}
    visit = {"column": "W", "day": 4, "model": "W"}
    plan = plan_of(endpoint=SURVIVAL | {"measure": "restricted-mean"}, short_term=[visit], **sections)
    found = estimate_adjusted(plan, snapshot_of(plan, trial), QUICK)
    yield Row("estimate", {}, _adjusted(plan_of(**sections), trial).estimate, found.effect.estimate)
    yield Row("the steps that are fitted", {}, [0, 0], [each.task.step for each in found.attempts if each.fits])


def checks() -> Iterator[Check]:
    for name, title, source, tolerance, run, requirements in (
        ("contrast", "Any contrast's slopes", "The difference of scaled outcomes", ROUNDING, _contrasts, ["R-29"]),
        ("strata", "Strata under other names", "The same strata in one column", ROUNDING, _strata, ["R-23"]),
        ("among", "Some of the subjects", "A trial of those subjects alone", ROUNDING, _among, ["R-10"]),
        ("uncensored", "Survival with no censoring", "A continuous endpoint", ROUNDING, _uncensored, ["R-29"]),
        ("ties", "Tied times", "The same times, moved apart in E5's order", SHIFTED, _ties, ["R-25"]),
    ):
        yield Check(f"invariance.{name}", title, source, tolerance, run, (), requirements)
