"""The drift that the assumed effect has at any size, and the size at which the design has its power."""

import numpy as np

from validated import formulas
from validated.analysis.planning.chances import Course
from validated.analysis.planning.information import arm_variances, expected_means, shares
from validated.analysis.results.base import scalar
from validated.formulas._domain import Floats
from validated.formulas.extensions import planning
from validated.formulas.extensions.sizing import round_up
from validated.plan import Plan

LARGEST = 10**8
"""The most that a plan's size can be."""
SHARES_OF_THE_EFFECT = np.linspace(0, 1.3, 14)


def whole_arms(plan: Plan, size: float) -> int:
    return int(round_up(size * shares(plan)).sum())


def expected_benefit(plan: Plan) -> float | None:
    """Beyond the null hypothesis, once any dropouts count as failures."""
    means = expected_means(plan)
    return None if means is None else float(plan.endpoint.direction * (means[0] - means[1] - plan.endpoint.null))


def null_variance_ratio(plan: Plan, means: Floats) -> float:
    """Of a difference in proportions: its variance under the null over that under the effect."""
    null = formulas.null_proportions(*means, allocation=plan.design.allocation, difference=plan.endpoint.null)
    return float(
        arm_variances(plan, np.array(null)) @ (1 / shares(plan)) / (arm_variances(plan, means) @ (1 / shares(plan)))
    )


def assumed_drift(course: Course, size: float) -> float | None:
    """That of the plan's test, under [assumptions]."""
    plan, means, benefit = course.plan, expected_means(course.plan), expected_benefit(course.plan)
    if means is None or benefit is None or course.information is None:
        return None
    theta, alpha = formulas.z_statistic(benefit, course.information.unit_variance / size), plan.design.alpha
    if plan.score_test:
        return scalar(planning.score_drift(theta, variance_ratio=null_variance_ratio(plan, means), alpha=alpha))
    if plan.estimator.test == "wald":
        return scalar(theta)
    lost = plan.assumptions.dropout * (plan.missing.primary != "failure")
    counts = np.maximum(size * shares(plan) * (1 - lost), 2)
    return scalar(
        planning.t_drift(theta, freedom=np.sum(1 / counts) ** 2 / np.sum(counts**-2 / (counts - 1)), alpha=alpha)
    )


def power_curve(course: Course) -> tuple[Floats, list[float]] | None:
    """Effects from the null to past the assumed one, and their power. The drift is taken to be in proportion."""
    plan, theta = course.plan, assumed_drift(course, course.plan.design.sample_size)
    if theta is None:
        return None
    effects = plan.endpoint.null + plan.endpoint.direction * SHARES_OF_THE_EFFECT * (expected_benefit(plan) or 0)
    return effects, [course.chances(theta * share).power for share in SHARES_OF_THE_EFFECT]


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
