"""Conditional power against the effect, and against the size."""

from typing import NamedTuple

import numpy as np

from validated import formulas
from validated.analysis.results.base import scalar
from validated.decisions.conversion import Conversion
from validated.decisions.history import positive
from validated.decisions.looks import Look
from validated.decisions.size import LEAST_STAGE
from validated.decisions.spending import drift
from validated.formulas._domain import Floats, floats

POINTS = 60


class Curve(NamedTuple):
    x: Floats
    power: Floats


def _stretch(look: Look) -> float:
    """What a reassessment has made of a drift at the planned size."""
    return scalar(look.drift / drift(look.plan))


def _trend(look: Look) -> float:
    return scalar(formulas.trend_drift(look.evidence.z, positive(look.time))) / _stretch(look)


def by_effect(look: Look) -> tuple[Curve, Curve]:
    """The curve; and its points at the design effect and at the trend."""
    plan, design, trend = look.plan, scalar(drift(look.plan)), _trend(look)

    def at(drifts: Floats) -> Curve:
        return Curve(
            Conversion.seen(plan, look.effect, look.effect.end_of_study_variance).shown_at(drifts),
            formulas.conditional_power(
                look.evidence.z, positive(look.time), drift=drifts * _stretch(look), alpha=look.final_level
            ),
        )

    return at(np.linspace(min(0, trend) - 0.5, max(1.5 * design, trend + 0.5), POINTS)), at(floats([design, trend]))


def _weight(look: Look) -> Floats | float:
    """Where there is no combination test, it is the look's own fraction."""
    return look.weight if look.reassesses[0] else scalar(look.time)


def at_sizes(look: Look, sizes: Floats) -> Floats:
    """That of the combination test: a row under the design effect, and one under the trend."""
    plan = look.plan
    to_come = sizes - scalar(look.effect.information_fraction) * plan.design.sample_size
    powers = formulas.weighted_conditional_power(
        look.effect.z,
        np.maximum(to_come, 0),
        planned=plan.design.sample_size,
        weight=_weight(look),
        drift=floats([[scalar(drift(plan))], [_trend(look)]]),
        alpha=look.final_level,
    )
    return np.where((to_come < LEAST_STAGE) & look.reassesses, 0.0, powers)


def by_size(look: Look) -> tuple[Curve, Curve] | None:
    """None once the size has been reassessed, or has all been used; or before there is any information."""
    plan = look.plan
    used = scalar(look.effect.information_fraction) * plan.design.sample_size
    least, most = (
        max(scalar(look.recruited), used + LEAST_STAGE + 1),
        plan.reassessment.maximum or 2 * plan.design.sample_size,
    )
    if look.before.reassessed[0] or not 0 < _weight(look) < 1 or least >= most:
        return None
    design, trend = at_sizes(look, sizes := np.linspace(least, most, POINTS))
    return Curve(sizes, design), Curve(sizes, trend)
