"""The one gate between a subject table and an analysis: every reason to refuse, with the subjects named."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.matrices import evaluate
from validated.analysis.snapshot import Snapshot, take_snapshot
from validated.data.variables import Subjects, Variable
from validated.errors import AnalysisError, DataError, some
from validated.formulas._domain import Bools
from validated.plan import Plan


def admit(plan: Plan, subjects: Subjects, *, final: bool = False) -> Snapshot:
    """The trial as a batch of one."""
    size = len(subjects.ids)
    absent = Variable(np.full(size, np.nan))
    variables = {each.column: absent for each in plan.measurements} | dict(subjects.variables)
    snapshot = take_snapshot(
        plan,
        {name: Variable(each.values[None], each.levels) for name, each in variables.items()},
        np.zeros((1, size), dtype=bool) if subjects.arm is None else subjects.arm[None],
        np.ones((1, size), dtype=bool),
        {each.column: np.isnan(variables[each.column].values)[None] for each in plan.measurements if final},
    )
    problems = list(_unfinished(plan, subjects) if final else _unusable(plan, subjects, snapshot))
    if problems:
        raise DataError(f"{subjects.source} cannot be analysed under this plan:", problems)
    return snapshot


def who(subjects: Subjects, chosen: Bools) -> str:
    ids = list(subjects.ids[chosen])
    return f"{len(ids)} subject{'s' * (len(ids) != 1)} ({some(ids)})"


def _unfinished(plan: Plan, subjects: Subjects) -> Iterator[str]:
    missing = ~subjects.seen(plan.endpoint.column)
    if missing.any():
        yield f"{plan.endpoint.column} is empty for {who(subjects, missing)}. A final analysis needs it for everyone."


def _unusable(plan: Plan, subjects: Subjects, snapshot: Snapshot) -> Iterator[str]:
    stage = snapshot.stage[0]
    for name in plan.covariates:
        if (missing := ~subjects.seen(name)).any():
            yield f"The covariate {name} is empty for {who(subjects, missing)}. Supply it."
    for k, each in enumerate(plan.short_term, start=1):
        if (missed := ~subjects.seen(each.column) & (stage > k)).any():
            yield f"{each.column} is empty for {who(subjects, missed)} with a later endpoint. Supply it."
    for factor in dict.fromkeys(factor for model in plan.models for factor in model.factors):
        known = np.all([subjects.seen(name) for name in factor.columns], axis=0)
        if (undefined := known & ~(np.abs(evaluate(factor.expression, subjects.variables)) < 1e100)).any():
            yield f"The term {factor} is undefined or too large for {who(subjects, undefined)}. Change the term."


def require_comparison(plan: Plan, subjects: Subjects, snapshot: Snapshot, usable: Bools) -> None:
    """Explain why the complete cases allow no comparison, if they do not."""
    if usable[0]:
        return
    column = plan.endpoint.column
    problems = [
        f"The arm {label!r} has {count} subjects with {column}, and at least 2 are needed."
        for label, arm in zip((plan.subjects.experimental, plan.subjects.control), snapshot.arms, strict=True)
        if (count := int((arm & snapshot.complete).sum())) < 2
    ] or [f"{column} does not vary within either arm, so the standard error is 0 and there is no Z statistic."]
    raise AnalysisError(f"{subjects.source} does not yet allow a comparison. Wait for more outcomes:", problems)
