"""What became of each working model in a real analysis, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from validated.analysis.admission import require_estimate, who
from validated.analysis.results import ModelFit
from validated.analysis.results.base import Note
from validated.data.variables import Subjects
from validated.errors import AnalysisError, some
from validated.estimators.early_failure import CompositeSnapshot
from validated.estimators.estimation import Estimation
from validated.estimators.snapshot import Snapshot
from validated.models.fallback import BOTH_ARMS, Attempts, rarer_outcomes
from validated.models.fitter import FAILED, Status
from validated.plan import Plan

SUBJECTS_PER_TERM = 15
"""Below this, Eq. (1) understates the standard error by about 3% or more."""


def _why(attempts: Attempts, index: int, subjects: Subjects) -> str:
    fit, model = attempts.fits[index], attempts.task.models[index]
    fitted = attempts.task.fitted[0]
    if fit.status[0] & Status.SATURATED:
        return f"{str(model)!r} has as many parameters as its {fitted.sum()} subjects"
    if fit.status[0] & Status.NOT_CONVERGED:
        return f"{str(model)!r} did not converge"
    if not fit.status[0] & FAILED:
        terms, events = int(np.sum(~fit.dropped[0])), float(rarer_outcomes(attempts.task)[0])
        return (
            f"{str(model)!r} has {terms} term{'s' * (terms > 1)}, and only {events:.3g} subjects with the rarer outcome"
        )
    assert fit.unpredicted is not None
    stranded, unseen = fit.unpredicted[0], []
    for name in model.columns:
        variable = subjects.variables[name]
        known = np.unique(variable.values[fitted])
        if variable.levels or len(known) == 1 or any(f.categorical and f.expression == name for f in model.factors):
            new = np.setdiff1d(variable.values[stranded], known)
            unseen += [f"{name} = {variable.label(v)}" for v in new[~np.isnan(new)]]
    what = some(unseen) if unseen else "their combination of values"
    return f"{str(model)!r} cannot predict for {who(subjects, stranded)}, as no subject in the fit has {what}"


def review_models(
    plan: Plan, subjects: Subjects, snapshot: Snapshot, estimation: Estimation, labels: Sequence[str]
) -> tuple[tuple[ModelFit, ...], list[Note]]:
    """Describe each fit, or refuse with every fit that failed, or with why there is still no estimate."""
    models, notes, failures = [], [], []
    for each in sorted(
        estimation.attempts, key=lambda each: (each.task.step, each.task.group, not each.task.follow_up)
    ):
        if not each.fits:
            continue
        step = plan.short_term[each.task.step - 1].column if each.task.step else "baseline"
        step = f"follow-up after {step}" if each.task.follow_up else step
        step = f"dropout after {step}" if each.task.dropouts else step
        arm = "Both arms" if each.task.group == BOTH_ARMS else labels[each.task.group]
        place = f"The {step} model ({arm})"
        chosen = int(each.chosen[0])
        if each.status[0] & FAILED:
            failures.append(f"{place}: {'; '.join(_why(each, i, subjects) for i in range(chosen + 1))}.")
            continue
        model = each.task.models[chosen]
        own = snapshot.spared if each.task.dropouts and isinstance(snapshot, CompositeSnapshot) else snapshot
        names = own.matrix(model, each.task.step).names
        dropped = tuple(name for name, gone in zip(names, each.fits[chosen].dropped[0], strict=True) if gone)
        fit = ModelFit(
            arm=arm,
            step=step,
            model=str(model),
            fallback=chosen,
            subjects=int(each.task.fitted.sum()),
            parameters=1 + (each.task.group == BOTH_ARMS) + len(names) - len(dropped),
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
    require_estimate(plan, subjects, snapshot, estimation)
    notes += _capped_weights(plan, estimation)
    if not plan.small_sample and (
        crowded := [fit for fit in models if fit.subjects < SUBJECTS_PER_TERM * fit.parameters]
    ):
        worst = min(crowded, key=lambda fit: fit.subjects / fit.parameters)
        message = (
            f"The {worst.step} model ({worst.arm}) has {worst.subjects} subjects for {worst.parameters} parameters. "
            f"With fewer than {SUBJECTS_PER_TERM} for each, the default variance tends to be too small, so Z is too "
            "far from 0 and futility stops are too frequent. A plan can pre-specify "
            "estimator.variance = 'small-sample'."
        )
        notes.append(Note(code="few-per-term", message=message))
    return tuple(models), notes


def _capped_weights(plan: Plan, estimation: Estimation) -> Iterator[Note]:
    if (least := float(np.min(estimation.least_chance))) < plan.estimator.positivity:
        yield Note(
            code="last-resort",
            message=f"Some subjects' fitted chance of follow-up is {least:.2g}. The plan can no longer change, so it "
            f"is raised to estimator.positivity ({plan.estimator.positivity:g}). For them the models must be right.",
        )
