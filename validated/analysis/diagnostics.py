"""What became of each working model in a real analysis, in words."""

from collections.abc import Sequence

import numpy as np

from validated.analysis.fitter import FAILED, Status
from validated.analysis.gate import who
from validated.analysis.prediction import Attempts
from validated.analysis.result import Note
from validated.analysis.results import Cohorts, ModelFit
from validated.analysis.snapshot import Snapshot
from validated.data.variables import Subjects
from validated.errors import AnalysisError, some
from validated.formulas._domain import Bools
from validated.plan import Plan


def arm_labels(plan: Plan) -> tuple[str, str]:
    return plan.subjects.experimental, plan.subjects.control


def count_cohorts(snapshot: Snapshot, labels: Sequence[str], groups: Sequence[Bools]) -> tuple[Cohorts, ...]:
    counts = [np.bincount(snapshot.stage[group], minlength=snapshot.last + 1) for group in groups]
    return tuple(
        Cohorts(
            arm=label, complete=int(n[-1]), short_term=int(n[1:-1].sum()), baseline=int(n[0]), recruited=int(n.sum())
        )
        for label, n in zip(labels, counts, strict=True)
    )


def data_notes(subjects: Subjects) -> list[Note]:
    return [Note(code="data", message=message) for message in subjects.notes]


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
            unseen += [
                f"{name} = {variable.levels[int(v)] if variable.levels else f'{v:g}'}" for v in new[~np.isnan(new)]
            ]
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
