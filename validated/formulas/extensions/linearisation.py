"""How a working model's fitted subjects move the estimate, when Eq. (1)'s constant weights will not do.

A matrix is (..., column, subject), without the intercept. It must be finite for the subjects who have any weight.
"""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats

_SINGULAR = 1e-12


def whitened_matrix(matrix: ArrayLike, information: ArrayLike) -> Floats:
    """Extension. Columns q, the intercept first, with qᵢ·qⱼ = xᵢ′H⁻xⱼ, where H = Σ hᵢxᵢxᵢ′.

    Directions on which H has no information, from collinearity or separation, become zero.

    Parameters
    ----------
    matrix : the model's columns, in any units; finite.
    information : hᵢ, the fit's weight times the slope of its inverse link, and 0 outside the fit; 0 or more.
    """
    x, h = check.finite("matrix", matrix), check.non_negative("information", information)[..., None, :]
    total = h.sum(axis=-1, keepdims=True)
    inverse = np.divide(1, total, out=np.zeros_like(total), where=total > 0)
    x = x - np.take_along_axis(x, h.argmax(axis=-1, keepdims=True), axis=-1)  # a constant becomes exactly 0
    x = x - (x * h).sum(axis=-1, keepdims=True) * inverse
    x = x * _inverse_root((x * x * h).sum(axis=-1, keepdims=True), 0)
    values, vectors = np.linalg.eigh((x * h) @ x.mT)
    rotated = (vectors * _inverse_root(values, _SINGULAR)[..., None, :]).mT @ x
    return np.concatenate([np.broadcast_to(np.sqrt(inverse), h.shape), rotated], axis=-2)


def _inverse_root(values: Floats, floor: float) -> Floats:
    return floats(np.where(values > floor, values, np.inf) ** -0.5)


def borrowed_weights(whitened: ArrayLike, demand: ArrayLike) -> Floats:
    """Extension. How much the predictions lean on each subject's response: ℓⱼ = xⱼ′H⁻ Σ dᵢxᵢ.

    With a model of the intercept alone, ℓ is the number predicted over the number fitted.

    Parameters
    ----------
    whitened : from `whitened_matrix`; finite.
    demand : dᵢ, the weight of subject i's prediction in the estimate times the slope of the inverse link; finite.
    """
    q = check.finite("whitened", whitened)
    return floats(((q @ check.finite("demand", demand)[..., None]).mT @ q)[..., 0, :])


def leverage(whitened: ArrayLike, information: ArrayLike) -> Floats:
    """Extension. The diagonal of the fit's hat matrix: hᵢ xᵢ′H⁻xᵢ.

    Parameters
    ----------
    whitened, information : the result of `whitened_matrix`, and its argument.
    """
    q = check.finite("whitened", whitened)
    return floats((q * q).sum(axis=-2) * check.non_negative("information", information))


def prediction_error(residual: ArrayLike, leverage: ArrayLike) -> Floats:
    """Extension. The error that a fit without the subject would make, to one Newton step: r / max(1 - h, 0.01).

    Parameters
    ----------
    residual : r, in the endpoint's units; finite.
    leverage : h; 0 or more.
    """
    return floats(check.finite("residual", residual) / np.maximum(1 - check.non_negative("leverage", leverage), 0.01))


def small_sample_variance(variance: ArrayLike, complete: ArrayLike) -> Floats:
    """Extension. Allow for the second of the two estimated means: s² (m - 1)/(m - 2).

    Parameters
    ----------
    variance : Eq. (1) of the corrected influence values; 0 or more.
    complete : m, the number of complete subjects; above 2.
    """
    spare = check.positive("complete - 2", floats(complete) - 2)
    return check.non_negative("variance", variance) * (spare + 1) / spare
