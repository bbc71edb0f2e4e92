"""A real trial's earlier looks, replayed as they were recorded. They are never recomputed from their data."""

from dataclasses import replace

from validated.analysis.results import DataResult, InterimResult
from validated.decisions.history import History
from validated.decisions.looks import Look, take_look
from validated.errors import PlanError
from validated.estimators.effect import Effect, Outcomes
from validated.formulas._domain import floats
from validated.plan import Plan
from validated.specification import specification


def looks_to(last: InterimResult | None) -> list[InterimResult]:
    return [*looks_to(last._earlier), last] if last else []


def _as_recorded(plan: Plan, record: InterimResult, *, standard: bool) -> Effect:
    look, arms = (record.standard, record.standard_arms) if standard else (record, record.arms)
    variance, means = floats([look.standard_error**2]), (floats([look.mean_experimental]), floats([look.mean_control]))
    outcomes = Outcomes.counted(floats([[each.complete for each in record.cohorts]]))
    if arms:
        outcomes = Outcomes(*floats([[value or 0 for _, value in each] for each in arms]).T[:, None])
    rows = [
        [
            (each.mean_experimental or 0, each.mean_control or 0),
            (each.effective_experimental, each.effective_control),
            (each.experimental, each.control),
        ]
        for each in (() if standard else record.strata)
    ]
    strata = floats(rows).swapaxes(0, 1)[None] if rows else None
    return Effect.of(plan, means, (variance, variance * look.information_fraction), outcomes, strata=strata)


def as_analysed(record: DataResult) -> Plan:
    """Its plan, under the rules of the version that took it."""
    return record._plan.before(each.id for each in specification().errata if record.version in each.versions)


def _left_by(look: Look, record: InterimResult, *, standard: bool) -> History:
    """With the size that the committee chose."""
    decided = record._decided
    if standard or decided is None or decided.decision == "stop":
        return look.after
    return replace(look.after, size=floats([decided.sample_size]))


def retaken(last: InterimResult | None, *, standard: bool = False) -> list[Look]:
    """``standard`` follows the standard analysis instead."""
    looks = list[Look]()
    for record in looks_to(last):
        plan, earlier = as_analysed(record), record._earlier
        history = _left_by(looks[-1], earlier, standard=standard) if earlier else History.empty(plan)
        looks.append(
            take_look(plan, history, _as_recorded(plan, record, standard=standard), floats([record.recruited]))
        )
    return looks


def replay(plan: Plan, last: InterimResult | None, *, standard: bool = False) -> History:
    return _left_by(retaken(last, standard=standard)[-1], last, standard=standard) if last else History.empty(plan)


def stopped_for_efficacy(last: InterimResult) -> bool:
    return last.decision == "stop-efficacy" and (last._decided is None or last._decided.decision == "stop")


def reassessing_look(last: InterimResult | None) -> InterimResult | None:
    return next(
        (record for record, look in zip(looks_to(last), retaken(last), strict=True) if look.reassesses[0]), None
    )


def require_another_look(plan: Plan, earlier: InterimResult | None) -> None:
    if earlier and earlier._decided and earlier._decided.decision == "stop":
        raise PlanError("The committee stopped the trial at that look. Next comes `final`.")
    if earlier and not plan.sequential:
        raise PlanError("The plan's one interim look has been taken. Next comes `final`.")


def require_interim(plan: Plan, interim: InterimResult | None) -> None:
    if interim is None and (plan.reassesses or plan.sequential):
        raise PlanError("Under this plan the final test depends on the interim, so it needs the interim's record.")
