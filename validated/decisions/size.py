"""The reassessed sample size: Eq. (2) and (3), and then the plan's rounding and limits."""

from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.decisions.conversion import Conversion
from validated.decisions.spending import drift
from validated.estimators.effect import Effect
from validated.formulas._domain import Floats
from validated.formulas.extensions import sizing
from validated.plan import Plan

LEAST_STAGE = 4
"""Subjects: two in each arm."""


@dataclass(frozen=True)
class NewSize:
    size: Floats
    unrounded: Floats
    """Eq. (3), before rounding and limits."""
    conditional_power: Floats
    """Of the combination test at that size."""


def reassessment_drift(plan: Plan, effect: Effect) -> Floats:
    """The expected final Z at the planned size, under the effect that the plan reassesses for."""
    if plan.reassessment.effect == "trend":
        return formulas.trend_drift(effect.z, effect.information_fraction)
    if plan.reassessment.effect == "assumed":
        assumed = plan.endpoint.null + plan.endpoint.direction * (plan.assumed_benefit or 0)
        return Conversion.seen(plan, effect, effect.end_of_study_variance).z(assumed)
    return drift(plan)


def reassess(
    plan: Plan, effect: Effect, recruited: Floats, *, level: Floats, weight: Floats | float, prospect: Floats
) -> NewSize:
    """``level`` is the nominal one of the final test, and ``prospect`` the conditional power at the planned size."""
    planned, rule, z, t = plan.design.sample_size, plan.reassessment, effect.z, effect.information_fraction
    theta, minimum, step = reassessment_drift(plan, effect), rule.minimum or 0, rule.step or 1
    second = formulas.second_stage_size(
        z, planned=planned, weight=weight, drift=theta, alpha=level, power=plan.design.power
    )
    unrounded = formulas.reassessed_size(second, t, planned=planned, recruited=recruited)
    size = sizing.size_in_steps(sizing.round_up(unrounded), planned=planned, step=step, minimum=minimum)
    if rule.promising_zone:
        size = sizing.promising_size(
            size, prospect, planned=planned, low=rule.promising_zone[0], high=rule.promising_zone[1]
        )
    if corrected := plan.corrects("no-second-stage"):
        least = sizing.round_up(sizing.least_size(t, planned=planned))
        size = sizing.size_in_steps(size, planned=planned, step=step, minimum=least)
    size = sizing.size_within_limits(size, minimum=minimum, maximum=rule.maximum or planned, recruited=recruited)
    to_come = np.maximum(size - t * planned, 0)
    power = formulas.weighted_conditional_power(z, to_come, planned=planned, weight=weight, drift=theta, alpha=level)
    return NewSize(size, unrounded, np.where(to_come < LEAST_STAGE, 0.0, power) if corrected else power)
