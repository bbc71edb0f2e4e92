"""From two arm means to the effect, even where a ratio of them does not exist (E15 of specs/estimands.md)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from validated import formulas
from validated.formulas._domain import Bools, Floats
from validated.formulas.extensions.ratios import half_corrected
from validated.plan import Plan

EDGE = 1e-9
"""A proportion this near to 0 or 1 is there, but for rounding."""


class Contrasted(NamedTuple):
    estimate: Floats
    slopes: Sequence[Floats]
    means: Sequence[Floats]
    """At which those are taken."""
    corrected: Bools
    """Whether each arm was given half an event, and half a non-event."""
    defined: Bools

    def variance_of(self, variance: Floats, counts: Floats) -> Floats:
        """That variance; or where the means are corrected, and it is above 0, the one that goes with them."""
        if not self.corrected.any():
            return variance
        arms = zip(self.slopes, self.means, counts.T, strict=True)
        own = sum(slope**2 * formulas.binomial_variance(np.minimum(p, 1)) / (m + 1) for slope, p, m in arms)
        return np.where(self.corrected & (variance > 0), own, variance)


def contrasted(plan: Plan, means: Sequence[Floats], counts: Floats) -> Contrasted:
    """``counts`` are the known outcomes, as (trial, arm)."""
    endpoint, corrected, defined = plan.endpoint, np.zeros((), dtype=bool), np.ones((), dtype=bool)
    if endpoint.ratio and plan.proportions:
        corrected = (np.minimum(*means) <= EDGE) | ((np.maximum(*means) >= 1 - EDGE) & (endpoint.contrast != "ratio"))
        pairs = zip(means, counts.T, strict=True)
        means = [np.where(corrected, half_corrected(np.clip(p, 0, 1), m), p) for p, m in pairs]
    elif endpoint.ratio:
        defined = np.minimum(*means) > 0
        means = [np.where(defined, each, 1.0) for each in means]
    estimate, *slopes = endpoint.compared_by.of(*means)
    return Contrasted(estimate, slopes, means, corrected, defined)


def pair(values: Sequence[Floats]) -> Floats:
    """With the arms along a last axis."""
    both = np.empty((*np.broadcast(*values).shape, 2))
    both[..., 0], both[..., 1] = values
    return both
