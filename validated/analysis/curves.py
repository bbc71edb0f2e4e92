"""The curves that reports draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.analysis.earlier_looks import reassessing_look
from validated.analysis.results import InterimResult
from validated.analysis.results.base import scalar
from validated.decisions.history import History
from validated.decisions.looks import supposed_look
from validated.decisions.spending import drift, effect_at_drift
from validated.plan import Plan


@dataclass(frozen=True)
class PowerCurve:
    """The last two points are the design effect and the trend."""

    effects: list[float]
    powers: list[float]


def power_curve(result: InterimResult) -> PowerCurve | None:
    """None after a reassessment, when the planned size no longer describes what is to come."""
    plan, t, several = result._plan, result.information_fraction, result.sequential
    if reassessing_look(result._earlier):
        return None
    critical = several.final_critical_value if several else scalar(formulas.critical_value(plan.design.alpha))
    t = several.looks[-1].time if several else min(t, 1)
    design, trend = scalar(drift(plan)), scalar(formulas.trend_drift(result.z, t))
    drifts = np.r_[np.linspace(min(0, trend) - 0.5, max(1.5 * design, trend + 0.5), 60), design, trend]
    effects = effect_at_drift(plan, drifts, result.end_of_study_variance)
    powers = formulas.conditional_power(result.z, t, drift=drifts, alpha=formulas.p_value(critical))
    return PowerCurve(effects.tolist(), powers.tolist())


def ending(plan: Plan) -> tuple[float, float]:
    """The final Z that is expected under the design effect, and the one that a single look leaves to be reached."""
    return scalar(drift(plan)), scalar(formulas.critical_value(plan.design.alpha))


def as_b_values(times: Sequence[float], values: Sequence[float | None]) -> tuple[list[float], list[float]]:
    kept = {t: scalar(formulas.b_value(z, t)) for t, z in zip(times, values, strict=True) if z is not None}
    return list(kept), list(kept.values())


def futility_curve(plan: Plan) -> tuple[list[float], list[float]]:
    """The bound that one look would have at each information fraction, as a B-value."""
    t = np.linspace(0.02, 1, 50)
    return t.tolist(), formulas.b_value(supposed_look(plan, History.empty(plan, len(t)), t).futility_bound, t).tolist()
