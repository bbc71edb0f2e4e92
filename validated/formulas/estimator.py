"""The interim estimator and its variance (§2.2, §3.1, App. A).

The last axis of every array runs over subjects; any axes before it are a batch of trials.

``stage`` counts the endpoints seen so far. With K short-term endpoints it is -1 for a subject not yet
recruited (cohort 4), 0 for baseline only (cohort 3), 1 to K for short-term endpoints (cohort 2) and K + 1
once the primary endpoint is seen (cohort 1). The paper's indicator C_k is ``stage >= k``.

``predictions`` is a sequence of K + 1 arrays on the outcome's scale. Entry k is the prediction Ŷ_k from the
baseline and the first k endpoints, by the model of the subject's own arm: entry 0 is the paper's Ŷ′, and
with one short-term endpoint entry 1 is its Ŷ. It is read only where ``stage >= k``, and the outcome only
where ``stage == K + 1``.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas._moments import mean_over, only, scaled, up_to_last, variance_over


def imputed_outcome(outcome: ArrayLike, predictions: Sequence[ArrayLike], stage: ArrayLike) -> Floats:
    """Each subject's outcome, or else their best-informed prediction (§2.2, steps 2 to 4).

    Y* = C^Y Y + (1 - C^Y) C^X Ŷ + (1 - C^X) Ŷ′, and 0 for a subject not yet recruited.

    Parameters
    ----------
    outcome, predictions : in the endpoint's units; finite wherever they are read.
    stage : whole numbers from -1 to ``len(predictions)``.

    Examples
    --------
    >>> print(np.round(formulas.imputed_outcome([1, 0, 0, 0], [[0.8, 0.4, 0.6, 0.2]], [1, 1, 0, 0]), 4))
    [1.  0.  0.6 0.2]
    """
    seen = check.stages(stage, len(predictions))
    values = [floats(each) for each in [*predictions, outcome]]
    imputed = np.zeros(np.broadcast(seen, *values).shape)
    for k, own in enumerate(values):
        np.copyto(imputed, own, where=seen == k)
    return check.finite("an outcome or prediction", imputed)


def imputed_mean(imputed: ArrayLike, group: ArrayLike) -> Floats:
    """The interim estimator of one arm's mean, in its imputation form (Eq. (8)).

    μ̂ = Σ Aᵢ Y*ᵢ / Σ Aᵢ

    Parameters
    ----------
    imputed : Y* from `imputed_outcome`, in the endpoint's units.
    group : 1 for each recruited subject of the arm, else 0; at least one subject.

    Examples
    --------
    >>> print(np.round(formulas.imputed_mean([1, 0, 0.6, 0.2], [1, 1, 1, 1]), 4))
    0.45
    """
    return mean_over(floats(imputed), check.indicator("group", group), "subjects in the group")


def augmented_outcome(outcome: ArrayLike, predictions: Sequence[ArrayLike], stage: ArrayLike) -> Floats:
    """The bracket of Eq. (1) before centring; Eq. (4)-(7) derive it.

    U = Ŷ₀ + Σₖ (Cₖ / π̂ₖ)(Ŷₖ - Ŷₖ₋₁) for k = 1 … K + 1, where Ŷ_{K+1} is Y and π̂ₖ is the share of all
    recruited subjects with Cₖ = 1. With one short-term endpoint π̂₁ = π̂^X and π̂₂ = π̂^X π̂^Y. U is 0 for a
    subject not yet recruited.

    Parameters
    ----------
    outcome, predictions : in the endpoint's units; finite wherever they are read.
    stage : whole numbers from -1 to ``len(predictions)``; at least one subject at the last stage.

    Examples
    --------
    >>> print(np.round(formulas.augmented_outcome([1, 0, 0, 0], [[0.8, 0.4, 0.6, 0.2]], [1, 1, 0, 0]), 4))
    [ 1.2 -0.4  0.6  0.2]
    """
    seen = check.stages(stage, len(predictions))
    values = [floats(each) for each in [*predictions, outcome]]
    recruited = check.count("recruited subjects", seen >= 0, 1)
    augmented = np.zeros(np.broadcast(seen, *values).shape)
    np.copyto(augmented, values[0], where=seen >= 0)
    for k in range(1, len(values)):
        reached = seen >= k
        share = check.count(f"subjects at stage {k} or later", reached, 1) / recruited
        change = scaled(values[k] - values[k - 1], (1 / share)[..., None])
        np.add(augmented, change, out=augmented, where=reached)
    return check.finite("an outcome or prediction", augmented)


def augmented_mean(augmented: ArrayLike, group: ArrayLike) -> Floats:
    """The interim estimator of one arm's mean, in its augmented form (App. A.1, A.3).

    μ̂ = (1/n′) Σ (Aᵢ/π̂) Uᵢ = Σ Aᵢ Uᵢ / Σ Aᵢ. It equals `imputed_mean` when each working model has an
    intercept and the canonical link, because the residuals of each fit then sum to zero.

    Parameters
    ----------
    augmented : U from `augmented_outcome`, in the endpoint's units.
    group : 1 for each recruited subject of the arm, else 0; at least one subject.

    Examples
    --------
    >>> print(np.round(formulas.augmented_mean([0.9, 0.1, 0.5, 0.2], [1, 1, 1, 0]), 4))
    0.5
    """
    return mean_over(floats(augmented), check.indicator("group", group), "subjects in the group")


def influence_values(
    augmented: ArrayLike, arm: ArrayLike, recruited: ArrayLike, *, mean_experimental: ArrayLike, mean_control: ArrayLike
) -> Floats:
    """Each subject's influence on μ̂₁ - μ̂₀: the values in Eq. (1), from Eq. (7).

    φ = (A/π̂)(U - μ̂₁) - ((1 - A)/(1 - π̂))(U - μ̂₀), with π̂ the experimental share of the recruited.
    It is 0 for a subject not yet recruited.

    Parameters
    ----------
    augmented, mean_experimental, mean_control : U, μ̂₁ and μ̂₀, in the endpoint's units; finite.
    arm : 1 for experimental, 0 for control; at least one recruited subject in each.
    recruited : 1 or 0.

    Examples
    --------
    >>> y, arm, everyone = [1, 0, 1, 0], [1, 1, 0, 0], [1, 1, 1, 1]
    >>> print(np.round(formulas.influence_values(y, arm, everyone, mean_experimental=0.5, mean_control=0.5), 4))
    [ 1. -1. -1.  1.]
    """
    treated, present = check.indicator("arm", arm), check.indicator("recruited", recruited)
    share = _experimental_share(treated, present)
    return _influence(floats(augmented), treated, present, share, (mean_experimental, mean_control))


def _experimental_share(treated: Bools, present: Bools) -> Floats:
    n1 = check.count("experimental subjects", treated & present, 1)
    n0 = check.count("control subjects", ~treated & present, 1)
    return n1 / (n1 + n0)


def _influence(
    values: Floats, treated: Bools, present: Bools, share: Floats, means: tuple[ArrayLike, ArrayLike]
) -> Floats:
    mean1, mean0 = check.finite("mean_experimental", means[0]), check.finite("mean_control", means[1])
    if not np.isfinite(values).all():
        values = check.finite("augmented", only(present, values))
    one = scaled(values - mean1[..., None], (1 / share)[..., None], treated & present)
    zero = scaled(values - mean0[..., None], (1 / (1 - share))[..., None], ~treated & present)
    return floats(one - zero)


def interim_variance(influence: ArrayLike, recruited: ArrayLike) -> Floats:
    """The variance s² of the interim effect estimate (Eq. (1)).

    s² = (1/n′) × the sample variance (divisor n′ - 1) of φ over the n′ recruited subjects.

    Parameters
    ----------
    influence : φ from `influence_values`, in the endpoint's units; finite.
    recruited : 1 or 0; at least two subjects.

    Examples
    --------
    >>> print(np.round(formulas.interim_variance([1, -1, -1, 1], [1, 1, 1, 1]), 4))
    0.3333
    """
    present = check.indicator("recruited", recruited)
    spread = variance_over(floats(influence), present, "recruited subjects")
    return floats(spread / check.size(present))


def end_of_study_variance(
    outcome: ArrayLike,
    arm: ArrayLike,
    recruited: ArrayLike,
    complete: ArrayLike,
    *,
    mean_experimental: ArrayLike,
    mean_control: ArrayLike,
    planned: ArrayLike,
) -> Floats:
    """The variance that the final difference in means is expected to have (§3.1).

    (1/n) × the sample variance over cohort 1 of (A/π̂)(Y - μ̂₁) - ((1 - A)/(1 - π̂))(Y - μ̂₀), with π̂ the
    experimental share of all recruited subjects.

    Parameters
    ----------
    outcome : Y, in the endpoint's units; read only where ``complete``.
    arm, recruited, complete : 1 or 0; both arms recruited, and at least two subjects complete.
    mean_experimental, mean_control : the interim estimates μ̂₁ and μ̂₀; finite.
    planned : the planned number of subjects n, both arms together; above 0.

    Examples
    --------
    >>> y, arm, everyone = [1, 0, 1, 0], [1, 1, 0, 0], [1, 1, 1, 1]
    >>> found = formulas.end_of_study_variance(
    ...     y, arm, everyone, everyone, mean_experimental=0.5, mean_control=0.5, planned=100
    ... )
    >>> print(np.round(found, 4))
    0.0133
    """
    treated, present = check.indicator("arm", arm), check.indicator("recruited", recruited)
    share = _experimental_share(treated, present)
    seen, y, treated, present = up_to_last(check.indicator("complete", complete), floats(outcome), treated, present)
    influence = _influence(y, treated, present & seen, share, (mean_experimental, mean_control))
    return variance_over(influence, seen, "complete subjects") / check.positive("planned", planned)
