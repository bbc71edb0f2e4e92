"""Scenarios that are solved for, fitted to pilot data, or varied in their plan."""

import tempfile
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

import validated
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan

FITTED = Tolerance("The reference's general optimiser stops at about this.", absolute=1e-5)
SOLVED = Tolerance("Three Monte Carlo errors of a mean over 500,000 subjects, on the logit scale.", absolute=0.006)
OPTIMISER: dict[str, Any] = {"method": "BFGS", "jac": "3-point", "tol": 1e-8}
TIMING = {"format": 1, "recruitment": {"per_day": 1}, "interim": {"when": "day", "value": 150}}


def _as_run(plan: dict[str, Any], pilot: pd.DataFrame | None = None, **scenario: Any) -> Any:
    from validated.simulation.preparation import truths_of

    return truths_of(validated.load_plan(plan), TIMING | scenario, pilot, alone=True)[0].scenario.endpoints


def _solved(_: Context) -> Iterator[Row]:
    """The rates are sums over the two values of Z."""
    covariates, last = {"Z": {"distribution": "bernoulli", "probability": 0.3}}, {"column": "Y", "day": 90}
    failure = simple_plan(
        missing={"primary": "failure"}, assumptions={"experimental": 0.5, "control": 0.3, "dropout": 0.2}
    )
    for plan, effect, dropout, rate in (
        (simple_plan(), 0.12, 0, 0.42),
        (simple_plan(endpoint={"margin": 0.1}), "null", 0, 0.2),
        (failure, 0.12, 0.2, 0.45),
        (failure, "design", 0.2, 0.5),
    ):
        endpoint = last | {"coefficients": {"Z": 2, "A:Z": -1}, "dropout": dropout}
        found = _as_run(plan, effect=effect, control=0.3, covariates=covariates, endpoints=[endpoint])[0].coefficients
        for arm, wanted in ((0, 0.3), (1, rate)):
            mean = expit(found["Intercept"] + arm * found["A"] + np.array([0, 2 - arm])) @ [0.7, 0.3]
            yield Row(
                "the logit of an arm's rate",
                {"effect": effect, "dropout": dropout, "arm": arm},
                logit(wanted),
                logit(mean),
            )


def _maximum(likelihood: Any, parameters: int) -> Any:
    def loss(x: Any) -> float:
        return -float(likelihood(x))

    return minimize(loss, np.zeros(parameters), **OPTIMISER).x


def _fitted(_: Context) -> Iterator[Row]:
    k = np.arange(90)
    z, level = np.sin(1.3 * k), np.digitize(np.sin(1.3 * k) + np.cos(7.7 * k), [-0.5, 0.5])
    time = np.round(100 * (np.modf(0.618 * k)[0] + 0.05) * np.exp(-0.3 * z - 0.2 * level), 1)
    pilot = pd.DataFrame({"ARM": k % 2, "Z": z, "X": np.where(time > 20, level, np.nan), "Y": time, "E": k % 7 > 0})
    models: dict[str, Any] = {"baseline": {"model": "Z"}, "short_term": [{"column": "X", "model": "C(X)", "day": 20}]}
    plan = simple_plan("survival", endpoint={"event": "E", "measure": "probability", "day": 70}, **models)
    endpoints = [{"column": "X", "day": 20, "fit": "Z"}, {"column": "Y", "day": 70, "fit": "Z + X"}]
    early, last = _as_run(plan, pilot, covariates={"Z": {"distribution": "pilot"}}, endpoints=endpoints)
    z, level, share, event = (
        each[time > 20] for each in (z, level, np.minimum(time, 70) / 70, (k % 7 > 0) & (time <= 70))
    )

    def ordinal(x: Any) -> Any:
        first, second = expit(x[0] + x[1] * z), expit(x[0] + x[2] + x[1] * z)
        return np.log(np.choose(level, [1 - first, first * (1 - second), first * second])).sum()

    def weibull(x: Any) -> Any:
        linear, shape = x[0] + x[1] * z + x[2] * level, np.exp(x[3])
        return np.sum(
            event * (linear + x[3] + shape * np.log(share)) - np.exp(linear) * (share**shape - (2 / 7) ** shape)
        )

    ours = (
        [*early.coefficients.values(), early.beyond[1]["Intercept"]],
        [*last.coefficients.values(), np.log(last.shape)],
    )
    for name, likelihood, found in zip(("ordinal", "Weibull"), (ordinal, weibull), ours, strict=True):
        pairs = enumerate(zip(_maximum(likelihood, len(found)), found, strict=True))
        yield from (Row(f"{name}, parameter {j}", {}, *pair) for j, pair in pairs)
    pilot = pilot.assign(X=list("aab" * 10 + "abc" * 20), Y=k % 3 == 0)
    endpoints = [{"column": "X", "day": 20, "fit": "1"}, {"column": "Y", "day": 70}]
    early, _ = _as_run(simple_plan(), pilot, endpoints=endpoints)
    for step, share in enumerate((50 / 90, 20 / 50)):
        yield Row(
            "categorical: beyond a level", {"level": early.levels[step]}, logit(share), early.beyond[step]["Intercept"]
        )


