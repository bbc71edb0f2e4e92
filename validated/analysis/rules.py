"""The plan's decision rules: what to do at the interim, and what to conclude at the end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validated import formulas
from validated.analysis.estimation import Comparison, z_of
from validated.formulas._domain import Bools, Floats, floats
from validated.plan import Plan


@dataclass(frozen=True)
class Decision:
    conditional_power_design: Floats
    conditional_power_trend: Floats
    futility_bound: Floats
    """Minus infinity when the plan has no futility rule."""
    futile: Bools
    sample_size: Floats
    """The size if the trial goes on."""
    unrounded: Floats | None = None
    """Eq. (3), before rounding and limits."""
    conditional_power_new: Floats | None = None


def drift(plan: Plan) -> Floats:
    return formulas.design_drift(alpha=plan.design.alpha, power=plan.design.power)


def round_up(size: ArrayLike) -> Floats:
    """Whole subjects. A size that is whole but for floating-point rounding is not raised."""
    return floats(np.ceil(floats(size) * (1 - 1e-13)))


def futility_bound(plan: Plan, t: Floats) -> Floats:
    """The plan's bound on the Z scale, for t up to 1."""
    futility, alpha = plan.futility, plan.design.alpha
    if futility.rule == "obrien-fleming":
        return formulas.futility_bound(t, drift=drift(plan), power=plan.design.power)
    if futility.threshold is None:
        return np.full_like(t, -np.inf)
    if futility.effect == "trend":
        return formulas.threshold_bound_trend(t, threshold=futility.threshold, alpha=alpha)
    return formulas.threshold_bound_design(t, threshold=futility.threshold, drift=drift(plan), alpha=alpha)


def decide(plan: Plan, z: Floats, t: Floats, recruited: Floats, *, weight: Floats | None = None) -> Decision:
    """Apply the futility and reassessment rules. ``weight`` replaces the plan's only to reproduce the paper."""
    design, rule = plan.design, plan.reassessment
    capped = np.minimum(t, 1)  # past the planned information, the look is judged as if it were the last
    under_design = formulas.conditional_power(z, capped, drift=drift(plan), alpha=design.alpha)
    under_trend = formulas.conditional_power_trend(z, capped, alpha=design.alpha)
    bound = futility_bound(plan, capped)
    unchanged = np.maximum(design.sample_size, recruited)
    if rule.maximum is None:
        return Decision(under_design, under_trend, bound, z < bound, unchanged)

    w = design.information_fraction if weight is None else weight
    theta = formulas.trend_drift(z, t) if rule.effect == "trend" else drift(plan)
    second = formulas.second_stage_size(
        z, planned=design.sample_size, weight=w, drift=theta, alpha=design.alpha, power=design.power
    )
    unrounded = formulas.reassessed_size(second, t, planned=design.sample_size, recruited=recruited)
    size = np.maximum(round_up(unrounded), rule.minimum or 0)
    if rule.step:
        size = design.sample_size + rule.step * np.ceil((size - design.sample_size) / rule.step)
    if rule.promising_zone:
        power = under_trend if rule.effect == "trend" else under_design
        size = np.where((power >= rule.promising_zone[0]) & (power <= rule.promising_zone[1]), size, unchanged)
    size = np.maximum(np.clip(size, rule.minimum or 0, rule.maximum), recruited)
    at_new_size = formulas.weighted_conditional_power(
        z,
        np.maximum(size - t * design.sample_size, 0),
        planned=design.sample_size,
        weight=w,
        drift=theta,
        alpha=design.alpha,
    )
    return Decision(under_design, under_trend, bound, z < bound, size, unrounded, at_new_size)


@dataclass(frozen=True)
class SecondStage:
    estimate: Floats
    variance: Floats
    z: Floats
    share: Floats
    """t̃: the final variance over the interim variance."""
    from_increment: Bools
    exists: Bools


def second_stage(
    plan: Plan, first: Comparison, final: Comparison, grown: Bools, newcomers: Callable[[], Comparison]
) -> SecondStage:
    """The evidence that is independent of the interim.

    It is the increment of §3.2. When t̃ is 1 or more that does not exist, and the subjects recruited after
    the interim, who are independent of it too, take its place. ``grown`` is false where no primary endpoint
    has been added since the interim.
    """
    share = formulas.information_fraction(final.variance, first.variance)
    ordinary = (share < 1) & grown
    t = np.where(ordinary, share, 0.5)
    estimate, variance = formulas.second_stage_estimate(
        final.estimate, first.estimate, final_variance=final.variance, t=t
    )
    z = formulas.second_stage_z(final.z(plan), first.z(plan), t)
    if ordinary.all():
        return SecondStage(estimate, variance, z, share, ordinary, ordinary)
    new = newcomers()
    return SecondStage(
        np.where(ordinary, estimate, new.estimate),
        np.where(ordinary, variance, new.variance),
        np.where(ordinary, z, new.z(plan)),
        share,
        ordinary,
        ordinary | new.usable,
    )


@dataclass(frozen=True)
class Conclusion:
    """Where ``tested`` is false there is no test, the null hypothesis stands, and the rest are placeholders."""

    z: Floats
    p_value: Floats
    reject: Bools
    estimate: Floats
    lower: Floats
    upper: Floats
    tested: Bools


def _conclusion(plan: Plan, z: Floats, estimate: Floats, variance: Floats, tested: Bools) -> Conclusion:
    lower, upper = formulas.wald_interval(estimate, variance, alpha=plan.design.alpha)
    reject = tested & (z >= formulas.critical_value(plan.design.alpha))
    return Conclusion(z, np.where(tested, formulas.p_value(z), 1.0), reject, estimate, lower, upper, tested)


def conclude_fixed(plan: Plan, final: Comparison) -> Conclusion:
    """The plain test of §2.1, for a plan without reassessment."""
    return _conclusion(plan, z_of(plan, final.estimate, final.variance), final.estimate, final.variance, final.usable)


def conclude_adaptive(
    plan: Plan, first: Comparison, second: SecondStage, *, weight: Floats | None = None
) -> Conclusion:
    """The combination test of §3.2, and the estimate and interval that invert it."""
    w = plan.design.information_fraction if weight is None else weight
    estimate, variance = formulas.adjusted_estimate(
        first.estimate, second.estimate, first_variance=first.variance, second_variance=second.variance, weight=w
    )
    z = formulas.combination_z(first.z(plan), second.z, weight=w)
    return _conclusion(plan, z, estimate, variance, second.exists)
