"""The unblinded interim analysis: estimate, conditional power, decision, new size."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from validated import formulas
from validated.analysis.chain import looks_to, replay, require_another_look, sequential_look
from validated.analysis.cohort_check import compare_cohorts
from validated.analysis.continuity import follow_on
from validated.analysis.diagnostics import (
    arm_labels,
    capped_weights,
    count_cohorts,
    data_notes,
    review_models,
    unequal_dropout,
)
from validated.analysis.estimation import compare_adjusted, compare_blinded, compare_standard, monitorable
from validated.analysis.estimators.comparison import Comparison
from validated.analysis.explained import explain
from validated.analysis.gate import admit, require_comparison, require_estimate
from validated.analysis.glm import fit_glm
from validated.analysis.looks import take_look
from validated.analysis.result import Note, optional, scalar, stamp
from validated.analysis.results import Explained, InterimResult, Standard
from validated.analysis.rules import Decision, decide
from validated.analysis.snapshot import Snapshot
from validated.analysis.spending import spending_notes
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.formulas._domain import floats
from validated.plan import Plan

THIN_SECOND_STAGE = 0.9
"""Above this t̃ the second-stage Z divides by less than a third, which magnifies errors in the variances."""
FAR = 0.075
"""A gap between two information fractions that the committee should know of."""


def run_interim(plan: Plan, subjects: Subjects, earlier: InterimResult | None = None) -> InterimResult:
    require_another_look(plan, earlier)
    history, history_notes = follow_on(plan, subjects, earlier)
    snapshot, labels, recruited = (
        admit(plan, subjects, under_way=earlier is not None),
        arm_labels(plan),
        len(subjects.ids),
    )
    standard = compare_standard(plan, snapshot)
    require_comparison(plan, subjects, snapshot, standard.usable)
    adjusted = compare_adjusted(plan, snapshot, fit_glm)
    models, model_notes = review_models(plan, subjects, snapshot, adjusted.attempts, labels)
    require_estimate(plan, subjects, snapshot, adjusted)
    balance, doubts = compare_cohorts(plan, snapshot, subjects.calendar)
    notes = [*data_notes(plan, subjects, snapshot, plan.predictors), *history_notes, *model_notes, *doubts]
    notes += [*capped_weights(plan, adjusted), *unequal_dropout(plan, snapshot)]
    notes += _fraction_gap(plan, snapshot, scalar(adjusted.information_fraction), earlier)

    t, sequential = scalar(adjusted.information_fraction), None
    if plan.sequential:
        decision, sequential, look_notes = sequential_look(plan, snapshot, adjusted, earlier)
        for_standard = take_look(plan, replay(plan, earlier, standard=True), standard, floats([recruited]))[0].decision
        notes += [*look_notes, *spending_notes(plan)]
    else:
        decision, for_standard = (
            decide(plan, each.z(plan), each.information_fraction, floats([recruited])) for each in (adjusted, standard)
        )
    won = sequential is not None and sequential.p_value is not None
    stop = won or bool(decision.futile[0])
    size = recruited if stop else int(decision.sample_size[0])
    return InterimResult(
        **stamp(plan, "interim"),
        **_figures(plan, adjusted, decision),
        **history,
        cutoff=iso(subjects.calendar.cutoff) if subjects.calendar else None,
        warnings=(*notes, *_cautions(plan, snapshot, t, None if stop or decision.unrounded is None else size)),
        recruited=recruited,
        cohorts=count_cohorts(snapshot, labels, snapshot.arms),
        standard_error_simple=optional(np.sqrt(adjusted.simple_variance)),
        sandwich=bool(np.any(adjusted.sandwich)),
        least_follow_up_chance=optional(adjusted.least_chance),
        end_of_study_variance=scalar(adjusted.end_of_study_variance),
        b_value=scalar(formulas.b_value(adjusted.z(plan), t)),
        predictive_power=scalar(decision.predictive_power),
        sequential=sequential,
        decision="stop-efficacy" if won else "stop-futility" if stop else "continue",
        sample_size=size,
        sample_size_unrounded=None if stop else optional(decision.unrounded),
        conditional_power_new=None if stop else optional(decision.conditional_power_new),
        weight=plan.design.information_fraction if plan.reassesses else None,
        standard=Standard(**_figures(plan, standard, for_standard)),
        information_gain=scalar(standard.variance / adjusted.variance - 1),
        models=models,
        balance=balance,
        explained=tuple(_explained(plan, snapshot)),
    ).keeping(plan, subjects, earlier)


def _figures(plan: Plan, comparison: Comparison, decision: Decision) -> dict[str, Any]:
    """What the adjusted and the standard analysis both report."""
    return {
        "mean_experimental": scalar(comparison.mean_experimental),
        "mean_control": scalar(comparison.mean_control),
        "estimate": scalar(comparison.estimate),
        "standard_error": scalar(np.sqrt(comparison.variance)),
        "z": scalar(comparison.z(plan)),
        "information_fraction": scalar(comparison.information_fraction),
        "conditional_power_design": scalar(decision.conditional_power_design),
        "conditional_power_trend": scalar(decision.conditional_power_trend),
        "futility_bound": optional(decision.futility_bound),
    }


def _explained(plan: Plan, snapshot: Snapshot) -> Iterator[Explained]:
    if not plan.binary:
        return
    for label, arm in zip(arm_labels(plan), snapshot.arms, strict=True):
        variation = explain(plan, snapshot, arm, fit_glm)
        if (total := optional(variation.total)) is not None:
            yield Explained(
                arm=label,
                r_squared=total,
                r_squared_short_term=optional(variation.short_term),
                r_squared_baseline=optional(variation.baseline),
            )


def _fraction_gap(plan: Plan, snapshot: Snapshot, t: float, earlier: InterimResult | None) -> Iterator[Note]:
    retimed = earlier.sequential.next_look if earlier and earlier.sequential else None
    expected = {"planned": retimed or plan.looks[len(looks_to(earlier))]}
    if monitorable(plan, snapshot)[0] and (blinded := compare_blinded(plan, snapshot, fit_glm)).usable[0]:
        expected["blinded"] = scalar(blinded.information_fraction)
    if far := [f"the {name} {value:.3f}" for name, value in expected.items() if abs(t - value) > FAR]:
        yield Note(
            code="fraction-gap",
            message=f"The information fraction is {t:.3f}, far from {' and '.join(far)}. The bounds are those of the "
            "observed fraction, so the design's power and chances of stopping no longer describe this look.",
        )


def _cautions(plan: Plan, snapshot: Snapshot, t: float, size: int | None) -> Iterator[Note]:
    planned, recruited = plan.design.sample_size, int(snapshot.recruited.sum())
    for label, arm in zip(arm_labels(plan), snapshot.arms, strict=True):
        outcomes = snapshot.outcome[arm & snapshot.complete]
        if np.ptp(outcomes) == 0:
            yield Note(
                code="constant-arm",
                message=f"Every complete subject in {label} has {plan.endpoint.column} = {outcomes[0]:g}. That arm "
                "adds nothing to the standard error, which is therefore too small.",
            )
    if t >= 1 and not plan.sequential:
        yield Note(
            code="information-complete",
            message=f"The information fraction is {t:.3f}: the planned information is already in. Conditional power "
            "and the futility bound are taken at t = 1.",
        )
    if recruited > planned and not (plan.sequential and plan.reassesses):
        yield Note(
            code="over-recruited",
            message=f"{recruited} subjects are recruited, and {planned} were planned. The sample size never falls "
            "below the number recruited, even past the plan's maximum.",
        )
    if size and t * planned / size > THIN_SECOND_STAGE:
        yield Note(
            code="thin-second-stage",
            message=f"At {size} subjects little or no information is still to come, and the combination test "
            "cannot reject without a second stage. Recruiting more keeps the level; do so before the final analysis.",
        )
