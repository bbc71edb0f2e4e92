"""The two variances behind the blinded information fraction (§3.3, App. D). Neither takes the arm."""

from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Floats, floats
from validated.formulas._moments import mean_over


def blinded_end_of_study_variance(
    outcome: ArrayLike, complete: ArrayLike, *, allocation: ArrayLike, planned: ArrayLike
) -> Floats:
    """The final estimate's variance, judged blind (App. D).

    The mean of (Y - Ȳ)² over cohort 1, divided by n π (1 - π). Ȳ is the mean of cohort 1.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; finite where ``complete``.
    complete : 1 or 0; at least one subject.
    allocation : the planned experimental share π; strictly between 0 and 1.
    planned : the planned size n, in subjects; above 0.

    Examples
    --------
    >>> found = formulas.blinded_end_of_study_variance([1, 0, 1, 0], [1, 1, 1, 0], allocation=0.5, planned=100)
    >>> print(np.round(found, 4))
    0.0089
    """
    y, seen, share = (
        floats(outcome),
        check.indicator("complete", complete),
        check.proportion("allocation", allocation),
    )
    centre = mean_over(y, seen, "complete subjects")[..., None]
    spread = mean_over((y - centre) ** 2, seen, "complete subjects")
    return spread / (check.positive("planned", planned) * share * (1 - share))


def blinded_interim_variance(augmented: ArrayLike, recruited: ArrayLike, *, allocation: ArrayLike) -> Floats:
    """The interim estimate's variance, judged blind (App. D).

    The mean of (U - μ̂)² over the recruited, divided by n′ π (1 - π). μ̂ is the mean of U: the interim
    estimator with everyone as one group.

    Parameters
    ----------
    augmented : U from `augmented_outcome`, with models fitted to both arms together; finite.
    recruited : 1 or 0; at least one subject.
    allocation : the planned experimental share π; strictly between 0 and 1.

    Examples
    --------
    >>> print(np.round(formulas.blinded_interim_variance([1.2, -0.4, 0.6, 0.2], [1, 1, 1, 1], allocation=0.5), 4))
    0.34
    """
    u, present = floats(augmented), check.indicator("recruited", recruited)
    share = check.proportion("allocation", allocation)
    centre = mean_over(u, present, "recruited subjects")[..., None]
    spread = mean_over((u - centre) ** 2, present, "recruited subjects")
    return floats(spread / (check.size(present) * share * (1 - share)))
