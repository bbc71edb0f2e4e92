"""What the failures between two visits tell of the outcome, under the composite strategy."""

from math import prod

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, Ints, floats


def failure_augmentation(
    stake: ArrayLike, failed_on: ArrayLike, followed: ArrayLike, arm: ArrayLike, *, recruited: ArrayLike
) -> Floats:
    """Extension. What U gains at one step: Σᵤ (1[followed on u]/π̂(u) - 1[past the step]/π̂) dM(u).

    dM(u) = (Ŷ - f) 1[T ≥ u](h(u) - 1[T = u])/S(u), with the hazard h and its survival curve S from the subject's arm.
    Days are whole, and the step's first is 1.

    Parameters
    ----------
    stake : Ŷ - f, in the endpoint's units; finite.
    failed_on : T; 0 for an earlier failure, and infinite for none.
    followed : the step's days on which a subject is followed; infinite if they are past it, as one at least must be.
    arm : 1 for experimental, 0 for control.
    recruited : n′; above 0.
    """
    days, first = floats(followed), floats(failed_on)
    check.require((days >= 0) & (first >= 0), "followed or failed_on", np.minimum(days, first), "0 or more")
    days, first, treated = np.broadcast_arrays(days, first, check.indicator("arm", arm))
    past, batch = np.isinf(days), days.shape[:-1]
    width = int(np.max(days, where=~past, initial=0)) + 1  # later days weigh nothing
    until, trials = np.minimum(days, width - 1), np.arange(prod(batch)).reshape(*batch, 1)
    last, failed = np.minimum(until, first).astype(np.intp), first <= until

    def by_day(places: Ints, rows: int, weights: ArrayLike | None = None) -> Floats:
        counts = np.bincount(places.ravel(), None if weights is None else np.ravel(weights), trials.size * rows * width)
        return floats(counts).reshape(*batch, rows, width)

    def from_then(counts: Floats) -> Floats:
        return np.maximum(np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1], 1)

    places = (2 * trials + treated) * width + last
    hazard = by_day(places, 2, failed & (last > 0)) / from_then(by_day(places, 2))
    curve = np.cumprod(1 - hazard, axis=-1)
    n = check.positive("recruited", recruited)[..., None, None]
    now = n / from_then(by_day(trials * width + until.astype(np.intp), 1))
    jump = np.stack([now, now - n / check.count("subjects past the step", past, 1)[..., None, None]], axis=-2)
    jump = jump / np.where(curve > 0, curve, np.inf)[..., None, :]
    own = (2 * (2 * trials + treated) + past) * width + last
    change = np.cumsum(jump * hazard[..., None, :], axis=-1).take(own) - jump.take(own) * (failed & (last > 0))
    return floats(check.finite("stake", stake) * change)


def revealed_by_failures(share: ArrayLike, *, failing: ArrayLike, gap: ArrayLike, explained: ArrayLike) -> Floats:
    """Extension. The part of the outcome's variance that is revealed by u: (1 - q)²((g² + r)/(1 - q)^u - g²).

    Parameters
    ----------
    share : u, as a share of the endpoint's day; from 0 to 1.
    failing : q, the share who fail by that day; 0 or more, and below 1.
    gap : g = μ′ - f, the mean of the others less the failure value; finite.
    explained : r = R²v′, what the predictors so far explain of their variance; 0 or more.
    """
    spared, squared = (
        check.positive("1 - failing", 1 - check.non_negative("failing", failing)),
        check.finite("gap", gap) ** 2,
    )
    so_far = (squared + check.non_negative("explained", explained)) / spared ** check.probability("share", share)
    return floats(spared**2 * (so_far - squared))
