"""Effects and trials that are placed at a chosen fraction and Z."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import validated
from validated.decisions.history import History
from validated.decisions.looks import Look, take_look
from validated.estimators.effect import Effect, Outcomes
from validated.formulas._domain import floats
from validated.plan import Plan
from validated.qualify.checks._plans import simple_plan, two_arms

PLANNED = 128
"""A power of 2, so that a share of it is exact."""


def plan_of(kind: str = "continuous", **sections: Any) -> Plan:
    return validated.load_plan(simple_plan(kind, **{"design": {"sample_size": PLANNED}} | sections))


def effect_at(plan: Plan, t: ArrayLike, z: ArrayLike = 0.0) -> Effect:
    """Of complete outcomes with an SD of 1, in equal arms. At a fraction of 0 there is no estimate."""
    fraction = floats(np.atleast_1d(t))
    counts = np.outer(np.where(fraction > 0, fraction, 1), [PLANNED / 2] * 2)
    variance, one = 2 / counts[:, 0], np.ones_like(counts)
    means = np.outer(floats(z) * np.sqrt(variance), [1, 0])
    variances = variance, np.full_like(variance, 4 / PLANNED)
    outcomes = Outcomes(counts, means, one, counts, 0 * one)
    return Effect.of(plan, (means[:, 0], means[:, 1]), variances, outcomes, fraction > 0)


def look_at(plan: Plan, fractions: Sequence[float], z: float = 1.0, recruited: int = 8) -> Look:
    """The last of one trial's looks, which all have that Z."""
    history = look_at(plan, fractions[:-1], z, recruited).after if fractions[1:] else History.empty(plan)
    return take_look(plan, history, effect_at(plan, fractions[-1], z), floats([recruited]))


def trial_at(subjects: int, z: float = 0.0) -> pd.DataFrame:
    """Each outcome is 1 from its arm's mean, so the variance of Eq. (1) is 4/(subjects - 1)."""
    control = np.resize([-1.0, 1.0], subjects // 2)
    return two_arms((control + 2 * z / np.sqrt(subjects - 1)).tolist(), control.tolist())
