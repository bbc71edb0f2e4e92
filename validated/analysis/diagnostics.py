"""What became of each working model in a real analysis, in words."""

from collections.abc import Sequence

import numpy as np

from validated.analysis.fitter import FAILED, Status
from validated.analysis.gate import lacking_values, who
from validated.analysis.prediction import BOTH_ARMS, Attempts
from validated.analysis.result import Note
from validated.analysis.results import Cohorts, ModelFit
from validated.analysis.snapshot import Snapshot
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
    if plan.missing.primary and not subjects.calendar and np.any(~snapshot.complete & ~snapshot.overdue):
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
        if chosen:
            reasons = "; ".join(_why(each, i, subjects) for i in range(chosen))
            notes.append(Note(code="fallback", message=f"{place} fell back on {fit.model!r}: {reasons}."))
        if fit.separated:
            message = f"{place} shows separation. Its limiting predictions, 0 or 1 where separated, were used."
            notes.append(Note(code="separation", message=message))
        if dropped:
            message = f"{place} has collinear columns. Leaving out {some(dropped)} changes no prediction."
            notes.append(Note(code="collinear", message=message))
    if failures:
        raise AnalysisError(
            f"A working model cannot be fitted to {subjects.source}. List simpler ones under it in the plan, "
            'as in fallback = ["AGE", "1"]:',
            failures,
        )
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
