"""The approximation behind the warning `level-at-risk`, against a second program in R."""

from collections.abc import Iterator

import validated
from validated.analysis.warnings import level
from validated.formulas._domain import floats
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.r import Case, parity

BOUNDS = Tolerance("Both programs find the planned bounds on a grid, to about 1e-6.", relative=1e-5)


def _compare(_: Context, case: Case, expected: Case) -> Iterator[Row]:
    plan, inputs = validated.load_plan(case["plan"]), {"plan": case["name"]}
    grounds = level.as_planned(plan)
    if seen := case.get("seen"):
        known = [floats(each) for each in seen["outcomes"].values()]
        grounds = level.as_seen(plan, floats(seen["means"]), known, tuple(seen["coefficients"]))
    yield Row("approximate type I error", inputs, expected["level"], grounds.level(plan))
    yield Row("warned of", inputs, expected["warned"], any(level.warning(plan, grounds)))


def checks() -> Iterator[Check]:
    for name, title, function in (
        ("r.level-at-risk", "Which plans are warned of", "approximate_levels"),
        ("r.level-of-ratios", "Which plans with a ratio are warned of", "approximate_ratio_levels"),
    ):
        yield from parity(
            name,
            title,
            function,
            _compare,
            source="validation/r/level.R",
            tolerance=BOUNDS,
            functions=["effective_bound"],
            requirements=["R-31"],
        )
