"""A real trial's earlier looks, replayed as they were recorded. They are never recomputed from their data."""

from validated.analysis.results import InterimResult, Standard
from validated.decisions.history import History
from validated.decisions.looks import take_look
from validated.errors import PlanError
from validated.estimators.effect import Effect
from validated.formulas._domain import floats
from validated.plan import Plan


def looks_to(last: InterimResult | None) -> list[InterimResult]:
    return [*looks_to(last._earlier), last] if last else []


def _as_recorded(plan: Plan, look: InterimResult | Standard) -> Effect:
    variance, means = floats([look.standard_error**2]), (floats([look.mean_experimental]), floats([look.mean_control]))
    return Effect.of(plan, means, variance, variance * look.information_fraction)


def replay(plan: Plan, last: InterimResult | None, *, standard: bool = False) -> History:
    """``standard`` follows the standard analysis of each look, in place of the plan's."""
    history = History.empty(plan)
    for look in looks_to(last):
        effect = _as_recorded(look._plan, look.standard if standard else look)
        history = take_look(look._plan, history, effect, floats([look.recruited])).after
    return history


def reassessing_look(plan: Plan, last: InterimResult | None) -> InterimResult | None:
    taken = dict(zip(plan.looks, looks_to(last), strict=False))
    return taken.get(plan.design.information_fraction) if plan.reassesses else None


def require_another_look(plan: Plan, earlier: InterimResult | None) -> None:
    if earlier and earlier.decision == "stop-efficacy":
        raise PlanError("The previous look stopped the trial for efficacy. Only `final` can follow it.")
    if len(looks_to(earlier)) >= len(plan.looks):
        raise PlanError(f"The plan's last interim look, number {len(plan.looks)}, has been taken. Next comes `final`.")


def require_interim(plan: Plan, interim: InterimResult | None) -> None:
    if interim is None and (plan.reassesses or plan.sequential):
        raise PlanError("Under this plan the final test depends on the interim, so it needs the interim's record.")
