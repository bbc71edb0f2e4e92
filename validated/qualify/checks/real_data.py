"""Visits that come early or late, dropout, ADaM's survival times, noise and errata, on small worked trials."""

import datetime
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import validated
from validated.bundle import VALIDATION
from validated.formulas.extensions import attrition, numbers, survival
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._exact import DOUBLE, SOURCE, mp
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks.closed_forms import closed_form
from validated.qualify.checks.hard_cases import ROUNDING, WORKED, refusal

CUTOFF = datetime.date(2020, 12, 31)


def _ago(days: Any) -> list[str]:
    return [str(CUTOFF - datetime.timedelta(days=int(each))) for each in days]


def _closing(_: Context) -> Iterator[Row]:
    for delays, earliest, expected in (
        ([], 0.5, 0.5),
        ([80, 90, 85], 84, 90),
        ([80, 83], 84, 84),
        ([80, 91, 85], 84, 85),
        (list(range(100, 0, -1)), 5, 99),
        (list(range(101, 0, -1)), 5, 99),
        (list(range(250, 0, -1)), 5, 247),
    ):
        observed = attrition.closing_day([delays] * 2, earliest=earliest, window_end=90)[1]
        yield Row("closing day", {"values": len(delays), "earliest": earliest, "window": "to 90"}, expected, observed)
    outcomes, elapsed = [1, 0, None, 1, 1, None], [40, 40, 31, 30, 25, 25]
    data = two_arms(outcomes, [1, 0, 0, 0, 0, 0], DAY=_ago(elapsed * 2))
    sections: dict[str, Any] = {"endpoint": {"day": 20, "window": 10}, "missing": {"primary": "failure"}}
    inputs = {"experimental": outcomes, "days since randomization": elapsed, "day": 20, "window": 10}
    result = validated.interim(simple_plan(subjects={"randomized": "DAY"}, **sections), data, cutoff=CUTOFF)
    yield Row("a success inside the window does not count", inputs, 1 / 3, result.mean_experimental)
    undated = refusal(partial(validated.interim, simple_plan(**sections), data), "subjects.randomized")
    yield Row("the same without dates", inputs, "DataError", undated)


def _dropout(_: Context) -> Iterator[Row]:
    """In the second trial of a batch. The last subject is of another group."""
    time, known, y = [1, 2, 2, 3, 4, 5, 6, 6, 6], [0, 1, 0, 0, 1, 0, 1, 1, 1], [9, 2, 9, 9, 4, 9, 6, 7, 99]

    def cost(among: list[int]) -> Any:
        total, uncensored, weights = mp.mpf(0), mp.mpf(1), {1: mp.mpf(8) / 7, 4: mp.mpf(12) / 7}
        weights |= dict.fromkeys((6, 7), mp.mpf(18) / 7)
        for i in (i for i in range(8) if among[i] and not known[i]):
            later = {j: w for j, w in weights.items() if j > i}
            mean = mp.fsum(w * y[j] for j, w in later.items()) / mp.fsum(later.values())
            before, uncensored = uncensored, uncensored * (1 - mp.mpf(1) / sum(among[i:8]))
            total += (1 / uncensored - 1 / before) * mp.fsum(w * (y[j] - mean) ** 2 for j, w in later.items())
        return total

    process = survival.censoring_process([time] * 2, [known] * 2, [[1] * 8 + [0]] * 2)
    later = survival.survivor_mean([y] * 2, process)
    for due in ([0, 1, 1, 0, 1, 1, 1, 1, 1], [1] * 9, [0, 1, 0, 0, 1, 0, 1, 1, 1], [1, 0, 1, 1, 0, 1, 1, 0, 0]):
        observed = survival.dropout_share([y] * 2, later, process, [due] * 2)[1]
        yield Row("ρ", {"time": time, "known": known, "due": due}, float(min(1, cost(due) / cost([1] * 8))), observed)


def _times(_: Context) -> Iterator[Row]:
    """Four subjects an arm joined 30 days before the cut-off, and two 10 days before it."""
    elapsed, days = np.array([30, 30, 30, 30, 10, 10] * 2), np.array([5, 30, 30, 30, 10, 11] * 2)
    data = two_arms([0] * 6, [0] * 6, DAY=_ago(elapsed), ADT=_ago(elapsed - days), CNSR=[0, 1, 2, 3, 0, 0] * 2)
    endpoint = {"column": "AVAL", "censored": "CNSR", "measure": "probability"}
    for time, stated in ((days, {"day": 21}), (days + 1, {"day": 21}), (days / 7, {"day": 3, "unit": "weeks"})):
        plan = simple_plan("survival", subjects={"randomized": "DAY"}, endpoint=endpoint | stated)
        result = validated.interim(plan, data.assign(AVAL=time), cutoff=CUTOFF)
        yield Row(
            "an event on the cut-off counts, and one after it does not", {"AVAL": time}, 4 / 6, result.mean_control
        )
    del plan["endpoint"]["unit"]
    weeks = refusal(partial(validated.interim, plan, data.assign(AVAL=time), cutoff=CUTOFF), "in weeks")
    yield Row("weeks that the plan takes for days", {}, "DataError", weeks)
    plan = simple_plan("survival", endpoint=endpoint | {"day": 21, "measure": "restricted-mean"})
    ended = two_arms([0] * 3, [0] * 3, AVAL=[2, 3, 8] * 2, CNSR=[0, 1, 0] * 2)
    yield Row("a curve that reaches 0", {"AVAL": "2, 3+, 8"}, 6.0, validated.final(plan, ended).mean_control)


