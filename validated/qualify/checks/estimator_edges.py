"""The estimators' own rules at their boundaries: what is constant, what is enough, and who is where."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from validated.analysis.calendar import as_batch
from validated.data.subjects import load_subjects
from validated.data.variables import Variable
from validated.estimators.effect import Effect, Outcomes
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import _settled, compare_complete, complete_case_fraction, estimate_adjusted
from validated.estimators.explained import explain
from validated.estimators.snapshot import Timing
from validated.formulas._domain import floats
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._plans import two_arms
from validated.qualify.checks._snapshots import DAYS, QUICK, SURVIVAL, plan_of, snapshot_of
from validated.qualify.checks.hard_cases import ROUNDING, WORKED

NAN = np.nan


def _constants() -> Iterator[Row]:
    """What varies by less than 1e-12 of its mean is constant, on any scale."""
    plan, binary = plan_of(), plan_of("binary")
    for values, varies in (
        ([1e6, 1e6 + 1e-8], False),
        ([1e6, 1e6 + 1e-4], True),
        ([1e-6, 1e-6 + 1e-20], False),
        ([1e-6, 1e-6 + 1e-16], True),
        ([3], False),
    ):
        variance = endpoint_of(plan).variance(floats([values]), np.ones((1, len(values)), dtype=bool))
        yield Row("whether it varies", {"outcomes": values}, varies, variance > 0)
    yield Row("the variance of one success", {}, 0, endpoint_of(binary).variance(floats([[1]]), np.array([[True]])))
    for mean, now, at_the_end, usable in (
        (1e6, 1e-11, 1e-11, True),
        (1e6, 1e-13, 1, False),
        (1e6, 1, 1e-13, False),
        (0, 0, 1, False),
        (0, 1, 0, False),
    ):
        means, variances = (floats([mean]), floats([1])), (floats([now]), floats([at_the_end]))
        effect = Effect.of(plan, means, variances, Outcomes.counted(floats([[2, 2]])))
        yield Row("usable", {"mean": mean, "variances": [now, at_the_end]}, usable, effect.usable)


def _few() -> Iterator[Row]:
    """Five trials of the same subjects, with ever fewer experimental outcomes."""
    y, arm = np.tile(floats([4, 7, 9, 1, 2]), (5, 1)), np.tile(np.arange(5) < 3, (5, 1))
    members, plan = np.triu(np.ones((5, 5), dtype=bool)), plan_of(estimator={"test": "t"})
    effect = compare_complete(plan, y, arm, members)
    yield Row("usable", {"outcomes": effect.counts}, [True, True, False, False, False], effect.usable)
    for trial, mean in enumerate((20 / 3, 8, 9, 0, 0)):
        yield Row("the mean, or 0 of nobody", {"trial": trial + 1}, mean, effect.mean_experimental[trial])
    for trial in (0, 1):
        p = stats.ttest_ind(y[0, trial:3], y[0, 3:], equal_var=False, alternative="greater").pvalue
        yield Row("Welch's test", {"outcomes": effect.counts[trial]}, stats.norm.isf(p), effect.z[trial])
    for elapsed, due in ((0, 1), (11, 3)):
        snapshot = snapshot_of(plan, {"ARM": [1, 1, 0], "Y": [1, NAN, NAN], "ELAPSED": [elapsed]})
        yield Row("one outcome's fraction", {"due": due}, due / 100, complete_case_fraction(plan, snapshot))
    score = plan_of("binary", estimator={"test": "score"})
    effect = compare_complete(score, floats([[1, 1, 1, 0, 1]]), arm[:1], members[:1])
    beyond = replace(effect, means=floats([[1.2, 0.5]]))
    yield Row("a proportion is held at 1", {}, effect.z[0], beyond.z_at(score, floats(0)))


def _spared() -> Iterator[Row]:
    """Of five in an arm who are due, one failed early. Those who dropped out must be predicted from two others."""
    plan = plan_of(
        "binary",
        subjects={"randomized": "DAY"},
        endpoint={"day": 10},
        missing={"primary": "missing-at-random"},
        intercurrent=[{"event": "rescue", "date": "R", "strategy": "composite"}],
    )
    for known, enough in (([1, 0, None, None], True), ([1, None, None, None], False)):
        data = two_arms([None, *known], [1, 0, 1], DAY="2024-01-01", R=["2024-01-03", *[None] * 7])
        snapshot = as_batch(plan, load_subjects(plan, data, cutoff="2024-02-01"))
        yield Row("enough", {"outcomes without a failure": known}, enough, snapshot.estimable(snapshot.arm))


def _stages() -> Iterator[Row]:
    """Ruling 28. The second subject is overdue before the closing day; the last is not recruited in the first trial."""
    y, elapsed = floats([[1, NAN, 1, NAN]] * 2), floats([[13, 11, 11, 0]])
    recruited, timing = np.array([[1, 1, 1, 0], [1, 1, 1, 1]]) > 0, Timing(elapsed, DAYS, {"Y": elapsed > 12})
    for rule, overdue in (({}, [1, 1]), ({"primary": "missing-at-random"}, [1, 0])):
        snapshot = endpoint_of(plan_of(missing=rule)).snapshot({"Y": Variable(y)}, recruited, recruited, timing)
        yield Row("stages", rule, [[1, 0, 1, -1], [1, 0, 0, 0]], snapshot.stage)
        yield Row("overdue", rule, overdue, snapshot.overdue.sum(axis=-1))
    days = [0, 2.4, 2.5, 3.9, 4, 4.1, 9.9, 10, 30]
    trial, visit = {"ARM": [1] * 9, "Y": [1], "W": [1], "E": [1], "ELAPSED": days}, {"column": "W", "model": "1"}
    snapshot = snapshot_of(plan_of(short_term=[visit]), trial)
    yield Row("periods with dropout", {"days": days}, [0, 0, 0, 0, 1, 1, 1, 2, 2], snapshot.periods(dropout=True)[0])
    yield Row("periods without dropout: the stages", {"days": days}, [2] * 9, snapshot.periods(dropout=False)[0])
    plan = plan_of(endpoint=SURVIVAL | {"measure": "restricted-mean"}, short_term=[visit | {"day": 4}])
    snapshot = snapshot_of(plan, trial)
    yield Row("periods of survival", {"days": days}, [0, 0, 1, 1, 1, 1, 3, 4, 4], snapshot.periods(dropout=False)[0])
    yield Row("cohorts of survival", {"days": days}, [[3, 3, 3, 3, 3, 2, 2, 1, 1]], snapshot.cohorts)
    yield Row(
        "cohorts once a trial has ended", {}, None, snapshot_of(plan, trial, trial | {"ELAPSED": [np.inf]}).cohorts
    )
    snapshot = snapshot_of(plan, {"ARM": [1] * 5, "Y": [-1, 0.5, 10, 10, 11], "E": [1, 1, 1, 0, 1], "W": [1]})
    yield Row("restricted times", {"times": "-1 0.5 10 10 11"}, [0, 0.5, 10, 10, 10], snapshot.outcome[0])


def _curves() -> Iterator[Row]:
    """E5's whole curve, in the first three subjects. The last two are of the other arm, and reach the horizon."""
    arms = {
        "two at the horizon": ([2, 10, 10], [0, 0, 0], [0, 0, 0], True),
        "one at the horizon": ([2, 3, 10], [0, 0, 0], [12, 12, 12], False),
        "one there and an event, both due": ([2, 3, 10], [0, 1, 0], [2, 12, 12], True),
        "the event is not due": ([2, 3, 10], [0, 1, 0], [12, 5, 12], False),
        "no censoring, and nobody due": ([2, 3, 4], [1, 1, 1], [5, 5, 5], True),
        "a censoring tied with the last event": ([2, 4, 4], [1, 1, 0], [12, 12, 12], False),
        "an earlier censoring": ([2, 4, 3], [1, 1, 0], [12, 12, 12], True),
    }
    plan = plan_of(endpoint=SURVIVAL | {"measure": "probability"})
    trials = [
        {"ARM": [1, 1, 1, 0, 0], "Y": [*time, 10, 10], "E": [*event, 0, 0], "ELAPSED": [*elapsed, 12, 12]}
        for time, event, elapsed, _ in arms.values()
    ]
    batch = snapshot_of(plan, *trials)
    for (name, arm), trial, together in zip(arms.items(), trials, batch.estimable(batch.arms[0]), strict=True):
        alone = snapshot_of(plan, trial)
        yield Row("enough, alone and in a batch", {"arm": name}, [arm[-1]] * 2, [alone.estimable(alone.arm), together])


