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
from validated.formulas.extensions.numbers import NOISE, compare_numbers
from validated.formulas.extensions.timing import due_fraction
from validated.models.glm import fitter_for
from validated.plan import Plan

MOMENTS = 12


def run_monitor(
    plan: Plan, subjects: Subjects, look: int = 1, size: int | None = None, *, recorded: float = 0.0
) -> MonitorResult:
    """``size`` is the one that a reassessment has set. ``recorded`` is a stored result's fraction, for `verify`."""
    if not 1 <= look <= len(plan.looks):
        raise PlanError(f"There is no look {look}: the plan has {len(plan.looks)}.")
    snapshot, calendar = admit(plan, subjects, under_way=look > 1), subjects.calendar
    require_variation(plan, subjects, snapshot)
    estimation = estimate_blinded(plan, snapshot, fitter_for(plan))
    blinded, (models, notes) = estimation.effect, review_models(plan, subjects, snapshot, estimation, ["All"])
    balance, doubts = compare_cohorts(plan, snapshot)
    compared = 1 - sum(plan.subjects.other_arms.values())
    if compared < 1:
        message = (
            f"Other arms cannot be told apart blind, so information is scaled by the compared share, {compared:.4g}."
        )
        notes.append(Note(code="other-arms", message=message))
    fraction, (target, unknown) = compared * scalar(blinded.information_fraction), _due_at(plan, look, size)
    notes += unknown
    judged, least = fraction, target * (1 - NOISE)
    if not plan.corrects("due-by-noise"):  # the last bits decided, and only the record has them
        judged, least = fraction if compare_numbers(fraction, recorded) else recorded, target
    reached = judged >= least
    day = forecast(plan, calendar, snapshot, judged, least, size) if calendar and not (reached or unknown) else None
    return MonitorResult(
        **figures.of_data(plan, "monitor", subjects, snapshot),
        warnings=(*data_notes(plan, subjects, snapshot), *notes, *doubts),
        recruited=len(subjects.ids),
        information_fraction=fraction,
        complete_case_fraction=compared * scalar(complete_case_fraction(plan, snapshot)),
        look=look,
        sample_size=size,
        planned_fraction=target,
        reached=reached,
        forecast=None if day is None else iso(day),
        interim_variance=scalar(blinded.variance) / compared,
        end_of_study_variance=scalar(blinded.end_of_study_variance),
        history=tuple(_history(plan, subjects, calendar, compared)) if calendar else (),
        balance=balance,
        models=models,
    ).keeping(plan, subjects)


def _due_at(plan: Plan, look: int, size: int | None) -> tuple[float, list[Note]]:
    """After the reassessment, which is taken to have been on time, a look falls due later if the size has grown."""
    planned, w, largest = plan.looks[look - 1], plan.design.information_fraction, plan.reassessment.maximum
    retimed = largest and planned > w and plan.corrects("look-by-count")
    if size is not None and not (retimed and size > w * plan.design.sample_size):
        raise PlanError(
            f"A size is for a look after the reassessment, and must be above {w * plan.design.sample_size:g}."
        )
    if not (largest and retimed):
        return planned, []
    message = (
        "This look follows the reassessment, so when it is due depends on the new size. Give that with --size. The "
        f"fraction shown is the latest possible, at the maximum of {largest}."
    )
    due = due_fraction(planned, first=w, growth=(size or largest) / plan.design.sample_size, weight=w)
    return scalar(due), [] if size else [Note(code="size-needed", message=message)]


def _history(plan: Plan, subjects: Subjects, calendar: Calendar, compared: float) -> Iterator[Moment]:
    """Evenly spaced days from the first outcome to the cut-off. A day too early for the models has no fraction."""
    outcomes = calendar.assessed.get(plan.endpoint.column, calendar.randomized + plan.horizon * calendar.unit)
    start = np.nanmin(np.r_[outcomes, calendar.cutoff])
    for day in np.unique(np.linspace(start, calendar.cutoff, MOMENTS + 1)[1:].round()):
        snapshot, fraction = as_batch(plan, censor(plan, subjects.as_of(day))), None
        if (
            monitorable(plan, snapshot)[0]
            and (blinded := estimate_blinded(plan, snapshot, fitter_for(plan)).effect).usable[0]
        ):
            fraction = compared * scalar(blinded.information_fraction)
        complete = compared * scalar(complete_case_fraction(plan, snapshot))
        yield Moment(
            date=iso(day), recruited=snapshot.stage.size, information_fraction=fraction, complete_case_fraction=complete
        )
