"""The share of a binary outcome's variation that a logistic working model explains (App. E).

The residual variance is the paper's π²/4, not the usual π²/3: its Table 1 is on this scale.
"""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas._moments import variance_over


def _share(part: Floats, linear: ArrayLike, group: ArrayLike) -> Floats:
    members, name = check.indicator("group", group), "subjects in the group"
    return variance_over(part, members, name) / (variance_over(floats(linear), members, name) + np.pi**2 / 4)


def r_squared(linear: ArrayLike, group: ArrayLike) -> Floats:
    """R² = Var(η) / (Var(η) + π²/4): what X and Z explain together (App. E).

    Parameters
    ----------
    linear : the fitted η = β̂₀ + β̂₁X + β̂₂Z, on the logit scale; finite in the group.
    group : 1 for the subjects that the sample variances run over, else 0; at least two.

    Examples
    --------
    >>> print(np.round(formulas.r_squared([-2, -1, 1, 2], [1, 1, 1, 1]), 4))
    0.5746
    """
    return _share(floats(linear), linear, group)


def r_squared_short_term(linear: ArrayLike, residual: ArrayLike, group: ArrayLike, *, slope: ArrayLike) -> Floats:
    """R²_X = β̂₁² Var(X - Q̂(Z)) / (Var(η) + π²/4): what X explains beyond Z (App. E).

    Parameters
    ----------
    linear, group : as in `r_squared`.
    residual : X - Q̂(Z), with Q̂(Z) the fitted probability that X = 1; finite in the group.
    slope : β̂₁, on the logit scale; finite.

    Examples
    --------
    >>> print(np.round(formulas.r_squared_short_term([-2, -1, 1, 2], [-0.5, 0.5, -0.5, 0.5], [1, 1, 1, 1], slope=1), 4))
    0.0575
    """
    return _share(check.finite("slope", slope)[..., None] * floats(residual), linear, group)


def r_squared_baseline(linear: ArrayLike, residual: ArrayLike, group: ArrayLike, *, slope: ArrayLike) -> Floats:
    """R²_Z = Var(β̂₁Q̂(Z) + β̂₂Z) / (Var(η) + π²/4): what Z explains, directly or through X (App. E).

    The numerator is computed as Var(η - β̂₁(X - Q̂(Z))).

    Parameters
    ----------
    linear, residual, group, slope : as in `r_squared_short_term`.

    Examples
    --------
    >>> print(np.round(formulas.r_squared_baseline([-2, -1, 1, 2], [-0.5, 0.5, -0.5, 0.5], [1, 1, 1, 1], slope=1), 4))
    0.5172
    """
    return _share(floats(linear) - check.finite("slope", slope)[..., None] * floats(residual), linear, group)
