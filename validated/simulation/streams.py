"""The very numbers of NumPy's generator, drawn in a third of the time. Each function leaves it where NumPy would."""

from math import prod
from typing import TypeAlias, cast

import numpy as np
from numpy.random import PCG64, Generator
from numpy.typing import NDArray

from validated.formulas._domain import Bools, Floats
from validated.simulation.kernels import compiled, expit, inner

Wide: TypeAlias = tuple[np.uint64, np.uint64]
"""128 bits, high then low."""
MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
"""PCG64's (O'Neill 2014): each state is the last times this, plus the generator's increment."""
ABREAST = 128
"""Consecutive states that advance together, each by this many steps."""
_LEAP, _INCREMENTS = pow(MULTIPLIER, ABREAST, 2**128), sum(pow(MULTIPLIER, k, 2**128) for k in range(ABREAST))
_HALF, _LOW = np.uint64(32), np.uint64(2**32 - 1)


@inner
def _advanced(state: Wide, factor: Wide, added: Wide) -> Wide:
    """state × factor + added, with the low words multiplied by halves, as vector instructions can."""
    a, b = state[1], factor[1]
    first = (a & _LOW) * (b & _LOW) + (added[1] & _LOW)
    second = (a >> _HALF) * (b & _LOW) + (first >> _HALF) + (added[1] >> _HALF)
    third = (a & _LOW) * (b >> _HALF) + (second & _LOW)
    carried = (a >> _HALF) * (b >> _HALF) + (second >> _HALF) + (third >> _HALF)
    return state[0] * b + a * factor[0] + carried + added[0], third << _HALF | first & _LOW


@compiled
def _fill(given: NDArray[np.uint64], states: NDArray[np.uint64], into: Floats) -> None:
    """``given`` holds the state, and the factor and increment of one step and of a leap."""
    high, low, state = states[0], states[1], (given[0], given[1])
    for i in range(ABREAST):
        state = _advanced(state, (given[2], given[3]), (given[4], given[5]))
        high[i], low[i] = state
    factor, added = (given[6], given[7]), (given[8], given[9])
    for leaps in range(len(into)):
        row = into[leaps]
        for i in range(ABREAST):
            bits, turn = high[i] ^ low[i], high[i] >> np.uint64(58)
            rotated = bits >> turn | bits << (-turn & np.uint64(63))
            row[i] = np.int64(rotated >> np.uint64(11)) * 2.0**-53
            high[i], low[i] = _advanced((high[i], low[i]), factor, added)


def uniform(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """``rng.random(shape)``."""
    count, source = prod(shape), cast(PCG64, rng.bit_generator)
    state, increment = (source.state["state"][name] for name in ("state", "inc"))
    wide = state, MULTIPLIER, increment, _LEAP, increment * _INCREMENTS % 2**128
    given = np.array([half for each in wide for half in divmod(each, 2**64)], dtype=np.uint64)
    values = np.empty((count // ABREAST + 1, ABREAST))
    _fill(given, np.empty((2, ABREAST), dtype=np.uint64), values)
    _skip(source, count)
    return values.ravel()[:count].reshape(shape)


def _skip(source: PCG64, count: int) -> None:
    """`advance` alone would drop half a number that `integers` had left over."""
    before = source.state
    source.advance(count)
    if before["has_uint32"]:
        source.state = before | {"state": source.state["state"]}


def happens(chance: float, rng: Generator, shape: tuple[int, ...]) -> Bools:
    """A chance of 0 uses up its numbers too, so that scenarios which differ in it share all the others."""
    if chance:
        return uniform(rng, shape) < chance
    _skip(cast(PCG64, rng.bit_generator), prod(shape))
    return np.zeros(shape, dtype=bool)


@compiled
def _toss(linear: Floats, values: Floats) -> None:
    for i in range(len(linear)):
        values[i] = 1.0 if values[i] < expit(linear[i]) else 0.0


def bernoulli(linear: Floats, rng: Generator) -> Floats:
    """0 or 1, from the logit of the chance."""
    values = uniform(rng, linear.shape)
    _toss(linear.ravel(), values.ravel())
    return values


@compiled
def _fill_normal(rng: Generator, mean: float, sd: float, into: Floats) -> None:
    for i in range(len(into)):
        into[i] = rng.standard_normal() * sd + mean


def normal(mean: float, sd: float, rng: Generator, shape: tuple[int, ...]) -> Floats:
    """``rng.normal(mean, sd, shape)``."""
    values = np.empty(shape)
    _fill_normal(rng, float(mean), float(sd), values.ravel())
    return values


@compiled
def _fill_exponential(rng: Generator, into: Floats) -> None:
    for i in range(len(into)):
        into[i] = rng.standard_exponential()


def exponential(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """``rng.standard_exponential(shape)``."""
    values = np.empty(shape)
    _fill_exponential(rng, values.ravel())
    return values
