"""The closed forms against rpact. validation/r/rpact_cases.R says how its conventions map to ours."""

from collections.abc import Iterator
from typing import Any

import validated
from validated import formulas as f
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan
from validated.qualify.r import Case, parity

CLOSED = Tolerance("Both sides are closed forms in double precision.", absolute=1e-9)
SIZE = Tolerance("Both sides are closed forms; relative, as sizes run to thousands.", relative=1e-9)
ROOT = Tolerance("rpact finds these by root-finding, to its default tolerance for an analysis.", absolute=1e-6)
DESIGN = Tolerance(
    "rpact finds its bound and drift by root-finding, to its default tolerance for a design.", absolute=1e-8
)


def _variance(case: Case, n: float) -> Any:
    spread, share = case["sd"] ** 2, case["allocation"]
    return f.wald_variance(
        variance_experimental=spread, n_experimental=n * share, variance_control=spread, n_control=n * (1 - share)
    )


def _z(case: Case, estimate: float, n: float) -> Any:
    return f.z_statistic(estimate, _variance(case, n), direction=case["direction"], margin=case["margin"])


def _conditional_power(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    z, alpha = _z(case, case["estimate"], case["n1"]), case["alpha"]
    t = f.information_fraction(_variance(case, 400), _variance(case, case["n1"]))
    yield Row(
        "design effect", case, rpact["design"], f.conditional_power_design(z, t, alpha=alpha, power=case["power"])
    )
    yield Row("trend", case, rpact["trend"], f.conditional_power_trend(z, t, alpha=alpha))
    yield Row("stated effect", case, rpact["stated"], f.conditional_power(z, t, drift=case["drift"], alpha=alpha))
    if 0.001 < rpact["trend"] < 0.999:  # nearer 0 or 1, a probability no longer pins down its Z
        yield Row("Z at that trend power", case, z, f.threshold_bound_trend(t, threshold=rpact["trend"], alpha=alpha))
    if 0.001 < rpact["stated"] < 0.999:
        bound = f.threshold_bound_design(t, threshold=rpact["stated"], drift=case["drift"], alpha=alpha)
        yield Row("Z at that stated power", case, z, bound)


def _reassessment(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    design = {name: case[name] for name in ("planned", "weight", "drift", "alpha")}
    yield Row("power", case, rpact["power"], f.weighted_conditional_power(case["z"], case["n2"], **design))
    second = f.second_stage_size(case["z"], power=rpact["power"], **design)
    size = f.reassessed_size(second, case["t"], planned=case["planned"], recruited=160)
    yield Row("size for that power", case, 160 + case["n2"], size)


def _combination(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    n1, n = case["n1"], case["n1"] + case["n2"]
    first = _z(case, case["first_estimate"], n1)
    t = f.information_fraction(_variance(case, n), _variance(case, n1))
    second = f.second_stage_z(_z(case, case["final_estimate"], n), first, t)
    combined = f.combination_z(first, second, weight=case["weight"])
    yield Row("first-stage p-value", case, rpact["first_p_value"], f.p_value(first))
    yield Row("second-stage Z", case, rpact["second_stage_z"], second)
    yield Row("combination Z", case, rpact["z"], combined)
    yield Row("p-value", case, rpact["p_value"], f.p_value(combined))


def _interval(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    n1, n, first = case["n1"], case["n1"] + case["n2"], case["first_estimate"]
    second, variance = f.second_stage_estimate(
        case["final_estimate"], first, final_variance=_variance(case, n), t=n1 / n
    )
    adjusted = f.adjusted_estimate(
        first, second, first_variance=_variance(case, n1), second_variance=variance, weight=case["weight"]
    )
    for name, limit in zip(("lower", "upper"), f.wald_interval(*adjusted, alpha=case["alpha"]), strict=True):
        yield Row(name, case, rpact[name], limit)


def _futility(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    yield Row("bound", case, rpact["bound"], f.futility_bound(case["t"], drift=case["drift"], power=case["power"]))


def _sample_size(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    assumed = ("experimental", "control") if case["type"] == "binary" else ("experimental", "control", "sd")
    plan = simple_plan(
        case["type"],
        endpoint={"better": "higher" if case["direction"] > 0 else "lower", "margin": case["margin"]},
        design={name: case[name] for name in ("allocation", "alpha", "power")},
        assumptions={name: case[name] for name in assumed},
    )
    yield Row("pooled size", case, rpact["size"], validated.design(plan).unrounded_pooled)


def checks() -> Iterator[Check]:
    yield from parity(
        "rpact.power",
        "Conditional power",
        "rpact_conditional_power",
        _conditional_power,
        source="rpact getConditionalPower",
        tolerance=CLOSED,
        functions=[
            "conditional_power",
            "conditional_power_design",
            "conditional_power_trend",
            "design_drift",
            "trend_drift",
            "b_value",
            "information_fraction",
            "threshold_bound_design",
            "threshold_bound_trend",
        ],
    )
    yield from parity(
        "rpact.reassessment",
        "The reassessed size has the target power",
        "rpact_reassessment",
        _reassessment,
        source="rpact getConditionalPower",
        tolerance=SIZE,
        functions=["reassessed_size", "second_stage_size", "weighted_conditional_power", "second_stage_threshold"],
    )
    yield from parity(
        "rpact.combination",
        "Stage statistics, their combination and p-values",
        "rpact_combination",
        _combination,
        source="rpact getStageResults",
        tolerance=CLOSED,
        functions=["combination_z", "second_stage_z", "p_value", "z_statistic", "wald_variance"],
    )
    yield from parity(
        "rpact.interval",
        "The repeated confidence interval",
        "rpact_combination",
        _interval,
        source="rpact getRepeatedConfidenceIntervals",
        tolerance=ROOT,
        functions=["adjusted_estimate", "second_stage_estimate", "wald_interval", "critical_value"],
    )
    yield from parity(
        "rpact.futility",
        "The futility bound, at rpact's drift",
        "rpact_futility",
        _futility,
        source="rpact getDesignGroupSequential (bsOF, non-binding)",
        tolerance=DESIGN,
        functions=["futility_bound"],
    )
    yield from parity(
        "rpact.size",
        "Fixed sample sizes",
        "rpact_sample_size",
        _sample_size,
        source="rpact getSampleSizeRates and getSampleSizeMeans",
        tolerance=SIZE,
        functions=["fixed_sample_size", "null_proportions", "binomial_variance"],
    )
