"""The unadjusted comparison that ends the trial (§2.1), and the Z statistic of any estimate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats


def critical_value(alpha: ArrayLike) -> Floats:
    """The value z₁₋α = Φ⁻¹(1 - α) that a final Z must reach (§2.1).

    Parameters
    ----------
    alpha : the one-sided level, strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.critical_value(0.025), 4))
    1.96
    """
    return floats(-ndtri(check.proportion("alpha", alpha)))


def binomial_variance(proportion: ArrayLike) -> Floats:
    """The variance P̂(1 - P̂) of one binary outcome (§2.1).

    Parameters
    ----------
    proportion : the arm's share of events, from 0 to 1.

    Examples
    --------
    >>> print(np.round(formulas.binomial_variance(0.2), 4))
    0.16
    """
    share = check.probability("proportion", proportion)
    return share * (1 - share)


def wald_variance(
    *, variance_experimental: ArrayLike, n_experimental: ArrayLike, variance_control: ArrayLike, n_control: ArrayLike
) -> Floats:
    """The unpooled variance v₁/n₁ + v₀/n₀ of a difference in means (§2.1).

    Parameters
    ----------
    variance_experimental, variance_control : the variance of one outcome in the arm, in squared units:
        `binomial_variance`, or the sample variance of a continuous endpoint; 0 or more.
    n_experimental, n_control : subjects in the arm; above 0.

    Examples
    --------
    >>> found = formulas.wald_variance(
    ...     variance_experimental=0.24, n_experimental=300, variance_control=0.25, n_control=300
    ... )
    >>> print(np.round(found, 4))
    0.0016
    """
    v1 = check.non_negative("variance_experimental", variance_experimental)
    v0 = check.non_negative("variance_control", variance_control)
    return v1 / check.positive("n_experimental", n_experimental) + v0 / check.positive("n_control", n_control)


def z_statistic(estimate: ArrayLike, variance: ArrayLike, *, direction: ArrayLike = 1, margin: ArrayLike = 0) -> Floats:
    """The final Z (§2.1) or the interim Z_t (§3.1), oriented so that larger is better.

    Z = (±estimate + margin) / √variance

    Parameters
    ----------
    estimate : experimental minus control, in the endpoint's units; finite.
    variance : of the estimate, from `wald_variance` or Eq. (1); above 0.
    direction : 1 if a higher endpoint is better, -1 if a lower one is.
    margin : the non-inferiority margin, in the endpoint's units; 0 or more.

    Examples
    --------
    >>> print(np.round(formulas.z_statistic(-0.02, 0.0016, margin=0.1), 4))
    2.0
    """
    benefit = check.sign("direction", direction) * check.finite("estimate", estimate)
    return (benefit + check.non_negative("margin", margin)) / np.sqrt(check.positive("variance", variance))


def effect_at_z(z: ArrayLike, variance: ArrayLike, *, direction: ArrayLike = 1, margin: ArrayLike = 0) -> Floats:
    """The estimate that gives a stated Z: `z_statistic` solved for it (§2.1, §3.1).

    estimate = ±(Z √variance - margin)

    Parameters
    ----------
    z : on the Z scale; finite.
    variance, direction, margin : as in `z_statistic`.

    Examples
    --------
    >>> print(np.round(formulas.effect_at_z(1.96, 0.0016), 4))
    0.0784
    """
    distance = check.finite("z", z) * np.sqrt(check.positive("variance", variance))
    return check.sign("direction", direction) * (distance - check.non_negative("margin", margin))


def p_value(z: ArrayLike) -> Floats:
    """The one-sided p-value 1 - Φ(Z) (§2.1; of the combination Z, it is §3.2's C).

    Parameters
    ----------
    z : oriented so that larger is better; finite.

    Examples
    --------
    >>> print(np.round(formulas.p_value(1.96), 4))
    0.025
    """
    return floats(ndtr(-check.finite("z", z)))


def wald_interval(estimate: ArrayLike, variance: ArrayLike, *, alpha: ArrayLike) -> tuple[Floats, Floats]:
    """The effects that the test of §2.1 does not reject: estimate ± z₁₋α √variance.

    Parameters
    ----------
    estimate : in the endpoint's units; finite.
    variance : of the estimate; above 0.
    alpha : the one-sided level, so the coverage is 1 - 2α; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.wald_interval(0.05, 0.0016, alpha=0.025), 4))
    [-0.0284  0.1284]
    """
    centre = check.finite("estimate", estimate)
    half_width = critical_value(alpha) * np.sqrt(check.positive("variance", variance))
    return centre - half_width, centre + half_width
