"""All that the sponsor may see before the committee meets. It is made from a table that has no arms."""

from dataclasses import dataclass, replace

from validated.analysis.admission import lacking_values
from validated.analysis.briefing.subjects import Count, Steps, accrual, disposition, states
from validated.analysis.calendar import as_batch
from validated.analysis.results import Cohorts, InterimResult
from validated.analysis.warnings.cohorts import count_cohorts


@dataclass(frozen=True)
class Pooled:
    cohorts: Cohorts
    follow_up: tuple[Count, ...]
    accrual: Steps | None
    """None without dates; or with other arms, whose subjects it would give away by their days."""
    missing: dict[str, int]
    """For each variable, the subjects who should have a value by now and do not."""
    changed: int | None
    """Subjects of the look before who have gone, or whose values have changed."""


def pooled(result: InterimResult) -> Pooled:
    plan, subjects = result._plan, replace(result._subjects, arm=None)
    snapshot = as_batch(plan, subjects)
    everyone, lacking = snapshot.recruited[0], lacking_values(plan, subjects, snapshot, plan.predictors)
    missing = dict.fromkeys(plan.predictors, 0) | {name: int(each.sum()) for name, each in lacking.items()}
    changed = {each.subject for each in result.changes if each.column != plan.subjects.arm}
    return Pooled(
        count_cohorts(snapshot, ["All"], [snapshot.recruited])[0],
        tuple(disposition(states(plan, snapshot, events=False), {"All": everyone})),
        accrual(subjects.calendar, everyone) if subjects.calendar and not plan.subjects.other_arms else None,
        missing | {plan.endpoint.column: int(snapshot.overdue.sum())},
        len(changed) if result._earlier else None,
    )
