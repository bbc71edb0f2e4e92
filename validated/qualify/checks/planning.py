"""A design's power, size and timing, against rpact, SAS, the paper and integrals written out here."""

import json
from collections.abc import Callable, Iterator
from itertools import product
from math import ceil, exp, log, sqrt
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import expit, ndtr, ndtri

import validated
from validated.analysis.planning.chances import Course
from validated.analysis.planning.size import power_curve
from validated.bundle import VALIDATION
from validated.formulas.extensions import planning
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan
from validated.qualify.r import Case, parity

RPACT = Tolerance("rpact's quadrature is good to about 1e-6 of a chance, and so of a size.", 2e-6, 2e-6)
INTEGRAL = Tolerance("Adaptive quadrature, and a root to 36 halvings.", 1e-9, 1e-8)
SLICED = Tolerance("The package cuts follow-up into 40 slices, and Z into 400 cells.", relative=5e-4)
DRIFT = float(ndtri(0.975) + ndtri(0.9))


def _rpact_plan(case: Case) -> dict[str, Any]:
    def family(name: str, key: str, total: float) -> dict[str, Any]:
        extra = {"gamma": case["gamma"]} if name in ("hwang-shih-decani", "kim-demets") else {}
        return {key: name} | ({"spent": [0.2 * total, 0.5 * total]} if name == "user" else extra)

    futility = family(case["futility"], "rule", 1 - case["power"])
    if case["futility"] in ("design", "trend"):
        futility = {"rule": "conditional-power", "threshold": case["gamma"], "effect": case["futility"]}
    beyond = case["null"] * (1 if case["better"] == "higher" else -1)
    several = {"looks": case["times"][:-1], "inflated": case["inflated"]} | family(
        case["efficacy"], "efficacy", case["alpha"]
    )
    design = {name: case[name] for name in ("allocation", "alpha", "power")}
    return simple_plan(
        case["type"],
        endpoint={"better": case["better"], "superiority_margin" if beyond > 0 else "margin": abs(beyond)},
        design=design | {"sample_size": case["size"], "information_fraction": case["times"][0]},
        assumptions={name: case[name] for name in ("experimental", "control", "sd") if case[name] or name != "sd"},
        estimator={"test": "score" if case["type"] == "binary" else "wald"},
        futility=futility,
        **({} if case["efficacy"] == "none" and len(case["times"]) == 2 else {"sequential": several}),
    )


