"""Means and variances over some of the subjects. Values of the others are never read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from validated.formulas._domain import Bools, Floats, Ints, count, finite, floats

_SMALL = 63
"""Whole labels up to this are their own numbers, which saves a sort."""


def only(members: Bools, values: Floats) -> Floats:
    """The values, safe to multiply by ``members``: NaN or infinity outside them is replaced."""
    return values if np.isfinite(values).all() else np.where(members, values, 0.0)


def up_to_last(members: Bools, *others: NDArray[Any]) -> list[NDArray[Any]]:
    """All the arrays, without the subjects who come after every trial's last member."""
    places = np.flatnonzero(members.reshape(-1, members.shape[-1]).any(axis=0))
    return [np.ascontiguousarray(each[..., : places.max(initial=0) + 1]) for each in (members, *others)]


def mean_over(values: Floats, members: Bools, name: str) -> Floats:
    with np.errstate(invalid="ignore"):
        total = (
            np.add.reduce(values, axis=-1)
            if values.shape == members.shape and members.all()
            else np.vecdot(values, members)
        )
    if not np.isfinite(total).all():
        total = finite(f"the mean over {name}", np.vecdot(np.where(members, values, 0.0), members))
    return floats(total / count(name, members, 1))


def variance_over(values: Floats, members: Bools, name: str) -> Floats:
    """The sample variance, with divisor m - 1."""
    centred = values - mean_over(values, members, name)[..., None]
    if not members.all():
        centred = only(members, centred)
        centred *= members
    return floats(np.vecdot(centred, centred) / (count(name, members, 2) - 1))


def scaled(fresh: Floats, *factors: Floats | Bools) -> Floats:
    """The product, in the place of its first factor if that is large enough: nothing else may hold that one."""
    for factor in factors:
        fresh = np.multiply(fresh, factor, out=fresh if fresh.shape == np.broadcast(fresh, factor).shape else None)
    return fresh


def numbered(labels: Floats) -> tuple[Ints, int]:
    """A number from 0 for each distinct label, in their order, and a count above them all. Some may go unused."""
    with np.errstate(invalid="ignore"):
        codes = labels.astype(np.intp) & _SMALL
    if np.array_equal(codes, labels):
        return codes, int(codes.max()) + 1
    distinct, codes = np.unique(labels, return_inverse=True)
    return codes, len(distinct)
