"""The final analysis: the plain test, or the combination test after a reassessment."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from validated.analysis import looks, rules
from validated.analysis.chain import as_recorded, looks_to, replay
from validated.analysis.continuity import follow_on, positions_in
from validated.analysis.diagnostics import (
    arm_labels,
    capped_weights,
    count_cohorts,
    data_notes,
    review_models,
    unequal_dropout,
)
from validated.analysis.estimation import compare_among, compare_final, compare_standard
from validated.analysis.estimators.comparison import Comparison
from validated.analysis.estimators.survival import held_level
from validated.analysis.gate import admit, require_comparison, require_estimate, who
from validated.analysis.glm import fit_glm
from validated.analysis.interim import THIN_SECOND_STAGE
from validated.analysis.result import Note, optional, scalar, stamp
from validated.analysis.results import FinalResult, InterimResult, Sequential
from validated.analysis.rules import Conclusion, SecondStage
from validated.analysis.snapshot import Snapshot
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.errors import PlanError
from validated.formulas._domain import floats, size
from validated.plan import Plan


def run_final(plan: Plan, subjects: Subjects, interim: InterimResult | None) -> FinalResult:
    if interim is None and (plan.reassesses or plan.sequential):
        raise PlanError("Under this plan the final test depends on the interim, so it needs the interim's record.")
    history, history_notes = follow_on(plan, subjects, interim)
    snapshot = admit(plan, subjects, final=True, under_way=interim is not None)
    if plan.survival and interim:
        snapshot, held = held_level(plan, snapshot)
        if held.any():
            message = (
                f"A curve stops short of the horizon at {who(subjects, held[0])}, censored last in their arm. "
                "It is held level from there (ruling 29), which tends to overstate that arm's survival."
            )
            history_notes.append(Note(code="last-resort", message=message))
    require_comparison(plan, subjects, snapshot, compare_standard(plan, snapshot).usable, final=True)
    naive = compare_final(plan, snapshot, fit_glm)
    models, model_notes = review_models(plan, subjects, snapshot, naive.attempts, arm_labels(plan))
    require_estimate(plan, subjects, snapshot, naive)
    notes = [*data_notes(plan, subjects, snapshot, plan.final_predictors), *history_notes, *model_notes]
    notes += [*capped_weights(plan, naive), *unequal_dropout(plan, snapshot)]
    first = second = None
    if interim and interim.sequential and interim.decision == "stop-efficacy":
        test = _stopped(interim.sequential)
    else:
        first = _reassessing_look(plan, interim)
        second = _second_stage(plan, subjects, snapshot, first, naive) if first else None
        test = _test(_conclude(plan, subjects, interim, naive, first, second), naive, second)
    target = interim.sample_size if interim else plan.design.sample_size
    return FinalResult(
        **stamp(plan, "final"),
        **history,
        **test,
        cutoff=iso(subjects.calendar.cutoff) if subjects.calendar else None,
        warnings=(*notes, *_cautions(len(subjects.ids), target, interim, second)),
        analysed=len(subjects.ids),
        target_size=target,
        cohorts=count_cohorts(snapshot, arm_labels(plan), snapshot.arms),
        mean_experimental=scalar(naive.mean_experimental),
        mean_control=scalar(naive.mean_control),
        naive_estimate=scalar(naive.estimate),
        naive_standard_error=scalar(np.sqrt(naive.variance)),
        standard_error_simple=optional(np.sqrt(naive.simple_variance)),
        sandwich=bool(np.any(naive.sandwich)),
        naive_z=scalar(naive.z(plan)),
        first_stage_z=first.z if first else None,
        second_stage_z=scalar(second.z) if second and second.exists[0] else None,
        interim_share=scalar(second.share) if second else None,
        weight=plan.design.information_fraction if second else None,
        confidence=1 - 2 * plan.design.alpha,
        models=models,
    ).keeping(plan, subjects, interim)


def _reassessing_look(plan: Plan, interim: InterimResult | None) -> InterimResult | None:
    taken = dict(zip(plan.looks, looks_to(interim), strict=False))
    return taken.get(plan.design.information_fraction) if plan.reassesses else None


def _second_stage(
    plan: Plan, subjects: Subjects, snapshot: Snapshot, first: InterimResult, naive: Comparison
) -> SecondStage:
    newcomers = snapshot.recruited & (positions_in(first._subjects, subjects) < 0)
    added = 1 - sum(row.complete for row in first.cohorts) / size(snapshot.complete)
    return rules.second_stage(plan, as_recorded(first), naive, added, lambda: compare_among(plan, snapshot, newcomers))


def _conclude(
    plan: Plan,
    subjects: Subjects,
    interim: InterimResult | None,
    naive: Comparison,
    first: InterimResult | None,
    second: SecondStage | None,
) -> Conclusion:
    if plan.sequential:
        return looks.conclude(plan, replay(plan, interim), naive, second, floats([len(subjects.ids)]))
    if first and second:
        return rules.conclude(rules.combined_evidence(plan, as_recorded(first), second), plan.design.alpha)
    return rules.conclude(rules.plain_evidence(plan, naive), plan.design.alpha)


def _test(conclusion: Conclusion, naive: Comparison, second: SecondStage | None) -> dict[str, Any]:
    tested = bool(conclusion.tested[0])
    kind = "wald" if second is None else "combination" if second.from_increment[0] else "new-subjects"
    return {
        "test": kind if tested else "none",
        **{name: scalar(getattr(conclusion, name)) if tested else None for name in ("z", "lower", "upper")},
        "critical_value": scalar(conclusion.critical_value),
        "p_value": scalar(conclusion.p_value),
        "reject": bool(conclusion.reject[0]),
        "estimate": scalar(conclusion.estimate if tested else naive.estimate),
    }


def _stopped(look: Sequential) -> dict[str, Any]:
    """After a stop for efficacy, that look's test stands."""
    kept = {name: getattr(look, name) for name in ("z", "p_value", "estimate", "lower", "upper")}
    return kept | {"test": "stopped-early", "critical_value": look.efficacy_bound, "reject": True}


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
    if interim and interim.decision == "stop-efficacy":
        message = (
            "The trial stopped for efficacy, and that look's test stands. The naive figures describe all follow-up."
        )
        yield Note(code="after-efficacy", message=message)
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
        yield Note(
            code="thin-second-stage",
            message=f"{share}, so the second-stage Z is noisy. It is shrunk if need be, to keep the level.",
        )
