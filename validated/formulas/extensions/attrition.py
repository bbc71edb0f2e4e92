"""Outcomes that come early, late or never: when they count, and what their loss will cost the final analysis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas._moments import mean_over


def attrition_variance(
    outcome: ArrayLike, predictions: Sequence[ArrayLike], stage: ArrayLike, due: ArrayLike
) -> Floats:
    """Extension. What dropout adds to the variance of one outcome: Σₖ (1/qₖ₊₁ - 1/qₖ) mean (Y - Ŷₖ)².

    qₖ is the share of the subjects due who reached stage k, and the mean is over those who are complete.

    Parameters
    ----------
    outcome, predictions, stage : as in `validated.formulas.estimator`.
    due : 1 for the group's subjects who are complete or overdue, else 0; at least one is complete.
    """
    seen, members = check.stages(stage, len(predictions)), check.indicator("due", due)
    complete, added = members & (seen == len(predictions)), floats(0)
    for k, predicted in enumerate(predictions):
        error = mean_over((floats(outcome) - floats(predicted)) ** 2, complete, "complete subjects")
        reached, passed = (check.size(members & (seen >= step)) for step in (k, k + 1))
        added = added + (1 / passed - 1 / reached) * check.size(members) * error
    return added


def closing_day(delays: ArrayLike, *, earliest: ArrayLike, window_end: ArrayLike) -> Floats:
    """Extension. The day from which an endpoint counts: its longest delay so far, and at least the earliest allowed.

    Of m delays, the longest ⌈m/100⌉ are passed over if they are beyond the window.

    Parameters
    ----------
    delays : for each value so far, the days from randomization to its assessment; finite, and there may be none.
    earliest, window_end : in days from randomization; 0 or more.
    """
    days = np.sort(check.finite("delays", delays))
    usual = 100 * np.arange(1, days.shape[-1] + 1) <= 99 * days.shape[-1]
    counted = usual | (days <= check.non_negative("window_end", window_end))
    return floats(np.maximum(check.non_negative("earliest", earliest), days.max(axis=-1, where=counted, initial=0)))


def settled_fraction(t: ArrayLike, *, recruited: ArrayLike, waiting: ArrayLike, planned: ArrayLike) -> Floats:
    """Extension. The information fraction held between (n′ - 2k)/n and n′/n, so that it is n′/n when nobody waits.

    Parameters
    ----------
    t : the fraction from the two variances; above 0.
    recruited, planned : n′ and n, in subjects; above 0.
    waiting : k, the recruited subjects who are still followed; 0 or more.
    """
    joined, n = check.positive("recruited", recruited), check.positive("planned", planned)
    least = joined - 2 * check.non_negative("waiting", waiting)
    return floats(np.clip(check.positive("t", t), least / n, joined / n))
