"""A scenario built from a plan's assumptions: with made-up predictors of the stated R², or with the pilot's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np
from scipy.special import expit, logit

from validated.analysis.planning.information import arm_variances, assumed_means, left_by_each_visit, shares, spared
from validated.errors import PlanError
from validated.formulas._domain import Floats, floats
from validated.plan import Plan
from validated.simulation.draws import restricted_moment, under_each_arm
from validated.simulation.grid import Content
from validated.simulation.truth import Truth, assemble

SUBJECTS = 40_000
"""They put an R² within about 0.005 of the stated one."""
CENTRE = 10
"""Of a made-up continuous endpoint with an SD of about 1, so that its logarithm exists."""


def covariates_of(plan: Plan) -> tuple[dict[str, Any], list[str]]:
    """Each covariate's distribution, and a term of mean about 0 and SD about 1 for each."""
    factors = [factor for model in plan.models for factor in model.factors]
    levelled = {factor.expression for factor in factors if factor.categorical} | set(plan.estimator.strata)
    transformed = {name for factor in factors if not isinstance(factor.expression, str) for name in factor.columns}
    stated, terms = dict[str, Any](), []
    for name in plan.covariates:
        if name in transformed:  # positive, so that its logarithm exists
            stated[name], term = {"distribution": "uniform", "low": 0.3, "high": 3.7}, f"I(`{name}` - 2)"
        elif name in levelled:
            stated[name], term = {"distribution": "bernoulli", "probability": 0.5}, f"I(2 * `{name}` - 1)"
        else:
            stated[name], term = {"distribution": "normal", "mean": 0, "sd": 1}, f"`{name}`"
        terms.append(term)
    return stated, terms


def days_of(plan: Plan) -> list[float]:
    """The plan's; or else evenly between those that it gives, with a year for a primary endpoint that has none."""
    stated = [0, *(each.day for each in plan.measurements)]
    stated[-1] = stated[-1] or max(365, 2 * max(day or 0 for day in stated))
    known = [(place, day) for place, day in enumerate(stated) if day is not None]
    places, days = np.transpose(known)
    return [float(day) for day in np.interp(np.arange(1, len(stated)), places, days)]


def recruitment_of(plan: Plan) -> Content:
    """Without a stated rate, it takes three times as long as the follow-up."""
    size, share = plan.design.sample_size, plan.design.allocation
    rate = plan.assumptions.per_day or size / (3 * days_of(plan)[-1] * plan.endpoint.days_per_unit)
    return {"per_day": rate, "block": next((k for k in range(4, 101) if abs(round(k * share) - k * share) < 0.01), 4)}


def _means(plan: Plan) -> Floats:
    if (means := assumed_means(plan)) is None:
        raise PlanError("Write a scenario, or state experimental and control under the plan's [assumptions].")
    return means


def spared_plan(plan: Plan) -> Plan:
    """With the assumed means and SD of the subjects who do not fail early."""
    if not plan.assumptions.early_failure:
        return plan
    means, variances = spared(plan, _means(plan))
    sd = plan.assumptions.sd and float(np.sqrt(variances @ shares(plan)[::-1]))
    theirs = {"experimental": float(means[0]), "control": float(means[1]), "sd": sd, "early_failure": ()}
    return plan.model_copy(update={"assumptions": plan.assumptions.model_copy(update=theirs)})


def _early_failures(plan: Plan) -> Content:
    """All by the first composite event."""
    if not any(plan.assumptions.early_failure):
        return {}
    experimental, control = logit(np.maximum(plan.assumptions.early_failure, 1e-9)).tolist()
    chance = {"Intercept": control, "A": experimental - control}
    first = next(each.event for each in plan.intercurrent if each.strategy == "composite")
    return {"intercurrent": [{"event": first, "chance": chance}]}


def outline(plan: Plan) -> Content:
    timing = {"recruitment": recruitment_of(plan), "interim": {"when": "information"}} | _early_failures(plan)
    return timing | {"control": float(_means(plan)[1]), "from_plan": True}


def _expected(plan: Plan, linear: Floats, shape: float) -> Floats:
    if plan.endpoint.measure == "restricted-mean":
        return restricted_moment(linear, plan.horizon, shape)
    return floats(expit(linear) if plan.binary else np.exp(-np.exp(linear)))


