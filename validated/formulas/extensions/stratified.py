"""Mantel and Haenszel's comparison, and Miettinen and Nurminen's test.

A table is (..., stratum, arm), with the experimental arm first. A stratum with one arm or none has no weight.
"""

from math import prod

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas._moments import numbered
from validated.formulas.extensions.ratios import null_moments


def _over(numerator: Floats, denominator: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def stratum_moments(
    outcome: ArrayLike, arm: ArrayLike, cell: ArrayLike, weights: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """Extension. Four tables: the subjects with any weight, Σ w, the weighted mean m, and Σ w(Y - m)².

    Parameters
    ----------
    outcome : Y or U, in the endpoint's units; finite.
    arm : 1 for experimental, 0 for control.
    cell : a number for each subject's stratum; finite. The tables are in its order, and may have empty strata between.
    weights : w; 0 or more.
    """
    y, w = check.finite("outcome", outcome), check.non_negative("weights", weights)
    codes, count = numbered(check.finite("cell", cell))
    places = 2 * codes + ~check.indicator("arm", arm)
    *batch, _ = shape = np.broadcast(y, w, places).shape
    bins = np.broadcast_to(places + 2 * count * np.arange(prod(batch)).reshape(*batch, 1), shape)

    def table(each: ArrayLike) -> Floats:
        sums = np.bincount(bins.ravel(), np.broadcast_to(each, shape).ravel(), 2 * count * prod(batch))
        return floats(sums).reshape(*batch, count, 2)

    sizes = table(w)
    means = _over(table(w * y), sizes)
    return table(w > 0), sizes, means, table(w * (y - means.take(bins)) ** 2)


def mantel_haenszel_weights(sizes: ArrayLike) -> Floats:
    """Extension. Each stratum's weight W = n₁n₀/(n₁ + n₀).

    Parameters
    ----------
    sizes : a table; 0 or more.
    """
    n = check.non_negative("sizes", sizes)
    return _over(np.prod(n, axis=-1), n.sum(axis=-1))


def mantel_haenszel_means(sizes: ArrayLike, means: ArrayLike) -> Floats:
    """Extension. The pair Σ Wm / Σ W, whose difference or ratio is Mantel and Haenszel's; 0 with no weight at all.

    Parameters
    ----------
    sizes, means : tables from `stratum_moments`.
    """
    weights = mantel_haenszel_weights(sizes)[..., None]
    return _over(np.sum(weights * check.finite("means", means), axis=-2), weights.sum(axis=-2))


def _others(sizes: Floats) -> Floats:
    """c: the other arm's share of the stratum."""
    return _over(sizes[..., ::-1], sizes.sum(axis=-1, keepdims=True))


def _unbiased(counts: ArrayLike) -> Floats:
    """k/(k - 1) for each stratum, and 0 for one with fewer than two."""
    k = check.non_negative("counts", counts).sum(axis=-1)
    return _over(k, k - 1)


def mantel_haenszel_variance(
    counts: ArrayLike, sizes: ArrayLike, means: ArrayLike, squares: ArrayLike, *, slopes: ArrayLike
) -> Floats:
    """Extension. σ² = Σ wξ² k/(k - 1) / Σ W, with ξ = c s(Y - m) + c² Σ s(m - μ̂). The estimate's variance is σ²/Σ W.

    Parameters
    ----------
    counts, sizes, means, squares : the tables of `stratum_moments`.
    slopes : s, the pair of the effect's derivatives; finite.
    """
    n, s = floats(sizes), check.finite("slopes", slopes)[..., None, :]
    apart = np.vecdot(floats(means) - mantel_haenszel_means(n, means)[..., None, :], s)[..., None]
    c = _others(n)
    sums = np.sum((c * s) ** 2 * check.non_negative("squares", squares) + n * (c * c * apart) ** 2, axis=-1)
    return _over(np.vecdot(sums, _unbiased(counts)), mantel_haenszel_weights(n).sum(axis=-1))


def within_variance(counts: ArrayLike, sizes: ArrayLike, squares: ArrayLike) -> Floats:
    """Extension. One outcome's variance within strata: Σ w(Y - m)² k/(k - 1) / Σ w, over the strata with k ≥ 2.

    Parameters
    ----------
    counts, sizes, squares : tables of `stratum_moments`, with everyone in one arm.
    """
    factor = _unbiased(counts)
    total = np.vecdot(check.non_negative("sizes", sizes).sum(axis=-1), factor > 0)
    return _over(np.vecdot(check.non_negative("squares", squares).sum(axis=-1), factor), total)


def stratified_score_z(
    means: ArrayLike, restricted: ArrayLike, sizes: ArrayLike, slopes: ArrayLike, counts: ArrayLike
) -> tuple[Floats, Floats]:
    """Extension. Miettinen and Nurminen's Z = Σ W Σ w(m - P̃)/√V, and its skewness. Both are 0 where V is.

    V = Σ W² N/(N - 1) Σ w²P̃Q̃/e, where the stratum has N subjects and the weight W.

    Parameters
    ----------
    means, restricted : tables of m, finite, and of P̃, from 0 to 1.
    sizes, counts : tables of the effective sizes e, and of the subjects; 0 or more.
    slopes : w, as for `null_moments`, for each stratum.
    """
    e, weights = floats(sizes), mantel_haenszel_weights(counts)
    second, third = null_moments(restricted, e + (e == 0), slopes)
    sd = np.sqrt(np.vecdot(weights**2, second * _unbiased(counts)))
    score = np.vecdot(weights, np.vecdot(check.finite("means", means) - floats(restricted), floats(slopes)))
    return _over(score, sd), _over(np.vecdot(weights**3, third), sd**3)
