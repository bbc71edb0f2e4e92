"""The one gate between a subject table and an analysis: every reason to refuse, with the subjects named."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from validated.analysis.calendar import as_batch
from validated.data.arithmetic import evaluate
from validated.data.variables import Subjects
from validated.errors import AnalysisError, DataError, some
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import Estimation, comparable, estimate_standard, monitorable
from validated.estimators.snapshot import Snapshot
from validated.estimators.stratified import overlapping
from validated.formulas._domain import Bools
from validated.models.matrices import LARGEST
from validated.plan import Plan
from validated.plan.grammar import Factor


def admit(plan: Plan, subjects: Subjects, *, final: bool = False, under_way: bool = False) -> Snapshot:
    """``under_way`` says that a look has been taken under this plan."""
    snapshot = replace(as_batch(plan, subjects, final=final), under_way=under_way)
    predictors, column = plan.final_predictors if final else plan.predictors, plan.endpoint.column
    problems = list(_unruled(plan, subjects, snapshot, predictors))
    if not under_way:
        for factor, undefined in undefined_terms(plan, subjects, predictors).items():
            problems.append(
                f"The term {factor} is undefined or too large for {who(subjects, undefined)}. Change the term."
            )
    if (awaited := snapshot.awaited[0]).any() and plan.endpoint in plan.visits:
        if final:
            problems.append(f"{column} is not yet due for {who(subjects, awaited)}. Use a later cut-off.")
        elif plan.missing.primary == "failure" and not subjects.calendar and plan.corrects("failure-without-dates"):
            problems.append(
                f"{column} is empty for {who(subjects, awaited)}. The plan counts a dropout as a failure, and without "
                "dates a dropout cannot be told from a subject still to be seen. Name the randomization dates as "
                "subjects.randomized, and give each endpoint its day."
            )
    if problems:
        raise DataError(f"{subjects.source} cannot be analysed under this plan:", problems)
    return snapshot


def who(subjects: Subjects, chosen: Bools) -> str:
    ids = list(subjects.ids[chosen])
    return f"{len(ids)} subject{'s' * (len(ids) != 1)} ({some(ids, 20)})"


def lacking_values(plan: Plan, subjects: Subjects, snapshot: Snapshot, predictors: Sequence[str]) -> dict[str, Bools]:
    """For the primary endpoint and each predictor that has any, the subjects who should have a value and do not."""
    steps = {each.column: k for k, each in enumerate(plan.short_term, start=1)}
    lacking = {plan.endpoint.column: snapshot.overdue[0]} if plan.endpoint in plan.visits else {}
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


def undefined_terms(plan: Plan, subjects: Subjects, predictors: Sequence[str]) -> dict[Factor, Bools]:
    """For each factor that has any, the subjects whose values it cannot be computed from."""
    found = {}
    for factor in (factor for model in plan.models for factor in model.factors):
        if set(factor.columns) <= set(predictors):
            known = np.all([subjects.seen(name) for name in factor.columns], axis=0)
            found[factor] = known & ~(np.abs(evaluate(factor.expression, subjects.variables)) < LARGEST)
    return {factor: undefined for factor, undefined in found.items() if undefined.any()}


def _advice(plan: Plan, snapshot: Snapshot) -> str:
    """What to do about too few outcomes. Waiting helps only if more can come."""
    check = f"Check that {endpoint_of(plan).label} is the right endpoint."
    if snapshot.overdue.sum() > max(snapshot.complete.sum(), 10):
        return f"{snapshot.overdue.sum()} subjects are past due without it. {check}"
    if not snapshot.final and (snapshot.awaited.any() or snapshot.stage.size < plan.design.sample_size):
        return "Wait for more outcomes."
    return f"No more outcomes are to come. {check}"


def arm_labels(plan: Plan) -> tuple[str, str]:
    return plan.subjects.experimental, plan.subjects.control


def _no_ratio(plan: Plan, subjects: Subjects) -> AnalysisError:
    return AnalysisError(
        f"In {subjects.source} a mean of {plan.endpoint.column} is not above 0, so the means have no ratio. "
        "endpoint.contrast = 'ratio' is for an outcome that is positive."
    )


def require_comparison(plan: Plan, subjects: Subjects, snapshot: Snapshot) -> None:
    """Explain why the outcomes allow no comparison, if they do not."""
    if comparable(plan, snapshot)[0]:
        if plan.endpoint.ratio and not (plan.proportions or estimate_standard(plan, snapshot).usable[0]):
            raise _no_ratio(plan, subjects)
        return
    problems = [
        f"The arm {label!r} has {endpoint_of(plan).shortage(snapshot, arm)}, and at least 2 are needed."
        for label, arm in zip(arm_labels(plan), snapshot.arms, strict=True)
        if not snapshot.estimable(arm)[0]
    ]
    if not problems and plan.stratified and not overlapping(plan, snapshot)[0]:
        problems = [f"No stratum of {', '.join(plan.estimator.strata)} has an outcome in both arms."]
    if not problems:
        problems = [
            f"{plan.endpoint.column} does not vary within either arm, so the standard error is 0 and there is no Z."
        ]
        if plan.binary and plan.estimator.test == "wald":
            problems.append("A plan with estimator.test = 'corrected-score' has a test even then.")
    raise AnalysisError(f"{subjects.source} allows no comparison. {_advice(plan, snapshot)}", problems)


def require_variation(plan: Plan, subjects: Subjects, snapshot: Snapshot) -> None:
    """Explain why the outcomes allow no blinded fraction, if they do not."""
    if not monitorable(plan, snapshot)[0]:
        raise AnalysisError(
            f"{subjects.source} has {endpoint_of(plan).shortage(snapshot, snapshot.recruited)}. Information cannot be "
            f"estimated without two, and without two outcomes that differ. {_advice(plan, snapshot)}"
        )


def require_estimate(plan: Plan, subjects: Subjects, snapshot: Snapshot, estimation: Estimation) -> None:
    """Explain why an estimator whose models were all fitted still gave nothing, if it did not."""
    if estimation.effect.usable[0]:
        return
    if (least := float(np.min(estimation.least_chance))) < plan.estimator.positivity and not snapshot.last_resort:
        raise AnalysisError(
            f"In {subjects.source}, some subjects' fitted chance of follow-up is {least:.2g}, below "
            f"estimator.positivity ({plan.estimator.positivity:g}). Hardly anyone like them has an outcome, so "
            "weighting cannot stand in for them. "
            + ("Wait for more outcomes." if snapshot.awaited.any() else "No more are to come: simplify follow_up.")
        )
    if plan.endpoint.ratio and not plan.proportions and min(estimation.effect.arm_means) <= 0:
        raise _no_ratio(plan, subjects)
    raise AnalysisError(
        f"The {'strata and ' * plan.stratified}models explain {plan.endpoint.column} exactly in "
        f"{subjects.source}, which leaves no variance."
    )
