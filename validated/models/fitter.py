"""What a fitter promises. A real analysis uses statsmodels; a simulation brings its own."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntFlag
from typing import Protocol

import numpy as np

from validated.formulas._domain import Bools, Floats, Ints

COLLINEAR = 1e-7
"""A column is dropped when earlier ones leave less than this share of its spread. R's `lm` uses the same."""
OFF_SPAN = 1e-4
"""A subject cannot be predicted when their value in a dropped column is this many spreads from the implied one."""
BOUNDARY = 1e-10
"""A response this close to 0 or 1 counts as 0 or 1 in the search for separation."""
FLAT = 1e-8
"""A length, singular value or cosine below this counts as zero, on columns scaled to unit spread."""
SCORE = 1e-10
"""A logistic fit has converged when each score equation, per subject, is below this."""
MAX_ITERATIONS = 100


class Status(IntFlag):
    SEPARATED = 1
    NOT_ESTIMABLE = 2
    NOT_CONVERGED = 4
    SATURATED = 8


FAILED = int(Status.NOT_ESTIMABLE | Status.NOT_CONVERGED | Status.SATURATED)


@dataclass(frozen=True)
class Fit:
    prediction: Floats
    """(trial, subject): 0 outside the target, and NaN for a target subject who cannot be predicted."""
    status: Ints
    """(trial,): `Status` flags."""
    dropped: Bools
    """(trial, column): collinear with earlier columns among the fitted subjects."""

    @classmethod
    def blank(cls, matrix: Floats, into: Floats | None) -> "Fit":
        trials, columns, subjects = matrix.shape
        prediction = np.zeros((trials, subjects)) if into is None else into
        return cls(prediction, np.zeros(trials, dtype=np.int64), np.zeros((trials, columns), dtype=bool))


class Regression(Protocol):
    def __call__(
        self,
        matrix: Floats,
        response: Floats,
        weight: Floats,
        target: Bools,
        *,
        logistic: bool,
        persist: bool = False,
        into: Floats | None = None,
    ) -> Fit:
        """Regress with an intercept on the subjects of positive weight, and predict for the target.

        The matrix is (trial, column, subject), the rest (trial, subject). The target includes every fitted
        subject; values outside it are not read. Unless told to ``persist``, it may give up on a trial in which some
        subject cannot be predicted. Given an array to predict ``into``, it leaves the rest of that as it is.
        """


@dataclass(frozen=True)
class Fitter:
    """The last two give the formulas of their names for the ``rows``, and 0 elsewhere, where the matrix is not read."""

    fit: Regression
    borrowed_weights: Callable[[Floats, Bools, Floats, Floats], Floats]
    """Of the matrix, the rows, their information and their demand."""
    leverage: Callable[[Floats, Bools, Floats], Floats]
    """Of the matrix, the rows and their information."""
