"""Looks as trials have them: other spending, a missed size, and estimates after a stop."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

import validated
from validated.decisions.conclusion import Conclusion
from validated.decisions.history import History
from validated.decisions.looks import take_look
from validated.decisions.spending import Schedule, Spending
from validated.decisions.stages import Evidence
from validated.estimators.effect import Effect, Outcomes
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import sequential, spending
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._exact import DOUBLE, mp, quantile
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks.closed_forms import closed_form
from validated.qualify.checks.several_looks import BOUNDS, RPACT
from validated.qualify.r import Case, parity

CLOSE_LOOKS, MANY_LOOKS = 2e-4, 3e-6
COARSE = RPACT.but(
    "Its grid is too coarse for looks under 0.01 apart, which have 2e-4, and for a fifth look, which has 3e-6. "
    "scipy.fine-grid holds those two bounds to 1e-7."
)


def _listed(value: Any) -> list[float]:
    """R hands a vector of one over as a number."""
    return value if isinstance(value, list) else [value]


def _bounds(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    times, skipped = tuple(case["times"]), _listed(case.get("futility_only", []))
    alpha = Spending(case["efficacy"], 0.025, case.get("gamma"), times[:-1], tuple(case.get("spent", ())))
    schedule = Schedule(times, alpha, Spending("none", 0.1), futility_only=tuple(t in skipped for t in times[:-1]))
    for k, (expected, ours) in enumerate(zip(rpact["efficacy_bound"], schedule.bounds(0)[1], strict=True)):
        allowed = CLOSE_LOOKS if k and times[k] - times[k - 1] < 0.01 else MANY_LOOKS if k >= 4 else None
        yield Row(f"bound {k + 1}", case, inf if expected is None else expected, ours, allowed)


def _simpson_bounds(times: tuple[float, ...], spent: list[float]) -> Iterator[float]:
    """Carries the mass of the B-values that have not yet crossed from look to look."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    def excess(bound: float, values: Floats, mass: Floats, sd: float, spend: float) -> float:
        return float(mass @ ndtr((values - bound) / sd) - spend)

    values, mass, weights = floats([0]), floats([1]), floats([1, *[4, 2] * 599, 4, 1]) / 3
    for t, sd, spend in zip(times, np.sqrt(np.diff([0, *times])), np.diff([0, *spent]), strict=True):
        bound = brentq(excess, 0, 9, (values, mass, sd, spend), xtol=1e-13) if spend else inf
        yield bound / np.sqrt(t)
        grid, step = np.linspace(-7 * np.sqrt(t), min(bound, 7 * np.sqrt(t)), len(weights), retstep=True)
        density = np.exp(-(((grid[:, None] - values) / sd) ** 2) / 2) @ mass / (sd * np.sqrt(2 * np.pi))
        values, mass = grid, density * weights * step


def _fine_grid(_: Context) -> Iterator[Row]:
    """The two cases of rpact.more-spending that have a wider tolerance there."""
    for times, spent_as_at in (
        ((300 / 544, 540 / 544, 1), (0.5, 0.9, 1)),
        ((0.25, 0.5, 0.7, 0.85, 1), (0, 0.5, 0.5, 0.85, 1)),
    ):
        spent = [float(mp.erfc(-quantile(0.0125) / mp.sqrt(2 * t))) if t else 0.0 for t in spent_as_at]
        alpha = Spending("user", 0.025, None, times[:-1], tuple(spent[:-1]))
        ours = Schedule(times, alpha, Spending("none", 0.1)).bounds(0)[1]
        for k, (expected, bound) in enumerate(zip(_simpson_bounds(times, spent), ours, strict=True)):
            yield Row(f"bound {k + 1}", {"times": times}, expected, bound)


