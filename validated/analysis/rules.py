"""The plan's decision rules: what to do at the interim, and what to conclude at the end."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from validated import formulas
from validated.analysis.estimators.comparison import Comparison
from validated.analysis.spending import drift
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions.sequential import predictive_power
from validated.plan import Plan


@dataclass(frozen=True)
class Decision:
    conditional_power_design: Floats
    conditional_power_trend: Floats
    predictive_power: Floats
    critical_value: Floats
    """What the final Z is expected to need."""
    futility_bound: Floats
    """Minus infinity when the plan has no futility rule."""
    futile: Bools
    sample_size: Floats
    """The size if the trial goes on."""
    unrounded: Floats | None = None
    """Eq. (3), before rounding and limits."""
    conditional_power_new: Floats | None = None


def round_up(size: ArrayLike) -> Floats:
    """Whole subjects. A size that is whole but for floating-point rounding is not raised."""
    return floats(np.ceil(floats(size) * (1 - 1e-13)))


def threshold_bound(plan: Plan, t: Floats, theta: Floats, level: ArrayLike) -> Floats:
    threshold = floats(plan.futility.threshold or np.nan)
    if plan.futility.effect == "trend":
        return formulas.threshold_bound_trend(t, threshold=threshold, alpha=level)
    return formulas.threshold_bound_design(t, threshold=threshold, drift=theta, alpha=level)


def futility_bound(plan: Plan, t: Floats) -> Floats:
    """A single look's bound on the Z scale, for t up to 1."""
    if plan.futility.rule == "obrien-fleming":
        return formulas.futility_bound(t, drift=drift(plan), power=plan.design.power)
    if plan.futility.threshold:
        return threshold_bound(plan, t, drift(plan), plan.design.alpha)
    return np.full_like(t, -np.inf)


def prospects(z: Floats, t: Floats, under_design: Floats, level: ArrayLike, bound: Floats, size: Floats) -> Decision:
    """The decision with the size left as it is. ``level`` is the nominal one of the final test."""
    critical = formulas.critical_value(level)
    under_trend = formulas.conditional_power_trend(z, t, alpha=level)
    return Decision(
        under_design, under_trend, predictive_power(z, t, critical=critical), critical, bound, z < bound, size
    )


def reassess(
    plan: Plan, decision: Decision, z: Floats, t: Floats, recruited: Floats, level: ArrayLike, weight: ArrayLike
) -> Decision:
    planned, rule = plan.design.sample_size, plan.reassessment
    theta = formulas.trend_drift(z, t) if rule.effect == "trend" else drift(plan)
    second = formulas.second_stage_size(
        z, planned=planned, weight=weight, drift=theta, alpha=level, power=plan.design.power
    )
    unrounded = formulas.reassessed_size(second, t, planned=planned, recruited=recruited)
    size = np.maximum(round_up(unrounded), rule.minimum or 0)
    if rule.step:
        size = planned + rule.step * np.ceil((size - planned) / rule.step)
    if rule.promising_zone:
        power = decision.conditional_power_trend if rule.effect == "trend" else decision.conditional_power_design
        size = np.where((power >= rule.promising_zone[0]) & (power <= rule.promising_zone[1]), size, planned)
    size = np.maximum(np.clip(size, rule.minimum or 0, rule.maximum), recruited)
    at_new_size = formulas.weighted_conditional_power(
        z, np.maximum(size - t * planned, 0), planned=planned, weight=weight, drift=theta, alpha=level
    )
    return replace(decision, sample_size=size, unrounded=unrounded, conditional_power_new=at_new_size)


def decide(plan: Plan, z: Floats, t: Floats, recruited: Floats, *, weight: Floats | None = None) -> Decision:
    """A single look's rules. ``weight`` replaces the plan's only to reproduce the paper."""
    design = plan.design
    capped = np.minimum(t, 1)  # past the planned information, the look is judged as if it were the last
    unchanged = np.maximum(design.sample_size, recruited)
    under_design = formulas.conditional_power_design(z, capped, alpha=design.alpha, power=design.power)
    decision = prospects(z, capped, under_design, design.alpha, futility_bound(plan, capped), unchanged)
    if not plan.reassesses:
        return decision
    return reassess(
        plan, decision, z, t, recruited, design.alpha, design.information_fraction if weight is None else weight
    )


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
    plan: Plan, first: Comparison, final: Comparison, added: Floats, newcomers: Callable[[], Comparison]
) -> SecondStage:
    """The evidence that is independent of the interim.

    It is the increment of §3.2. When t̃ is 1 or more that does not exist, and the subjects recruited after
    the interim, who are independent of it too, take its place. ``added`` is the share of the final
    primary endpoints that came after the interim.
    """
    share = formulas.information_fraction(final.variance, first.variance)
    ordinary = (share < 1) & (added > 0)
    t = np.where(ordinary, share, 0.5)
    estimate, variance = formulas.second_stage_estimate(
        final.estimate, first.estimate, final_variance=final.variance, t=t
    )
    inflation = formulas.thin_stage_inflation(t, np.maximum(added, 0))
    z, variance = formulas.second_stage_z(final.z(plan), first.z(plan), t) / np.sqrt(inflation), variance * inflation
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


class Evidence(NamedTuple):
    """Where ``tested`` is false there is no test, and the figures are placeholders."""

    z: Floats
    estimate: Floats
    variance: Floats
    tested: Bools


def plain_evidence(plan: Plan, final: Comparison) -> Evidence:
    """§2.1, for a plan without reassessment."""
    return Evidence(final.z(plan), final.estimate, final.variance, final.usable)


def combined_evidence(plan: Plan, first: Comparison, second: SecondStage, *, weight: Floats | None = None) -> Evidence:
    """The combination test of §3.2, and the estimate that inverts it."""
    w = plan.design.information_fraction if weight is None else weight
    estimate, variance = formulas.adjusted_estimate(
        first.estimate, second.estimate, first_variance=first.variance, second_variance=second.variance, weight=w
    )
    return Evidence(formulas.combination_z(first.z(plan), second.z, weight=w), estimate, variance, second.exists)


@dataclass(frozen=True)
class Conclusion:
    z: Floats
    critical_value: Floats
    p_value: Floats
    reject: Bools
    estimate: Floats
    lower: Floats
    upper: Floats
    tested: Bools


def conclude(evidence: Evidence, level: ArrayLike, p_value: Floats | None = None) -> Conclusion:
    """``level`` is the nominal one. Where there is no test the null hypothesis stands."""
    z, estimate, variance, tested = evidence
    critical, p = formulas.critical_value(level), formulas.p_value(z) if p_value is None else p_value
    lower, upper = formulas.wald_interval(estimate, variance, alpha=level)
    return Conclusion(z, critical, np.where(tested, p, 1.0), tested & (z >= critical), estimate, lower, upper, tested)
