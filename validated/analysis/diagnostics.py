"""What became of each working model in a real analysis, in words."""

from collections.abc import Sequence

import numpy as np

from validated.analysis.fitter import FAILED, Status
from validated.analysis.gate import lacking_values, who
from validated.analysis.prediction import Attempts
from validated.analysis.result import Note
from validated.analysis.results import Cohorts, ModelFit
from validated.analysis.snapshot import Snapshot
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.errors import AnalysisError, some
from validated.formulas._domain import Bools
from validated.plan import Plan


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


def data_notes(plan: Plan, subjects: Subjects, snapshot: Snapshot, *, predictors: bool = True) -> list[Note]:
    """What was done to the data on the way in, and by the plan's rules for missing values."""
    notes = [Note(code="data", message=message) for message in subjects.notes]
    if subjects.calendar and not subjects.calendar.stated and not snapshot.complete.all():
        message = (
            f"No cut-off was given, so the latest date in the data, {iso(subjects.calendar.cutoff)}, stands for it."
        )
        notes.append(Note(code="data", message=message))
    for name, lacking in lacking_values(plan, subjects, snapshot, predictors=predictors).items():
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
        place = f"The {step} model ({labels[each.group]})"
        chosen = int(each.chosen[0])
        if each.status[0] & FAILED:
            failures.append(f"{place}: {'; '.join(_why(each, i, subjects) for i in range(chosen + 1))}.")
            continue
        model = each.models[chosen]
        names = snapshot.matrix(model, each.step).names
        dropped = tuple(name for name, gone in zip(names, each.fits[chosen].dropped[0], strict=True) if gone)
        fit = ModelFit(
            arm=labels[each.group],
            step=step,
            model=str(model),
            fallback=chosen,
            subjects=int(each.fitted.sum()),
            parameters=1 + len(names) - len(dropped),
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
    return tuple(models), notes
