"""From the arrays of a batch of one to the figures of a result."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from validated import formulas
from validated.analysis.admission import arm_labels
from validated.analysis.results import ArmOutcomes, Explained, InterimResult, LookBounds, Overrun, Sequential
from validated.analysis.results.base import optional, scalar, stamp
from validated.analysis.warnings.cohorts import count_cohorts
from validated.data.dates import iso
from validated.data.variables import Subjects
from validated.decisions.conclusion import Conclusion
from validated.decisions.conversion import Conversion
from validated.decisions.looks import Look
from validated.decisions.spending import drift
from validated.decisions.stages import Evidence, SecondStage
from validated.estimators.effect import Effect
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import Estimation
from validated.estimators.explained import explain
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Floats, floats
from validated.models.glm import fitter_for
from validated.plan import Plan

Fields = dict[str, Any]
"""Keyword arguments of a result, which checks them."""


def of_data(plan: Plan, analysis: str, subjects: Subjects, snapshot: Snapshot) -> Fields:
    labels, groups = (["All"], [snapshot.recruited]) if subjects.arm is None else (arm_labels(plan), snapshot.arms)
    cutoff = iso(subjects.calendar.cutoff) if subjects.calendar else None
    return stamp(plan, analysis) | {"cutoff": cutoff, "cohorts": count_cohorts(snapshot, labels, groups)}


def of_look(look: Look) -> Fields:
    """What the adjusted and the standard analysis both report."""
    effect, shown = look.effect, look.plan.endpoint.shown
    return {
        "mean_experimental": scalar(effect.mean_experimental),
        "mean_control": scalar(effect.mean_control),
        "estimate": scalar(shown(effect.estimate)),
        "standard_error": scalar(np.sqrt(effect.variance)),
        "z": scalar(effect.z),
        "information_fraction": scalar(effect.information_fraction),
        "conditional_power_design": scalar(look.conditional_power_design),
        "conditional_power_trend": scalar(look.conditional_power_trend),
        "futility_bound": optional(look.futility_bound),
    }


def _arms(plan: Plan, effect: Effect) -> tuple[ArmOutcomes, ...]:
    skewness = effect.skewness[0].tolist() if plan.estimator.test == "corrected-t" else [None, None]
    rows = zip(effect.counts[0], effect.means[0], effect.spreads[0], effect.sizes[0], skewness, strict=True)
    arms = tuple(
        ArmOutcomes(count=int(m), mean=mean, variance=v, effective_size=n, skewness=shape)
        for m, mean, v, n, shape in rows
    )
    return () if plan.estimator.test == "wald" else arms


def limits(plan: Plan, interval: tuple[Floats, Floats]) -> Fields:
    """A ratio's may be 0, or none."""
    return {name: optional(plan.endpoint.shown(each)) for name, each in zip(("lower", "upper"), interval, strict=True)}


def of_interim_estimate(plan: Plan, adjusted: Estimation, standard: Effect) -> Fields:
    effect = adjusted.effect
    return limits(plan, Evidence.plain(plan, effect).interval(formulas.critical_value([plan.design.alpha]))) | {
        "arms": _arms(plan, effect),
        "standard_arms": _arms(plan, standard),
        "design_effect": optional(Conversion.seen(plan, effect, effect.end_of_study_variance).shown_at(drift(plan))),
        "standard_error_simple": optional(np.sqrt(adjusted.simple_variance)),
        "sandwich": bool(np.any(adjusted.sandwich)),
        "least_follow_up_chance": optional(adjusted.least_chance),
        "end_of_study_variance": scalar(effect.end_of_study_variance),
        "b_value": scalar(formulas.b_value(effect.z, effect.information_fraction)),
        "information_gain": scalar(standard.variance / effect.variance - 1),
    }


def advice(look: Look) -> str:
    return "stop-efficacy" if look.efficacious[0] else "stop-futility" if look.futile[0] else "continue"


def of_decision(look: Look, earlier: InterimResult | None) -> Fields:
    plan, decision = look.plan, advice(look)
    new = look.new_size if decision == "continue" else None
    return {
        "recruited": int(look.recruited[0]),
        "predictive_power": scalar(look.predictive_power),
        "sequential": plan.sequential and _among_looks(look, earlier),
        "decision": decision,
        "sample_size": int((look.after.size if decision == "continue" else look.recruited)[0]),
        "sample_size_if_continued": int(look.after.size[0]),
        "conditional_power_if_continued": look.new_size and scalar(look.new_size.conditional_power),
        "sample_size_unrounded": new and optional(new.unrounded),
        "conditional_power_new": new and scalar(new.conditional_power),
        "weight": plan.design.information_fraction if plan.reassesses else None,
    }


