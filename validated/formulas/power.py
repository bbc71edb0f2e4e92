"""Information fraction, conditional power and futility bounds (§3.1, §4.1, App. C.2).

A drift θ is the expected final Z at the planned size. Probabilities are computed as Φ(x), never as
1 - Φ(-x), so small ones keep their precision.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas.wald import critical_value


def information_fraction(final_variance: ArrayLike, interim_variance: ArrayLike) -> Floats:
    """The fraction t (§3.1), t̃ (§3.2) or its blinded form (§3.3): final variance / interim variance.

    The ratio is returned as it is, and can reach or pass 1.

    Parameters
    ----------
    final_variance, interim_variance : variances of the effect estimate, in squared units; above 0.

    Examples
    --------
    >>> print(np.round(formulas.information_fraction(0.0016, 0.0032), 4))
    0.5
    """
    return check.positive("final_variance", final_variance) / check.positive("interim_variance", interim_variance)


def b_value(z: ArrayLike, t: ArrayLike) -> Floats:
    """The B-value B_t = Z_t √t (§3.1), whose increments are independent (App. B).

    Parameters
    ----------
    z : the interim Z; finite.
    t : the information fraction; above 0.

    Examples
    --------
    >>> print(np.round(formulas.b_value(1.2, 0.25), 4))
    0.6
    """
    return check.finite("z", z) * np.sqrt(check.positive("t", t))


def design_drift(*, alpha: ArrayLike, power: ArrayLike) -> Floats:
    """The drift θ = z₁₋α + z₁₋β under the effect that the trial was powered for (§3.1).

    Parameters
    ----------
    alpha, power : the one-sided level and 1 - β; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.design_drift(alpha=0.025, power=0.9), 4))
    3.2415
    """
    return floats(critical_value(alpha) + ndtri(check.proportion("power", power)))


def trend_drift(z: ArrayLike, t: ArrayLike) -> Floats:
    """The drift θ = Z_t / √t if the observed trend carries on (§3.2).

    Parameters
    ----------
    z : the interim Z; finite.
    t : the information fraction; above 0.

    Examples
    --------
    >>> print(np.round(formulas.trend_drift(1.2, 0.25), 4))
    2.4
    """
    return check.finite("z", z) / np.sqrt(check.positive("t", t))


def conditional_power(z: ArrayLike, t: ArrayLike, *, drift: ArrayLike, alpha: ArrayLike) -> Floats:
    """The chance of a significant final test at the planned size, under any effect (§3.1).

    CP = 1 - Φ((z₁₋α - Z_t √t - θ(1 - t)) / √(1 - t)). At t = 1 nothing is left to observe, and it is 1 if
    Z_t ≥ z₁₋α and 0 otherwise.

    Parameters
    ----------
    z : the interim Z; finite.
    t : the information fraction; above 0 and at most 1.
    drift : θ, on the Z scale; finite.
    alpha : the one-sided level; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.conditional_power(1.0, 0.5, drift=3.24, alpha=0.025), 4))
    0.6982
    """
    left = 1 - check.up_to_one("t", t)
    surplus = b_value(z, t) + check.finite("drift", drift) * left - critical_value(alpha)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(left > 0, ndtr(surplus / np.sqrt(left)), surplus >= 0)


def conditional_power_design(z: ArrayLike, t: ArrayLike, *, alpha: ArrayLike, power: ArrayLike) -> Floats:
    """`conditional_power` with θ = z₁₋α + z₁₋β, the design effect (§3.1).

    Parameters
    ----------
    z, t, alpha : as in `conditional_power`.
    power : the design's 1 - β; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.conditional_power_design(1.0, 0.5, alpha=0.025, power=0.9), 4))
    0.6986
    """
    return conditional_power(z, t, drift=design_drift(alpha=alpha, power=power), alpha=alpha)


def conditional_power_trend(z: ArrayLike, t: ArrayLike, *, alpha: ArrayLike) -> Floats:
    """`conditional_power` with θ = Z_t / √t, the observed trend (§3.1, §3.2).

    Parameters
    ----------
    z, t, alpha : as in `conditional_power`.

    Examples
    --------
    >>> print(np.round(formulas.conditional_power_trend(1.0, 0.5, alpha=0.025), 4))
    0.2201
    """
    return conditional_power(z, t, drift=trend_drift(z, t), alpha=alpha)


def second_stage_threshold(z: ArrayLike, *, weight: ArrayLike, alpha: ArrayLike) -> Floats:
    """The second-stage Z that the combination test needs: (z₁₋α - √w Z_t) / √(1 - w) (App. C.2).

    Parameters
    ----------
    z : the interim Z; finite.
    weight, alpha : the pre-specified weight w and the one-sided level; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.second_stage_threshold(1.0, weight=0.5, alpha=0.025), 4))
    1.7718
    """
    w = check.proportion("weight", weight)
    return floats((critical_value(alpha) - np.sqrt(w) * check.finite("z", z)) / np.sqrt(1 - w))


def weighted_conditional_power(
    z: ArrayLike, second_stage: ArrayLike, *, planned: ArrayLike, weight: ArrayLike, drift: ArrayLike, alpha: ArrayLike
) -> Floats:
    """The chance that the combination test rejects, at any second-stage size (App. C.2).

    CP = 1 - Φ((z₁₋α - √w Z_t) / √(1 - w) - θ √(n₂/n))

    Parameters
    ----------
    z, weight, alpha : as in `second_stage_threshold`.
    second_stage : n₂ = ñ - t·n, in subjects; 0 or more.
    planned : the planned size n, in subjects; above 0.
    drift : θ, on the Z scale; finite.

    Examples
    --------
    >>> found = formulas.weighted_conditional_power(1.0, 590, planned=638, weight=0.5, drift=3.24, alpha=0.025)
    >>> print(np.round(found, 4))
    0.9105
    """
    share = check.non_negative("second_stage", second_stage) / check.positive("planned", planned)
    expected = check.finite("drift", drift) * np.sqrt(share)
    return floats(ndtr(expected - second_stage_threshold(z, weight=weight, alpha=alpha)))


def futility_bound(t: ArrayLike, *, drift: ArrayLike, power: ArrayLike) -> Floats:
    """The O'Brien-Fleming futility bound on the Z scale (§4.1 names it).

    θ √t + Φ⁻¹(β(t)), with β(t) = 2(1 - Φ(z₁₋β/₂ / √t)) the type II error spent. β(t) is carried as its
    logarithm, so an early look does not underflow.

    Parameters
    ----------
    t : the information fraction; above 0 and at most 1.
    drift : θ, on the Z scale; finite.
    power : the design's 1 - β; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.futility_bound(0.5, drift=3.2415, power=0.9), 4))
    0.2385
    """
    root = np.sqrt(check.up_to_one("t", t))
    quantile = ndtri((1 - check.proportion("power", power)) / 2)
    return floats(check.finite("drift", drift) * root + ndtri_exp(np.log(2) + log_ndtr(quantile / root)))


def threshold_bound_design(t: ArrayLike, *, threshold: ArrayLike, drift: ArrayLike, alpha: ArrayLike) -> Floats:
    """The Z at which conditional power under a stated drift equals a threshold γ (§3.1, solved for Z_t).

    (z₁₋α + Φ⁻¹(γ) √(1 - t) - θ(1 - t)) / √t

    Parameters
    ----------
    t, drift, alpha : as in `conditional_power`.
    threshold : γ, a probability; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.threshold_bound_design(0.5, threshold=0.3, drift=3.24, alpha=0.025), 4))
    -0.0436
    """
    fraction = check.up_to_one("t", t)
    needed = critical_value(alpha) + ndtri(check.proportion("threshold", threshold)) * np.sqrt(1 - fraction)
    return floats((needed - check.finite("drift", drift) * (1 - fraction)) / np.sqrt(fraction))


def threshold_bound_trend(t: ArrayLike, *, threshold: ArrayLike, alpha: ArrayLike) -> Floats:
    """The Z at which conditional power under the trend equals a threshold γ (§3.1, solved for Z_t).

    √t (z₁₋α + Φ⁻¹(γ) √(1 - t))

    Parameters
    ----------
    t, threshold, alpha : as in `threshold_bound_design`.

    Examples
    --------
    >>> print(np.round(formulas.threshold_bound_trend(0.5, threshold=0.1, alpha=0.025), 4))
    0.7451
    """
    return floats(t) * threshold_bound_design(t, threshold=threshold, drift=0, alpha=alpha)
