"""The simulator against the real analysis, and against rpact's simulation."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial
from math import inf, sqrt
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.special import expit, logit

from validated.formulas._domain import floats
from validated.models.glm import STATSMODELS, fit_glm
from validated.paper import designs
from validated.qualify.check import Check, Context, Row, Tolerance, compare, severity
from validated.qualify.checks._designs import STUDIES
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks._simulated import exported_rows, simulated
from validated.qualify.r import Case, parity

FITS = Tolerance("Two fitters with their own stopping rules; steep fits converge slowly.", absolute=1e-6)
MONTE_CARLO = Tolerance("Three combined Monte Carlo errors.")


def _fitter(_: Context) -> Iterator[Row]:
    from validated.simulation.batched import fit_batched

    rng = np.random.default_rng(7)
    for kind in (
        "ordinary",
        "fractional",
        "weighted",
        "linear",
        "collinear",
        "no early cure",
        "small",
        "no events",
        "unseen",
        "rare levels",
    ):
        matrix = rng.normal(size=(12, 4, 30 if kind == "small" else 200)) * [[1], [1e4], [1], [1]]
        matrix[:, 0] = matrix[:, 0] > 0
        chance = expit(2 * matrix[:, 0] + matrix[:, 2] - 1)
        response = (
            chance + rng.normal(size=chance.shape) if kind == "linear" else floats(rng.random(chance.shape) < chance)
        )
        target = rng.random(chance.shape) < 0.8
        weight = floats(target & (rng.random(chance.shape) < 0.6)) * (
            1 + rng.random(chance.shape) * (kind == "weighted")
        )
        if kind == "fractional":
            response[:, ::2] = chance[:, ::2]
        elif kind == "collinear":
            matrix[:, 3] = 5 - 2 * matrix[:, 2]
        elif kind in ("no early cure", "no events"):
            response *= matrix[:, 0] * (kind == "no early cure")
        elif kind == "unseen":
            matrix[:, 3] = weight == 0
        elif kind == "rare levels":
            matrix[:, 1:], response[:, ::8] = rng.random(matrix[:, 1:].shape) < 0.03, chance[:, ::8]
        theirs, ours = (
            fit(matrix, response, weight, target, logistic=kind != "linear", persist=True)
            for fit in (fit_glm, fit_batched)
        )
        for trial, status in enumerate(theirs.status):
            inputs = {"data": kind, "trial": trial + 1}
            yield Row("status", inputs, status, ours.status[trial])
            expected, actual = (np.nan_to_num(each.prediction[trial], nan=-1) for each in (theirs, ours))
            worst = np.abs(expected - actual).argmax()
            yield Row("the prediction that differs most, or -1 for none", inputs, expected[worst], actual[worst])


def _linearisation(_: Context) -> Iterator[Row]:
    from validated.simulation.batched import COMPILED

    rng = np.random.default_rng(8)
    matrix, rows = rng.normal(size=(3, 4, 60)) * [[1], [1e4], [1], [1]] + 50, rng.random((3, 60)) < 0.7
    matrix[1, 3], matrix[2, 0] = 5 - 2 * matrix[1, 2], 7
    information, demand = rng.random((3, 60)) * (rng.random((3, 60)) < 0.7), rng.normal(size=(3, 60))
    matrix = np.where(rows[:, None], matrix, np.nan)
    for name, more in (("borrowed_weights", [demand]), ("leverage", [])):
        theirs, ours = (getattr(each, name)(matrix, rows, information, *more) for each in (STATSMODELS, COMPILED))
        for trial, kind in enumerate(("ordinary", "collinear", "constant")):
            worst = np.abs(theirs[trial] - ours[trial]).argmax()
            yield Row(f"{name}, where it differs most", {"columns": kind}, theirs[trial, worst], ours[trial, worst])


def _streams(_: Context) -> Iterator[Row]:
    """In turn, from one generator, so that each must also leave it where NumPy's would."""
    from validated.simulation import streams

    theirs, ours = np.random.default_rng(9), np.random.default_rng(9)
    for shape in ((1, 1), (2, 64), (7, 479)):
        linear = np.linspace(-50, 50, shape[0] * shape[1]).reshape(shape) ** 3 / 2000
        pairs = {
            "an odd number of integers": (theirs.integers(9, size=3), ours.integers(9, size=3)),
            "uniform": (theirs.random(shape), streams.uniform(ours, shape)),
            "no chance": (theirs.random(shape) < 0, streams.happens(0, ours, shape)),
            "a chance of 0.3": (theirs.random(shape) < 0.3, streams.happens(0.3, ours, shape)),
            "logistic": (theirs.random(shape) < expit(linear), streams.bernoulli(linear, ours)),
            "normal": (theirs.normal(3, 2, shape), streams.normal(3, 2, ours, shape)),
            "exponential": (theirs.standard_exponential(shape), streams.exponential(ours, shape)),
        }
        for name, (expected, observed) in pairs.items():
            yield Row(
                f"{name}: the largest difference",
                {"shape": shape},
                0,
                np.abs(floats(expected) - floats(observed)).max(),
            )


def _exported(_: Context) -> Iterator[Row]:
    at_478 = {"when": "recruited", "value": 478}
    plan, scenario = designs.with_reassessment("0.09", at_478)
    yield from exported_rows("ordinary", plan, scenario | {"interim": at_478}, 1)
    plan, scenario = designs.with_short_term("effect", "correct", designs.BY_INFORMATION)
    yield from exported_rows("separated", plan, scenario, 4)
    for name in (
        "missing-at-random.effect",
        "failure.effect",
        "standardised-small-sample.right",
        "common-slopes.right",
        "strata.absolute",
        "looks.reassessed",
        "survival.effect",
        "survival.restricted-mean",
        "weighted.wrong",
    ):
        yield from exported_rows(name, *STUDIES[name].design(), 1)


