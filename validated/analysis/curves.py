"""The curves that reports draw."""

from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.analysis import rules
from validated.analysis.result import scalar
from validated.analysis.results import InterimResult
from validated.plan import Plan


@dataclass(frozen=True)
class PowerCurve:
    effects: list[float]
    powers: list[float]
    design_effect: float
    drift: float
    critical_value: float


def power_curve(result: InterimResult) -> PowerCurve:
    plan, t = result._plan, result.information_fraction
    design, trend = scalar(rules.drift(plan)), scalar(formulas.trend_drift(result.z, t))
    drifts = np.r_[np.linspace(min(0, trend) - 0.5, max(1.5 * design, trend + 0.5), 60), design]
    endpoint, alpha = plan.endpoint, plan.design.alpha
    *effects, at_design = formulas.effect_at_z(
        drifts, result.end_of_study_variance, direction=endpoint.direction, margin=endpoint.margin
    ).tolist()
    powers = formulas.conditional_power(result.z, min(t, 1), drift=drifts[:-1], alpha=alpha)
    return PowerCurve(effects, powers.tolist(), at_design, design, scalar(formulas.critical_value(alpha)))


def futility_curve(plan: Plan) -> tuple[list[float], list[float]]:
    """The bound that one look would have at each information fraction, as a B-value."""
    t = np.linspace(0.02, 1, 50)
    return t.tolist(), formulas.b_value(rules.futility_bound(plan, t), t).tolist()
