"""What was done to the data, and what is odd about them."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.admission import arm_labels, lacking_values, undefined_terms, who
from validated.analysis.calendar import closes_on
from validated.analysis.results.base import Note
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.estimators.snapshot import Snapshot, SurvivalSnapshot
from validated.formulas._domain import Bools
from validated.plan import Plan


def data_notes(plan: Plan, subjects: Subjects, snapshot: Snapshot) -> list[Note]:
    """What was done to the data on the way in, and by the plan's rules for missing values."""
    predictors = plan.final_predictors if snapshot.final else plan.predictors
    notes = [Note(code="data", message=message) for message in subjects.notes]
    if subjects.calendar and not subjects.calendar.stated and not snapshot.complete.all():
        message = (
            f"No cut-off was given, so the latest date in the data, {iso(subjects.calendar.cutoff)}, stands for it."
        )
        notes.append(Note(code="data", message=message))
    notes += (
        _undated(plan, snapshot, subjects)
        if isinstance(snapshot, SurvivalSnapshot)
        else _held_back(plan, snapshot, subjects)
    )
    for factor, undefined in undefined_terms(plan, subjects, predictors).items():
        message = f"The term {factor} is undefined for {who(subjects, undefined)}, who take its mean instead."
        notes.append(Note(code="last-resort", message=message))
    if plan.missing.primary and not subjects.calendar and snapshot.awaited.any():
        message = (
            "Without dates nothing is overdue before the end, so missing.primary does not apply here: any dropouts are "
            "taken for subjects still to be seen. Set subjects.randomized to tell them apart."
        )
        notes.append(Note(code="no-dates", message=message))
    for name, lacking in lacking_values(plan, subjects, snapshot, predictors).items():
        rule = plan.missing.primary if name == plan.endpoint.column else plan.fills[name]
        notes.append(
            Note(
                code="missing", message=f"{name} is missing for {who(subjects, lacking)}; the plan's rule is {rule!r}."
            )
        )
    return notes


def _undated(plan: Plan, snapshot: SurvivalSnapshot, subjects: Subjects) -> Iterator[Note]:
    if (censored := int(np.sum(~snapshot.complete))) and not subjects.calendar and not snapshot.final:
        reading = (
            "still being followed. If some have dropped out, the information fraction is too low"
            if snapshot.seasoned is None
            else "dropouts, since recruitment is complete and nothing shows that follow-up goes on. IF IT DOES, the "
            "information fraction is too high, and neither conditional power nor the decision can be used"
        )
        message = (
            f"Without dates, the {censored} subjects censored before the horizon are taken for {reading}. Set "
            f"subjects.randomized to tell them apart. The horizon is taken to be in the unit of {plan.endpoint.column}."
        )
        yield Note(code="no-dates", message=message)


def _held_back(plan: Plan, snapshot: Snapshot, subjects: Subjects) -> Iterator[Note]:
    if not (calendar := subjects.calendar) or snapshot.final:
        return
    for k, each in enumerate(plan.measurements, start=1):
        if (held := subjects.seen(each.column) & (snapshot.stage[0] < k)).any():
            message = (
                f"{each.column} counts from {closes_on(plan, each, calendar):g} days after randomization, since how "
                f"soon it is known may depend on what it is. {held.sum()} values of later subjects do not count yet."
            )
            yield Note(code="held-back", message=message)


def unequal_dropout(plan: Plan, snapshot: Snapshot) -> Iterator[Note]:
    """By the chi-square test, among the subjects who have had the time to complete."""
    due = snapshot.due
    (lost1, n1), (lost0, n0) = ((int(np.sum(a & snapshot.overdue)), int(np.sum(a & due))) for a in snapshot.arms)
    share = (lost1 + lost0) / max(n1 + n0, 1)
    if n1 and n0 and abs(lost1 / n1 - lost0 / n0) > 1.96 * np.sqrt(share * (1 - share) * (1 / n1 + 1 / n0)):
        experimental, control = arm_labels(plan)
        yield Note(
            code="unequal-dropout",
            message=f"Dropout differs between the arms: {lost1} of the {n1} subjects due in {experimental}, and "
            f"{lost0} of {n0} in {control}. The result leans on the plan's rule for them.",
        )


def held_level(subjects: Subjects, held: Bools) -> Iterator[Note]:
    if held.any():
        yield Note(
            code="last-resort",
            message=f"A curve stops short of the horizon at {who(subjects, held[0])}, censored last in their arm. "
            "It is held level from there (ruling 29), which tends to overstate that arm's survival.",
        )


def constant_arms(plan: Plan, snapshot: Snapshot) -> Iterator[Note]:
    for label, arm in zip(arm_labels(plan), snapshot.arms, strict=True):
        outcomes = snapshot.outcome[arm & snapshot.complete]
        if np.ptp(outcomes) == 0 and not (plan.endpoint.ratio and plan.proportions):  # `no-events` tells of those
            yield Note(
                code="constant-arm",
                message=f"Every complete subject in {label} has {plan.endpoint.column} = {outcomes[0]:g}. That arm "
                "adds nothing to the standard error, which is therefore too small.",
            )
