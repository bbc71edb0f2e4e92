"""Performance qualification: the method's error rates, by simulation at the paper's sizes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._simulated import simulated
from validated.simulation.results import TITLES

Design: TypeAlias = tuple[dict[str, Any], dict[str, Any]]
SOURCE = "Theory, and the fixed trial's test on the same simulated trials"
LIMITS = Tolerance(
    "Type I error, with futility ignored: at most three Monte Carlo errors above the fixed test's. Coverage: 0.005, or "
    "three errors if that is more. Correlations: three errors. That of the estimates is App. B's claim itself. That of "
    "the Z statistics also depends on the variance: Eq. (1) is too small for rich models, which makes it negative. "
    "Only a positive one raises the level, so under Eq. (1) it is bounded above only."
)
AT_478 = {"when": "recruited", "value": 478}


def null_design(model: str, effect: str) -> Design:
    """§4.3's sizes. The truth has interactions, which only the model "correct" has too."""
    from validated.paper.designs import with_short_term

    plan, scenario = with_short_term("null", model, AT_478)
    plan["design"]["sample_size"], scenario["recruitment"]["per_day"] = 638, 0.523
    return plan | {"reassessment": {"effect": effect, "maximum": 1276}}, scenario


def error_rates(name: str, design: Callable[[], Design], context: Context) -> Iterator[Row]:
    result, inputs = simulated(context, name, *design(), context.trials), {"trials": context.trials}
    ours, fixed = result.figure("rejection_rate_futility_ignored"), result.figure("rejection_rate", "no interim")
    if result.true_effect == 0:
        yield Row(
            "type I error, against the fixed test's", inputs, fixed.value, ours.value, 3 * ours.error, at_most=True
        )
    for figure, one_sided in (("estimate_correlation", False), ("increment_correlation", True)):
        correlation = result.figure(figure)
        yield Row(
            TITLES[figure] + ", at most" * one_sided, inputs, 0.0, correlation.value, 3 * correlation.error, one_sided
        )
    for name in ("coverage", "interim_coverage")[: 1 + (result.true_effect != 0)]:
        coverage = result.figure(name)
        yield Row(TITLES[name], inputs, 0.95, coverage.value, max(0.005, 3 * coverage.error))


def with_missing(rule: str) -> Design:
    """Losses that depend on the arm or on prognosis, so that mishandling them would show as bias."""
    from validated.paper.designs import with_reassessment

    plan, scenario = with_reassessment("0" if rule == "missing-at-random" else "0.13", AT_478)
    early, late = scenario["endpoints"]
    scenario["interim"], fill = AT_478, rule if rule in ("mean", "indicator") else "mean"
    plan["missing"] = {"short_term": fill, "covariate": fill}
    if rule == fill:
        early["missed"], scenario["covariates"] = 0.15, {"Z1": scenario["covariates"]["Z1"] | {"missing": 0.15}}
    else:
        plan["missing"]["primary"] = rule
        early["dropout"], late["dropout"] = 0.05, {"Intercept": -1.5, "A": 0.7, "X": -1, "A:X": -1}
    return plan, scenario


def performance_check(name: str, title: str, design: Callable[[], Design], requirement: str) -> Check:
    run = partial(error_rates, name, design)
    return Check(
        f"pq.{name}", title, f"{SOURCE}. {title}", LIMITS, run, (), [requirement], performance=True, simulates=True
    )


def checks() -> Iterator[Check]:
    for model, terms in (("correct", "right"), ("wrong 1", "no-interactions"), ("wrong 3", "absolute")):
        for effect in ("design", "trend"):
            title = f"The paper's working model '{model}', reassessing under the {effect}"
            yield performance_check(f"{terms}.{effect}", title, partial(null_design, model, effect), "R-15")
    for rule in ("missing-at-random", "failure", "mean", "indicator"):
        yield performance_check(rule, f"The rule '{rule}' for missing values", partial(with_missing, rule), "R-18")