def _noise(_: Context) -> Iterator[Row]:
    for first, second, largest, expected in (
        ((1.3 - 13) / 13 * 100, -90, 100, 0),
        (0.1 + 0.2 - 0.3, 0, 5, 0),
        (0.9e-10, 0, 5, 0),
        (1.1e-10, 0, 5, 1),
        (1e-12, 2e-12, 1e-9, -1),
        (0, 0, 0, 0),
        (1e6 + 0.9e-4, 1e6, 1, 0),
        (-1e6, -1e6 - 1.1e-4, 1, 1),
    ):
        observed = numbers.compare_numbers(first, second, largest=largest)
        yield Row("sign", {"first": first, "second": second, "largest": largest}, expected, observed)
    data = two_arms([0] * 3, [0] * 3, BASE=[13, 20, 20] * 2, AVAL=[1.3, 1, 2.1] * 2).drop(columns="Y")
    source = {"formula": "(AVAL - BASE) / BASE * 100", "responder": "<= -90"}
    result = validated.final(simple_plan(columns={"Y": source}), data)
    yield Row("responders among falls of 90%, 95% and 89.5%", source, 2 / 3, result.mean_control)


def _last_resort(_: Context) -> Iterator[Row]:
    data = two_arms([1, 3, 5, 7, 9], [0, 2, 2, 4, 4], G=list("aabbc" + "aabbb"))
    plan = simple_plan("continuous", baseline={"model": "G"}, estimator={"final": "standardised"})
    inputs = {"control": "a: 0, 2; b: 2, 4, 4", "experimental's levels": "a, a, b, b, c"}
    yield Row(
        "ruling 29: control mean", inputs, (4 * 1 + 5 * 10 / 3 + 12 / 5) / 10, validated.final(plan, data).mean_control
    )


def _erratum(_: Context) -> Iterator[Row]:
    """The record is of the trial in `_closing`, as version 0.1.0 wrote it."""
    folder = VALIDATION / "records" / "failure-window"
    verification = validated.verify(folder)
    yield Row("intact", {}, True, verification.intact)
    yield Row("errata", {}, ["complete-by-outcome"], [each.erratum for each in verification.errata])
    mean = next(each for each in verification.errata[0].values if each.field == "mean_experimental")
    yield Row("stored mean", {}, 3 / 5, mean.stored)
    yield Row("corrected mean", {}, 1 / 3, mean.recomputed)
    look = validated.open_record(folder)
    assert isinstance(look, validated.InterimResult)
    data = pd.DataFrame({"ID": range(12), "ARM": [1] * 6 + [0] * 6, "Y": [1, 0] * 6, "DAY": str(CUTOFF)})
    final = validated.final(look._plan, data, interim=folder)
    yield Row("the final analysis warns", {}, "erratum", final.warnings[0].code)


def checks() -> Iterator[Check]:
    yield Check("hand.visits", "When an outcome counts", WORKED, ROUNDING, _closing, ["closing_day"], ["R-18"])
    yield Check("mpmath.dropout_share", "What dropout costs", SOURCE, DOUBLE, _dropout, ["dropout_share"])
    yield closed_form(
        "settled_fraction",
        lambda t, joined, waiting, n: min(max(t, (joined - 2 * waiting) / n), joined / n),
        module=attrition,
        t=(0.3, 0.86, 1.2),
        recruited=(170,),
        waiting=(0, 3, 80),
        planned=(170, 200),
    )
    yield Check("hand.survival-times", "ADaM's survival times", WORKED, ROUNDING, _times, (), ["R-17", "R-25"])
    yield Check("hand.noise", "Numbers on a threshold", WORKED, ROUNDING, _noise, ["compare_numbers"], ["R-27"])
    yield Check("hand.last-resort", "A level new at the end", WORKED, ROUNDING, _last_resort, (), ["R-10", "R-23"])
    yield Check("hand.erratum", "A record that an erratum concerns", WORKED, ROUNDING, _erratum, (), ["R-28"])
