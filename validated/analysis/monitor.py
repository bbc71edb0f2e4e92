"""Blinded monitoring of the information fraction (§3.3)."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.cohort_check import compare_cohorts
from validated.analysis.diagnostics import count_cohorts, data_notes, review_models
from validated.analysis.estimation import compare_blinded, complete_case_fraction, monitorable
from validated.analysis.forecast import forecast
from validated.analysis.gate import admit, advice, require_estimate
from validated.analysis.glm import fit_glm
from validated.analysis.result import Note, scalar, stamp
from validated.analysis.results import Moment, MonitorResult
from validated.analysis.visits import as_batch
from validated.data.dates import iso
from validated.data.follow_up import censor
from validated.data.variables import Calendar, Subjects
from validated.errors import AnalysisError, PlanError
from validated.plan import Plan

MOMENTS = 12


def run_monitor(plan: Plan, subjects: Subjects, look: int = 1) -> MonitorResult:
    if not 1 <= look <= len(plan.looks):
        raise PlanError(f"There is no look {look}: the plan has {len(plan.looks)}.")
    snapshot, calendar = admit(plan, subjects, under_way=look > 1), subjects.calendar
    cohorts = count_cohorts(snapshot, ["All"], [snapshot.recruited])
    if plan.survival and not monitorable(plan, snapshot)[0]:
        raise AnalysisError(
            f"{subjects.source} needs an event, and two subjects followed to {plan.endpoint.moment(plan.horizon)}. "
            + advice(plan, snapshot)
        )
    if not monitorable(plan, snapshot)[0]:
        raise AnalysisError(
            f"{subjects.source} has {cohorts[0].complete} subjects with {plan.endpoint.column}, and no two of them "
            f"differ, so information cannot be estimated. {advice(plan, snapshot)}"
        )
    blinded = compare_blinded(plan, snapshot, fit_glm)
    models, notes = review_models(plan, subjects, snapshot, blinded.attempts, ["All"])
    require_estimate(plan, subjects, snapshot, blinded)
    balance, doubts = compare_cohorts(plan, snapshot, calendar)
    compared = 1 - sum(plan.subjects.other_arms.values())
    if compared < 1:
        message = (
            f"Other arms cannot be told apart blind, so information is scaled by the compared share, {compared:.4g}."
        )
        notes.append(Note(code="other-arms", message=message))
    fraction, target = compared * scalar(blinded.information_fraction), plan.looks[look - 1]
    day = forecast(plan, calendar, snapshot, fraction, target) if calendar and fraction < target else None
    return MonitorResult(
        **stamp(plan, "monitor"),
        warnings=(*data_notes(plan, subjects, snapshot, plan.predictors), *notes, *doubts),
        cutoff=iso(calendar.cutoff) if calendar else None,
        recruited=len(subjects.ids),
        cohorts=cohorts,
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
        if monitorable(plan, snapshot)[0] and (blinded := compare_blinded(plan, snapshot, fit_glm)).usable[0]:
            fraction = compared * scalar(blinded.information_fraction)
        complete = compared * scalar(complete_case_fraction(plan, snapshot))
        yield Moment(
            date=iso(day), recruited=snapshot.stage.size, information_fraction=fraction, complete_case_fraction=complete
        )
