"""The score and t tests against rpact, through whole analyses, and their parts against 50-digit arithmetic."""

from collections.abc import Iterator
from statistics import mean, variance
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import validated
from validated.formulas.extensions import tests
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._exact import DOUBLE, SOURCE, mp, quantile
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks.closed_forms import closed_form
from validated.qualify.r import Case, parity

RPACT = Tolerance("rpact finds its limits to 1e-10, and a cubic's double root keeps half its digits.", absolute=1e-7)
CUBIC = Tolerance("At a double root the closed form keeps half its digits.", absolute=1e-7)
SCORE = ["effective_sizes", "restricted_proportions", "score_z"]


def _plan(case: Case, test: str, **sections: Any) -> dict[str, Any]:
    beyond = case["null"] * (1 if case["better"] == "higher" else -1)
    endpoint = {"better": case["better"], "margin": max(-beyond, 0), "superiority_margin": max(beyond, 0)}
    kind = "continuous" if test == "t" else "binary"
    return simple_plan(kind, endpoint=endpoint, estimator={"test": test}, futility={"rule": "none"}, **sections)


def _events(events: list[float], sizes: list[float]) -> list[list[float]]:
    return [[1.0] * int(x) + [0.0] * int(n - x) for x, n in zip(events, sizes, strict=True)]


