"""Tests that keep their level where Wald's does not. Each gives a Z for experimental minus control against a null δ.

The last axis of a pair runs over the arms: experimental, then control. Effective sizes need not be whole.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance

_ROUNDING = 1e-12


def effective_sizes(counts: ArrayLike, spreads: ArrayLike, variance: ArrayLike) -> Floats:
    """Extension. The arms' sizes at which complete data would give the estimate's variance: mₐ (Σ v/m)/s².

    They are the counts themselves if either variance is 0.

    Parameters
    ----------
    counts : m, a pair of numbers of outcomes; above 0.
    spreads : v, a pair of variances of one outcome; 0 or more.
    variance : s²; 0 or more.
    """
    m, s2 = check.positive("counts", counts), check.non_negative("variance", variance)
    plain = np.sum(check.non_negative("spreads", spreads) / m, axis=-1)
    known = (plain > 0) & (s2 > 0)
    return floats(m * np.where(known, plain / np.where(known, s2, 1), 1)[..., None])


def restricted_proportions(rates: ArrayLike, sizes: ArrayLike, difference: ArrayLike) -> Floats:
    """Extension. The pair of proportions with P₁ - P₀ = δ that is most likely: Farrington and Manning's (1990) cubic.

    Parameters
    ----------
    rates : a pair of observed proportions; from 0 to 1.
    sizes : a pair; above 0.
    difference : δ; strictly between -1 and 1.
    """
    p, n, delta = check.probability("rates", rates), check.positive("sizes", sizes), floats(difference)
    check.require(np.abs(delta) < 1, "difference", delta, "strictly between -1 and 1")
    p1, ratio = p[..., 0], n[..., 1] / n[..., 0]
    a, events = 1 + ratio, p1 + ratio * p[..., 1]
    b = -(a + events + delta * (ratio + 2)) / (3 * a)
    c, d = (delta**2 + delta * (2 * p1 + a) + events) / a, -p1 * delta * (1 + delta) / a
    u = np.sqrt(np.maximum(b**2 - c / 3, np.finfo(float).eps))
    angle = np.arccos(np.clip((b**3 - b * c / 2 + d / 2) / u**3, -1, 1))
    one = np.where(delta == 0, events / a, 2 * u * np.cos((np.pi + angle) / 3) - b)
    return floats(np.clip(np.stack([one, one - delta], axis=-1), 0, 1))


def score_z(estimate: ArrayLike, restricted: ArrayLike, sizes: ArrayLike) -> tuple[Floats, Floats]:
    """Extension. Farrington and Manning's Z = (d - δ)/√V with V = Σ P̃Q̃/n, and the skewness γ of d under the null.

    γ = (P̃₁Q̃₁(Q̃₁ - P̃₁)/n₁² - P̃₀Q̃₀(Q̃₀ - P̃₀)/n₀²)/V^(3/2). Both are 0 where V is.

    Parameters
    ----------
    estimate : d; finite.
    restricted, sizes : from `restricted_proportions`, whose difference is δ, and its argument.
    """
    p, n = check.probability("restricted", restricted), check.positive("sizes", sizes)
    second = p * (1 - p) / n
    third, variance = second * (1 - 2 * p) / n, second.sum(axis=-1)
    sd = np.sqrt(np.where(variance > 0, variance, np.inf))
    return (check.finite("estimate", estimate) - p[..., 0] + p[..., 1]) / sd, floats(
        (third[..., 0] - third[..., 1]) / sd**3
    )


def skewness_corrected_z(z: ArrayLike, skewness: ArrayLike) -> Floats:
    """Extension. Gart and Nam's Z*: the root near Z of Z* + γ(Z*² - 1)/6 = Z. With no root, 2(Z + γ/6).

    Parameters
    ----------
    z, skewness : Z and γ from `score_z`; finite.
    """
    sixth = check.finite("skewness", skewness) / 6
    shifted = check.finite("z", z) + sixth
    return floats(2 * shifted / (1 + np.sqrt(np.maximum(1 + 4 * sixth * shifted, 0))))


def welch_z(estimate: ArrayLike, spreads: ArrayLike, sizes: ArrayLike, counts: ArrayLike) -> Floats:
    """Extension. The Z with the p-value of Welch's T = d/√V, with V = Σ v/n and ν = V²/Σ((v/n)²/(m - 1)).

    Parameters
    ----------
    estimate : d - δ; finite.
    spreads : v, a pair of sample variances; 0 or more, and not both 0.
    sizes, counts : pairs: n, above 0, and the m outcomes behind each v, above 1.
    """
    parts = check.non_negative("spreads", spreads) / check.positive("sizes", sizes)
    variance = check.positive("the variance", parts.sum(axis=-1))
    freedom = variance**2 / np.sum(parts**2 / check.positive("counts - 1", floats(counts) - 1), axis=-1)
    t = check.finite("estimate", estimate) / np.sqrt(variance)
    return floats(-np.sign(t) * ndtri(np.maximum(stdtr(freedom, -np.abs(t)), np.finfo(float).tiny)))


def weighted_skewness(outcome: ArrayLike, weights: ArrayLike) -> Floats:
    """Extension. The third central moment over the second to the power 3/2; 0 for values that do not vary.

    Parameters
    ----------
    outcome, weights : as for `weighted_mean`.
    """
    mean, variance = weighted_mean(outcome, weights), weighted_variance(outcome, weights)
    centred = floats(outcome) - mean[..., None]
    third = weighted_mean(centred * centred * centred, weights)
    return floats(third / np.where(variance > (_ROUNDING * mean) ** 2, variance, np.inf) ** 1.5)


def skewness_corrected_t(z: ArrayLike, skewness: ArrayLike, counts: ArrayLike) -> Floats:
    """Extension. Welch's Z, drawn toward 0 in the tail that skewed outcomes in unequal arms make too heavy.

    With κ the arms' mean skewness, d has skewness γ = κ(m₀ - m₁)/√(m₀m₁(m₀ + m₁)) if they have one distribution. Where
    γZ < 0 the result solves Z* - γZ*²/3 = Z, the leading term of a studentised mean's Cornish-Fisher expansion.

    Parameters
    ----------
    z : from `welch_z`; finite.
    skewness, counts : pairs: the outcomes' skewness, finite, and their number m, above 0.
    """
    m, plain = check.positive("counts", counts), check.finite("z", z)
    total = m.sum(axis=-1)
    shape = np.sum(check.finite("skewness", skewness) * m, axis=-1) / total
    gamma = shape * (m[..., 1] - m[..., 0]) / np.sqrt(m[..., 0] * m[..., 1] * total)
    return floats(2 * plain / (1 + np.sqrt(1 + 4 / 3 * np.maximum(-gamma * plain, 0))))


def later_outcomes(counts: ArrayLike, means: ArrayLike, spreads: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Extension. The number, mean and sample variance of the outcomes that came after a look.

    The first axis runs over the look and the later analysis, whose outcomes include the look's. With fewer than two new
    ones the result is that of two. A variance that is only what rounding left of a difference is 0.

    Parameters
    ----------
    counts, means, spreads : numbers of outcomes, above 0; their means, finite; and their sample variances, 0 or more.
    """
    (m1, m), (y1, y), (v1, v) = (
        check.positive("counts", counts),
        check.finite("means", means),
        check.non_negative("spreads", spreads),
    )
    new = np.maximum(m - m1, 2)
    squares = (m - 1) * v - (m1 - 1) * v1 - m * m1 / new * (y - y1) ** 2
    return new, y + m1 / new * (y - y1), np.where(squares > _ROUNDING * m * v, squares, 0) / (new - 1)


def effective_bound(
    bound: ArrayLike, *, deficit: ArrayLike, freedom: ArrayLike, studentised: ArrayLike, plain: ArrayLike
) -> Floats:
    """Extension. The normal bound that is crossed about as often as u is by an imperfect Z. It serves only to warn.

    It is u/(√(1 + D)(1 + (u² + 1)/(4ν))) + γₛ(2u² + 1)/6 - γ(u² - 1)/6: first terms of Edgeworth expansions.

    Parameters
    ----------
    bound : u; finite.
    deficit : D, the share by which the true variance exceeds its estimate; 0 or more.
    freedom : ν, the degrees of freedom that the test ignores; above 0.
    studentised, plain : γₛ and γ, the estimate's skewness if its variance is estimated, or is the null's; finite.
    """
    u = check.finite("bound", bound)
    spread = np.sqrt(1 + check.non_negative("deficit", deficit))
    tails = 1 + (u**2 + 1) / (4 * check.positive("freedom", freedom))
    lean = check.finite("studentised", studentised) * (2 * u**2 + 1) - check.finite("plain", plain) * (u**2 - 1)
    return floats(u / (spread * tails) + lean / 6)
