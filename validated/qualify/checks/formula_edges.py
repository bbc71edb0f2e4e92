"""Formulas in corners that their usual checks do not reach: ties, far tails, odd shapes and named refusals."""

from collections.abc import Iterator
from functools import partial
from math import inf, nan
from typing import Any

import numpy as np

from validated import formulas
from validated.formulas.extensions import sequential, standardisation, survival, tests, timing
from validated.formulas.extensions.contrasts import CONTRASTS
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._exact import DOUBLE, SOURCE, mp
from validated.qualify.checks._phrases import outcome
from validated.qualify.checks.domains import ordinary
from validated.qualify.inventory import formula_functions

KNOWN, Y = [0, 1, 0, 0, 0, 0, 1, 1, 1], [9, 2, 9, 9, 9, 9, 4, 6, 9]
TIMES: tuple[list[float], ...] = (
    [0, 2, 2, 3, 4, 4.5, 5, 6, 6],
    [1, 2, 2, 2, 4, 4, 5, 6, 6],
    [0, 1, 3, 3, 3, 3, 5, 6, 6],
    [1, 2, 2, 3, 3, 4, 5, 6, 6],
)


def _cost(time: list[float], due: list[int]) -> Any:
    """E5's A, by distinct times of censoring. A time at which K falls to 0 adds nothing."""

    def uncensored(among: list[int], until: float, strictly: bool) -> Any:
        chance = mp.mpf(1)
        for u in {time[i] for i in range(9) if among[i] and not KNOWN[i] and time[i] <= until} - (
            {until} if strictly else set()
        ):
            at_risk = [i for i in range(9) if among[i] and (time[i] > u or (time[i] == u and not KNOWN[i]))]
            chance *= mp.mpf(sum(time[i] > u for i in at_risk)) / len(at_risk)
        return chance

    weights, total = {i: 1 / uncensored([1] * 9, time[i], True) for i in range(9) if KNOWN[i]}, mp.mpf(0)
    for u in {time[i] for i in range(9) if not KNOWN[i]}:
        later = {i: w for i, w in weights.items() if time[i] > u}
        mean = mp.fsum(w * Y[i] for i, w in later.items()) / mp.fsum(later.values())
        if after := uncensored(due, u, False):
            total += (1 / after - 1 / uncensored(due, u, True)) * mp.fsum(
                w * (Y[i] - mean) ** 2 for i, w in later.items()
            )
    return total


def _tied_dropouts(_: Context) -> Iterator[Row]:
    """Four trials, as a batch of 2 × 2. The first has no tie among its censorings."""
    process = survival.censoring_process(np.reshape(TIMES, (2, 2, 9)), KNOWN, 1)
    later = survival.survivor_mean(Y, process)
    for due in ([1] * 6 + [0] * 3, [1] * 5 + [0] * 4, [0, 1, 1, 1, 0, 0, 1, 1, 1], [1, 1, 1, 1, 0, 0, 0, 0, 0]):
        for time, observed in zip(TIMES, survival.dropout_share(Y, later, process, due).ravel(), strict=True):
            exact = min(1, _cost(time, due) / _cost(time, [1] * 9))
            yield Row("ρ", {"time": str(time), "due": str(due)}, float(exact), observed)


def _far_out(_: Context) -> Iterator[Row]:
    exact = float(mp.ncdf(-7) - mp.ncdf(-8))
    for drift, low, high in ((0, 7, 8), (0, -8, -7), (30, 22, 23), (30, 7, 8)):
        chance = sequential.crossing_probability(-inf, [0.25, 0.2511, 1], [low, -inf], [high, inf], drift=drift, side=1)
        yield Row("between 7 and 8 SD, to 1e-8 of it", {"drift": drift, "from": low}, exact, chance, 1e-8 * exact)
    bounds = sequential.spending_bound([0, 0.6, 0.5], [0.5, 1], [-inf], [0], drift=0, side=1)
    for spend, expected, observed in zip((0, 0.6), (inf, -40.0), bounds, strict=False):
        yield Row("the bound when half the paths have stopped", {"spend": spend}, expected, observed)
    some = timing.final_level(0.02, 1, [0.3, 0.5], [inf, 2.5])
    yield Row("a look with no bound changes no final level", {}, timing.final_level(0.02, 1, [0.5], [2.5]), some, 1e-10)
    one, two = (
        sequential.overrun_crossing(2.1, times, upper, weight=0.5, second=0.9)
        for times, upper in (([0.5, 0.8], [2.6, 2.3]), ([0.5, 0.6, 0.8], [2.6, inf, 2.3]))
    )
    yield Row("nor the chance of crossing after an overrun", {}, one, two, 1e-10)
    again = sequential.overrun_crossing(2.1, [0.5, 0.8, 0.8], [2.6, 2.3, inf], weight=0.5, second=0.9)
    yield Row("nor does a look that adds no time", {}, one, again, 1e-10)


