"""The one rule for comparing users' numbers."""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats

NOISE = 1e-10
"""The relative difference that floating-point arithmetic may leave between equal numbers."""


def compare_numbers(first: ArrayLike, second: ArrayLike, *, largest: ArrayLike = 1) -> Floats:
    """Extension. The sign of a - b, and 0 where |a - b| ≤ 1e-10 max(|a|, |b|, min(1, L)): equal but for noise.

    Parameters
    ----------
    first, second : a and b, in the same units; finite.
    largest : L, the largest magnitude in their column, which sets what counts as 0; 0 or more.
    """
    a, b = check.finite("first", first), check.finite("second", second)
    scale = np.maximum(np.maximum(np.abs(a), np.abs(b)), np.minimum(1, check.non_negative("largest", largest)))
    return floats(np.where(np.abs(a - b) <= NOISE * scale, 0, np.sign(a - b)))
