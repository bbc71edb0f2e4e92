"""Blinded monitoring of the information fraction (§3.3)."""

from collections.abc import Iterator

import numpy as np

from validated.analysis import figures
from validated.analysis.admission import admit, require_variation
from validated.analysis.calendar import as_batch
from validated.analysis.forecast import forecast
from validated.analysis.results import Moment, MonitorResult
from validated.analysis.results.base import Note, scalar
from validated.analysis.warnings.cohorts import compare_cohorts
from validated.analysis.warnings.data import data_notes
from validated.analysis.warnings.models import review_models
from validated.data.dates import iso
from validated.data.follow_up import censor
from validated.data.variables import Calendar, Subjects
from validated.errors import PlanError
from validated.estimators.estimation import complete_case_fraction, estimate_blinded, monitorable
from validated.models.glm import STATSMODELS
from validated.plan import Plan

MOMENTS = 12


def run_monitor(plan: Plan, subjects: Subjects, look: int = 1) -> MonitorResult:
    if not 1 <= look <= len(plan.looks):
        raise PlanError(f"There is no look {look}: the plan has {len(plan.looks)}.")
    snapshot, calendar = admit(plan, subjects, under_way=look > 1), subjects.calendar
    require_variation(plan, subjects, snapshot)
    estimation = estimate_blinded(plan, snapshot, STATSMODELS)
    blinded, (models, notes) = estimation.effect, review_models(plan, subjects, snapshot, estimation, ["All"])
    balance, doubts = compare_cohorts(plan, snapshot)
    compared = 1 - sum(plan.subjects.other_arms.values())
    if compared < 1:
        message = (
            f"Other arms cannot be told apart blind, so information is scaled by the compared share, {compared:.4g}."
        )
        notes.append(Note(code="other-arms", message=message))
    fraction, target = compared * scalar(blinded.information_fraction), plan.looks[look - 1]
    day = forecast(plan, calendar, snapshot, fraction, target) if calendar and fraction < target else None
    return MonitorResult(
        **figures.of_data(plan, "monitor", subjects, snapshot),
        warnings=(*data_notes(plan, subjects, snapshot), *notes, *doubts),
        recruited=len(subjects.ids),
        information_fraction=fraction,
        complete_case_fraction=compared * scalar(complete_case_fraction(plan, snapshot)),
        look=look,
        planned_fraction=target,
        reached=fraction >= target,
        forecast=None if day is None else iso(day),
        interim_variance=scalar(blinded.variance) / compared,
        end_of_study_variance=scalar(blinded.end_of_study_variance),
        history=tuple(_history(plan, subjects, calendar, compared)) if calendar else (),
        balance=balance,
        models=models,
    ).keeping(plan, subjects)


def _history(plan: Plan, subjects: Subjects, calendar: Calendar, compared: float) -> Iterator[Moment]:
    """Evenly spaced days from the first outcome to the cut-off. A day too early for the models has no fraction."""
    outcomes = calendar.assessed.get(plan.endpoint.column, calendar.randomized + plan.horizon * calendar.unit)
    start = np.nanmin(np.r_[outcomes, calendar.cutoff])
    for day in np.unique(np.linspace(start, calendar.cutoff, MOMENTS + 1)[1:].round()):
        snapshot, fraction = as_batch(plan, censor(plan, subjects.as_of(day))), None
        if (
            monitorable(plan, snapshot)[0]
            and (blinded := estimate_blinded(plan, snapshot, STATSMODELS).effect).usable[0]
        ):
            fraction = compared * scalar(blinded.information_fraction)
        complete = compared * scalar(complete_case_fraction(plan, snapshot))
        yield Moment(
            date=iso(day), recruited=snapshot.stage.size, information_fraction=fraction, complete_case_fraction=complete
        )