def _weights(plan: Plan, parts: Floats, others: Floats) -> tuple[list[float], Content]:
    """Of each step's independent part in the linear predictor; and a Weibull shape that gives the assumed SD.

    ``others`` is a second draw of the parts. What a step explains is the covariance of two who share them so far.
    """
    wanted, timed = (
        floats(plan.assumptions.r_squared or np.zeros(len(plan.steps))),
        plan.endpoint.measure == "restricted-mean",
    )
    gains = np.diff(wanted, prepend=0)
    if plan.endpoint.type == "continuous" or not (gains.any() or plan.assumptions.sd):
        return (np.sqrt(gains) * (plan.assumptions.sd or 1)).tolist(), {}
    from scipy.optimize import least_squares

    mean, steps = float(_means(plan) @ shares(plan)[::-1]), np.flatnonzero(gains)
    variance = arm_variances(plan, _means(plan)) @ shares(plan)[::-1] if timed else mean * (1 - mean)

    def gaps(x: Floats) -> Floats:
        shape, linear = np.exp(x[1]), x[0] + x[2:] @ parts[steps]
        own = _expected(plan, linear, shape)
        twins = (x[0] + x[2:] @ np.where(steps[:, None] <= k, parts[steps], others[steps]) for k in steps)
        explained = floats([np.mean((own - own.mean()) * _expected(plan, twin, shape)) for twin in twins]) / variance
        spread = (
            (restricted_moment(linear, plan.horizon, shape, 2).mean() - own.mean() ** 2) / variance - 1
            if timed
            else x[1]
        )
        return floats(np.r_[(own.mean() - mean) / np.sqrt(variance), spread, explained - wanted[steps]])

    limits = np.r_[-40, -2.5, 0 * steps], np.r_[40, 2.5, 40 + 0 * steps]
    found = least_squares(gaps, np.r_[0, 0, np.sqrt(gains[steps])], bounds=limits, xtol=1e-7)
    if np.abs(found.fun).max() > 0.01:
        raise PlanError("No made-up subjects have the R² and SD under [assumptions]. Give pilot data or a scenario.")
    gains[steps] = found.x[2:].round(4)
    return gains.tolist(), {"shape": round(float(np.exp(found.x[1])), 4)} if timed else {}


def _parts(plan: Plan, baseline: list[str], rng: np.random.Generator) -> Floats:
    """Each has mean 0 and SD 1."""

    def part(distribution: str) -> Floats:
        flat = rng.uniform(-1, 1, SUBJECTS)
        return floats({"normal": rng.standard_normal(SUBJECTS), "uniform": 1.7 * flat}.get(distribution, np.sign(flat)))

    first = sum(map(part, baseline), np.zeros(SUBJECTS)) / np.sqrt(max(len(baseline), 1))
    return floats([first, *(part("" if each.column in plan.categorical else "normal") for each in plan.short_term)])


def _dropout(plan: Plan) -> list[Content]:
    """For each endpoint, the chance of leaving just before it."""
    left = (
        left_by_each_visit(plan) if plan.missing_at_random else (*[0] * len(plan.short_term), plan.assumptions.dropout)
    )
    return [{"dropout": (now - before) / (1 - before)} for before, now in pairwise((0, *left))]


