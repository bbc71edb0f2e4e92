"""What a result says of the plan's strata and intercurrent events, and of a ratio that had to be corrected."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.admission import who
from validated.analysis.results import Event, Stratum
from validated.analysis.results.base import Note
from validated.data.variables import Subjects
from validated.estimators.contrast import contrasted
from validated.estimators.effect import Effect
from validated.estimators.snapshot import Snapshot
from validated.estimators.variances import strata_of
from validated.formulas._domain import Ints
from validated.formulas._moments import numbered
from validated.formulas.extensions.stratified import mantel_haenszel_weights
from validated.plan import Plan


def events(plan: Plan, subjects: Subjects) -> tuple[Event, ...]:
    assert subjects.arm is not None
    counts = (
        [int(np.sum(subjects.seen(each.variable) & arm)) for arm in (subjects.arm, ~subjects.arm)]
        for each in plan.intercurrent
    )
    return tuple(
        Event(event=each.event, strategy=each.strategy, experimental=one, control=zero)
        for each, (one, zero) in zip(plan.intercurrent, counts, strict=True)
    )


def _places(plan: Plan, snapshot: Snapshot) -> Ints:
    """Each subject's stratum, as the effect numbers them."""
    return np.asarray(numbered(strata_of(plan, snapshot.variables))[0][0])


def strata(plan: Plan, snapshot: Snapshot, effect: Effect) -> Iterator[Stratum]:
    if not plan.stratified:
        return
    places, (means, sizes, _) = _places(plan, snapshot), effect.strata[0]
    weights, columns = mantel_haenszel_weights(sizes), [snapshot.variables[name] for name in plan.estimator.strata]
    for place, first in zip(*np.unique(places, return_index=True), strict=True):
        one, zero = (int(np.sum(arm[0] & (places == place))) for arm in snapshot.arms)
        known = [mean if size else None for mean, size in zip(means[place].tolist(), sizes[place], strict=True)]
        yield Stratum(
            stratum=", ".join(each.label(each.values[0, first]) for each in columns),
            experimental=one,
            control=zero,
            mean_experimental=known[0],
            mean_control=known[1],
            weight=weights[place] / weights.sum(),
            effective_experimental=sizes[place, 0],
            effective_control=sizes[place, 1],
        )


def notes(plan: Plan, subjects: Subjects, snapshot: Snapshot, effect: Effect) -> Iterator[Note]:
    if contrasted(plan, effect.arm_means, effect.counts).corrected.any():
        test = (
            "The score test and its interval need no such help."
            if plan.score_test
            else (
                "Wald's test rests on that too, and has little power here. A plan can pre-specify a score "
                "test, which does not."
            )
        )
        yield Note(
            code="no-events",
            message=f"An arm's proportion is {'0' if plan.endpoint.contrast == 'ratio' else '0 or 1'}, so the "
            f"{plan.endpoint.compared_by.name} is estimated with half an event and half a non-event added to "
            f"each arm. {test}",
        )
    if plan.stratified and (alone := mantel_haenszel_weights(effect.strata[0, 1])[_places(plan, snapshot)] == 0).any():
        yield Note(
            code="strata-left-out",
            message=f"Strata that have one arm only get no weight in the comparison. They hold {who(subjects, alone)}.",
        )
