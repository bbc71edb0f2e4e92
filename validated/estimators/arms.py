"""Where every estimator ends: each arm's mean, and each subject's influence on it (E8 of specs/extensions.md)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.estimators.snapshot import Snapshot
from validated.estimators.steps import Step
from validated.formulas._domain import Bools, Floats
from validated.formulas.extensions.standardisation import standardised_influence


@dataclass(frozen=True)
class Influence:
    """A subject of arm a moves that arm's mean by (values - centres[a])/πₐ."""

    values: Floats
    centres: Sequence[Floats]
    crossed: Floats | None = None
    """With common slopes they move the other arm's mean too: by this, over that arm's share."""
    shared: Sequence[Floats] = ()
    """With standardisation they move each arm's mean, whichever is theirs: by this, less its mean."""

    def residuals(self, snapshot: Snapshot, slopes: Sequence[Floats]) -> Floats:
        """R, for an effect with these derivatives with respect to the two means."""
        (one, zero), (share, rest) = (each[..., None] for each in slopes), (each[:, None] for each in snapshot.shares)
        centred = self.values - by_arm(snapshot, *(each[:, None] for each in self.centres))
        own = centred if np.all((one == 1) & (zero == -1)) else centred * by_arm(snapshot, one, -zero)
        if self.crossed is None:
            return own
        return own + self.crossed * by_arm(snapshot, zero * share / rest, -one * rest / share)

    def on(self, snapshot: Snapshot, slopes: Sequence[Floats]) -> Floats:
        """φ: each subject's influence on that effect. The slopes (1, 0) give it for the experimental arm's mean."""
        arm, recruited = snapshot.arm, snapshot.recruited
        if self.shared:
            contrast = self.shared[0] * slopes[0][..., None] + self.shared[1] * slopes[1][..., None]
            return standardised_influence(self.residuals(snapshot, slopes), contrast, arm, recruited)
        values, (one, zero) = self.values, self.centres
        if self.crossed is not None or np.any((slopes[0] != 1) | (slopes[1] != -1)):
            values, one, zero = self.residuals(snapshot, slopes), 0 * one, 0 * zero
        return formulas.influence_values(values, arm, recruited, mean_experimental=one, mean_control=zero)


def by_arm(snapshot: Snapshot, experimental: Floats, control: Floats) -> Floats:
    return control + snapshot.arm * (experimental - control)


@dataclass(frozen=True)
class Borrowing:
    """The residuals of one fit, and the weight ℓ that each carries on behalf of those who are predicted."""

    step: Step
    residual: Floats
    weight: Floats
    crossed: Floats | None = None
    """ℓ in the other arm's mean."""


@dataclass(frozen=True)
class ArmEstimates:
    """Sequences have one entry for each arm; or, blinded, one for everyone."""

    means: Sequence[Floats]
    influence: Influence
    at_the_end: Influence
    """The influence that the complete subjects would have if everyone were complete."""
    steps: Sequence[Step]
    """The working models, from step 0, and then any others."""
    borrowings: Sequence[Borrowing] = ()
    """Given if the small-sample variance needs them."""
    weights: Floats | None = None
    """How many each complete subject stands for, where they are no random sample of the recruited."""
    attrition: Sequence[Floats | float] = (0.0, 0.0)
    """What dropout will add to the variance of one outcome."""
    greenwood: bool = False
    """Whether the variance has divisor n′, as Kaplan-Meier's has, and not Eq. (1)'s n′ - 1."""
    sandwich: Bools | bool = False
    least_chance: Floats | float = np.nan
    """The smallest fitted chance of follow-up, where that is modelled."""
