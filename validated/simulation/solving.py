"""The coefficients that give a scenario its stated effect and control mean."""

from dataclasses import replace

import numpy as np

from validated.analysis.planning.information import expected_means
from validated.errors import PlanError
from validated.formulas._domain import Floats, floats
from validated.plan import Plan
from validated.simulation.draws import SUBJECTS, expected_outcome, under_each_arm
from validated.simulation.truth import Truth, assemble

SLICE = 50
"""Means of so many sorted predictors stand for them all, to well within the Monte Carlo error."""


def _sliced(linear: Floats) -> Floats:
    values = linear.ravel()
    return np.asarray(np.sort(values[: len(values) // SLICE * SLICE]).reshape(-1, SLICE).mean(axis=-1))


def shift_to(truth: Truth, linear: Floats, mean: float) -> float:
    """What to add to the linear predictor, for the outcome to have that mean."""
    if truth.plan.endpoint.type == "continuous":
        return mean - float(linear.mean())
    from scipy.optimize import brentq

    slices = _sliced(linear)
    centre = -float(np.mean(slices))
    try:
        return float(
            brentq(lambda shift: expected_outcome(truth, slices + shift).mean() - mean, centre - 30, centre + 30)
        )
    except ValueError:
        raise PlanError(f"No arm of this trial can have the mean {mean:.4g}.") from None


def _wanted(truth: Truth) -> float | None:
    """For a ratio, its logarithm."""
    effect, means, endpoint = truth.scenario.effect, expected_means(truth.plan), truth.plan.endpoint
    if effect == "null":
        return endpoint.null
    if effect == "design":
        if means is None:
            raise PlanError('effect = "design" needs experimental and control under the plan\'s [assumptions].')
        return float(endpoint.compared_by.of(*means)[0])
    if effect is not None and endpoint.ratio and effect <= 0:
        raise PlanError(
            f"A scenario's effect is the plan's {endpoint.compared_by.name}, so no effect is 1, and not {effect:g}."
        )
    return None if effect is None else endpoint.effect(effect)


def without_failures(plan: Plan, mean: float, failing: float) -> float:
    """The mean of the others, if that share of an arm fails."""
    return (mean - failing * plan.failure_value) / (1 - failing)


def matching(plan: Plan, control: float, effect: float) -> float:
    """The experimental arm's mean."""
    return float(plan.endpoint.compared_by.experimental(floats(control), floats(effect)))


def _with(truth: Truth, coefficients: dict[str, float]) -> Truth:
    *earlier, last = truth.scenario.endpoints
    endpoints = (*earlier, last.model_copy(update={"coefficients": last.coefficients | coefficients}))
    again = assemble(truth.plan, truth.scenario.model_copy(update={"endpoints": endpoints}), truth.pilot)
    return replace(truth, scenario=again.scenario, endpoints=again.endpoints)


def solved(truth: Truth) -> Truth:
    """The effect is on the estimand's scale, so it allows for dropouts who count as failures."""
    plan, effect, control = truth.plan, _wanted(truth), truth.scenario.control
    unknown = ["Intercept"] * (control is not None) + ["A"] * (effect is not None)
    if not unknown:
        return truth
    arms = list(under_each_arm(_with(truth, dict.fromkeys(unknown, 0.0)), SUBJECTS))
    (treated, lost_treated), (untreated, lost) = (
        (each.linear[~each.failed], float(each.failed.mean())) for each in arms
    )
    if min(treated.size, untreated.size) < SLICE:
        raise PlanError(f"In scenario {truth.scenario.name!r} next to nobody has an outcome.")
    control = control if control is None else without_failures(plan, control, float(arms[1].early.mean()))
    found = {"Intercept": 0.0 if control is None else shift_to(truth, untreated, control)}
    if effect is not None:
        values = untreated if plan.endpoint.type == "continuous" else _sliced(untreated)
        mean = (1 - lost) * expected_outcome(truth, values + found["Intercept"]).mean() + lost * plan.failure_value
        wanted = without_failures(plan, matching(plan, mean, effect), lost_treated)
        same = not effect and lost == lost_treated and np.array_equal(treated, untreated)
        found["A"] = 0.0 if same else shift_to(truth, treated + found["Intercept"], wanted)
    return _with(truth, {name: float(f"{found[name]:.10g}") for name in unknown})