def bounds_of(look: Look, z: float | None) -> LookBounds:
    return LookBounds(
        time=scalar(look.time),
        z=z,
        futility_bound=optional(look.futility_bound),
        efficacy_bound=optional(look.efficacy_bound),
        alpha_spent=scalar(look.after.alpha_spent),
        beta_spent=scalar(look.after.beta_spent),
    )


def _among_looks(look: Look, earlier: InterimResult | None) -> Sequential:
    rows = (
        *(earlier.sequential.looks if earlier and earlier.sequential else ()),
        bounds_of(look, scalar(look.evidence.z)),
    )
    following, won = list(compress(look.plan.looks, look.after.pending(look.plan)[0]))[:1], look.efficacious[0]
    return Sequential(
        next_look=scalar(look.after.due(look.plan, floats(following))) if following and not won else None,
        looks=rows,
        efficacy_bound=optional(look.efficacy_bound),
        z=scalar(look.evidence.z),
        p_value=scalar(look.p_value) if won else None,
        estimate=scalar(look.plan.endpoint.shown(look.evidence.estimate)),
        **(limits(look.plan, look.interval) if np.isfinite(look.efficacy_bound) else {"lower": None, "upper": None}),
        final_critical_value=scalar(look.final_critical_value),
    )


def explained(plan: Plan, snapshot: Snapshot) -> Iterator[Explained]:
    if not endpoint_of(plan).has_r_squared or plan.composite:
        return
    for label, arm in zip(arm_labels(plan), snapshot.arms, strict=True):
        variation = explain(plan, snapshot, arm, fitter_for(plan))
        if (total := optional(variation.total)) is not None:
            parts = {
                "r_squared_short_term": optional(variation.short_term),
                "r_squared_baseline": optional(variation.baseline),
            }
            yield Explained(arm=label, r_squared=total, **parts)


def of_final_estimate(plan: Plan, naive: Estimation) -> Fields:
    effect = naive.effect
    return {
        "mean_experimental": scalar(effect.mean_experimental),
        "mean_control": scalar(effect.mean_control),
        "naive_estimate": scalar(plan.endpoint.shown(effect.estimate)),
        "naive_standard_error": scalar(np.sqrt(effect.variance)),
        "standard_error_simple": optional(np.sqrt(naive.simple_variance)),
        "sandwich": bool(np.any(naive.sandwich)),
        "naive_z": scalar(effect.z),
    }


def of_stages(plan: Plan, first: InterimResult | None, second: SecondStage | None) -> Fields:
    return {
        "first_stage_z": first.z if first else None,
        "second_stage_z": scalar(second.effect.z) if second and second.effect.usable[0] else None,
        "interim_share": scalar(second.share) if second else None,
        "weight": plan.design.information_fraction if second else None,
    }


def of_test(conclusion: Conclusion, naive: Effect, second: SecondStage | None) -> Fields:
    evidence = conclusion.evidence
    kind, tested = (
        evidence.plan.estimator.test
        if second is None
        else "combination"
        if second.from_increment[0]
        else "new-subjects",
        evidence.tested[0],
    )
    return {
        "test": kind if tested else "none",
        "z": scalar(evidence.z) if tested else None,
        **(limits(evidence.plan, conclusion.interval) if tested else {"lower": None, "upper": None}),
        "critical_value": scalar(conclusion.critical_value),
        "p_value": scalar(conclusion.p_value),
        "reject": bool(conclusion.reject[0]),
        "estimate": scalar(evidence.plan.endpoint.shown(evidence.estimate if tested else naive.estimate)),
    } | (_stagewise(conclusion) if tested else {})


def _stagewise(conclusion: Conclusion) -> Fields:
    shown = map(optional, conclusion.evidence.plan.endpoint.shown(conclusion.stagewise()))
    return dict(zip(("median_unbiased_estimate", "stagewise_lower", "stagewise_upper"), shown, strict=True))


def of_early_stop(recorded: Sequential, stop: Look, overrun: Look) -> Fields:
    """After a stop for efficacy, that look's test stands."""
    kept = {name: getattr(recorded, name) for name in ("z", "p_value", "estimate", "lower", "upper")}
    kept |= {"test": "stopped-early", "critical_value": recorded.efficacy_bound, "reject": True}
    deleted = Overrun(
        z=scalar(overrun.evidence.z),
        critical_value=optional(overrun.efficacy_bound),
        p_value=scalar(overrun.p_value),
        reject=bool(overrun.efficacious[0]),
    )
    return kept | _stagewise(Conclusion(stop.evidence, stop.before, stop.time)) | {"overrun": deleted}