def _score(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    data = two_arms(*_events(case["events"], case["sizes"]))
    plain, corrected = (validated.final(_plan(case, test), data) for test in ("score", "corrected-score"))
    yield from (Row(name, case, rpact[name], getattr(plain, name)) for name in ("z", "p_value", "lower", "upper"))
    yield Row("corrected Z", case, rpact["corrected_z"], corrected.z)


def _stages(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    binary = case["kind"] == "binary"
    first, second = (
        two_arms(*_events(case[f"events{k}"], case[f"sizes{k}"]))
        if binary
        else two_arms(case[f"experimental{k}"], case[f"control{k}"])
        for k in (1, 2)
    )
    both = pd.concat([first, second.assign(ID=second.ID + len(first))])
    design = {"information_fraction": case["weight"], "sample_size": len(both)}
    limits = {"effect": "design", "maximum": 2 * len(both)}
    plan = _plan(case, "score" if binary else "t", design=design, reassessment=limits)
    ours = validated.final(plan, both, interim=validated.interim(plan, first))
    inputs = {name: case[name] for name in ("kind", "weight", "better", "null")}
    yield from (Row(name, inputs, expected, getattr(ours, name)) for name, expected in rpact.items())


def _most_likely(_: Context) -> Iterator[Row]:
    """By bisection on the slope of the concave log-likelihood; then Z and γ from the binomial's moments."""
    for rates, sizes, delta in (
        ((0.6, 0.45), (120, 118.5), 0),
        ((0.02, 0.07), (450, 150), 0.03),
        ((1, 1), (165, 165), -0.05),
        ((0.3, 0), (90, 30), 0.1),
    ):
        low, high = mp.mpf(max(0, -delta)), mp.mpf(1) - max(0, delta)
        for _step in range(100):
            middle = (low + high) / 2
            pair = middle + delta, middle
            slope = sum(n * (p - q) / (q * (1 - q)) for p, q, n in zip(rates, pair, sizes, strict=True))
            low, high = (middle, high) if slope > 0 else (low, middle)
        second, third = (
            [(q * (1 - q) ** k + (1 - q) * (-q) ** k) / n ** (k - 1) for q, n in zip(pair, sizes, strict=True)]
            for k in (2, 3)
        )
        exact = [
            *pair,
            (rates[0] - rates[1] - delta) / mp.sqrt(sum(second)),
            (third[0] - third[1]) / sum(second) ** 1.5,
        ]
        restricted = tests.restricted_proportions(rates, sizes, delta)
        ours = [*restricted, *tests.score_z(rates[0] - rates[1], restricted, sizes)]
        inputs = {"rates": str(rates), "sizes": str(sizes), "difference": delta}
        for name, expected, observed in zip(("P₁", "P₀", "Z", "γ"), exact, ours, strict=True):
            yield Row(name, inputs, float(expected), observed)


def _samples(_: Context) -> Iterator[Row]:
    early, late = [1.5, -2, 0.25, 4], [3, 3.5, -1, 8, 0.5]
    counts, means, spreads = ([each(early), each(early + late)] for each in (len, mean, variance))
    exact = float(len(late)), mean(late), variance(late)
    later = zip(("count", "mean", "variance"), exact, tests.later_outcomes(counts, means, spreads), strict=True)
    yield from (Row(f"later {name}", {}, expected, observed) for name, expected, observed in later)
    for s2, sizes in ((0.25, (20.0, 40.0)), (0, (10.0, 20.0))):  # complete data would give 2/10 + 6/20 = 0.5
        for expected, observed in zip(sizes, tests.effective_sizes([10, 20], [2, 6], s2), strict=True):
            yield Row("effective size", {"variance": s2}, expected, observed)
    one, zero = mp.mpf(2) / 12, mp.mpf(6) / 7
    freedom = (one + zero) ** 2 / (one**2 / 9 + zero**2 / 4)
    for estimate in (-0.4, 2.5, 30):
        tail = mp.betainc(freedom / 2, 0.5, 0, freedom / (freedom + estimate**2 / (one + zero)), regularized=True) / 2
        z = float(-mp.sign(estimate) * quantile(tail))
        yield Row("Welch's Z", {"estimate": estimate}, z, tests.welch_z(estimate, [2, 6], [12, 7], [10, 5]))


def _skewed(_: Context) -> Iterator[Row]:
    values, weights = [1.5, -2, 0.25, 9], [1, 3, 2, 0]
    for scale in (1, -1e-20):
        exact = float(np.sign(scale) * stats.skew(np.repeat(values, weights)))
        yield Row("skewness", {"scale": scale}, exact, tests.weighted_skewness(scale * np.array(values), weights))
    for shift, exact in ((1e-14, 0.0), (2.0**-30, 2**-0.5)):
        observed = tests.weighted_skewness([1024, 1024, 1024 * (1 + shift)], [1, 1, 1])
        yield Row("skewness of nearly equal values", {"apart by": shift}, exact, observed, 1e-5)
    for counts in ((60, 20), (9, 31), (20, 20)):
        m1, m0 = map(mp.mpf, counts)
        gamma = (2 * m1 + m0 / 2) / (m1 + m0) * (1 / m1**2 - 1 / m0**2) / (1 / m1 + 1 / m0) ** 1.5
        for z in (-2.5, 0.3, 3.0):
            exact = mp.findroot(lambda x, z=z, g=gamma: x - g * x**2 / 3 - z, z) if gamma * z < 0 else z
            observed = tests.skewness_corrected_t(z, [2, 0.5], counts)
            yield Row("corrected Z", {"z": z, "counts": str(counts)}, float(exact), observed)


def _corrected(z: Any, skewness: Any) -> Any:
    return mp.findroot(lambda x: x + skewness * (x**2 - 1) / 6 - z, z)


def _effective(u: Any, deficit: Any, freedom: Any, studentised: Any, plain: Any) -> Any:
    shrunk = u * 4 * freedom / (4 * freedom + u**2 + 1) / mp.sqrt(1 + deficit)
    return shrunk + studentised / 2 + (studentised / 3 - plain / 6) * (u**2 - 1)


def checks() -> Iterator[Check]:
    yield closed_form("skewness_corrected_z", _corrected, module=tests, z=(-2.5, 0.3, 3), skewness=(-0.3, 0, 1e-9, 0.4))
    grid = {"deficit": (0, 0.2), "freedom": (8, 1e9), "studentised": (0, -0.2), "plain": (0, 0.3)}
    yield closed_form("effective_bound", _effective, module=tests, bound=(1.96, 3.5), **grid)
    yield Check("mpmath.score", "Restricted proportions and the score Z", SOURCE, CUBIC, _most_likely, SCORE[1:])
    functions = ["later_outcomes", "effective_sizes", "welch_z"]
    source = f"{SOURCE}, and Python's statistics module"
    yield Check("mpmath.samples", "Later outcomes, effective sizes and Welch's Z", source, DOUBLE, _samples, functions)
    functions = ["weighted_skewness", "skewness_corrected_t"]
    cancelled = DOUBLE.but("Values that share nine digits keep only seven, so their skewness has 1e-5.")
    yield Check("mpmath.skewed", "The corrected t test", f"{SOURCE}, and scipy.stats", cancelled, _skewed, functions)
    yield from parity(
        "rpact.score",
        "Farrington and Manning's test and interval",
        "rpact_score",
        _score,
        source="rpact getStageResults and getRepeatedConfidenceIntervals; the corrected Z is from model-written R",
        tolerance=RPACT,
        functions=[*SCORE, "skewness_corrected_z"],
    )
    yield from parity(
        "rpact.stages",
        "Two stages of the score test and of Welch's",
        "rpact_stages",
        _stages,
        source="rpact getStageResults and getRepeatedConfidenceIntervals",
        tolerance=RPACT,
        functions=[*SCORE, "welch_z", "later_outcomes"],
    )
