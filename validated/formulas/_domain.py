"""Argument checks. Each returns its argument as an array, or names the value that breaks the rule."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from validated.errors import DomainError

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]


def floats(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=np.float64)


def require(holds: ArrayLike, name: str, value: ArrayLike, rule: str) -> None:
    if not np.logical_and.reduce(holds, axis=None):
        kept, values = np.broadcast_arrays(holds, value)
        raise DomainError(f"{name} = {values[~kept].flat[0]}, but it must be {rule}.")


def _least(array: NDArray[Any]) -> Any:
    """NaN if any is. The ends settle most checks at once; the culprit is sought only if there is one."""
    return array.item() if array.size == 1 else np.minimum.reduce(array, axis=None) if array.size else np.nan


def _most(array: NDArray[Any]) -> Any:
    return array.item() if array.size == 1 else np.maximum.reduce(array, axis=None) if array.size else np.nan


def finite(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    require(np.isfinite(array), name, array, "finite")
    return array


def positive(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    if not 0 < _least(array) <= _most(array) < np.inf:
        require(finite(name, array) > 0, name, array, "above 0")
    return array


def non_negative(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    if not 0 <= _least(array) <= _most(array) < np.inf:
        require(finite(name, array) >= 0, name, array, "0 or more")
    return array


def proportion(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    if not 0 < _least(array) <= _most(array) < 1:
        require((array > 0) & (array < 1), name, array, "strictly between 0 and 1")
    return array


def up_to_one(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    require((array > 0) & (array <= 1), name, array, "above 0 and at most 1")
    return array


def probability(name: str, value: ArrayLike) -> Floats:
    array = floats(value)
    require((array >= 0) & (array <= 1), name, array, "between 0 and 1")
    return array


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
    if not -1 <= _least(array) <= _most(array) <= last:
        require((array >= -1) & (array <= last), "stage", array, rule)
    return array


def size(members: Bools) -> Floats:
    """``members.sum(axis=-1)``, several times faster."""
    narrowest = np.uint16 if members.shape[-1] < 2**16 else np.uint32
    return floats(np.add.reduce(members.view(np.uint8), axis=-1, dtype=narrowest))


def count(name: str, members: Bools, least: int) -> Floats:
    """The number of members along the subject axis, which must reach ``least``."""
    total = size(members)
    if not _least(total) >= least:
        require(total >= least, f"the number of {name}", total, f"at least {least}")
    return total
