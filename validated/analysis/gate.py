"""The one gate between a subject table and an analysis: every reason to refuse, with the subjects named."""

from collections.abc import Iterator, Sequence

import numpy as np

from validated.analysis.estimators.comparison import Comparison
from validated.analysis.matrices import evaluate
from validated.analysis.snapshot import Snapshot, take_snapshot
from validated.data.variables import Subjects, Variable
from validated.errors import AnalysisError, DataError, some
from validated.formulas._domain import Bools
from validated.plan import Plan


def as_batch(plan: Plan, subjects: Subjects, *, final: bool = False) -> Snapshot:
    """The trial as a batch of one. With no dates nothing is overdue until the end, when everything is."""
    size, calendar = len(subjects.ids), subjects.calendar
    absent = Variable(np.full(size, np.nan))
    variables = {each.column: absent for each in plan.measurements} | dict(subjects.variables)
    overdue = {}
    for each in plan.measurements:
        due = np.full(size, final)
        if calendar and (calendar.stated or not final):
            due = calendar.cutoff - calendar.randomized > (each.day or 0) + each.window
        overdue[each.column] = (due & np.isnan(variables[each.column].values))[None]
    return take_snapshot(
        plan,
        {name: Variable(each.values[None], each.levels) for name, each in variables.items()},
        np.zeros((1, size), dtype=bool) if subjects.arm is None else subjects.arm[None],
        np.ones((1, size), dtype=bool),
        overdue,
    )


def admit(plan: Plan, subjects: Subjects, *, final: bool = False) -> Snapshot:
    snapshot, predictors = as_batch(plan, subjects, final=final), plan.final_predictors if final else plan.predictors
    problems = [*_unruled(plan, subjects, snapshot, predictors), *_undefined(plan, subjects, predictors)]
    if final and not plan.survival and (waiting := ~(snapshot.complete | snapshot.overdue)[0]).any():
        problems.append(f"{plan.endpoint.column} is not yet due for {who(subjects, waiting)}. Use a later cut-off.")
    if problems:
        raise DataError(f"{subjects.source} cannot be analysed under this plan:", problems)
    return snapshot


def who(subjects: Subjects, chosen: Bools) -> str:
    ids = list(subjects.ids[chosen])
    return f"{len(ids)} subject{'s' * (len(ids) != 1)} ({some(ids, 20)})"


def lacking_values(plan: Plan, subjects: Subjects, snapshot: Snapshot, predictors: Sequence[str]) -> dict[str, Bools]:
    """For the primary endpoint and each predictor that has any, the subjects who should have a value and do not."""
    steps = {each.column: k for k, each in enumerate(plan.short_term, start=1)}
    lacking = {plan.endpoint.column: snapshot.overdue[0]}
    lacking |= {name: ~subjects.seen(name) & snapshot.reached(steps.get(name, 0))[0] for name in predictors}
    return {name: chosen for name, chosen in lacking.items() if chosen.any()}


def _unruled(plan: Plan, subjects: Subjects, snapshot: Snapshot, predictors: Sequence[str]) -> Iterator[str]:
    for name, lacking in lacking_values(plan, subjects, snapshot, predictors).items():
        if name == plan.endpoint.column:
            if not plan.missing.primary:
                yield f"{name} is overdue for {who(subjects, lacking)}. Supply it, or set missing.primary in the plan."
        elif name in plan.estimator.strata:
            yield f"The stratum {name} is empty for {who(subjects, lacking)}. Supply it."
        elif name not in plan.fills:
            rule, why = ("covariate", "") if name in plan.covariates else ("short_term", " who are past that visit")
            yield f"{name} is empty for {who(subjects, lacking)}{why}. Supply it, or set missing.{rule} in the plan."


def _undefined(plan: Plan, subjects: Subjects, predictors: Sequence[str]) -> Iterator[str]:
    for factor in dict.fromkeys(factor for model in plan.models for factor in model.factors):
        if not set(factor.columns) <= set(predictors):
            continue
        known = np.all([subjects.seen(name) for name in factor.columns], axis=0)
        if (undefined := known & ~(np.abs(evaluate(factor.expression, subjects.variables)) < 1e100)).any():
            yield f"The term {factor} is undefined or too large for {who(subjects, undefined)}. Change the term."


def require_comparison(plan: Plan, subjects: Subjects, snapshot: Snapshot, usable: Bools) -> None:
    """Explain why the complete cases allow no comparison, if they do not."""
    if usable[0]:
        return
    column = plan.endpoint.column
    known = snapshot.complete if snapshot.time is None else snapshot.time >= plan.horizon
    what = f"followed to day {plan.horizon:g}" if plan.survival else f"with {column}"
    problems = [
        f"The arm {label!r} has {count} subjects {what}, and at least 2 are needed."
        for label, arm in zip((plan.subjects.experimental, plan.subjects.control), snapshot.arms, strict=True)
        if (count := int((arm & known).sum())) < 2
    ] or [f"{column} does not vary within either arm, so the standard error is 0 and there is no Z statistic."]
    raise AnalysisError(f"{subjects.source} does not yet allow a comparison. Wait for more outcomes:", problems)


def require_estimate(plan: Plan, subjects: Subjects, comparison: Comparison) -> None:
    """Explain why an estimator whose models were all fitted still gave nothing, if it did not."""
    if comparison.usable[0]:
        return
    if (least := float(np.min(comparison.least_chance))) < plan.estimator.positivity:
        raise AnalysisError(
            f"In {subjects.source}, some subjects' fitted chance of follow-up is {least:.2g}, below "
            f"estimator.positivity ({plan.estimator.positivity:g}). Hardly anyone like them has an outcome, so "
            "weighting cannot stand in for them. Wait for more outcomes."
        )
    raise AnalysisError(
        f"The models explain {plan.endpoint.column} exactly in {subjects.source}, which leaves no variance."
    )
