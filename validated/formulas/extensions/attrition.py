"""What outcomes that go missing at random will cost the final analysis."""

from collections.abc import Sequence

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