def with_r_squared(plan: Plan) -> Content:
    """A continuous short-term endpoint sums up all before it, so that its model does not need the earlier ones."""
    (covariates, terms), days, rng = covariates_of(plan), days_of(plan), np.random.default_rng(0)
    used = {
        name: term for name, term in zip(covariates, terms, strict=True) if name in plan.baseline.candidates[0].columns
    }
    kinds = [covariates[name]["distribution"] for name in used]
    weights, shape = _weights(plan, _parts(plan, kinds, rng), _parts(plan, kinds, rng))
    score, endpoints = {term: weights[0] / len(used) ** 0.5 for term in used.values()}, list[Content]()
    for k, each in enumerate(plan.short_term, start=1):
        stated, spread = {"column": each.column, "day": days[k - 1]}, float(np.linalg.norm(weights[: k + 1])) or 1
        if each.column in plan.categorical:
            score[f"I(2 * `{each.column}` - 1)"] = weights[k]
        else:
            coefficients = {"Intercept": CENTRE} | {term: value / spread for term, value in score.items()}
            stated |= {"coefficients": coefficients, "sd": weights[k] / spread or 1.0}
            score = {f"I(`{each.column}` - {CENTRE})": spread} if weights[k] else score
        endpoints.append(stated)
    endpoints.append({"column": plan.endpoint.column, "day": days[-1], "coefficients": score} | shape)
    if plan.endpoint.type == "continuous":
        endpoints[-1]["sd"] = (plan.assumptions.sd or 1) * (1 - max(plan.assumptions.r_squared, default=0)) ** 0.5
    endpoints = [each | leaving for each, leaving in zip(endpoints, _dropout(plan), strict=True)]
    rationale = "The plan's assumptions. The predictors are made up, to have its R². Dropout is completely at random."
    return {"covariates": covariates, "endpoints": endpoints, "rationale": rationale}


def from_pilot(plan: Plan) -> Content:
    """Each endpoint follows all the working models before it together, or else the simpler ones of the last."""
    endpoints = []
    for k, (each, day) in enumerate(zip(plan.measurements, days_of(plan), strict=True)):
        together = " + ".join(
            dict.fromkeys(":".join(map(str, term)) for step in plan.steps[: k + 1] for term in step.candidates[0].terms)
        )
        models = [together or "1", *map(str, plan.steps[k].candidates)]
        pairs = ((f"A + {model}".removesuffix(" + 1"), model) for model in (*models, "1"))  # a pilot may have one arm
        formulas = list(dict.fromkeys(chain.from_iterable(pairs)))
        endpoints.append({"column": each.column, "day": day, "fit": formulas, "coefficients": {"A": 0.0}})
    covariates = {name: {"distribution": "pilot"} for name in plan.covariates}
    rationale = "The plan's assumptions. Covariates are resampled from the pilot data, and endpoints fitted to them."
    return {"covariates": covariates, "endpoints": endpoints, "rationale": rationale}


def to_assumptions(truth: Truth) -> Truth:
    """The pilot's pattern of prediction, at the SD and the dropout that the plan states."""
    plan, assumed, stated = truth.plan, spared_plan(truth.plan).assumptions, truth.scenario.endpoints
    changes = _dropout(plan) if assumed.dropout else [Content() for _ in stated]
    if assumed.sd and (last := stated[-1]).sd:
        (_, (linear, *_)) = under_each_arm(truth, SUBJECTS)
        scale = assumed.sd / float(np.hypot(linear.std(), last.sd))
        changes[-1] |= {"sd": scale * last.sd, "coefficients": {k: scale * v for k, v in last.coefficients.items()}}
    endpoints = tuple(each.model_copy(update=change) for each, change in zip(stated, changes, strict=True))
    scenario = truth.scenario.model_copy(update={"endpoints": endpoints})
    return replace(assemble(plan, scenario, truth.pilot), notes=truth.notes)


def made_up(truth: Truth) -> Iterator[str]:
    """What such a scenario had to supply, or could not follow."""
    plan, assumed = truth.plan, truth.plan.assumptions
    drawn = {each.variable for each in truth.events}
    strategies = ["composite", *["hypothetical"] * (not truth.scenario.from_plan)] * (not plan.survival)
    if absent := [repr(e.event) for e in plan.intercurrent if e.strategy in strategies and e.variable not in drawn]:
        yield f"Nobody has {', '.join(absent)} here. A scenario's [[intercurrent]] gives an event its chance."
    if not truth.scenario.from_plan:
        return
    if not (assumed.per_day and all(each.day for each in plan.measurements)):
        yield (
            "The plan lacks assumptions.per_day or an endpoint's day. Where no scenario states them, the days, the "
            "numbers recruited at a look and the method's gain rest on made-up ones."
        )
    if plan.predictors and not (assumed.r_squared or truth.scenario.pilot):
        yield "The predictors explain nothing here. Give assumptions.r_squared, or pilot data, for their gain."
    if plan.survival and assumed.sd and truth.scenario.pilot:
        yield "The times follow the pilot's Weibull model, whose own SD takes the place of assumptions.sd."