def _designs(_: Context) -> Iterator[Row]:
    from validated.simulation.comparison import beats

    base = {("a", "power"): (0.8, 0.003), ("a", "size"): (-100.0, 0.0)}
    for name, change, expected in (
        ("the same", {}, False),
        ("more power, by over two errors", {("a", "power"): (0.8101, 0.004)}, True),
        ("by less", {("a", "power"): (0.8099, 0.004)}, False),
        ("more power, but larger", {("a", "power"): (0.9, 0.004), ("a", "size"): (-100.1, 0.0)}, False),
        ("under other truths", {("a", "power"): (0.9, 0.004), ("b", "size"): (0.0, 0.0)}, False),
    ):
        yield Row("it beats the other", {"design": name}, expected, beats(base | change, base))
    plan = simple_plan(
        "continuous", endpoint={"day": 50}, assumptions={"experimental": 0.5, "control": 0, "sd": 1, "per_day": 1}
    )
    grid = {"plan.design.allocation": [0.5, 0.85], "plan.design.sample_size": [100, 200]}
    found = validated.simulate(plan, {"format": 1, "grid": grid}, trials=300, seed=1, methods="plan").scenarios
    yield Row(
        "unequal arms are beaten; more subjects are not",
        {},
        [True, True, False, False] * 2,
        [each.unbeaten for each in found],
    )
    yield Row(
        "the sizes, and the days",
        {},
        [[100, 150], [200, 250]],
        [[each.figure(name).value for name in ("sample_size_mean", "duration")] for each in found[:2]],
    )
    yield Row("the nulls come first", {}, [True] * 4 + [False] * 4, [each.null for each in found])


def _rerun(_: Context) -> Iterator[Row]:
    scenario = TIMING | {"covariates": {"Z": {"distribution": "pilot"}}, "endpoints": [{"column": "Y", "day": 9}]}
    pilot = pd.DataFrame({"Z": [1, 2, 4]})
    with tempfile.TemporaryDirectory() as folder, patch("validated.reports.simulation.render", return_value={}):
        validated.simulate(simple_plan(), scenario, trials=2, seed=1, methods="plan", pilot=pilot, out=folder)
        for data, rerun in ((pilot, True), (pilot, False), (None, True)):
            found = validated.verify(folder, data=data, rerun=rerun)
            inputs, again = {"pilot": data is not None, "rerun": rerun}, rerun and data is not None
            yield Row("intact, and simulated again", inputs, [True, again], [found.intact, found.recomputed > 0])


def checks() -> Iterator[Check]:
    for name, title, source, tolerance, run in (
        ("solved", "A scenario has the effect that it states", "Sums over a covariate's values", SOLVED, _solved),
        ("fitted", "Endpoints fitted to pilot data", "The likelihoods of E14, maximised by scipy", FITTED, _fitted),
        ("rerun", "A simulation with pilot data is verified", "docs/records.md", EXACT, _rerun),
        ("designs", "Which designs are unbeaten", "E14's rule", EXACT, _designs),
    ):
        yield Check(f"scenarios.{name}", title, source, tolerance, run, (), ["R-39"], simulates=True)
