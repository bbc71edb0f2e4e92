"""A scenario on the boundary of a plan's null hypothesis, built from a few traits and the plan itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

from validated.plan import Plan
from validated.simulation.assumed import covariates_of, days_of, recruitment_of
from validated.simulation.draws import under_each_arm
from validated.simulation.grid import load_scenarios
from validated.simulation.solving import matching, shift_to, without_failures
from validated.simulation.truth import Truth, assemble

SUBJECTS = 200_000
"""Enough to put the effect on the null to about a hundredth of any trial's standard error."""
FOR_EACH_PLANNED, MOST = 1000, 2_000_000
"""The subjects that it takes where composite events differ between the arms, so that their noise does not cancel."""
HIDDEN = "UNMEASURED_"


@dataclass(frozen=True)
class Null:
    mean: float
    """The control arm's, among subjects with an outcome and no composite event."""
    sd: float = 1.0
    """Of a continuous outcome."""
    tail: float = 0.0
    """The σ of a lognormal part, which has half the variance or more. If negative, the long tail is to the left."""
    strength: float = 1.0
    """How much the predictors foretell; 0 for nothing."""
    curved: bool = False
    """Whether the outcome is curved in a covariate, which makes the working models wrong."""
    early_effect: float = 0.0
    """Of treatment on the short-term endpoints alone, in their SD or on their logit."""
    dropout: tuple[float, float] = (0.0, 0.0)
    """In the experimental arm and the control arm, if the plan has a rule for it."""
    events: tuple[float, float] = (0.0, 0.0)
    """The same for each intercurrent event. A composite one is likelier for a subject whose prognosis is poor."""


def tail_with_skewness(skewness: float) -> float:
    """At the usual strength two thirds of the variance is lognormal, and the rest adds no skewness."""
    tails = np.linspace(0, 1.5, 151)
    reached = (2 / 3) ** 1.5 * (np.exp(tails**2) + 2) * np.sqrt(np.expm1(tails**2))
    return float(np.sign(skewness) * np.interp(abs(skewness), reached, tails))


def _scenario(plan: Plan, null: Null, name: str) -> dict[str, Any]:
    (covariates, terms), days, design = covariates_of(plan), days_of(plan), plan.design
    covariates = {name: each | {"missing": 0.05 * (name in plan.fills)} for name, each in covariates.items()}
    covariates[HIDDEN] = {"distribution": "normal", "mean": 0, "sd": 1}
    prognosis = dict.fromkeys(terms, 0.6 * null.strength / np.sqrt(max(len(terms), 1)))
    factors = [factor for model in plan.models for factor in model.factors]
    endpoints, outcome = [], dict(prognosis)
    if null.curved and terms:
        outcome[f"abs({terms[0]})"] = null.strength
    gaps = plan.missing.short_term and 0.05
    for k, each in enumerate(plan.short_term):
        binary = plan.binary or any(factor.categorical and factor.expression == each.column for factor in factors)
        coefficients = prognosis | {"A": null.early_effect} | ({} if binary else {"Intercept": 10})
        endpoints.append(
            {"column": each.column, "day": days[k], "coefficients": coefficients, "missed": gaps or 0}
            | ({} if binary else {"sd": 1})
        )
        term = f"I(2 * `{each.column}` - 1)" if binary else f"I(`{each.column}` - 10)"
        outcome[term] = (1.0 if binary else 0.6) * null.strength / len(plan.short_term)
    last: dict[str, Any] = {"column": plan.endpoint.column, "day": days[-1], "coefficients": outcome}
    if plan.endpoint.type == "continuous":
        noise, sigma = 1.0, abs(null.tail)
        if sigma:
            noise, spread = 0.3, np.sqrt(np.expm1(sigma**2) * np.exp(sigma**2))
            outcome[f"exp({sigma} * {HIDDEN})"] = np.sign(null.tail) * np.sqrt(0.91 + null.strength**2) / spread
        scale = null.sd / np.sqrt(1 + null.strength**2 * (1 + bool(sigma)))
        last |= {"sd": noise * scale, "coefficients": {term: value * scale for term, value in outcome.items()}}
    if min(null.dropout) > 0:
        experimental, control = logit(null.dropout)
        last["dropout"] = {"Intercept": control, "A": experimental - control}
    delay = days[-1] * plan.endpoint.days_per_unit
    rate = (recruitment := recruitment_of(plan))["per_day"]
    closing = delay + (plan.endpoint.window + 1) * plan.waits
    ahead = delay * (0.15 * null.strength * bool(plan.predictors) + 0.25 * bool(plan.status))  # what partial data win
    looks = [
        max(t * design.sample_size / rate - ahead, t * design.sample_size / rate / 2) + closing for t in plan.looks
    ]
    timing = {"recruitment": recruitment, "interim": {"when": "day", "value": looks}}
    subjects = {
        "covariates": covariates,
        "endpoints": [*endpoints, last],
        "intercurrent": [*_events(plan, null, prognosis)],
    }
    return {"format": 1, "name": name, **timing, **subjects}


def _events(plan: Plan, null: Null, prognosis: dict[str, float]) -> Iterator[dict[str, Any]]:
    if min(null.events) > 0 and not plan.survival:
        experimental, control = logit(null.events)
        for each in plan.intercurrent:
            poor = {term: -plan.endpoint.direction * value for term, value in prognosis.items()}
            chance = {"Intercept": control, "A": experimental - control}
            yield {"event": each.event, "chance": chance | (poor if each.strategy == "composite" else {})}


def null_truth(plan: Plan, null: Null, name: str = "null") -> Truth:
    """Raises `PlanError` if no arm can have the mean that the null asks of it."""
    scenario = _scenario(plan, null, name)
    truth = assemble(plan, load_scenarios(scenario)[0], {})
    uneven = null.events[0] != null.events[1] and any(each.strategy == "composite" for each in plan.intercurrent)
    subjects = min(max(SUBJECTS, uneven * FOR_EACH_PLANNED * plan.design.sample_size), MOST)
    arms = list(under_each_arm(truth, subjects))
    dropout = null.dropout if plan.missing.primary == "failure" else (0.0, 0.0)
    lost = [share + (1 - share) * float(each.early.mean()) for share, each in zip(dropout, arms, strict=True)]
    control = (1 - lost[1]) * null.mean + lost[1] * plan.failure_value
    means = without_failures(plan, matching(plan, control, plan.endpoint.null), lost[0]), null.mean
    one, zero = (shift_to(truth, each.linear[~each.early], mean) for each, mean in zip(arms, means, strict=True))
    scenario["endpoints"][-1]["coefficients"] |= {"Intercept": zero, "A": one - zero}
    return assemble(plan, load_scenarios(scenario)[0], {})
