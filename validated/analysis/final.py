"""The final analysis: the plain test, or the combination test after a reassessment."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from validated.analysis.continuity import follow_on, positions_in
from validated.analysis.diagnostics import arm_labels, count_cohorts, data_notes, review_models
from validated.analysis.estimation import Comparison, compare_complete, compare_final, compare_standard
from validated.analysis.gate import admit, require_comparison
from validated.analysis.glm import fit_glm
from validated.analysis.interim import THIN_SECOND_STAGE
from validated.analysis.result import Note, scalar, stamp
from validated.analysis.results import FinalResult, InterimResult
from validated.analysis.rules import SecondStage, conclude_adaptive, conclude_fixed, second_stage
from validated.analysis.snapshot import Snapshot
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.errors import PlanError
from validated.formulas._domain import floats
from validated.plan import Plan


def run_final(plan: Plan, subjects: Subjects, interim: InterimResult | None) -> FinalResult:
    if interim is None and plan.reassesses:
        raise PlanError("This plan reassesses the sample size, so its final analysis needs the interim's record.")
    history, history_notes = follow_on(plan, subjects, interim)
    snapshot = admit(plan, subjects, final=True)
    require_comparison(plan, subjects, snapshot, compare_standard(plan, snapshot).usable)
    naive = compare_final(plan, snapshot, fit_glm)
    models, model_notes = review_models(plan, subjects, snapshot, naive.attempts, arm_labels(plan))
    notes = [*data_notes(plan, subjects, snapshot, predictors=plan.final_uses_models), *history_notes, *model_notes]
    second = None
    if interim is not None and plan.reassesses:
        second = _second_stage(plan, subjects, snapshot, interim, naive)
        conclusion = conclude_adaptive(plan, _as_recorded(interim), second)
    else:
        conclusion = conclude_fixed(plan, naive)
    tested = bool(conclusion.tested[0])
    target = interim.sample_size if interim else plan.design.sample_size
    return FinalResult(
        **stamp(plan, "final"),
        **history,
        cutoff=iso(subjects.calendar.cutoff) if subjects.calendar else None,
        models=models,
        warnings=(*notes, *_cautions(len(subjects.ids), target, interim, second)),
        analysed=len(subjects.ids),
        target_size=target,
        cohorts=count_cohorts(snapshot, arm_labels(plan), snapshot.arms),
        mean_experimental=scalar(naive.mean_experimental),
        mean_control=scalar(naive.mean_control),
        naive_estimate=scalar(naive.estimate),
        naive_standard_error=scalar(np.sqrt(naive.variance)),
        naive_z=scalar(naive.z(plan)),
        test=_test(second),
        first_stage_z=interim.z if interim and second else None,
        second_stage_z=scalar(second.z) if second and tested else None,
        interim_share=scalar(second.share) if second else None,
        weight=plan.design.information_fraction if second else None,
        z=scalar(conclusion.z) if tested else None,
        p_value=scalar(conclusion.p_value),
        reject=bool(conclusion.reject[0]),
        estimate=scalar(conclusion.estimate if tested else naive.estimate),
        lower=scalar(conclusion.lower) if tested else None,
        upper=scalar(conclusion.upper) if tested else None,
        confidence=1 - 2 * plan.design.alpha,
    ).keeping(plan, subjects, interim)


def _as_recorded(interim: InterimResult) -> Comparison:
    """The first stage is never recomputed, whatever has happened to its data since."""
    return Comparison(
        floats([interim.mean_experimental]),
        floats([interim.mean_control]),
        floats([interim.standard_error**2]),
        floats([interim.end_of_study_variance]),
        np.array([True]),
    )


def _second_stage(
    plan: Plan, subjects: Subjects, snapshot: Snapshot, interim: InterimResult, naive: Comparison
) -> SecondStage:
    newcomers = snapshot.complete & (positions_in(interim._subjects, subjects) < 0)
    grown = snapshot.complete.sum(axis=-1) > sum(row.complete for row in interim.cohorts)
    return second_stage(
        plan,
        _as_recorded(interim),
        naive,
        grown,
        lambda: compare_complete(plan, snapshot.outcome, snapshot.arm, newcomers),
    )


def _test(second: SecondStage | None) -> Literal["wald", "combination", "new-subjects", "none"]:
    if second is None:
        return "wald"
    if second.from_increment[0]:
        return "combination"
    return "new-subjects" if second.exists[0] else "none"


def _cautions(analysed: int, target: int, interim: InterimResult | None, second: SecondStage | None) -> Iterator[Note]:
    if analysed != target:
        difference = f"{abs(analysed - target)} {'more' if analysed > target else 'fewer'}"
        yield Note(
            code="size-differs", message=f"{analysed} subjects are analysed, {difference} than the target of {target}."
        )
    if interim and interim.decision == "stop-futility":
        yield Note(
            code="after-futility",
            message="The interim recommended stopping for futility. That is non-binding: this test keeps its level.",
        )
    if second is None:
        return
    share = f"The interim already held {scalar(second.share):.1%} of the final information"
    if not second.exists[0]:
        yield Note(
            code="no-second-stage",
            message=f"{share}, and too few subjects joined later to form a second stage. No test keeps the level, so "
            "the null hypothesis is not rejected and the estimate is the naive one. This is no evidence of no effect.",
        )
    elif not second.from_increment[0]:
        yield Note(
            code="new-subjects-only",
            message=f"{share}, so there is no increment. The second stage is the subjects recruited after the interim.",
        )
    elif second.share[0] > THIN_SECOND_STAGE:
        yield Note(code="thin-second-stage", message=f"{share}, so the second-stage Z is sensitive to both variances.")