def _end_of_follow_up() -> Iterator[Row]:
    """E1 holds the fraction between (n′ - 2k)/100 and n′/100, here with n′ = 6, whatever the variances make it."""
    mixes: tuple[tuple[dict[str, Any], dict[str, Any]], ...] = (
        (
            {"missing": {"primary": "missing-at-random"}},
            {
                "all complete": ([1, 1], [12, 12], 0.06, 0.06),
                "a dropout, and one waits": ([NAN, NAN], [12, 3], 0.04, 0.06),
                "no dropout, and one waits": ([1, NAN], [12, 3], 0.01, 0.5),
            },
        ),
        ({"missing": {"primary": "failure", "failure_value": 0}}, {"a failure": ([NAN, NAN], [12, 3], 0.01, 0.5)}),
        (
            {"endpoint": SURVIVAL | {"measure": "probability"}},
            {
                "all who are not due have an event": ([1, 2], [12, 3], 0.06, 0.06),
                "one of two has, and a dropout": ([1, 2], [3, 3], 0.02, 0.06),
            },
        ),
    )
    for sections, trials in mixes:
        plan, usual = plan_of(**sections), {"ARM": [1, 0] * 3}
        tables = [
            usual | {"Y": [5, 10, 10, 10, *y], "ELAPSED": [12, 12, 12, 12, *elapsed], "E": [0, 0, 0, 0, 0, 1]}
            for y, elapsed, _least, _most in trials.values()
        ]
        snapshot, one = snapshot_of(plan, *tables), np.ones(len(trials))
        for side, t in enumerate((0.01, 0.5)):
            effect = Effect.of(plan, (one, one), (3 * one, 3 * t * one), Outcomes.counted(np.ones((len(one), 2))))
            held = _settled(plan, snapshot, effect).information_fraction
            for (name, (_y, _elapsed, *limits)), observed in zip(trials.items(), held, strict=True):
                yield Row("information fraction", {"trial": name, "from the variances": t}, limits[side], observed)