def _batches(_: Context) -> Iterator[Row]:
    """At a twelfth of their size, the trials of one batch separate, fall back, fail and reassess in different ways."""
    from validated.reports.exported import figures_of
    from validated.simulation.chunks import draw_batch
    from validated.simulation.methods import PLAN, Method
    from validated.simulation.trials import Runner

    for name, test in (
        ("looks.reassessed", "corrected-score"),
        ("missed-visits+common-slopes", "wald"),
        ("missing-at-random.null", "score"),
        ("survival+common-slopes+small-sample+strata", "score"),
        ("survival.restricted-mean", "corrected-t"),
        ("weighted+small-sample", "wald"),
        ("right.design", "score"),
    ):
        plan, scenario = deepcopy(STUDIES[name].design())
        plan["design"]["sample_size"], plan["reassessment"] = 53, {"effect": "trend", "maximum": 106}
        plan.setdefault("estimator", {})["test"] = test
        if "final" not in plan["estimator"]:
            plan["baseline"]["fallback"] = ["1"]
        scenario["recruitment"]["per_day"] /= 12
        if "missing-at-random" in name:  # so that only some trials need a sandwich
            scenario["endpoints"] = [each | {"dropout": 0.01} for each in scenario["endpoints"]]
        joined = 25 if name == "right.design" else 40  # so few that some trials allow no comparison
        scenario["interim"] = scenario["interim"] if "sequential" in plan else {"when": "recruited", "value": joined}
        truth = replace(designs.truth_of(plan, scenario), with_fixed=True)
        population, method = draw_batch(truth, 1, 0), Method(PLAN, truth.plan)
        together, *alone = (
            figures_of(Runner(truth, population.take(part)).run(method))
            for part in (slice(12), *(slice(i, i + 1) for i in range(5)))
        )
        for figure, values in together.items():
            pair = np.nan_to_num(
                np.array([[each[figure][0] for each in alone], values[:5]], float), nan=-9, posinf=9, neginf=-9
            )
            yield Row(f"{figure}, where it differs most", {"design": name}, *pair[:, np.ptp(pair, axis=0).argmax()])


def _searched_in_python(run: Callable[[Context], Iterator[Row]], context: Context) -> Iterator[Row]:
    """The compiled search for separation takes longer to compile than all else, and only saves time in tiny trials."""
    from validated.simulation import batched

    with patch.object(batched, "MANY", inf):
        rows = list(run(context))
    yield from rows


def _compiled_search(context: Context) -> Iterator[Row]:
    """Each kind of row by its worst, since the report shows every row of the performance qualification."""
    for name, run in (("the fitter", _fitter), ("trials analysed together", _batches)):
        rows = list(run(context))
        worst = max(rows, key=lambda row: severity(compare(row, FITS)))
        yield Row(f"{name}: the worst of {len(rows)} values", worst.inputs, worst.expected, worst.observed)


def _rpact(context: Context, case: Case, rpact: Case) -> Iterator[Row]:
    reassessment = {"effect": case["effect"], "minimum": 638, "maximum": 1276}
    plan = simple_plan(design={"sample_size": 638}, futility={"rule": "obrien-fleming"}, reassessment=reassessment)
    control, experimental = float(logit(case["control"])), float(logit(case["experimental"]))
    scenario: dict[str, Any] = {
        "recruitment": {"per_day": 1},
        "interim": {"when": "day", "value": 320.5},
        "endpoints": [{"column": "Y", "day": 0.1, "coefficients": {"Intercept": control, "A": experimental - control}}],
    }
    result = simulated(context, f"rpact {case}", plan, scenario, int(case["trials"]), alone=False)
    for name, expected in rpact.items():
        ours = result.figure(name, "complete cases")
        yield Row(name, case, expected, ours.value, 3 * sqrt(2) * ours.error)


def checks() -> Iterator[Check]:
    yield Check(
        "simulator.fitter",
        "The compiled fitter, with the search for separation in Python",
        "statsmodels, as a real analysis calls it",
        FITS,
        partial(_searched_in_python, _fitter),
        (),
        ["R-14"],
        simulates=True,
    )
    source, title = "The formulas, as a real analysis calls them", "The compiled fitter's weights and leverages"
    yield Check("simulator.linearisation", title, source, FITS, _linearisation, (), ["R-14"], simulates=True)
    last_bit = Tolerance("A fused multiplication and addition rounds once, not twice.", absolute=1e-14)
    yield Check(
        "simulator.streams", "The random numbers", "NumPy's generator", last_bit, _streams, (), ["R-14"], simulates=True
    )
    source = "interim and final, run on the exported files"
    yield Check("simulator.export", "Exported trials", source, FITS, _exported, (), ["R-14"], simulates=True)
    source = "The same trials, each analysed alone"
    run = partial(_searched_in_python, _batches)
    yield Check("simulator.batches", "Trials analysed together", source, FITS, run, (), ["R-14"], simulates=True)
    source, title = "statsmodels, and the same trials alone", "The compiled search for separation"
    yield Check(
        "simulator.search", title, source, FITS, _compiled_search, (), ["R-14"], simulates=True, performance=True
    )
    frozen, live = parity(
        "rpact.simulation",
        "Power and mean size on complete cases",
        "rpact_simulation",
        _rpact,
        source="rpact getSimulationRates",
        tolerance=MONTE_CARLO,
        requirements=["R-14"],
    )
    yield from (replace(check, simulates=True) for check in (replace(frozen, performance=True), live))
