"""The extended estimators against second programs in R, R's survival package, and SAS's published results."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import validated
from validated.formulas.extensions import survival
from validated.formulas.extensions.weighting import weighted_mean
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks._published import published
from validated.qualify.r import Case, parity

FITS = Tolerance(
    "Iterated fits; and R differentiates numerically, to about 1e-8 of a standard error.", absolute=1e-9, relative=1e-8
)
SANDWICH = ["whitened_matrix", "borrowed_weights"]
KAPLAN_MEIER = [
    "censoring_process",
    "follow_up_weights",
    "survivor_mean",
    "kaplan_meier_influence",
    "survival_variance",
    "weighted_mean",
]


def _compare(group: str | None, prefixes: tuple[str, ...], _: Context, case: Case, expected: Case) -> Iterator[Row]:
    if case.get("group") != group:
        return
    arguments = case["plan"], pd.DataFrame(case["data"])
    interim = validated.interim(*arguments, cutoff=case.get("cutoff"))
    for name in (name for name in expected if name.startswith(prefixes)):
        if name.startswith("blinded"):
            observed = validated.monitor(*arguments, cutoff=case.get("cutoff")).information_fraction
        elif name.startswith("standard_") and name != "standard_error":
            observed = getattr(interim.standard, name.removeprefix("standard_"))
        else:
            observed = getattr(interim, name)
        yield Row(name, {"trial": case["name"]}, expected[name], observed)


def _standardised(case: dict[str, Any], contrast: str) -> validated.FinalResult:
    data = case["data"].dropna(subset=["aval", "bl_cov"]).rename(columns={"usubjid": "ID", "trtp": "ARM", "aval": "Y"})
    estimator = {"final": "standardised", "slopes": "common"}
    return validated.final(
        simple_plan(endpoint={"contrast": contrast}, baseline={"model": "bl_cov"}, estimator=estimator), data
    )


def _margins(case: dict[str, Any]) -> dict[str, Any]:
    """SAS printed no ratio, but its experimental risk must be the ratio times the control's."""
    result, ratio = _standardised(case, "difference"), _standardised(case, "ratio")
    return {"diff": result.estimate, "risk1": ratio.estimate * ratio.mean_control, "risk0": result.mean_control}


def _lifetest(case: dict[str, Any]) -> dict[str, Any]:
    data, ours = case["data"], {}
    years, died = (data.LENFOL / 365.25).round(2).to_numpy(), (data.FSTAT == 1).to_numpy()
    for horizon in (1, 3, 5):
        event = died & (years <= horizon)
        time, known = np.minimum(years, horizon), event | (years >= horizon)
        order = np.lexsort((~known, time))
        alive, follow_up = ~event[order], (time[order], known[order], (case["afb"] == data.AFB).to_numpy()[order])
        process = survival.censoring_process(*follow_up)
        weights = survival.follow_up_weights(process)
        influence = survival.kaplan_meier_influence(alive, survival.survivor_mean(alive, process), process)
        ours[f"surv_t{horizon}"] = weighted_mean(alive, weights)
        ours[f"se_t{horizon}"] = np.sqrt(survival.survival_variance(influence, follow_up[2]))
    return ours


def checks() -> Iterator[Check]:
    for group, functions in (
        ("missing", [*SANDWICH, "attrition_variance"]),
        ("small-sample", ["whitened_matrix", "leverage", "prediction_error", "small_sample_variance"]),
        ("standardised", ["standardised_mean", "standardised_influence", "stratification_gain"]),
        ("weighted", [*SANDWICH, "weighted_mean", "weighted_variance"]),
    ):
        yield from parity(
            f"r.{group}",
            f"The extension '{group}'",
            "generated_extensions",
            partial(_compare, group, ("",)),
            source="validation/r/extensions.R, with R's glm and hatvalues",
            tolerance=FITS,
            functions=functions,
            real="real_extensions",
        )
    for name, prefixes, source, functions in (
        ("survfit", ("standard_mean", "standard_standard"), "survival::survfit", KAPLAN_MEIER),
        (
            "survival",
            ("mean", "standard_error", "end", "blinded"),
            "validation/r/survival.R",
            ["survival_augmentation", "weighted_variance", "dropout_share"],
        ),
    ):
        yield from parity(
            f"r.{name}",
            "Survival probabilities and restricted means",
            "generated_survival",
            partial(_compare, None, prefixes),
            source=source,
            tolerance=FITS,
            functions=functions,
            real="real_survival",
        )
    yield from parity(
        "r.combinations",
        "Options together",
        "generated_combinations",
        partial(_compare, None, ("",)),
        source="validation/r/combinations.R, which differentiates by refitting",
        tolerance=FITS,
        functions=["imbalance_correction", "survival_augmentation", "stratification_gain"],
        requirements=["R-29"],
    )
    for name, gap in (("margins_macro", 2e-8), ("ge_macro", 3e-7)):
        stopped = Tolerance(
            "SAS's fit stopped this far from the maximum. Its SE holds covariates fixed, so is not compared.",
            absolute=gap,
        )
        yield published(name, _margins, ["standardised_mean"], imprecision=stopped)
    for name in ("lifetest_afb0", "lifetest_afb1"):
        yield published(name, _lifetest, KAPLAN_MEIER)
