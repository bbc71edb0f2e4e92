"""From Eq. (3)'s size to the one that is recruited: rounding, steps, the promising zone and limits, in that order."""

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats


def _size(name: str, value: ArrayLike) -> Floats:
    check.require(floats(value) >= 0, name, value, "0 or more")
    return floats(value)


def round_up(size: ArrayLike) -> Floats:
    """Extension. Whole subjects, ⌈n⌉. A size that is whole but for floating-point rounding is not raised.

    Parameters
    ----------
    size : in subjects; 0 or more, and may be infinite.
    """
    return floats(np.ceil(_size("size", size) * (1 - 1e-13)))


def size_in_steps(size: ArrayLike, *, planned: ArrayLike, step: ArrayLike, minimum: ArrayLike) -> Floats:
    """Extension. The planned size plus or minus the multiple of the step that just reaches the size and the minimum.

    n + s ⌈(max(ñ, minimum) - n)/s⌉

    Parameters
    ----------
    size, minimum : ñ and the plan's minimum, in subjects; 0 or more, and ñ may be infinite.
    planned, step : n and s, in subjects; above 0.
    """
    n, s = check.positive("planned", planned), check.positive("step", step)
    return floats(n + s * np.ceil((np.maximum(_size("size", size), check.non_negative("minimum", minimum)) - n) / s))


def promising_size(
    size: ArrayLike, prospect: ArrayLike, *, planned: ArrayLike, low: ArrayLike, high: ArrayLike
) -> Floats:
    """Extension. The new size if conditional power is in the zone, ends included, and else the planned size.

    Parameters
    ----------
    size : in subjects; 0 or more, and may be infinite.
    prospect, low, high : the conditional power at the planned size, and the zone's ends; from 0 to 1.
    planned : in subjects; above 0.
    """
    power = check.probability("prospect", prospect)
    inside = (power >= check.probability("low", low)) & (power <= check.probability("high", high))
    return floats(np.where(inside, _size("size", size), check.positive("planned", planned)))


def size_within_limits(size: ArrayLike, *, minimum: ArrayLike, maximum: ArrayLike, recruited: ArrayLike) -> Floats:
    """Extension. max(n′, min(maximum, max(minimum, ñ))): nobody can be unrecruited, even past the maximum.

    Parameters
    ----------
    size, minimum : ñ and the plan's minimum, in subjects; 0 or more, and ñ may be infinite.
    maximum, recruited : the plan's maximum and n′, in subjects; above 0.
    """
    held = np.clip(_size("size", size), check.non_negative("minimum", minimum), check.positive("maximum", maximum))
    return floats(np.maximum(held, check.positive("recruited", recruited)))


def least_size(t: ArrayLike, *, planned: ArrayLike) -> Floats:
    """Extension. The smallest size with a second stage that the final test can rely on: max(t·n/0.9, t·n + 20).

    Parameters
    ----------
    t : the look's information fraction; above 0.
    planned : n, in subjects; above 0.
    """
    known = check.positive("t", t) * check.positive("planned", planned)
    return floats(np.maximum(known / 0.9, known + 20))
