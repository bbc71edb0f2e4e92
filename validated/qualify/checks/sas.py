"""SAS's published results, and the output of our SAS program if a sponsor supplies it."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

import validated
from validated import formulas as f
from validated.bundle import EXAMPLE
from validated.models.glm import fit_glm
from validated.qualify.check import Check, Context, NotRun, Row, Tolerance
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._published import published
from validated.text import decode

PROGRAM_FIELDS = {
    "interim": (
        "mean_experimental",
        "mean_control",
        "estimate",
        "standard_error",
        "z",
        "information_fraction",
        "conditional_power_design",
        "conditional_power_trend",
        "futility_bound",
        "sample_size",
    ),
    "final": ("naive_z", "second_stage_z", "z", "p_value", "estimate", "lower", "upper"),
}


def _risk_difference(case: dict[str, Any]) -> dict[str, Any]:
    result = validated.final(
        simple_plan(), two_arms(*([1] * case[f"x{i}"] + [0] * (case[f"n{i}"] - case[f"x{i}"]) for i in (1, 2)))
    )
    risks = result.mean_experimental, result.mean_control
    return {
        **{f"risk{i}": risk for i, risk in enumerate(risks, start=1)},
        **{f"ase{i}": np.sqrt(f.binomial_variance(risk) / case[f"n{i}"]) for i, risk in enumerate(risks, start=1)},
        "diff": result.estimate,
        "ase": result.naive_standard_error,
        "lower": result.lower,
        "upper": result.upper,
    }


def _score_test(case: dict[str, Any]) -> dict[str, Any]:
    """The product's final test is Wald's; these cases check the null variance behind its pooled sample size."""
    n1, n0, margin = case["n1"], case["n2"], case.get("margin", 0)
    p1, p0 = case["x1"] / n1, case["x2"] / n0
    v1, v0 = map(f.binomial_variance, f.null_proportions(p1, p0, allocation=n1 / (n1 + n0), difference=-margin))
    variance = f.wald_variance(variance_experimental=v1, n_experimental=n1, variance_control=v0, n_control=n0)
    z = f.z_statistic(p1 - p0, variance, margin=margin)
    lower, upper = f.wald_interval(p1 - p0, variance, alpha=0.05)
    tests = {"z": z, "p_one_sided": f.p_value(z), "chisq": z**2, "p_two_sided": 2 * f.p_value(abs(z))}
    return {"ase": np.sqrt(variance), "lower90": lower, "upper90": upper, **tests}


def _no_ratio(contrast: str, case: dict[str, Any]) -> dict[str, Any]:
    """At no margin, every contrast's score test is Pearson's."""
    data = two_arms(*([1] * case[f"x{i}"] + [0] * (case[f"n{i}"] - case[f"x{i}"]) for i in (1, 2)))
    result = validated.final(simple_plan(endpoint={"contrast": contrast}, estimator={"test": "score"}), data)
    return {"chisq": result.naive_z**2, "p_two_sided": 2 * min(result.p_value, 1 - result.p_value)}


def _size(case: dict[str, Any]) -> dict[str, Any]:
    assumptions: dict[str, Any] = {name: case[name] for name in ("experimental", "control", "sd") if name in case}
    kind = "continuous" if "sd" in case else "binary"
    size = validated.design(
        simple_plan(kind, design={"power": case["power"]}, assumptions=assumptions)
    ).sample_size_pooled
    return {"n_total": size, "n_per_group": (size or 0) / 2}


def _size_of_a_t_test(case: dict[str, Any]) -> dict[str, Any]:
    assumed = {name: case[name] for name in ("experimental", "control", "sd")}
    plan = simple_plan("continuous", design={"power": case["power"]}, assumptions=assumed, estimator={"test": "t"})
    size = validated.design(plan).sample_size_needed
    return {"n_total": size, "n_per_group": (size or 0) / 2}


def _two_means(case: dict[str, Any]) -> dict[str, Any]:
    gain = case["data"].groupby("trt_grp").WtGain
    result = validated.final(
        simple_plan("continuous"), two_arms(*(list(gain.get_group(g)) for g in ("placebo", "treatment")))
    )
    means = {"mean_placebo": result.mean_experimental, "mean_treatment": result.mean_control}
    return {"diff": result.estimate, "welch_se": result.naive_standard_error, "welch_t": result.z, **means}


def _coefficients(columns: pd.DataFrame, outcome: "pd.Series[Any]", *, logistic: bool) -> dict[str, Any]:
    """The product keeps predictions only, so coefficients are read off its predictions at 0 and at unit steps."""
    width = columns.shape[1]
    matrix = np.vstack([np.zeros(width), np.eye(width), columns.to_numpy(dtype=float)]).T[None]
    response = np.r_[np.zeros(width + 1), outcome.to_numpy(dtype=float)][None]
    weight = np.r_[np.zeros(width + 1), np.ones(len(outcome))][None]
    predicted = fit_glm(matrix, response, weight, np.ones(weight.shape, dtype=bool), logistic=logistic).prediction[0]
    linear = logit(predicted) if logistic else predicted
    return {"coef_intercept": linear[0]} | {f"coef_{name}": linear[j + 1] - linear[0] for j, name in enumerate(columns)}


def _logistic(case: dict[str, Any]) -> dict[str, Any]:
    data = case["data"][["wt.loss", "age", "sex", "ph.ecog", "meal.cal"]].dropna()
    return _coefficients(
        data.iloc[:, 1:].rename(columns=lambda name: name.replace(".", "_")), data["wt.loss"] > 0, logistic=True
    )


def _ancova(case: dict[str, Any]) -> dict[str, Any]:
    data = case["data"]
    columns = pd.DataFrame({"drug_A": data.Drug == "A", "drug_D": data.Drug == "D", "pre": data.PreTreatment})
    ours = _coefficients(columns, data.PostTreatment, logistic=False)
    at_mean = ours["coef_intercept"] + ours["coef_pre"] * data.PreTreatment.mean()
    return ours | {f"lsmean_{drug}": at_mean + ours.get(f"coef_drug_{drug}", 0) for drug in "ADF"}


def _program(context: Context) -> Iterator[Row]:
    if context.sas_output is None:
        raise NotRun("needs the output of example.sas (--sas-output), a program that the authors have not run")
    lines = csv.reader(decode(context.sas_output.read_bytes()).splitlines())
    theirs = {line[0].strip().lower(): line[1] for line in lines if len(line) == 2}
    interim = validated.interim(EXAMPLE / "plan.toml", EXAMPLE / "interim.csv")
    final = validated.final(EXAMPLE / "plan.toml", EXAMPLE / "final.csv", interim=interim)
    for result in (interim, final):
        for field in PROGRAM_FIELDS[result.analysis]:
            name = f"{result.analysis}.{field}"
            yield Row(name, {"data": "the packaged example"}, float(theirs.get(name, "nan")), getattr(result, field))


def checks() -> Iterator[Check]:
    wald = ["wald_variance", "z_statistic"]
    yield published("freq_riskdiff_wald", _risk_difference, ["wald_variance", "binomial_variance", "wald_interval"])
    yield published("freq_riskdiff_noninf_fm", _score_test, ["null_proportions", "p_value", *wald])
    yield published("freq_chisq_pooled", _score_test, ["null_proportions", "p_value", *wald])
    for contrast in ("ratio", "odds-ratio"):
        check = published("freq_chisq_pooled", partial(_no_ratio, contrast), ["contrast_score_z"])
        yield replace(check, id=f"sas.freq_chisq_{contrast}")
    yield published("power_two_proportions", _size, ["fixed_sample_size", "null_proportions"])
    t_test = Tolerance("SAS sizes a t test, which needs 114. The paper's normal formula gives 112.", absolute=2)
    yield published("power_two_means", _size, ["fixed_sample_size"], gap=t_test)
    yield replace(published("power_two_means", _size_of_a_t_test, ["t_drift"]), id="sas.power_t_test")
    yield published("ttest_d1", _two_means, wald)
    yield published("ttest_d2", _two_means, wald)
    early_stop = Tolerance("SAS stopped at GCONV=1E-8, which leaves it up to 8e-6 from the maximum.", absolute=8e-6)
    yield published("logistic_lung", _logistic, requirements=["R-10"], imprecision=early_stop)
    yield published("glm_ancova", _ancova, requirements=["R-10"])
    yield Check(
        "sas.program",
        "The example trial in SAS",
        "The sponsor's own run of validation/sas/example.sas",
        Tolerance("The program has PROC LOGISTIC iterate to 1e-10, and prints 12 decimals.", absolute=1e-7),
        _program,
        requirements=["R-02", "R-03", "R-04", "R-05", "R-06", "R-07"],
        optional=True,
    )
