"""50-digit arithmetic for the reference values."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import mpmath

from validated.qualify.check import Tolerance

mp = mpmath.MPContext()
mp.dps = 50
SOURCE = "mpmath at 50 digits, from the specification"
DOUBLE = Tolerance("Double rounding, 1e-16 an operation, with room for cancellation.", absolute=1e-13, relative=1e-12)
TAIL = Tolerance("Relative only, so that tails count. A tail magnifies rounding by Z², up to 1,400.", relative=1e-11)


@cache
def quantile(p: Any) -> Any:
    """Φ⁻¹(p), solved on the log scale so that it holds in the far tail."""
    if p > 0.01:
        return mp.sqrt(2) * mp.erfinv(2 * p - 1)
    return mp.findroot(lambda x: mp.log(mp.ncdf(x)) - mp.log(p), -mp.sqrt(-2 * mp.log(p)))


def mean(values: Iterable[Any]) -> Any:
    listed = list(values)
    return mp.fsum(listed) / len(listed)


def variance(values: Iterable[Any]) -> Any:
    listed = list(values)
    return mp.fsum((value - mean(listed)) ** 2 for value in listed) / (len(listed) - 1)