def _stagewise(_: Context, case: Case, rpact: Case) -> Iterator[Row]:
    several = {"looks": case["times"][:-1], "efficacy": case["efficacy"]}
    design = {"sample_size": 300, "information_fraction": case["times"][0]}
    plan = validated.load_plan(simple_plan("continuous", design=design, sequential=several, futility={"rule": "none"}))
    history = before = History.empty(plan)
    for t, estimate in zip(case["times"], _listed(case["estimates"]), strict=False):
        variances, counted = (floats([4 / 300 / t]), floats([4 / 300])), Outcomes.counted(floats([[150 * t] * 2]))
        effect = Effect.of(plan, (floats([estimate]), floats([0])), variances, counted)
        before, history = history, take_look(plan, history, effect, floats([300 * t])).after
    end = Conclusion(Evidence.plain(plan, effect), before, floats([t]))
    names = ("p_value", "median_unbiased_estimate", "stagewise_lower", "stagewise_upper")
    for name, ours in zip(names, (end.p_value, *end.stagewise()), strict=True):
        yield Row(name, case, rpact[name], ours)


def _user(_: Context) -> Iterator[Row]:
    for t, expected in ((0.2, 0.001), (0.4, 0.002), (0.6, 0.006), (0.9, 0.0175), (1, 0.025)):
        yield Row("spent", {"t": t}, expected, spending.user_spending(t, 0.025, looks=[0.4, 0.8], spent=[0.002, 0.01]))


def _overrun(_: Context) -> Iterator[Row]:
    """Given Z at the reassessment, the next look and the end are two correlated normals; SciPy integrates the rest."""
    from scipy.integrate import dblquad
    from scipy.special import ndtr

    w, t, (first, later), bound = 0.5, 0.8, (2.6, 2.3), 2.1
    for second in (0.305, 0.35, 1.4):
        rho = np.sqrt((t - w) / second)

        def reaching(y: float, x: float, rho: float = rho) -> float:
            needed = (bound - x * np.sqrt(w)) / np.sqrt(1 - w)
            return float(np.exp(-(x * x + y * y) / 2) / (2 * np.pi) * ndtr((rho * y - needed) / np.sqrt(1 - rho**2)))

        exact = dblquad(
            reaching, -9, first, -9, lambda x: (later * np.sqrt(t) - x * np.sqrt(w)) / np.sqrt(t - w), epsabs=1e-11
        )[0]
        ours = sequential.overrun_crossing(bound, [w, t], [first, later], weight=w, second=second)
        yield Row("chance of crossing", {"second stage": second}, exact, ours)


def checks() -> Iterator[Check]:
    grid = {"t": (0.01, 0.4, 1), "total": (0.025, 0.2), "gamma": (0.5, 3)}
    yield closed_form("kim_demets_spending", lambda t, a, g: a * mp.exp(g * mp.log(t)), module=spending, **grid)
    yield Check(
        "hand.user_spending", "Spending between stated looks", "Worked by models", DOUBLE, _user, ["user_spending"]
    )
    yield Check(
        "scipy.overrun",
        "The final bound when the reassessed size is missed",
        "SciPy's adaptive double integral",
        Tolerance("Both integrals are designed for 1e-10, and their errors add.", absolute=1e-9),
        _overrun,
        ["overrun_crossing"],
    )
    yield from parity(
        "rpact.more-spending",
        "Kim-DeMets and user-given spending, and futility-only looks",
        "rpact_more_spending",
        _bounds,
        source="rpact getDesignGroupSequential",
        tolerance=COARSE,
        functions=[*BOUNDS, "kim_demets_spending", "user_spending"],
    )
    yield Check(
        "scipy.fine-grid",
        "Bounds where rpact's grid is too coarse",
        "The recursion of Armitage, McPherson and Rowe, by Simpson's rule on 1,201 points",
        Tolerance("Simpson's rule at this step is good to about 1e-8 of a bound.", absolute=1e-7),
        _fine_grid,
        BOUNDS,
    )
    yield from parity(
        "rpact.stagewise",
        "The median-unbiased estimate and stage-wise interval",
        "rpact_stagewise",
        _stagewise,
        source="rpact getFinalConfidenceInterval and getFinalPValue",
        tolerance=RPACT,
        functions=BOUNDS,
    )
