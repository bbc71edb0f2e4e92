"""Means and variances over some of the subjects. Values of the others are never read."""

import numpy as np

from validated.formulas._domain import Bools, Floats, count, finite, floats


def only(members: Bools, values: Floats) -> Floats:
    """The values, safe to multiply by ``members``: NaN or infinity outside them is replaced."""
    return values if np.isfinite(values).all() else np.where(members, values, 0.0)


def mean_over(values: Floats, members: Bools, name: str) -> Floats:
    total = np.vecdot(only(members, values), members)
    return finite(f"the mean over {name}", total / count(name, members, 1))


def variance_over(values: Floats, members: Bools, name: str) -> Floats:
    """The sample variance, with divisor m - 1."""
    centred = (only(members, values) - mean_over(values, members, name)[..., None]) * members
    return floats(np.vecdot(centred, centred) / (count(name, members, 2) - 1))