def _effective_sizes() -> Iterator[Row]:
    """E10. X all but gives the outcome, and those who wait are at its mean: the estimate is worth more than 16."""
    x = floats([-3, -1, 1, 3, 0, 0, 0, 0] * 2)
    y = np.where(x == 0, NAN, x + 0.1 * np.sin(np.arange(16)))
    for options, held in (({}, True), ({"final": "standardised"}, False), ({"strata": ["S"]}, False)):
        plan = plan_of(baseline={"model": "X"}, estimator={"test": "t", **options})
        snapshot = snapshot_of(plan, {"ARM": np.arange(16) < 8, "X": x, "Y": y, "S": [0]})
        total = estimate_adjusted(plan, snapshot, QUICK).effect.sizes.sum()
        yield Row("the sizes, up to 17 in all", options, 16 if held else 17, min(total, 17))


def _follow_up() -> Iterator[Row]:
    """A model of follow-up that fails in one arm gives no chances at all, and so none below positivity."""
    plan = plan_of(baseline={"model": "1", "follow_up": "X + V"})
    trial = {"ARM": [1, 1, 1, 0, 0], "Y": [1, 2, NAN, 1, 3], "X": [0, 1, 0], "V": [0, 0, 1]}
    found = estimate_adjusted(plan, snapshot_of(plan, trial), QUICK)
    yield Row("usable", trial, False, found.effect.usable)
    yield Row("the least chance", trial, 1, found.least_chance)


def _explained(_: Context) -> Iterator[Row]:
    """The chance is 1/2 at Z = 0, whatever W is, and 2/3 at Z = 1: η is 0 four times and log 2 three times."""
    usual = {"ARM": [1] * 7, "Y": [0, 1, 0, 1, 0, 1, 1], "Z": [0, 0, 0, 0, 1, 1, 1], "W": [1, 1, 0, 0, 0, 0, 0]}
    spread = np.log(2) ** 2 * (3 / 7) * (4 / 7) * 7 / 6
    total = spread / (spread + np.pi**2 / 4)
    mixes: dict[str, dict[str, tuple[dict[str, Any], list[Any]]]] = {
        "Z + W": {
            "no slope": ({}, [total, 0, total]),
            "W is Z": ({"W": usual["Z"]}, [total, None, None]),
            "separated": ({"Y": [0, 1, 0, 1, 1, 1, 1]}, [None] * 3),
            "saturated": ({"Y": [0, NAN, 1, NAN, 1, NAN, NAN]}, [None] * 3),
            "a chance that rounds to 1": (
                {"ARM": [1] * 8, "Y": [*usual["Y"], 1], "Z": [*usual["Z"], 100], "W": [*usual["W"], 0]},
                [None] * 3,
            ),
        },
        "W + Z": {"W is not 0 or 1": ({"W": [2, 2, 0, 0, 0, 0, 0]}, [total, None, None])},
        "Z*W": {"an interaction": ({}, [total, None, None])},
    }
    for model, trials in mixes.items():
        plan = plan_of("binary", baseline={"model": "Z"}, short_term=[{"column": "W", "model": model}])
        snapshot = snapshot_of(plan, *(usual | changes for changes, _ in trials.values()))
        found = vars(explain(plan, snapshot, snapshot.recruited, QUICK))
        for place, (name, (_changes, expected)) in enumerate(trials.items()):
            for (part, values), value in zip(found.items(), expected, strict=True):
                yield Row(part, {"trial": name}, value, None if np.isnan(values[place]) else values[place])


def _edges(_: Context) -> Iterator[Row]:
    for rows in (_constants, _few, _spared, _stages, _curves, _end_of_follow_up, _effective_sizes, _follow_up):
        yield from rows()


def checks() -> Iterator[Check]:
    title = "Estimators at their edges"
    yield Check("hand.edges-of-estimators", title, WORKED, ROUNDING, _edges, (), ["R-10", "R-18", "R-25"])
    yield Check("hand.undefined-r-squared", "Where R² is undefined", WORKED, ROUNDING, _explained, (), ["R-10"])
