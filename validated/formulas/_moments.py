"""Means and variances over some of the subjects. Values of the others are never read."""

import numpy as np

from validated.formulas._domain import Bools, Floats, count, finite, floats


def mean_over(values: Floats, members: Bools, name: str) -> Floats:
    total = np.where(members, values, 0.0).sum(axis=-1)
    return finite(f"the mean over {name}", total / count(name, members, 1))


def variance_over(values: Floats, members: Bools, name: str) -> Floats:
    """The sample variance, with divisor m - 1."""
    centred = np.where(members, values - mean_over(values, members, name)[..., None], 0.0)
    return floats(np.einsum("...i,...i", centred, centred) / (count(name, members, 2) - 1))