def _shapes(_: Context) -> Iterator[Row]:
    means = formulas.imputed_mean([[1.0, 3, 5], [1.0, 3, nan]], [1, 1, 0])
    yield Row("a value outside the group, in one trial", {}, [2, 2], means)
    yield Row("one outcome, two groups", {}, [3, 3], formulas.imputed_mean([1, 3, 5], [[1, 1, 1]] * 2))
    yield Row("effective sizes of outcomes that do not vary", {}, [4, 6], tests.effective_sizes([4, 6], [0, 0], 0.1))
    yield Row("the skewness of zeros", {}, 0, tests.weighted_skewness([0, 0], [1, 1]))
    later = tests.later_outcomes([2, 4], [0.5, 0.5], [0.5, 0.625 / 3])
    yield Row("two later outcomes: 0.25 and 0.75", {}, [2, 0.5, 0.125], np.round(later, 12))
    names = ["a difference", "a ratio", "an odds ratio"]
    yield Row("the contrasts in a sentence", {}, names, [each.named for each in CONTRASTS.values()])
    for left, kept in ((4e-12, 0), (5e-11, 5e-11)):  # of a sum of squares of 9
        variance = tests.later_outcomes([4, 6], [0, 0], [3, (9 + left) / 5])[2]
        yield Row("what a difference of variances leaves", {"left": left}, kept, variance, kept / 1000)
    for cells in ([0, 1], [0, 64], [-1, 63], [0.5, 0]):
        gain = standardisation.stratification_gain(
            [1] * 4 + [-2] * 4, [1, 0] * 4, np.repeat(cells, 4), [1] * 8, share=0.5
        )
        yield Row("the gain of two cells", {"cells": str(cells)}, 10, gain)


def _named(_: Context) -> Iterator[Row]:
    for name, argument, value, words in (
        ("r_squared_short_term", "slope", nan, "slope = nan"),
        ("r_squared_baseline", "slope", inf, "slope = inf"),
        ("crossing_probability", "times", [-0.1, 0.6], "times = -0.1"),
        ("crossing_probability", "times", [0.0005, 0.6], "the first look = 0.0005"),
        ("crossing_probability", "times", [0.3, 0.3005], "the step between looks"),
        ("overrun_crossing", "second", -1, "second = -1"),
        ("overrun_crossing", "second", inf, "second = inf"),
        ("standardised_influence", "recruited", [1, 1, 1, 2], "recruited = 2"),
        ("welch_z", "spreads", [0, 0], "the variance = 0"),
        ("failure_augmentation", "followed", -2, "followed or failed_on = -2"),
        ("failure_augmentation", "failed_on", -2, "followed or failed_on = -2"),
        ("revealed_by_failures", "failing", 1, "1 - failing = 0"),
    ):
        refusal = outcome(partial(formula_functions()[name], **ordinary(name) | {argument: value}), words)
        yield Row(name, {argument: value}, words, refusal)
    short = partial(sequential.overrun_crossing, 2, [0.5, 0.75], [2.6, 2.3], weight=0.5, second=0.2505)
    yield Row("overrun_crossing", {"second": 0.2505}, "second = 0.2505", outcome(short, "second = 0.2505"))


def checks() -> Iterator[Check]:
    yield Check("mpmath.tied-dropouts", "Dropouts at tied times", SOURCE, DOUBLE, _tied_dropouts, ["dropout_share"])
    functions = ["crossing_probability", "spending_bound"]
    integrated = DOUBLE.but("Two integrals are held to each other at the 1e-10 that the quadrature is designed for.")
    yield Check("mpmath.far-out", "Paths far in a tail", SOURCE, integrated, _far_out, functions)
    cancelled = EXACT.but("What a difference of variances leaves has lost most of its digits, and is held to three.")
    yield Check("hand.shapes", "Small cases and odd shapes", "Worked by models", cancelled, _shapes, (), ["R-11"])
    yield Check("domains.named", "A refusal names its argument", "The domains in specs/", EXACT, _named, (), ["R-11"])
