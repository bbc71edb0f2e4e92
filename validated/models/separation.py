"""The limit of a logistic fit whose likelihood has no maximum.

Subjects are *separated* when some direction d of the coefficients improves their fit without end and harms
nobody's. Their predictions tend to 0 or 1, and the others' to the fit on the others alone. Where several
directions would do, the one with the widest margin is taken, measured by the spread of the linear predictor:
that choice is unique, and does not depend on how the covariates are scaled or coded.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear, nnls

from validated.formulas._domain import Bools, Floats, floats
from validated.models.fitter import BOUNDARY, FLAT


class UndecidedError(ArithmeticError):
    """No limit could be proved, so the fit counts as not converged."""


@dataclass(frozen=True)
class Limit:
    separated: Bools
    direction: Floats
    """Of unit length. A subject on its positive side is predicted 1, and on its negative side 0."""
    finite: Floats
    """An orthonormal basis of the coefficients that the other subjects determine."""


def _split(rows: Floats) -> tuple[Floats, Floats]:
    """Orthonormal bases of the rows' span and of its complement."""
    width = rows.shape[1]
    _, singular, right = np.linalg.svd(np.vstack([rows, np.zeros((width, width))]), full_matrices=False)
    rank = int(np.sum(singular > FLAT * max(singular[0], 1)))
    return right[:rank].T, right[rank:].T


def _non_negative(system: Floats, target: Floats) -> Floats:
    """Non-negative least squares, accepted only if it meets the conditions for a minimum.

    SciPy's fast solver can return a wrong answer, with no warning, when many columns lie in one plane. That is
    the usual shape of quasi-complete separation, so a slower solver stands behind it.
    """
    lengths = np.linalg.norm(system, axis=0)
    rounding = FLAT * 1e-2 * max(lengths.max(), 1) * max(lengths.sum(), 1)
    for fast in (True, False):
        with suppress(RuntimeError, np.linalg.LinAlgError):
            if fast:
                solution = floats(nnls(system, target, maxiter=10_000)[0])
            else:
                solution = floats(lsq_linear(system, target, (0, np.inf), method="bvls", tol=1e-13).x)
            slope = (system @ solution - target) @ system
            if np.all(np.where(solution > FLAT, np.abs(slope), -slope) <= rounding):
                return solution
    raise UndecidedError


def _separated(signed: Floats) -> Bools:
    """The rows a for which some d has a·d > 0 and no row negative.

    The shortest vector Σ (1 + λᵢ) aᵢ with λ ≥ 0 is zero if there is no such d, and is one otherwise.
    """
    found = np.zeros(len(signed), dtype=bool)
    while signed.shape[1] and not found.all():
        rest = signed[~found]
        weights = 1 + _non_negative(rest.T, -rest.sum(axis=0))
        direction = weights @ rest
        length = np.linalg.norm(direction)
        if length < FLAT * weights.sum():
            break
        ahead = rest @ direction > FLAT * length
        if not ahead.any():
            break
        found[~found] = ahead
    return found


def find_limit(basis: Floats, response: Floats, *, sifted: bool = True) -> Limit | None:
    """The limit, or None when the likelihood has a maximum. The basis has orthogonal columns of unit spread.

    A subject in the span of those with a fractional response cannot be separated. Unless they are ``sifted`` out, what
    rounding leaves of their row can cancel a real one (the erratum "missed-separation").
    """
    extreme = np.minimum(response, 1 - response) < BOUNDARY
    signed = basis * np.where(response > 0.5, 1.0, -1.0)[:, None]
    separated = np.zeros(len(response), dtype=bool)
    off_span = _split(basis[~extreme])[1]
    if sifted:
        extreme &= np.linalg.norm(basis @ off_span, axis=1) > FLAT
    separated[extreme] = _separated(signed[extreme] @ off_span)
    if not separated.any():
        return None
    finite, free = _split(basis[~separated])
    # The shortest d with a·d ≥ 1 on every separated row, as a non-negative least squares problem.
    margins = signed[separated] @ free
    system = np.vstack([margins.T, np.ones(len(margins))])
    direction = free @ (margins.T @ _non_negative(system, np.eye(len(system))[-1]))
    if not np.all(signed[separated] @ direction > 0):
        raise UndecidedError
    return Limit(separated, direction / np.linalg.norm(direction), finite)
