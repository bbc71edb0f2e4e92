"""What became of each working model in a real analysis, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from validated.analysis.estimators.comparison import Comparison
from validated.analysis.fitter import FAILED, Status
from validated.analysis.gate import lacking_values, undefined_terms, who
from validated.analysis.prediction import BOTH_ARMS, Attempts
from validated.analysis.result import Note
from validated.analysis.results import Cohorts, ModelFit
from validated.analysis.snapshot import Snapshot
from validated.analysis.visits import closes_on
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.errors import AnalysisError, some
from validated.formulas._domain import Bools
from validated.plan import Plan

SUBJECTS_PER_TERM = 15
"""Below this, Eq. (1) understates the standard error by about 3% or more."""


def arm_labels(plan: Plan) -> tuple[str, str]:
    return plan.subjects.experimental, plan.subjects.control


def count_cohorts(snapshot: Snapshot, labels: Sequence[str], groups: Sequence[Bools]) -> tuple[Cohorts, ...]:
    rows = []
    for label, group in zip(labels, groups, strict=True):
        n = np.bincount(snapshot.stage[group], minlength=snapshot.last + 1).tolist()
        late = int(np.sum(group & snapshot.overdue))
        rows.append(
            Cohorts(arm=label, complete=n[-1], short_term=sum(n[1:-1]), baseline=n[0], recruited=sum(n), overdue=late)
        )
    return tuple(rows)


def data_notes(plan: Plan, subjects: Subjects, snapshot: Snapshot, predictors: Sequence[str]) -> list[Note]:
    """What was done to the data on the way in, and by the plan's rules for missing values."""
    notes = [Note(code="data", message=message) for message in subjects.notes]
    if subjects.calendar and not subjects.calendar.stated and not snapshot.complete.all():
        message = (
            f"No cut-off was given, so the latest date in the data, {iso(subjects.calendar.cutoff)}, stands for it."
        )
        notes.append(Note(code="data", message=message))
    notes += _follow_up_notes(plan, subjects, snapshot)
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


def _follow_up_notes(plan: Plan, subjects: Subjects, snapshot: Snapshot) -> Iterator[Note]:
    calendar, censored = subjects.calendar, int(np.sum(~snapshot.complete))
    if plan.survival and censored and not calendar and not (snapshot.last_resort and snapshot.due is not None):
        reading = (
            "still being followed. If some have dropped out, the information fraction is too low"
            if snapshot.due is None
            else "dropouts, since recruitment is complete and nothing shows that follow-up goes on. IF IT DOES, the "
            "information fraction is too high, and neither conditional power nor the decision can be used"
        )
        message = (
            f"Without dates, the {censored} subjects censored before the horizon are taken for {reading}. Set "
            f"subjects.randomized to tell them apart. The horizon is taken to be in the unit of {plan.endpoint.column}."
        )
        yield Note(code="no-dates", message=message)
    for k, each in enumerate(plan.measurements if calendar and not plan.survival else (), start=1):
        if (
            calendar
            and each.column in subjects.variables
            and (held := subjects.seen(each.column) & (snapshot.stage[0] < k)).any()
        ):
            message = (
                f"{each.column} counts from {closes_on(plan, each, calendar):g} days after randomization, since how "
                f"soon it is known may depend on what it is. {held.sum()} values of later subjects do not count yet."
            )
            yield Note(code="held-back", message=message)


def unequal_dropout(plan: Plan, snapshot: Snapshot) -> Iterator[Note]:
    """By the chi-square test, among the subjects who have had the time to complete."""
    due = snapshot.recruited & (~snapshot.awaited if snapshot.due is None else snapshot.due)
    (lost1, n1), (lost0, n0) = ((int(np.sum(a & snapshot.overdue)), int(np.sum(a & due))) for a in snapshot.arms)
    share = (lost1 + lost0) / max(n1 + n0, 1)
    if n1 and n0 and abs(lost1 / n1 - lost0 / n0) > 1.96 * np.sqrt(share * (1 - share) * (1 / n1 + 1 / n0)):
        experimental, control = arm_labels(plan)
        yield Note(
            code="unequal-dropout",
            message=f"Dropout differs between the arms: {lost1} of the {n1} subjects due in {experimental}, and "
            f"{lost0} of {n0} in {control}. The result leans on the plan's rule for them.",
        )


