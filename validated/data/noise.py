"""Take floating-point noise out of a column before its numbers are compared, by ruling 27."""

from collections.abc import Iterable

import numpy as np

from validated.formulas._domain import Floats
from validated.formulas.extensions.numbers import compare_numbers


def snap(values: Floats, targets: Iterable[float]) -> Floats:
    """The values, with any that equals a target but for noise put on that target."""
    snapped, known = values.copy(), np.isfinite(values)
    largest = np.abs(values[known]).max(initial=0)
    for target in targets:
        on_it = compare_numbers(values[known], target, largest=largest) == 0
        snapped[known] = np.where(on_it, target, snapped[known])
    return snapped


def merge(values: Floats) -> Floats:
    """The values, with those that are equal but for noise made the same: the one that is shortest to write."""
    merged, known = values.copy(), np.isfinite(values)
    distinct, positions = np.unique(values[known], return_inverse=True)
    apart = compare_numbers(distinct[1:], distinct[:-1], largest=np.abs(distinct).max(initial=0)) > 0
    if not apart.all():
        for run in np.split(distinct, np.flatnonzero(apart) + 1):
            run[:] = min(run.tolist(), key=lambda value: len(repr(value)))
        merged[known] = distinct[positions]
    return merged
