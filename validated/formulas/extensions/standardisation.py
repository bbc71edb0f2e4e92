"""Standardisation over the subjects of both arms. Arrays are as in `validated.formulas.estimator`."""

from math import prod

import numpy as np
from numpy.typing import ArrayLike

from validated.formulas import _domain as check
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas._moments import mean_over, numbered, only
from validated.formulas.estimator import influence_values


def standardised_mean(predicted: ArrayLike, recruited: ArrayLike) -> Floats:
    """Extension. One arm's mean: its baseline prediction fₐ(Z), averaged over everyone recruited.

    Parameters
    ----------
    predicted : fₐ(Z), in the endpoint's units; finite where recruited.
    recruited : 1 or 0; at least one subject.
    """
    return mean_over(floats(predicted), check.indicator("recruited", recruited), "recruited subjects")


def imbalance_correction(predicted: ArrayLike, group: ArrayLike, recruited: ArrayLike) -> Floats:
    """Extension. What standardisation adds to an arm's mean: fₐ averaged over both arms, less its mean in that arm.

    Parameters
    ----------
    predicted, recruited : as in `standardised_mean`.
    group : 1 for the arm's subjects, else 0; at least one.
    """
    own = mean_over(floats(predicted), check.indicator("group", group), "subjects in the group")
    return standardised_mean(predicted, recruited) - own


def standardised_influence(residual: ArrayLike, contrast: ArrayLike, arm: ArrayLike, recruited: ArrayLike) -> Floats:
    """Extension. φ = (A/π̂)R - ((1 - A)/(1 - π̂))R + f₁ - f₀ - (μ̂₁ - μ̂₀), and 0 if not recruited.

    Parameters
    ----------
    residual, contrast : R = U - f_A(Z), and f₁(Z) - f₀(Z), in the endpoint's units; finite where recruited.
    arm, recruited : 1 or 0; at least one recruited subject in each arm.
    """
    present, effects = check.indicator("recruited", recruited), floats(contrast)
    spread = (only(present, effects) - standardised_mean(effects, present)[..., None]) * present
    return influence_values(residual, arm, present, mean_experimental=0, mean_control=0) + spread


def stratification_gain(
    residual: ArrayLike, arm: ArrayLike, cell: ArrayLike, members: ArrayLike, *, share: ArrayLike
) -> Floats:
    """Extension. What stratified blocks take from the variance of φ: π̂(1 - π̂) Σ p (m₁/π̂ + m₀/(1 - π̂))².

    The sum is over cells with two subjects in each arm; p is a cell's share of the members, and mₐ its mean residual in
    arm a. What the noise of the means adds to each square is taken off, and the result is at least 0.

    Parameters
    ----------
    residual : R, in the endpoint's units; finite for the members.
    arm, members : 1 or 0; at least one member.
    cell : a number for each subject's cell.
    share : π̂; strictly between 0 and 1.
    """
    treated, inside, pi = (
        check.indicator("arm", arm),
        check.indicator("members", members),
        check.proportion("share", share),
    )
    values, cells = (
        check.finite("residual", only(inside, floats(residual))),
        check.finite("cell", only(inside, floats(cell))),
    )
    (n1, n0), (m1, m0), (e1, e0) = _by_arm_and_cell(values, treated, cells, inside)
    one, zero = pi[..., None], 1 - pi[..., None]
    squares = (m1 / one + m0 / zero) ** 2 - e1 / one**2 - e0 / zero**2
    total = np.sum((np.minimum(n1, n0) >= 2) * (n1 + n0) * squares, axis=-1)
    return floats(np.maximum(0, pi * (1 - pi) * total / check.count("members", inside, 1)))


def _by_arm_and_cell(values: Floats, treated: Bools, cells: Floats, inside: Bools) -> Floats:
    """Size, mean, and the mean's squared standard error; each as (arm, ..., cell)."""
    (codes, count), (*batch, subjects) = numbered(cells), np.broadcast(values, treated, cells, inside).shape
    trials = np.arange(prod(batch)).reshape(*batch, 1)
    role = (inside & ~treated) + 2 * ~inside  # those outside are counted apart, and left out
    bins = np.broadcast_to((role * trials.size + trials) * count + codes, (*batch, subjects))

    def total(each: Floats | None) -> Floats:
        weights = None if each is None else np.broadcast_to(each, bins.shape).ravel()
        return floats(np.bincount(bins.ravel(), weights, 3 * trials.size * count))

    n = total(None)
    mean = total(values) / np.maximum(n, 1)
    error = total((values - mean.take(bins)) ** 2) / np.maximum(n * (n - 1), 1)
    return np.stack([n, mean, error]).reshape(3, 3, *batch, count)[:, :2]
