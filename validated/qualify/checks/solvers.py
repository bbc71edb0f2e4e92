"""A library's answer is accepted only if it meets the conditions for a solution. Here the libraries are made to err."""

import warnings
from collections.abc import Iterator
from typing import Any
from unittest.mock import Mock, patch

import numpy as np

from validated.formulas._domain import Floats, floats
from validated.models import fitter, glm, separation
from validated.models.fitter import Status
from validated.models.glm import fit_glm
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks.hard_cases import ROUNDING, WORKED

BROKEN = Mock(side_effect=RuntimeError)


def _fit(y: list[float], weight: float = 1) -> tuple[int, Floats]:
    """Three subjects at each of two values."""
    weights = np.full((1, 6), weight)
    fit = fit_glm(floats([[[0, 0, 0, 1, 1, 1]]]), floats([y]), weights, weights > 0, logistic=True)
    return int(fit.status[0]), fit.prediction[0, ::3]


def _expect(name: str, found: tuple[int, Floats], status: int, predictions: list[float]) -> Iterator[Row]:
    yield Row("status", {"fit": name}, int(status), found[0])
    yield from (Row("prediction", {"fit": name}, *pair) for pair in zip(predictions, found[1], strict=True))


def _logistic() -> Iterator[Row]:
    from statsmodels.genmod.generalized_linear_model import GLM

    y, rates, fit = [0.0, 0, 1, 0, 1, 1], [1 / 3, 2 / 3], GLM.fit
    no_start = patch.object(glm, "_FIRST_STEPS", 0)

    def overshooting(model: Any, start: Any = None, **options: Any) -> Any:
        if start is None and "method" not in options:
            raise ValueError
        return fit(model, start, **options)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exact = _fit([0.2] * 3 + [0.7] * 3)
    yield from _expect("no residuals", exact, 0, [0.2, 0.7])
    yield Row("warnings that reach the user", {}, [], [str(each.message) for each in caught])
    yield from _expect("large weights", _fit([0.1, 0.3, 0.8, 0, 1, 1], 1e9), 0, [0.4, 2 / 3])
    with patch.object(glm, "_settled", return_value=floats([1, -1])):
        misled = _fit(y)
    yield from _expect("a wrong start", misled, 0, rates)
    with no_start, patch.object(GLM, "fit", overshooting):
        second = _fit(y)
    yield from _expect("IRLS fails from its own start", second, 0, rates)
    for coefficients in ([1, 0], [1, 2], [-1, 0]):
        with patch.object(GLM, "fit", return_value=Mock(params=coefficients)):
            wrong = _fit(y)
        yield from _expect(f"the answer is {coefficients}", wrong, Status.NOT_CONVERGED, [0.5, 0.5])
    with no_start, patch.object(fitter, "MAX_ITERATIONS", 1):
        stopped = _fit([0.0, 0, 0.1, 0, 1, 1])
    yield from _expect("one iteration", stopped, Status.NOT_CONVERGED, [0.5, 0.5])


def _limits() -> Iterator[Row]:
    y, solve = [0.0, 0, 0, 1, 1, 1], separation._non_negative
    with patch.object(separation, "nnls", BROKEN):
        slow = _fit(y)
        with patch.object(separation, "lsq_linear", BROKEN):
            neither = _fit(y)
    yield from _expect("the fast solver fails", slow, Status.SEPARATED, [0, 1])
    yield from _expect("both do", neither, Status.NOT_CONVERGED, [0.5, 0.5])
    for weights in ([0, 0, 0, 0, 0, 0], [3, 0, 0, 0, 0, -1]):

        def misdirected(system: Floats, target: Floats, weights: Any = weights) -> Floats:
            return floats(weights) if len(system) == 3 else solve(system, target)

        with patch.object(separation, "_non_negative", misdirected):
            found = _fit(y)
        yield from _expect("a direction that does not separate", found, Status.NOT_CONVERGED, [0.5, 0.5])


def _minima() -> Iterator[Row]:
    """With ten orthogonal columns of length s, a slope counts as 0 up to 1e-10 · max(s, 1) · max(10s, 1).

    The minimum is at 0 for the first coefficient, where the slope is positive, and at 1 for the others.
    """
    for length, slope, accepted in (
        (100, 5e-6, True),
        (100, 2e-5, False),
        (100, -2e-5, False),
        (0.05, 7e-11, True),
        (0.05, 1.5e-10, False),
    ):
        answer, target = np.r_[0, np.ones(8), 1 + slope / length**2], length * np.r_[-1, np.ones(9)]
        with patch.multiple(separation, nnls=Mock(return_value=(answer, 0)), lsq_linear=BROKEN):
            try:
                taken = np.array_equal(separation._non_negative(length * np.eye(10), target), answer)
            except separation.UndecidedError:
                taken = None
        yield Row("accepted", {"length": length, "slope": slope}, accepted or None, taken)


def _rows(_: Context) -> Iterator[Row]:
    for rows in (_logistic, _limits, _minima):
        yield from rows()


def checks() -> Iterator[Check]:
    yield Check("hand.solvers", "Solvers that fail or err", WORKED, ROUNDING, _rows, (), ["R-10"])