def _rpact(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    ours, share = validated.design(_rpact_plan(case)), case["allocation"]
    for name, expected in rpact.items():
        if isinstance(expected, list):
            yield from (Row(f"{name} {k + 1}", case, v, getattr(ours.stops[k], name)) for k, v in enumerate(expected))
        elif name != "size":
            yield Row(name, case, expected, getattr(ours, name))
    needed = ceil(rpact["size"] * share) + ceil(rpact["size"] * (1 - share))
    yield Row("the size needed, in whole arms", case, needed, ours.sample_size_needed)
    yield Row("the power lost", case, rpact["power_futility_ignored"] - rpact["power"], ours.power_lost_to_futility)


def _integral(function: Callable[[float], float], low: float, high: float) -> float:
    return float(quad(function, low, high, epsabs=1e-13, epsrel=1e-11)[0])


def _formulas(_: Context) -> Iterator[Row]:
    """What follow-up to u reveals is the variance of the outcome's expectation given it."""
    from scipy.stats import nct, t

    for u, rate in product((0, 0.3, 1), (0.05, 0.7, 4)):
        inputs, alive = {"share": u, "hazard": rate}, exp(-rate * u)
        chance = exp(-rate * (1 - u))
        yield Row("probability", inputs, chance**2 * alive * (1 - alive), planning.revealed_of_probability(u, rate))
        square = _integral(lambda time: time**2 * rate * exp(-rate * time), 0, u)  # noqa: B023
        square += alive * (u + (1 - chance) / rate) ** 2
        mean = (1 - exp(-rate)) / rate
        yield Row("restricted mean", inputs, square - mean**2, planning.revealed_of_restricted_mean(u, rate))
    for pieces, seen, expected in (([1, 3], [4, 2], 1.75), ([0, 0.5], [0, 5], 0.1), ([0.5, 3], [0, 2], np.inf)):
        yield Row("variance", {"pieces": pieces, "observed": seen}, expected, planning.revealed_variance(pieces, seen))
    for drift, spread, alpha in product((-1, 0, 3), (0.8, 7, 60), (0.025, 0.1)):
        inputs, critical = {"drift": drift, "ratio or freedom": spread, "alpha": alpha}, ndtri(1 - alpha)
        found = planning.score_drift(drift, variance_ratio=spread, alpha=alpha)
        yield Row("the score test's power", inputs, ndtr(drift - critical * sqrt(spread)), ndtr(found - critical))
        found = planning.t_drift(drift, freedom=spread, alpha=alpha)
        yield Row("the t test's power", inputs, nct.sf(t.isf(alpha, spread), spread, drift), ndtr(found - critical))
    for far in (10, 10.2, 10.4):
        certain = bool(nct.cdf(t.isf(0.025, 10), 10, far) < 1e-12)
        found = planning.t_drift(far, freedom=10, alpha=0.025)
        yield Row("the drift stands once the power is certain", {"drift": far}, certain, bool(found == far))


def _timed(kind: str, assumed: dict[str, Any], **sections: Any) -> validated.DesignResult:
    """400 subjects, three to one, at 2 a day; X is seen on day 30 and Y on day 90."""
    models: dict[str, Any] = {"baseline": {"model": "Z"}, "short_term": [{"column": "X", "model": "X + Z", "day": 30}]}
    design, endpoint = {"sample_size": 400, "allocation": 0.75}, {"day": 90} | sections.pop("endpoint", {})
    assumed = {"per_day": 2, "r_squared": [0.2, 0.5]} | assumed
    return validated.design(
        simple_plan(kind, design=design, endpoint=endpoint, assumptions=assumed, **models | sections)
    )


def _implied(
    name: str, ours: validated.DesignResult, effect: float, variance: Callable[[float], float]
) -> Iterator[Row]:
    """``variance`` is the estimate's on a day. These plans have no rule to stop, and Wald's test."""
    final, inputs = variance(1e6), {"design": name}
    day = brentq(lambda day: variance(day) - 2 * final, 100, 290, xtol=1e-11)
    yield Row("the day of the look", inputs, day, ours.gains[0].day)
    yield Row("recruited by then", inputs, min(2 * day, 400), ours.gains[0].recruited)
    yield Row("power", inputs, ndtr(effect / sqrt(final) - ndtri(0.975)), ours.power)
    size = 400 * final * (DRIFT / effect) ** 2
    yield Row("the size needed", inputs, ceil(0.75 * size) + ceil(0.25 * size), ours.sample_size_needed)
    yield Row("the expected days", inputs, 290, ours.expected_duration_design)


def _in_pieces(*pieces: tuple[float, float, float]) -> Callable[[float], float]:
    """Each is a part of the variance, its day, and the share who stay."""
    return lambda day: sum(part / (stay * min(2 * (day - delay), 400)) for part, delay, stay in pieces)


def _visits(_: Context) -> Iterator[Row]:
    means, total = {"experimental": 1.6, "control": 1, "sd": 2}, 4 / 0.75 + 4 / 0.25
    a, b, c = 0.2 * total, 0.3 * total, 0.5 * total
    lost, at_random = means | {"dropout": 0.2}, {"primary": "missing-at-random"}
    for name, assumed, sections, pieces in (
        ("plain", means, {}, ((a, 0, 1), (b, 30, 1), (c, 90, 1))),
        ("standardised", means, {"estimator": {"final": "standardised"}}, ((b, 30, 1), (c, 90, 1))),
        ("dropout with no rule", lost, {}, ((a, 0, 0.8), (b, 30, 0.8), (c, 90, 0.8))),
        ("early dropout", lost, {"missing": at_random}, ((a, 0, 1), (b, 30, 0.8), (c, 90, 0.8))),
        (
            "late",
            lost | {"short_term_dropout": [0.05]},
            {"missing": at_random},
            ((a, 0, 1), (b, 30, 0.95), (c, 90, 0.8)),
        ),
    ):
        yield from _implied(name, _timed("continuous", assumed, **sections), 0.6, _in_pieces(*pieces))
    gain = (ours := _timed("continuous", means)).gains[0]
    yield Row(
        "without the method: 200 are complete",
        {},
        [190, 380],
        np.round([gain.day_standard, gain.recruited_standard], 6),
    )
    yield Row("days saved", {}, 190 - gain.day, gain.days_saved)
    yield Row("subjects saved", {}, 380 - gain.recruited, gain.subjects_saved)
    ours = _timed("continuous", means, futility={"rule": "obrien-fleming"})
    stop = ndtr(ndtri(2 * ndtr(ndtri(0.05) / sqrt(0.5))) + DRIFT * sqrt(0.5))
    yield Row("size under the null", {}, stop * gain.recruited + (1 - stop) * 400, ours.expected_size_null)
    yield Row("days under the null", {}, stop * gain.day + (1 - stop) * 290, ours.expected_duration_null)
    lower = _timed("continuous", means | {"experimental": 0.6}, endpoint={"better": "lower", "margin": 0.2})
    curve = power_curve(Course(lower._plan))
    assert curve
    effects, powers = curve
    yield Row("the power curve's ends", {}, [0.2, -0.58], np.round([effects[0], effects[-1]], 9))
    for effect, power in zip(effects, powers, strict=True):
        yield Row("its power", {"effect": effect}, ndtr((0.2 - effect) / sqrt(total / 400) - ndtri(0.975)), power)
    # Lower is better, so a failure is a 1: the rates become 0.1 + 0.9 × 0.2 and 0.1 + 0.9 × 0.4.
    explained, total = 0.81 * (0.16 / 0.75 + 0.24 / 0.25), 0.28 * 0.72 / 0.75 + 0.46 * 0.54 / 0.25
    pieces = (0.2 * explained, 0, 1), (0.3 * explained, 35, 1), (total - 0.5 * explained, 95, 1)
    rates, endpoint = {"experimental": 0.2, "control": 0.4, "dropout": 0.1}, {"better": "lower", "window": 4}
    ours = _timed("binary", rates, missing={"primary": "failure"}, endpoint=endpoint, subjects={"randomized": "R"})
    yield from _implied("dropout as failure", ours, 0.18, _in_pieces(*pieces))


def _survival(_: Context) -> Iterator[Row]:
    """Greenwood's integral, for exponential times and dropout."""

    def greenwood(rates: list[float], after: Callable[[float, float], float], scale: float) -> Callable[[float], float]:
        def arm(day: float, rate: float) -> float:
            def term(u: float) -> float:
                return float(after(rate, u) ** 2 * rate / (exp(-rate * u) * 0.8 ** (u / 90) * min(2 * (day - u), 400)))

            return _integral(term, 0, 90)

        return lambda day: scale * (arm(day, rates[0]) / 0.75 + arm(day, rates[1]) / 0.25)

    def area(rate: float, u: float) -> float:
        return (exp(-rate * u) - exp(-rate * 90)) / rate

    rates, alone = [-log(0.7) / 90, -log(0.5) / 90], {"dropout": 0.2, "r_squared": [0, 0]}
    for measure, means, after in (
        ("probability", (0.7, 0.5), lambda rate, _: exp(-rate * 90)),
        ("restricted-mean", (area(rates[0], 0), area(rates[1], 0)), area),
    ):
        assumed, endpoint = alone | {"experimental": means[0], "control": means[1]}, {"event": "E", "measure": measure}
        yield from _implied(
            measure, _timed("survival", assumed, endpoint=endpoint), means[0] - means[1], greenwood(rates, after, 1)
        )
    in_weeks = {"short_term": [{"column": "X", "model": "X", "day": 30 / 7}], "subjects": {"randomized": "R"}}
    weekly = {"event": "E", "measure": "probability", "unit": "weeks", "day": 90 / 7}
    ours = _timed("survival", alone | {"experimental": 0.7, "control": 0.5}, endpoint=weekly, **in_weeks)
    yield from _implied("in weeks", ours, 0.2, greenwood(rates, lambda rate, _: exp(-rate * 90), 1))
    ours = _timed("survival", assumed | {"experimental": 89.9999, "dropout": 0}, endpoint=endpoint)
    control = 2 / rates[1] ** 2 * (0.5 - 0.5 * log(2)) - means[1] ** 2
    size = (DRIFT / (90 - means[1])) ** 2 * (0.54 / 0.75 + control / 0.25)  # held at 0.9999 of the horizon: λ = 0.0002
    yield Row("a mean at its horizon", {}, size, ours.unrounded_unpooled)
    ours = _timed("survival", assumed | {"sd": 30, "dropout": 0}, endpoint=endpoint)
    yield Row(
        "with a stated SD", {}, ndtr((means[0] - means[1]) / sqrt(900 / 300 + 900 / 100) - ndtri(0.975)), ours.power
    )
    total, rest = 0.21 / 0.75 + 0.25 / 0.25, greenwood(rates, lambda rate, _: exp(-rate * 90), 0.5)
    early = _in_pieces((0.2 * total, 0, 1), (0.3 * total, 30, 0.8 ** (1 / 3)))
    ours = _timed(
        "survival",
        {"experimental": 0.7, "control": 0.5, "dropout": 0.2},
        endpoint={"event": "E", "measure": "probability"},
    )
    yield from _implied("with predictors", ours, 0.2, lambda day: early(day) + rest(day))


def _reassessed(_: Context) -> Iterator[Row]:
    """Eq. (3)'s size for each interim Z, and then the combination test's chance."""
    z, theta, half = np.linspace(-7, 9, 160_001), 0.25 * sqrt(400) / 2, sqrt(0.5)
    bound = ndtri(2 * ndtr(ndtri(0.05) / half)) + DRIFT * half
    needed = (ndtri(0.975) - half * z) / half
    for effect, per_day, recruited, day in (("design", 2, 300, 150), ("trend", 8, 400, 75)):
        hoped = DRIFT if effect == "design" else np.maximum(z / half, 1e-9)
        size = np.clip(np.ceil(200 + 400 * np.maximum(needed + ndtri(0.9), 0) ** 2 / hoped**2), 400, 900)
        plan = simple_plan(
            "continuous",
            endpoint={"day": 50},
            design={"sample_size": 400},
            assumptions={"experimental": 0.25, "control": 0, "sd": 1, "per_day": per_day},
            futility={"rule": "obrien-fleming"},
            reassessment={"effect": effect, "minimum": 400, "maximum": 900},
        )
        ours, goes_on = validated.design(plan), z >= bound
        density = np.exp(-((z - theta * half) ** 2) / 2) / sqrt(2 * np.pi) * (z[1] - z[0])
        wins = ndtr(theta * np.sqrt((size - 200) / 400) - needed)
        end = size / per_day + 50 + max(day - 400 / per_day, 0) * (size > 400)
        for name, values in (
            ("power", wins * goes_on),
            ("power_futility_ignored", wins),
            ("expected_size_design", np.where(goes_on, size, recruited)),
            ("expected_duration_design", np.where(goes_on, end, day)),
        ):
            yield Row(name, {"reassessed under": effect}, density @ values, getattr(ours, name))


def _t_test(_: Context) -> Iterator[Row]:
    """Welch's degrees of freedom for 30 and 10 outcomes with one SD."""
    from scipy.stats import nct, t

    freedom = (1 / 30 + 1 / 10) ** 2 / (1 / 30**2 / 29 + 1 / 10**2 / 9)
    assumed = {"experimental": 1, "control": 0, "sd": 1, "dropout": 0.5}
    design = {"sample_size": 80, "allocation": 0.75}
    ours = validated.design(simple_plan("continuous", design=design, assumptions=assumed, estimator={"test": "t"}))
    yield Row("power", {}, nct.sf(t.isf(0.025, freedom), freedom, 1 / sqrt(1 / 30 + 1 / 10)), ours.power)


def _sizes(_: Context) -> Iterator[Row]:
    def design(size: int, assumed: dict[str, float], **sections: Any) -> validated.DesignResult:
        own = {"sample_size": size} | sections.pop("design", {})
        return validated.design(
            simple_plan("continuous", design=own, assumptions={"control": 0, "sd": 1} | assumed, **sections)
        )

    weak = design(100, {"experimental": 0.05}, design={"alpha": 0.3, "power": 0.6})
    yield Row(
        "with a drift below 1", {}, 2 * ceil(2 * ((ndtri(0.7) + ndtri(0.6)) / 0.05) ** 2), weak.sample_size_needed
    )
    for size, needed in ((99.999, 100), (100.001, 102)):
        yield Row(
            "on each side of a size",
            {"unrounded": size},
            needed,
            design(4, {"experimental": 2 * DRIFT / sqrt(size)}).sample_size_needed,
        )
    # With half as failures at 0, the means are 0.5 and 0, and the variances 0.75 and 0.5.
    rule = {"missing": {"primary": "failure", "failure_value": 0}, "estimator": {"test": "t"}}
    ours = design(20, {"experimental": 1, "dropout": 0.5}, **rule)
    drift = planning.t_drift(0.5 / sqrt(0.125), freedom=18, alpha=0.025)
    yield Row("failures count toward the degrees of freedom", {}, ndtr(drift - ndtri(0.975)), ours.power)
    for size, added, warned in ((106, 0, False), (110, 0, True), (106, 300, False), (110, 110, False)):
        more = (
            {"reassessment": {"effect": "design", "maximum": added} | ({"minimum": size} if added > size else {})}
            if added
            else {}
        )
        found = design(size, {"experimental": 0.65}, **more)
        yield Row(
            "too many subjects, for too much power",
            {"size": size, "maximum": added},
            warned,
            "power-differs" in [each.code for each in found.warnings],
        )


def _table_2(_: Context) -> Iterator[Row]:
    """The R² is that of the blinded monitor, who pools the arms. It is integrated from the printed coefficients."""
    from scipy.stats import gamma

    printed = json.loads((VALIDATION / "paper" / "printed.json").read_bytes())["tables"]["2"]
    z = (gamma.ppf((np.arange(2000) + 0.5) / 2000, 6) - 6) / sqrt(6)
    for (hypothesis, effect), c in product((("null", 0), ("effect", 1)), range(6)):
        chance = (expit(-0.23 + 0.39 * c * z) + expit(-0.23 + 0.39 * c * z + effect * (0.75 + 0.17 * c * z))) / 2
        assumed = {"per_day": 0.26, "r_squared": [chance.var() / (chance.mean() * (1 - chance.mean()))]}
        plan = simple_plan(
            endpoint={"day": 420}, baseline={"model": "Z1"}, design={"sample_size": 454}, assumptions=assumed
        )
        (ours,), row = validated.design(plan).gains, printed[name := f"{hypothesis}, c = {c}"]
        for method, day in (("plan", ours.day), ("complete cases", ours.day_standard)):
            yield Row(f"the day, {method}", {"row": name}, float(row[method]["interim_day"]), day)


def checks() -> Iterator[Check]:
    yield from parity(
        "rpact.planning",
        "Power, stopping chances and sizes of whole designs",
        "rpact_planning",
        _rpact,
        source="rpact getPowerMeans, getPowerRates and getPowerAndAverageSampleNumber",
        tolerance=RPACT,
        functions=["score_drift"],
        requirements=["R-38"],
    )
    names = ["revealed_variance", "revealed_of_probability", "revealed_of_restricted_mean", "score_drift", "t_drift"]
    source = "E14, written out again with scipy's quadrature and distributions"
    yield Check("scipy.planning", "The formulas of planning", source, INTEGRAL, _formulas, names)
    for name, title, run, tolerance in (
        ("visits", "Days, power and size, with dropout", _visits, INTEGRAL),
        ("t", "The t test's power", _t_test, INTEGRAL),
        ("sizes", "Sizes at their edges", _sizes, INTEGRAL),
        ("survival", "The same for survival", _survival, SLICED),
        ("reassessed", "Power, size and duration with a reassessment", _reassessed, SLICED),
    ):
        yield Check(f"planning.{name}", title, source, tolerance, run, (), ["R-38"])
    closely = Tolerance("The simulation's days are within 1.3% of the paper's (docs/paper.md).", relative=0.013)
    yield Check("planning.paper", "The days of the paper's Table 2", "The paper", closely, _table_2, (), ["R-38"])
