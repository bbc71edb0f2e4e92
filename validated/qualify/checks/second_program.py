"""The estimator against a second program in R, written from the paper and specs/ alone."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

import validated
from validated import formulas
from validated.analysis.admission import admit
from validated.estimators.imputation import predict
from validated.models.glm import STATSMODELS
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.r import Case, parity

FITS = Tolerance("Both fitters iterate until the coefficients move by less than 1e-10.", absolute=1e-8)
SOURCE = "validation/r/estimator.R, with R's glm"
ARMS = ("experimental", "control")


def _analyse(case: Case) -> dict[str, Any]:
    plan, data = validated.load_plan(case["plan"]), pd.DataFrame(case["data"])
    interim, monitor = validated.interim(plan, data), validated.monitor(plan, data)
    snapshot = admit(plan, interim._subjects)
    predictions = [each.prediction for each in predict(plan, snapshot, snapshot.arms, STATSMODELS)]
    augmented = formulas.augmented_outcome(snapshot.outcome, predictions, snapshot.stage)
    means = {f"mean_{arm}": getattr(interim, f"mean_{arm}") for arm in ARMS}
    influence = formulas.influence_values(augmented, snapshot.arm, snapshot.recruited, **means)[0]
    role = {plan.subjects.experimental: ARMS[0], plan.subjects.control: ARMS[1]}
    return {
        **dict(interim),
        **{f"standard_{name}": value for name, value in interim.standard},
        **{f"blinded_{name}": value for name, value in monitor},
        **{
            f"{name}_{role[each.arm]}": value for each in interim.explained for name, value in each if value is not None
        },
        **{
            f"augmented_mean_{arm}": formulas.augmented_mean(augmented, own)
            for arm, own in zip(ARMS, snapshot.arms, strict=True)
        },
        "influence": [*influence[:12], *influence[-12:]],
    }


def _compare(prefixes: tuple[str, ...], context: Context, case: Case, expected: Case) -> Iterator[Row]:
    observed = context.once(f"second program {hash(repr(case))}", lambda: _analyse(case))
    inputs = {"trial": case["name"]}
    for name in expected:
        if not name.startswith(prefixes):
            continue
        if isinstance(expected[name], list):
            for i, pair in enumerate(zip(expected[name], observed[name], strict=True), start=1):
                yield Row(f"{name} {i}", inputs, *pair)
        else:
            yield Row(name, inputs, expected[name], observed.get(name))


def checks() -> Iterator[Check]:
    for name, title, prefixes, functions in (
        ("estimate", "The interim estimate", ("mean_", "estimate"), ["imputed_mean", "imputed_outcome"]),
        (
            "influence",
            "Influence values and the augmented form",
            ("influence", "augmented_"),
            ["influence_values", "augmented_outcome", "augmented_mean"],
        ),
        ("variance", "Standard errors and Z", ("standard_", "z"), ["interim_variance", "z_statistic", "wald_variance"]),
        (
            "information",
            "The information fraction",
            ("end_of", "information"),
            ["end_of_study_variance", "information_fraction"],
        ),
        (
            "blinded",
            "The blinded fraction",
            ("blinded_",),
            ["blinded_interim_variance", "blinded_end_of_study_variance"],
        ),
        ("explained", "The three R²", ("r_squared",), ["r_squared", "r_squared_short_term", "r_squared_baseline"]),
    ):
        yield from parity(
            f"r.{name}",
            title,
            "generated_trials",
            partial(_compare, prefixes),
            source=SOURCE,
            tolerance=FITS,
            functions=functions,
            requirements=["R-10"] if name == "estimate" else [],
            real="real_trials",
        )
