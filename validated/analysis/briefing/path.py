"""The bounds and the path so far, on the scales of Z and of the effect."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from validated.analysis.results.base import Part, about, optional, scalar
from validated.decisions.conversion import Conversion
from validated.decisions.looks import Look, supposed_look
from validated.formulas._domain import Floats, floats


class Point(Part):
    time: float = about("Information fraction", "Of a look so far, of a planned one, or 1 at the end.")
    z: float | None = about("Z", "What is compared with the bounds; none for what is still to come.")
    futility_bound: float | None = about("Futility bound (Z)", "Non-binding.")
    efficacy_bound: float | None = about("Efficacy bound (Z)", "At the end, the critical value.")
    estimate: float | None = about("Estimate", "After a reassessment, the two stages' weighted one.", "effect")
    futility_effect: float | None = about("Futility bound, as an effect", "The estimate that would be on it.", "effect")
    efficacy_effect: float | None = about("Efficacy bound, as an effect", "The estimate that would be on it.", "effect")


def _taken(look: Look) -> Point:
    """A bound is as many standard errors from the estimate as it is from Z, so both scales give one decision."""
    seen = look.evidence
    conversion = replace(Conversion.seen(look.plan, look.effect, seen.variance), effect=seen.estimate)
    futility, efficacy = (
        optional(conversion.shown_at(bound - seen.z + conversion.z(seen.estimate))) if np.isfinite(bound) else None
        for bound in (look.futility_bound, look.efficacy_bound)
    )
    return Point(
        time=scalar(look.time),
        z=scalar(seen.z),
        futility_bound=optional(look.futility_bound),
        efficacy_bound=optional(look.efficacy_bound),
        estimate=scalar(look.plan.endpoint.shown(seen.estimate)),
        futility_effect=futility,
        efficacy_effect=efficacy,
    )


def _to_come(now: Look, time: float, futility: Floats | None, efficacy: Floats) -> Point:
    """As effects, they are of the size in force; so there are none once a reassessment has changed it."""
    plan, bounds = now.plan, (optional(futility), optional(efficacy))
    known = not now.before.reassessed[0] and now.after.size[0] == plan.design.sample_size
    conversion = Conversion.seen(plan, now.effect, now.effect.end_of_study_variance / time)
    low, high = (optional(conversion.shown_at(z)) if known and z is not None else None for z in bounds)
    return Point(
        time=time,
        z=None,
        futility_bound=bounds[0],
        efficacy_bound=bounds[1],
        estimate=None,
        futility_effect=low,
        efficacy_effect=high,
    )


def path(looks: Sequence[Look]) -> Iterator[Point]:
    """The looks so far, and then those that are still planned and the end."""
    yield from map(_taken, looks)
    now = looks[-1]
    plan, history, reassessed = now.plan, replace(now.after, reassessment=None), now.after.reassessed[0]
    for time in compress(plan.looks, history.pending(plan)[0] & bool(plan.sequential)):
        later = supposed_look(plan, history, floats([time]))
        history = later.after
        yield _to_come(now, time, None if reassessed else later.futility_bound, later.efficacy_bound)
    yield _to_come(now, 1.0, None, now.final_critical_value)
