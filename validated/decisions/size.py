"""The reassessed sample size: Eq. (2) and (3), and then the plan's rounding and limits."""

from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.decisions.spending import drift
from validated.formulas._domain import Floats
from validated.formulas.extensions import sizing
from validated.plan import Plan


@dataclass(frozen=True)
class NewSize:
    size: Floats
    unrounded: Floats
    """Eq. (3), before rounding and limits."""
    conditional_power: Floats
    """Of the combination test at that size."""


def reassess(
    plan: Plan, z: Floats, t: Floats, recruited: Floats, *, level: Floats, weight: Floats | float, prospect: Floats
) -> NewSize:
    """``level`` is the nominal one of the final test, and ``prospect`` the conditional power at the planned size."""
    planned, rule = plan.design.sample_size, plan.reassessment
    theta, minimum = formulas.trend_drift(z, t) if rule.effect == "trend" else drift(plan), rule.minimum or 0
    second = formulas.second_stage_size(
        z, planned=planned, weight=weight, drift=theta, alpha=level, power=plan.design.power
    )
    unrounded = formulas.reassessed_size(second, t, planned=planned, recruited=recruited)
    size = sizing.size_in_steps(sizing.round_up(unrounded), planned=planned, step=rule.step or 1, minimum=minimum)
    if rule.promising_zone:
        size = sizing.promising_size(
            size, prospect, planned=planned, low=rule.promising_zone[0], high=rule.promising_zone[1]
        )
    size = sizing.size_within_limits(size, minimum=minimum, maximum=rule.maximum or planned, recruited=recruited)
    power = formulas.weighted_conditional_power(
        z, np.maximum(size - t * planned, 0), planned=planned, weight=weight, drift=theta, alpha=level
    )
    return NewSize(size, unrounded, power)