def _why(attempts: Attempts, index: int, subjects: Subjects) -> str:
    fit, model = attempts.fits[index], attempts.models[index]
    fitted = attempts.fitted[0]
    if fit.status[0] & Status.SATURATED:
        return f"{str(model)!r} has as many parameters as its {fitted.sum()} subjects"
    if fit.status[0] & Status.NOT_CONVERGED:
        return f"{str(model)!r} did not converge"
    stranded = np.isnan(fit.prediction[0])
    unseen = []
    for name in model.columns:
        variable = subjects.variables[name]
        known = np.unique(variable.values[fitted])
        if variable.levels or len(known) == 1 or any(f.categorical and f.expression == name for f in model.factors):
            new = np.setdiff1d(variable.values[stranded], known)
            unseen += [f"{name} = {variable.label(v)}" for v in new[~np.isnan(new)]]
    what = some(unseen) if unseen else "their combination of values"
    return f"{str(model)!r} cannot predict for {who(subjects, stranded)}, as no subject in the fit has {what}"


def review_models(
    plan: Plan, subjects: Subjects, snapshot: Snapshot, attempts: Sequence[Attempts], labels: Sequence[str]
) -> tuple[tuple[ModelFit, ...], list[Note]]:
    """Describe each fit, or refuse with every fit that failed."""
    models, notes, failures = [], [], []
    for each in sorted(attempts, key=lambda each: (each.step, each.group)):
        if not each.fits:
            continue
        step = plan.short_term[each.step - 1].column if each.step else "baseline"
        step = f"follow-up after {step}" if each.follow_up else step
        arm = "Both arms" if each.group == BOTH_ARMS else labels[each.group]
        place = f"The {step} model ({arm})"
        chosen = int(each.chosen[0])
        if each.status[0] & FAILED:
            failures.append(f"{place}: {'; '.join(_why(each, i, subjects) for i in range(chosen + 1))}.")
            continue
        model = each.models[chosen]
        names = snapshot.matrix(model, each.step).names
        dropped = tuple(name for name, gone in zip(names, each.fits[chosen].dropped[0], strict=True) if gone)
        fit = ModelFit(
            arm=arm,
            step=step,
            model=str(model),
            fallback=chosen,
            subjects=int(each.fitted.sum()),
            parameters=1 + (each.group == BOTH_ARMS) + len(names) - len(dropped),
            separated=bool(each.status[0] & Status.SEPARATED),
            dropped=dropped,
        )
        models.append(fit)
        if each.averaged is not None:
            message = (
                f"{place}: {_why(each, chosen, subjects)}. The plan can no longer change, so "
                f"{who(subjects, each.averaged[0])} took the mean outcome of the fit as their prediction (ruling 29)."
            )
            notes.append(Note(code="last-resort", message=message))
        if chosen:
            reasons = "; ".join(_why(each, i, subjects) for i in range(chosen))
            notes.append(Note(code="fallback", message=f"{place} fell back on {fit.model!r}: {reasons}."))
        if fit.separated:
            message = f"{place} shows separation. Its limiting predictions, 0 or 1 where separated, were used."
            notes.append(Note(code="separation", message=message))
        if dropped and each.averaged is None:
            message = f"{place} has collinear columns. Leaving out {some(dropped)} changes no prediction."
            notes.append(Note(code="collinear", message=message))
    if failures:
        remedy = 'List simpler ones under it in the plan, as in fallback = ["AGE", "1"]:'
        if plan.standardised:
            remedy = "Simplify the models, or pool rare levels. A standardised plan can until its first look is taken:"
        raise AnalysisError(f"A working model cannot be fitted to {subjects.source}. {remedy}", failures)
    if plan.estimator.variance == "paper" and (
        crowded := [fit for fit in models if fit.subjects < SUBJECTS_PER_TERM * fit.parameters]
    ):
        worst = min(crowded, key=lambda fit: fit.subjects / fit.parameters)
        message = (
            f"The {worst.step} model ({worst.arm}) has {worst.subjects} subjects for {worst.parameters} parameters. "
            f"With fewer than {SUBJECTS_PER_TERM} for each, the default variance tends to be too small, so Z is too "
            "far from 0 and futility stops are too frequent."
        )
        if not (plan.survival or plan.weighted):
            message += " A plan can pre-specify estimator.variance = 'small-sample'."
        notes.append(Note(code="few-per-term", message=message))
    return tuple(models), notes


def capped_weights(plan: Plan, comparison: Comparison) -> Iterator[Note]:
    if (least := float(np.min(comparison.least_chance))) < plan.estimator.positivity:
        yield Note(
            code="last-resort",
            message=f"Some subjects' fitted chance of follow-up is {least:.2g}. The plan can no longer change, so it "
            f"is raised to estimator.positivity ({plan.estimator.positivity:g}). For them the models must be right.",
        )
