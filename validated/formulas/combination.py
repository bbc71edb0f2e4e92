"""The final test and estimate after a sample size reassessment (§3.2, App. C.1)."""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats


def second_stage_z(final_z: ArrayLike, interim_z: ArrayLike, t: ArrayLike) -> Floats:
    """The part of the final Z that is independent of the interim (§3.2, App. C.1).

    Z⁽²⁾ = (Z̃₁ - √t̃ Z_t) / √(1 - t̃)

    Parameters
    ----------
    final_z, interim_z : the naive final Z̃₁ and the interim Z_t; finite.
    t : t̃, the final variance over s²; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.second_stage_z(2.0, 1.0, 0.5), 4))
    1.8284
    """
    fraction = check.proportion("t", t)
    increment = check.finite("final_z", final_z) - np.sqrt(fraction) * check.finite("interim_z", interim_z)
    return floats(increment / np.sqrt(1 - fraction))


def combination_z(first: ArrayLike, second: ArrayLike, *, weight: ArrayLike) -> Floats:
    """The inverse-normal combination √w Z⁽¹⁾ + √(1 - w) Z⁽²⁾ (§3.2).

    Parameters
    ----------
    first, second : the stages' Z statistics; finite.
    weight : the pre-specified w; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.combination_z(1.0, 1.8, weight=0.5), 4))
    1.9799
    """
    w = check.proportion("weight", weight)
    return floats(np.sqrt(w) * check.finite("first", first) + np.sqrt(1 - w) * check.finite("second", second))


def second_stage_estimate(
    final_estimate: ArrayLike, interim_estimate: ArrayLike, *, final_variance: ArrayLike, t: ArrayLike
) -> tuple[Floats, Floats]:
    """The estimate behind `second_stage_z`, and its variance (§3.2, on the effect scale).

    d₂ = (d̃ - t̃ d₁) / (1 - t̃), with variance SE²_final / (1 - t̃).

    Parameters
    ----------
    final_estimate, interim_estimate : the naive d̃ and the interim d₁, in the endpoint's units; finite.
    final_variance : of d̃; above 0.
    t : t̃; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.second_stage_estimate(0.06, 0.04, final_variance=0.0016, t=0.5), 4))
    [0.08   0.0032]
    """
    fraction = check.proportion("t", t)
    known = fraction * check.finite("interim_estimate", interim_estimate)
    estimate = (check.finite("final_estimate", final_estimate) - known) / (1 - fraction)
    return estimate, check.positive("final_variance", final_variance) / (1 - fraction)


def adjusted_estimate(
    first: ArrayLike, second: ArrayLike, *, first_variance: ArrayLike, second_variance: ArrayLike, weight: ArrayLike
) -> tuple[Floats, Floats]:
    """The estimate that agrees with the combination test of §3.2, and the variance that gives its interval.

    (u₁d₁ + u₂d₂)/(u₁ + u₂) with u₁ = √w / s₁ and u₂ = √(1 - w) / s₂, and 1/(u₁ + u₂)². Passing both to
    `wald_interval` gives the repeated confidence interval, estimate ± z₁₋α/(u₁ + u₂).

    Parameters
    ----------
    first, second : the stages' estimates d₁ and d₂, in the endpoint's units; finite.
    first_variance, second_variance : s₁² and s₂²; above 0.
    weight : the pre-specified w; strictly between 0 and 1.

    Examples
    --------
    >>> found = formulas.adjusted_estimate(0.05, 0.07, first_variance=0.0032, second_variance=0.0016, weight=0.5)
    >>> print(np.round(found, 4))
    [0.0617 0.0011]
    """
    w = check.proportion("weight", weight)
    u1 = np.sqrt(w / check.positive("first_variance", first_variance))
    u2 = np.sqrt((1 - w) / check.positive("second_variance", second_variance))
    estimate = (u1 * check.finite("first", first) + u2 * check.finite("second", second)) / (u1 + u2)
    return floats(estimate), floats(1 / (u1 + u2) ** 2)


def thin_stage_inflation(t: ArrayLike, added: ArrayLike) -> Floats:
    """What the second stage's variance is multiplied by when §3.2 would divide by almost nothing. Not in the paper.

    max(1, min(0.1, a)/(1 - t̃)), which is 1 unless t̃ is above 0.9. There 1 - t̃ is a small difference of two
    estimates, and its noise would inflate the type I error. The true increment is no more than about a.

    Parameters
    ----------
    t : t̃; strictly between 0 and 1.
    added : a, the share of the final primary endpoints that came after the interim; from 0 to 1.

    Examples
    --------
    >>> print(np.round(formulas.thin_stage_inflation(0.95, 0.2), 4))
    2.0
    """
    return floats(np.maximum(1, np.minimum(0.1, check.probability("added", added)) / (1 - check.proportion("t", t))))
