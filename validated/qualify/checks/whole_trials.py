"""Whole trials against a second program in R, from the raw file to each decision and the final test."""

from collections.abc import Iterator

from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._trials import at, results_of
from validated.qualify.r import Case, parity

FITS = Tolerance("Fits are iterated.", 1e-8, 1e-8).but(
    "With several looks it is 1e-6, relative above 1, since both programs integrate on grids."
)
INTEGRATED = 1e-6
ITERATED = Tolerance("gls maximises a likelihood numerically, to about 2e-7.", absolute=1e-6)
REQUIREMENTS = ("R-01", "R-02", "R-03", "R-04", "R-05", "R-06", "R-07", "R-08", "R-17", "R-18", "R-24", "R-25", "R-27")


def compare_steps(context: Context, case: Case, expected: Case) -> Iterator[Row]:
    allowed = INTEGRATED if "sequential" in case["plan"] else None
    for number, (result, fields) in enumerate(zip(results_of(context, case), expected["steps"], strict=True), start=1):
        content, inputs = result.to_dict(), {"trial": case["name"], "step": number}
        for path, value in fields.items():
            scaled = allowed and isinstance(value, float) and allowed * max(1, abs(value))
            yield Row(f"{result.analysis}.{path}", inputs, value, at(content, path), scaled or None)


def checks() -> Iterator[Check]:
    yield from parity(
        "r.whole-trials",
        "Whole trials, on both sides of each rule",
        "whole_trials",
        compare_steps,
        source="validation/r/whole_trial.R",
        tolerance=FITS,
        requirements=(*REQUIREMENTS, "R-30"),
    )
    yield from parity(
        "r.hard-trials",
        "Whole trials under every option, with late, extra and missed looks",
        "hard_trials",
        compare_steps,
        source="validation/r/whole_trial.R",
        tolerance=FITS,
        requirements=("R-09", "R-10", "R-18", "R-22", "R-23", "R-24", "R-25", "R-26", "R-29", "R-30"),
    )
    yield from parity(
        "r.monitoring",
        "Information over time, and the forecast",
        "monitoring_trials",
        compare_steps,
        source="validation/r/monitoring.R",
        tolerance=FITS,
        requirements=["R-08", "R-17"],
    )
    yield from parity(
        "r.repeated-measures",
        "Outcomes missing at random, against a repeated-measures model in each arm",
        "repeated_measures",
        compare_steps,
        source="nlme::gls, unstructured, by maximum likelihood",
        tolerance=ITERATED,
        requirements=["R-18", "R-23"],
        real="repeated_measures_real",
    )
