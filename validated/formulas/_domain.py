"""Argument checks. Each returns its argument as an array, or names the value that breaks the rule."""

from collections.abc import Callable
from math import isfinite
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from validated.errors import DomainError

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
_FEW = 8
"""So many numbers are quicker to look at one by one than through NumPy."""


def floats(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=np.float64)


def require(holds: ArrayLike, name: str, value: ArrayLike, rule: str) -> None:
    if np.count_nonzero(holds := np.asarray(holds)) < holds.size:  # quicker than `all`
        kept, values = np.broadcast_arrays(holds, value)
        raise DomainError(f"{name} = {values[~kept].flat[0]}, but it must be {rule}.")


def _within(name: str, array: NDArray[Any], holds: Callable[[Any], Any], rule: str) -> NDArray[Any]:
    """For a rule that describes an interval. The ends settle it; the culprit is sought only if there is one."""
    if array.size <= _FEW:
        settled = all(map(holds, array.ravel().tolist()))
    else:
        settled = holds(float(np.minimum.reduce(array, axis=None))) and holds(
            float(np.maximum.reduce(array, axis=None))
        )
    if not settled:
        require(holds(array), name, array, rule)
    return array


def finite(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    if array.size > _FEW or not all(map(isfinite, array.ravel().tolist())):
        require(np.isfinite(array), name, array, "finite")
    return array


def positive(name: str, value: ArrayLike) -> Floats:
    return _within(name, floats(value), lambda x: (x > 0) & (x < np.inf), "finite and above 0")


def non_negative(name: str, value: ArrayLike) -> Floats:
    return _within(name, floats(value), lambda x: (x >= 0) & (x < np.inf), "finite, and 0 or more")


def proportion(name: str, value: ArrayLike) -> Floats:
    return _within(name, floats(value), lambda x: (x > 0) & (x < 1), "strictly between 0 and 1")


def up_to_one(name: str, value: ArrayLike) -> Floats:
    return _within(name, floats(value), lambda x: (x > 0) & (x <= 1), "above 0 and at most 1")


def probability(name: str, value: ArrayLike) -> Floats:
    return _within(name, floats(value), lambda x: (x >= 0) & (x <= 1), "between 0 and 1")


def sign(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    require(np.abs(array) == 1, name, array, "1 or -1")
    return array


def indicator(name: str, value: ArrayLike) -> Bools:
    array = np.asarray(value)
    if array.dtype != np.bool_:
        require((array == 0) | (array == 1), name, array, "0 or 1")
    return array.astype(np.bool_, copy=False)


def stages(value: ArrayLike, last: int) -> Ints:
    array = np.asarray(value)
    rule = f"a whole number from -1 to {last}"
    if array.dtype.kind != "i":
        require(array == np.round(array), "stage", array, rule)
        array = array.astype(np.int64)
    return _within("stage", array, lambda x: (x >= -1) & (x <= last), rule)


def size(members: Bools) -> Floats:
    """``members.sum(axis=-1)``, several times faster."""
    narrowest = np.uint16 if members.shape[-1] < 2**16 else np.uint32
    return floats(np.add.reduce(members.view(np.uint8), axis=-1, dtype=narrowest))


def count(name: str, members: Bools, least: int) -> Floats:
    """The number of members along the subject axis, which must reach ``least``."""
    return _within(f"the number of {name}", size(members), lambda x: x >= least, f"at least {least}")
