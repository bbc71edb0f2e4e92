"""The drift that the assumed effect has at any size, and the size at which the design has its power."""

from typing import NamedTuple

import numpy as np

from validated import formulas
from validated.analysis.planning.chances import Course
from validated.analysis.planning.information import arm_variances, expected_means, shares, slopes_at
from validated.analysis.results.base import scalar
from validated.decisions.conversion import Conversion
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import planning
from validated.formulas.extensions.sizing import round_up
from validated.plan import Plan

LARGEST = 10**8
"""The most that a plan's size can be."""
SHARES_OF_THE_EFFECT = np.linspace(0, 1.3, 14)


def whole_arms(plan: Plan, size: float) -> int:
    return int(round_up(size * shares(plan)).sum())


def _benefit(plan: Plan, means: Floats) -> float:
    return float(plan.endpoint.direction * (plan.endpoint.compared_by.of(*means)[0] - plan.endpoint.null))


def expected_benefit(plan: Plan) -> float | None:
    """Beyond the null hypothesis, once any dropouts count as failures."""
    means = expected_means(plan)
    return None if means is None else _benefit(plan, means)


class Tested(NamedTuple):
    """What a score or t test compares with 0, and its variance times the size."""

    benefit: float
    variance: float
    null_variance: float


def tested(plan: Plan, means: Floats) -> Tested:
    """For a ratio, these tests are linear in the means about the null hypothesis."""
    contrast, null = plan.endpoint.compared_by, floats(plan.endpoint.null)
    restricted = floats([contrast.experimental(means[1], null), means[1]])
    if plan.proportions and plan.endpoint.ratio:
        restricted = contrast.restricted(means, shares(plan), null)
    elif plan.proportions:
        restricted = floats(formulas.null_proportions(*means, allocation=plan.design.allocation, difference=null))
    slopes = contrast.null_slopes(restricted, null)
    variance, under_null = (
        float(arm_variances(plan, each) @ (slopes**2 / shares(plan)))
        for each in (means, restricted if plan.proportions else means)
    )
    return Tested(float(plan.endpoint.direction * (means - restricted) @ slopes), variance, under_null)


def unit_variance(plan: Plan, means: Floats) -> Floats:
    """Of the effect's estimate with no dropout, times the number of subjects."""
    (v1, v0), share = arm_variances(plan, means) * slopes_at(plan, means) ** 2, plan.design.allocation
    return formulas.wald_variance(
        variance_experimental=v1, n_experimental=share, variance_control=v0, n_control=1 - share
    )


def as_assumed(plan: Plan, variance: Floats | float) -> Conversion:
    means = expected_means(plan)
    assert means is not None
    return Conversion(plan, floats(variance), means[1], plan.endpoint.compared_by.of(*means)[0])


def _drift(plan: Plan, means: Floats, variance: float, size: float) -> float:
    """That of the plan's test, if the effect's estimate has that variance."""
    if plan.estimator.test == "wald":
        return scalar(formulas.z_statistic(_benefit(plan, means), variance))
    linear, alpha = tested(plan, means), plan.design.alpha
    theta = formulas.z_statistic(linear.benefit, variance * linear.variance / unit_variance(plan, means))
    if plan.score_test:
        return scalar(planning.score_drift(theta, variance_ratio=linear.null_variance / linear.variance, alpha=alpha))
    lost = plan.assumptions.dropout * (plan.missing.primary != "failure")
    counts = np.maximum(size * shares(plan) * (1 - lost), 2)
    parts = plan.endpoint.compared_by.null_slopes(means, floats(plan.endpoint.null)) ** 2 / counts
    return scalar(planning.t_drift(theta, freedom=parts.sum() ** 2 / np.sum(parts**2 / (counts - 1)), alpha=alpha))


def assumed_drift(course: Course, size: float) -> float | None:
    means, known = expected_means(course.plan), course.information
    return None if means is None or known is None else _drift(course.plan, means, known.unit_variance / size, size)


def power_curve(course: Course) -> tuple[Floats, list[float]] | None:
    """Effects from the null to past the assumed one, and their power. The drift is in proportion to the expected Z."""
    plan, theta, benefit = (
        course.plan,
        assumed_drift(course, course.plan.design.sample_size),
        expected_benefit(course.plan),
    )
    if theta is None or course.information is None:
        return None
    effects = plan.endpoint.null + plan.endpoint.direction * SHARES_OF_THE_EFFECT * (benefit or 0)
    conversion = as_assumed(plan, course.information.unit_variance / plan.design.sample_size)
    parts = (
        conversion.z(effects) / conversion.z(conversion.effect)
        if plan.endpoint.ratio and benefit
        else SHARES_OF_THE_EFFECT
    )
    return plan.endpoint.shown(effects), [course.chances(theta * part).power for part in parts]


def drift_needed(course: Course) -> float:
    """For the plan's power with its own bounds, futility obeyed, and no reassessment."""
    from scipy.optimize import brentq

    return float(brentq(lambda theta: course.at_one_size(theta).power - course.plan.design.power, 0, 80, xtol=1e-10))


def resized(plan: Plan, size: int, maximum: int | None = None) -> Plan:
    rule = plan.reassessment
    limits = {"maximum": max(maximum or rule.maximum or 0, size)} if plan.reassesses else {}
    sections = {
        "design": plan.design.model_copy(update={"sample_size": size}),
        "reassessment": rule.model_copy(update=limits),
    }
    return plan.model_copy(update=sections)


def size_needed(course: Course, *, twice: bool = False) -> int | None:
    """The least with the plan's power, whether or not the reassessment is used. ``twice`` is the size's own maximum.

    None without [assumptions], or if no size is enough.
    """
    from scipy.optimize import brentq

    plan = course.plan
    if (expected_benefit(plan) or 0) <= 0:
        return None
    wanted = drift_needed(course)

    def short(size: float) -> float:
        return (assumed_drift(course, size) or 0) - wanted

    if short(LARGEST) < 0:
        return None
    size = whole_arms(plan, 4 if short(4) >= 0 else brentq(short, 4, LARGEST, xtol=1e-7))

    def lacking(size: float) -> float:
        own = Course(resized(plan, round(size), 2 * round(size) * twice))
        return own.chances(assumed_drift(course, size) or 0).power - plan.design.power

    if plan.reassesses and lacking(size) < 0 <= lacking(2 * size):  # a reassessment that may lower the size costs power
        return whole_arms(plan, brentq(lacking, size, 2 * size, xtol=0.5) + 0.5)
    return size
