"""The rules that set a trial's size and time its looks, on both sides of each boundary."""

from collections.abc import Iterator
from math import inf
from typing import Any

from validated.formulas.extensions import contrasts, sizing, timing
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._exact import SOURCE, mp
from validated.qualify.checks.closed_forms import closed_form

WORKED = "Worked by models from E4 and E9 of specs/extensions.md"
NEARLY = (0.4 - 1e-15, 2), (0.4 - 1e-9, 1), (0.0625 * (1 - 1e-10), 1)
"""Fractions that are just short of where a look starts, and the looks that they have reached."""
CASES: dict[Any, tuple[dict[str, Any], list[tuple[dict[str, float], float]]]] = {
    sizing.round_up: (
        {},
        [({"size": 637.2}, 638), ({"size": 638}, 638), ({"size": 638 + 1e-12}, 638), ({"size": 638 + 1e-10}, 639)],
    ),
    sizing.size_in_steps: (
        {"planned": 638, "step": 50, "minimum": 500},
        [
            ({"size": size}, stepped)
            for size, stepped in ((639, 688), (688, 688), (589, 638), (588, 588), (300, 538), (inf, inf))
        ],
    ),
    sizing.promising_size: (
        {"size": 900, "planned": 638, "low": 0.3, "high": 0.8},
        [({"prospect": power}, size) for power, size in ((0.29, 638), (0.3, 900), (0.8, 900), (0.81, 638))],
    ),
    sizing.size_within_limits: (
        {"minimum": 500, "maximum": 1000, "recruited": 400},
        [({"size": 450}, 500), ({"size": 700}, 700), ({"size": inf}, 1000), ({"size": 700, "recruited": 1100}, 1100)],
    ),
    sizing.least_size: ({"planned": 100}, [({"t": 0.5}, 70), ({"t": 0.9, "planned": 1000}, 1000)]),
    timing.looks_reached: (
        {"looks": (0.125, 0.5, 0.625)},
        [
            ({"t": t}, count)
            for t, count in ((0.06, 0), (0.0625, 1), (0.39, 1), (0.41, 2), (0.56, 2), (0.5625, 3), *NEARLY)
        ],
    ),
    timing.spending_time: (
        {"previous": 0.5, "least": 0.125, "latest": 0.95},
        [({"t": t}, time) for t, time in ((0.4, 0.5), (0.62, 0.5), (0.625, 0.625), (0.9, 0.9), (1.2, 0.95))],
    ),
    timing.bound_crossed: (
        {"futility": 0.25, "efficacy": 2.5},
        [
            *(({"z": z}, side) for z, side in ((0.24, -1), (0.25, 0), (2.49, 0), (2.5, 1))),
            ({"z": 2.5, "futility": 2.5}, 1),
        ],
    ),
}
"""For each function, its usual arguments; then other arguments, with the result."""


def _table(function: Any) -> Check:
    def run(_: Context) -> Iterator[Row]:
        usual, cases = CASES[function]
        for own, expected in cases:
            yield Row(function.__name__, usual | own, float(expected), function(**usual | own))

    name = function.__name__
    return Check(f"hand.{name}", f"{name} on both sides of each boundary", WORKED, EXACT, run, [name])


def _rescaled(_: Context) -> Iterator[Row]:
    observed = timing.rescaled_times([[0.5, 0.75, 1], [0, 0.25, 0.625]], weight=0.5)[1]
    for expected, value in zip((0, 0.2, 0.5), observed, strict=True):
        yield Row("time", {"times": "0, 0.25, 0.625", "weight": 0.5}, float(expected), value)


def _final_level(_: Context) -> Iterator[Row]:
    """In one batch: a look at 0.5 with a bound, the same with none, and ends at it and just past it."""

    def left(t: float, critical: float) -> float:
        with mp.workdps(15):
            rho = mp.sqrt(mp.mpf(0.5) / t)
            return float(
                mp.quad(
                    lambda z: mp.npdf(z) * mp.ncdf((rho * z - critical) / mp.sqrt(1 - rho**2)),
                    [-9, 0, 1.5, 1.8, 2, 2.2, 2.5],
                )
            )

    level = float(mp.ncdf(-2))
    cases = [
        (left(1, 2), 1, 2.5, level),
        (0.02, 1, inf, 0.02),
        (0.02, 0.5, 2.5, 0.02),
        (left(0.502, 2), 0.502, 2.5, level),
        (left(0.51, 2), 0.51, 2.5, level),
    ]
    lefts, times, bounds = list(zip(*cases, strict=True))[:3]
    observed = timing.final_level(lefts, times, [[0.5]] * 5, [[each] for each in bounds])
    for (alpha, time, bound, expected), value in zip(cases, observed, strict=True):
        yield Row("level", {"left": alpha, "time": time, "bound at 0.5": bound}, expected, value)


def checks() -> Iterator[Check]:
    yield from map(_table, CASES)
    yield closed_form(
        "difference",
        lambda one, zero: (one - zero, 1, -1),
        module=contrasts,
        mean_experimental=(0.6,),
        mean_control=(0.47, -3),
    )
    grid = {"first": (0.45, 1.2), "growth": (1, 1.7), "weight": (0.5, 0.3)}
    for name, oracle, own in (
        ("retimed_fraction", lambda t, t1, g, w: w + (1 - w) * (t - t1) / max(g - t1, mp.mpf(0.01)), {"t": (0.4, 0.9)}),
        ("due_fraction", lambda t, t1, g, w: ((1 - t) * t1 + (t - w) * g) / (1 - w), {"t": (0.7,)}),
        ("retimed_drift", lambda d, t1, g, w: d * mp.sqrt(max(g - t1, mp.mpf(0.01)) / (1 - w)), {"drift": (3.2,)}),
    ):
        yield closed_form(name, oracle, module=timing, **own, **grid)
    yield Check(
        "hand.rescaled_times", "Earlier looks after a reassessment", WORKED, EXACT, _rescaled, ["rescaled_times"]
    )
    quadrature = Tolerance("The quadrature is designed for 1e-10.", absolute=1e-10)
    yield Check(
        "mpmath.final_level",
        "The final test's level",
        f"{SOURCE}, by its own quadrature",
        quadrature,
        _final_level,
        ["final_level"],
    )
