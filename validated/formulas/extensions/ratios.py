"""Ratios and odds ratios, on the log scale, and their score tests. A pair is as in `tests`."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats


def log_ratio(mean_experimental: ArrayLike, mean_control: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Extension. The effect log(μ₁/μ₀), and its derivatives with respect to μ₁ and μ₀.

    Parameters
    ----------
    mean_experimental, mean_control : in the endpoint's units; above 0.
    """
    one, zero = check.positive("mean_experimental", mean_experimental), check.positive("mean_control", mean_control)
    return np.log(one / zero), 1 / one, -1 / zero


def log_odds_ratio(mean_experimental: ArrayLike, mean_control: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Extension. The effect logit μ₁ - logit μ₀, and its derivatives with respect to μ₁ and μ₀.

    Parameters
    ----------
    mean_experimental, mean_control : proportions; strictly between 0 and 1.
    """
    one, zero = check.proportion("mean_experimental", mean_experimental), check.proportion("mean_control", mean_control)
    return floats(logit(one) - logit(zero)), 1 / (one * (1 - one)), -1 / (zero * (1 - zero))


def half_corrected(proportion: ArrayLike, count: ArrayLike) -> Floats:
    """Extension. A proportion with half an event and half a non-event more: (mp + ½)/(m + 1) (Haldane, Anscombe).

    Parameters
    ----------
    proportion : p; from 0 to 1.
    count : m, the outcomes behind it; 0 or more.
    """
    m = check.non_negative("count", count)
    return (m * check.probability("proportion", proportion) + 0.5) / (m + 1)


def restricted_to_ratio(rates: ArrayLike, sizes: ArrayLike, ratio: ArrayLike) -> Floats:
    """Extension. The pair of proportions with P₁ = ρP₀ that is most likely: Farrington and Manning's (1990) quadratic.

    Parameters
    ----------
    rates, sizes : as for `restricted_proportions`.
    ratio : ρ; above 0.
    """
    n, rho = check.positive("sizes", sizes), check.positive("ratio", ratio)
    x = check.probability("rates", rates) * n
    a, b = rho * (n[..., 0] + x[..., 1]), x[..., 0] + n[..., 1]
    zero = 2 * x.sum(axis=-1) / (a + b + np.sqrt((a - b) ** 2 + 4 * rho * np.prod(n - x, axis=-1)))
    return floats(np.minimum(np.stack([rho * zero, zero], axis=-1), 1))


def restricted_to_odds_ratio(rates: ArrayLike, sizes: ArrayLike, ratio: ArrayLike) -> Floats:
    """Extension. The most likely pair with that odds ratio. It expects as many events as were seen (Cornfield, 1956).

    Parameters
    ----------
    rates, sizes, ratio : as for `restricted_to_ratio`.
    """
    n, rho = check.positive("sizes", sizes), check.positive("ratio", ratio)
    p = check.probability("rates", rates)
    events, others = np.vecdot(p, n), np.vecdot(1 - p, n)
    b = rho * (n[..., 0] - events) + n[..., 1] - events
    far = np.abs(b) + np.sqrt(b**2 + 4 * rho * events * others)  # the odds solve a quadratic; this loses no digits
    above, below = np.where(b > 0, 2 * events, far), np.where(b > 0, far, 2 * rho * others)
    return np.stack([rho * above / (rho * above + below), above / (above + below)], axis=-1)


def null_moments(restricted: ArrayLike, sizes: ArrayLike, slopes: ArrayLike) -> tuple[Floats, Floats]:
    """Extension. The second and third central moments of Σ wp under the null: Σ w²P̃Q̃/n and Σ w³P̃Q̃(Q̃ - P̃)/n².

    Parameters
    ----------
    restricted, sizes : P̃, a pair from 0 to 1; and n, a pair above 0.
    slopes : w, a pair: the effect's derivatives at P̃, or any positive multiple of them; finite.
    """
    p, n, w = (
        check.probability("restricted", restricted),
        check.positive("sizes", sizes),
        check.finite("slopes", slopes),
    )
    second = w * w * p * (1 - p) / n
    return floats(second.sum(axis=-1)), floats(np.vecdot(second, w * (1 - 2 * p) / n))


def contrast_score_z(
    means: ArrayLike, restricted: ArrayLike, sizes: ArrayLike, slopes: ArrayLike
) -> tuple[Floats, Floats]:
    """Extension. The score test of any contrast, Z = Σ w(μ̂ - P̃)/√V, and its skewness. Both are 0 where V is.

    Parameters
    ----------
    means : the pair of estimates μ̂; finite.
    restricted, sizes, slopes : as for `null_moments`, which gives V.
    """
    variance, third = null_moments(restricted, sizes, slopes)
    sd = np.sqrt(np.where(variance > 0, variance, np.inf))
    return floats(np.vecdot(check.finite("means", means) - floats(restricted), floats(slopes)) / sd), third / sd**3
