"""numpy's numbers, truth values and arrays as Python's own, for whatever a program passes in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from validated.errors import PlanError


def plain(value: Any) -> Any:
    """The same value, at any depth, without numpy's types."""
    if isinstance(value, np.floating):
        return float(str(value))  # a float32 of 0.025 means 0.025, not 0.0250000004
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {plain(name): plain(each) for name, each in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return [plain(each) for each in array] if array.ndim else plain(array[()])
    if isinstance(value, list):
        return [plain(each) for each in value]
    return tuple(map(plain, value)) if isinstance(value, tuple) else value


def whole(name: str, value: object) -> int:
    """An argument that counts something."""
    number = plain(value)
    if isinstance(number, int) or (isinstance(number, float) and number.is_integer()):
        return int(number)
    raise PlanError(f"{name} must be a whole number, not {number!r}.")
