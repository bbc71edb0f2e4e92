"""The fixed sample size, and its reassessment (§3.2, App. C.2). Sizes count both arms and are unrounded."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas.power import second_stage_threshold
from validated.formulas.wald import critical_value


def fixed_sample_size(
    effect: ArrayLike, *, null_variance: ArrayLike, variance: ArrayLike, alpha: ArrayLike, power: ArrayLike
) -> Floats:
    """The size of a trial with no interim (App. C.2's θ = Δ √n / σ, solved for n).

    n = ((z₁₋α σ₀ + z₁₋β σ) / Δ)². The paper's unpooled size has σ₀ = σ; the pooled size takes σ₀ from
    `null_proportions`.

    Parameters
    ----------
    effect : Δ, the assumed benefit plus any margin, in the endpoint's units; above 0.
    null_variance, variance : σ₀² and σ², each v₁/π + v₀/(1 - π) for allocation π; above 0.
    alpha, power : the one-sided level and 1 - β; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.fixed_sample_size(0.5, null_variance=4, variance=4, alpha=0.025, power=0.9), 4))
    168.1188
    """
    under_null = critical_value(alpha) * np.sqrt(check.positive("null_variance", null_variance))
    under_effect = ndtri(check.proportion("power", power)) * np.sqrt(check.positive("variance", variance))
    return floats(((under_null + under_effect) / check.positive("effect", effect)) ** 2)


def null_proportions(
    experimental: ArrayLike, control: ArrayLike, *, allocation: ArrayLike, difference: ArrayLike = 0
) -> tuple[Floats, Floats]:
    """The two proportions most likely under the null hypothesis, for the pooled variance. Not in the paper.

    They maximise the binomial likelihood subject to P₁ - P₀ = δ (Farrington and Manning, 1990). At δ = 0
    both are πP₁ + (1 - π)P₀. The score falls as P₀ rises, so bisection finds the maximum.

    Parameters
    ----------
    experimental, control, allocation : P₁, P₀ and the experimental share π; strictly between 0 and 1.
    difference : δ, experimental minus control under the null; strictly between -1 and 1.

    Examples
    --------
    >>> print(np.round(formulas.null_proportions(0.6, 0.6, allocation=0.5, difference=-0.1), 4))
    [0.5479 0.6479]
    """
    p1, p0 = check.proportion("experimental", experimental), check.proportion("control", control)
    share, delta = check.proportion("allocation", allocation), floats(difference)
    check.require(np.abs(delta) < 1, "difference", delta, "strictly between -1 and 1")
    low, high = np.maximum(0, -delta), np.minimum(1, 1 - delta)
    for _ in range(100):
        q0 = (low + high) / 2
        q1 = q0 + delta
        rising = share * (p1 - q1) * q0 * (1 - q0) + (1 - share) * (p0 - q0) * q1 * (1 - q1) > 0
        low, high = np.where(rising, q0, low), np.where(rising, high, q0)
    return floats(q1), floats(q0)


def second_stage_size(
    z: ArrayLike, *, planned: ArrayLike, weight: ArrayLike, drift: ArrayLike, alpha: ArrayLike, power: ArrayLike
) -> Floats:
    """The second-stage size ñ - t·n that gives conditional power 1 - β (Eq. (2); App. C.2 for any weight).

    n (max(0, (z₁₋α - √w Z_t)/√(1 - w) - z_β) / θ)², with z_β = Φ⁻¹(β). When θ ≤ 0 no size is enough, and
    the result is infinite.

    Parameters
    ----------
    z : the interim Z; finite.
    planned : the planned size n, in subjects; above 0.
    weight, alpha, power : w, the one-sided level and 1 - β; strictly between 0 and 1.
    drift : θ, on the Z scale; finite.

    Examples
    --------
    >>> print(np.round(formulas.second_stage_size(1.0, planned=638, weight=0.5, drift=3.24, alpha=0.025, power=0.9), 4))
    566.6129
    """
    theta, n = check.finite("drift", drift), check.positive("planned", planned)
    needed = second_stage_threshold(z, weight=weight, alpha=alpha) + ndtri(check.proportion("power", power))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(theta > 0, n * (np.maximum(0, needed) / theta) ** 2, np.inf)


def reassessed_size(second_stage: ArrayLike, t: ArrayLike, *, planned: ArrayLike, recruited: ArrayLike) -> Floats:
    """The new total size ñ = max(n′, n₂ + t·n) (Eq. (3)).

    Parameters
    ----------
    second_stage : n₂ from `second_stage_size`, in subjects; 0 or more, and may be infinite.
    t : the observed information fraction; above 0.
    planned, recruited : n and n′, in subjects; above 0.

    Examples
    --------
    >>> print(np.round(formulas.reassessed_size(590, 0.5, planned=638, recruited=478), 4))
    909.0
    """
    n2 = floats(second_stage)
    check.require(n2 >= 0, "second_stage", n2, "0 or more")
    total = n2 + check.positive("t", t) * check.positive("planned", planned)
    return floats(np.maximum(check.positive("recruited", recruited), total))
