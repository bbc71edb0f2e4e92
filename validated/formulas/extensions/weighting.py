"""Moments of an outcome that is known for some subjects, each weighted to stand for others too."""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas._moments import only


def _checked(outcome: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats, Floats]:
    w, y = check.non_negative("weights", weights), floats(outcome)
    total = check.positive("the sum of the weights", w.sum(axis=-1))
    return y if np.isfinite(y).all() else check.finite("outcome", only(w > 0, y)), w, total


def weighted_mean(outcome: ArrayLike, weights: ArrayLike) -> Floats:
    """Extension. Σ wY / Σ w. With `follow_up_weights` it is the Kaplan-Meier estimate, or the area under it.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where it has weight.
    weights : w; 0 or more, and not all 0.
    """
    y, w, total = _checked(outcome, weights)
    return floats(np.vecdot(y, w) / total)


def weighted_variance(outcome: ArrayLike, weights: ArrayLike) -> Floats:
    """Extension. Σ w(Y - μ)² / Σ w: the variance that one outcome will have once all are known.

    Parameters
    ----------
    outcome, weights : as in `weighted_mean`.
    """
    y, w, total = _checked(outcome, weights)
    return floats(np.vecdot((y - (np.vecdot(y, w) / total)[..., None]) ** 2, w) / total)
