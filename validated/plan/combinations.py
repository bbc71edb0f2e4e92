"""Rules on the options that go beyond the paper, and on combining them."""

from collections.abc import Iterator
from itertools import pairwise

from validated.formulas.extensions.numbers import compare_numbers
from validated.formulas.extensions.spending import FAMILIES
from validated.plan.grammar import Model
from validated.plan.schema import PlanContent


def _standardised(plan: PlanContent) -> Iterator[str]:
    if not plan.standardised:
        if plan.estimator.slopes == "common":
            yield (
                "estimator.slopes = 'common' needs estimator.final = 'standardised': an unadjusted final analysis has "
                "no slopes, and each arm's own model predicts its outcomes. Set that, or remove slopes."
            )
        return
    why = "With a standardised final analysis the increments are independent only if the baseline model is the same"
    if plan.baseline.fallback:
        yield f"{why} at every analysis. Remove baseline.fallback."
    for step in () if plan.survival else plan.short_term:
        for model in step.candidates:
            if absent := tuple(term for term in plan.baseline.candidates[0].terms if not model.contains(term)):
                yield f"{why} at every analysis. Add {Model(absent)} to the {step.column} model {str(model)!r}."


def _strata(plan: PlanContent) -> Iterator[str]:
    later = {plan.subjects.arm, plan.status, *(each.column for each in plan.measurements)}
    if later & set(plan.estimator.strata):
        yield "estimator.strata must be known before randomization."


def _survival(plan: PlanContent) -> Iterator[str]:
    endpoint = plan.endpoint
    if not plan.survival:
        if endpoint.event or endpoint.censored or endpoint.measure or endpoint.unit or endpoint.first_day is not None:
            yield "endpoint.event, censored, measure, unit and first_day go with type = 'survival'."
        return
    if not (endpoint.day and endpoint.measure and bool(endpoint.event) != bool(endpoint.censored)):
        yield "A survival endpoint needs day (the horizon), measure, and one of event and censored (a column of flags)."
    landmarks = [0, *plan.landmarks, plan.horizon]
    if endpoint.day and (any(a >= b for a, b in pairwise(landmarks)) or not all(each.day for each in plan.short_term)):
        yield (
            "With survival, each short-term endpoint needs a day. Day plus window must rise, "
            "and end before the horizon."
        )
    if plan.missing.primary:
        yield (
            "A survival endpoint takes no missing.primary, because censoring is its rule for a missing outcome: a "
            "dropout is predicted from their follow-up. Remove the key. To count dropout as failure, record it as an "
            "event in the data."
        )
    if plan.weighted:
        yield (
            "A survival endpoint takes no follow_up models, because an event completes a subject early: the chance of "
            "being complete depends on the outcome, so weighting by it would cause bias. Remove follow_up, and put its "
            "terms in the working models."
        )
    if any({endpoint.event, endpoint.censored} & set(model.columns) for model in plan.models):
        yield "A model cannot use the survival endpoint's flag."


def _sequential(plan: PlanContent) -> Iterator[str]:
    stated, futility = plan.sequential, plan.futility
    for section, key, name, gamma in (
        ("futility", "rule", futility.rule, futility.gamma),
        ("sequential", "efficacy", stated.efficacy if stated else "none", stated and stated.gamma),
    ):
        if (name in FAMILIES and FAMILIES[name].shaped) != (gamma is not None):
            shaped = " or ".join(repr(each) for each, family in FAMILIES.items() if family.shaped)
            yield f"{section}.gamma goes with {key} = {shaped}, which needs it."
    if stated is None:
        if futility.rule in FAMILIES.keys() - {"obrien-fleming"}:
            yield f"The futility rule {futility.rule!r} needs a [sequential] section, even for one look."
        return
    if any(b - a < 0.0199 for a, b in pairwise(stated.looks)):
        yield "sequential.looks must rise by at least 0.02."
    if compare_numbers(stated.looks, plan.design.information_fraction).all():
        yield (
            "design.information_fraction must be one of sequential.looks: "
            "the one that reassesses the size, if any does."
        )


RULES = (_standardised, _strata, _survival, _sequential)
