"""A real trial's earlier looks: replay them as they were recorded, and take the next."""

import numpy as np

from validated.analysis.estimators.comparison import Comparison
from validated.analysis.looks import LATEST, Course, begin, due_after_reassessment, take_look
from validated.analysis.result import Note, optional, scalar
from validated.analysis.results import InterimResult, LookBounds, Sequential, Standard
from validated.analysis.rules import Decision
from validated.analysis.snapshot import Snapshot
from validated.errors import PlanError
from validated.formulas._domain import floats, size
from validated.plan import Plan


def looks_to(last: InterimResult | None) -> list[InterimResult]:
    return [*looks_to(last._earlier), last] if last else []


def as_recorded(look: InterimResult | Standard) -> Comparison:
    """An earlier look is never recomputed, whatever has happened to its data since."""
    variance = floats([look.standard_error**2])
    means = floats([look.mean_experimental]), floats([look.mean_control])
    return Comparison(*means, variance, variance * look.information_fraction, np.array([True]))


def replay(plan: Plan, last: InterimResult | None, *, standard: bool = False) -> Course:
    course = begin(plan, 1)
    for look in looks_to(last):
        course = take_look(
            look._plan, course, as_recorded(look.standard if standard else look), floats([look.recruited])
        )[1]
    return course


def require_another_look(plan: Plan, earlier: InterimResult | None) -> None:
    if earlier and earlier.decision == "stop-efficacy":
        raise PlanError("The previous look stopped the trial for efficacy. Only `final` can follow it.")
    if len(looks_to(earlier)) >= len(plan.looks):
        raise PlanError(f"The plan's last interim look, number {len(plan.looks)}, has been taken. Next comes `final`.")


def sequential_look(
    plan: Plan, snapshot: Snapshot, now: Comparison, earlier: InterimResult | None
) -> tuple[Decision, Sequential, list[Note]]:
    look, course = take_look(plan, replay(plan, earlier), now, size(snapshot.recruited))
    before = earlier.sequential.looks if earlier and earlier.sequential else ()
    row = LookBounds(
        time=scalar(look.time),
        z=scalar(look.z),
        futility_bound=optional(look.decision.futility_bound),
        efficacy_bound=optional(look.efficacy_bound),
        alpha_spent=scalar(course.alpha_spent),
        beta_spent=scalar(course.beta_spent),
    )
    following = floats(plan.looks[len(before) + 1 :][:1])
    if course.anchor:
        following = due_after_reassessment(plan, course, following)
    result = Sequential(
        next_look=scalar(following) if len(following) and not look.efficacious[0] else None,
        looks=(*before, row),
        efficacy_bound=row.efficacy_bound,
        z=scalar(look.z),
        p_value=scalar(look.p_value) if look.efficacious[0] else None,
        estimate=scalar(look.estimate),
        lower=optional(look.interval[0]),
        upper=optional(look.interval[1]),
        final_critical_value=scalar(look.decision.critical_value),
    )
    number, nearest = len(result.looks), 1 + int(np.abs(floats(plan.looks) - row.time).argmin())
    waiting = int(np.sum(snapshot.recruited & ~snapshot.complete))
    remarks = {
        "no-new-information": not look.counts[0]
        and "The information has not grown by 0.01 since the last look, so this one has no bounds and spends nothing.",
        "late-look": row.time >= LATEST
        and f"The information fraction counts as {LATEST}, to keep some alpha for the end.",
        "look-number": nearest > number
        and f"This is taken as look {number}, but its information is nearest to that of look {nearest}. If an earlier "
        "look took place, pass its record as the previous one: leaving it out inflates the type I error.",
        "follow-up-after-stop": bool(look.efficacious[0])
        and f"{waiting} subjects have no primary endpoint yet. Follow them up: `final` describes all data, "
        "and this test stands.",
    }
    return look.decision, result, [Note(code=code, message=message) for code, message in remarks.items() if message]
