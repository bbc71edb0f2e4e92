"""Rules on the options that go beyond the paper, and on combining them."""

from collections.abc import Iterator
from itertools import pairwise

from validated.formulas.extensions.numbers import compare_numbers
from validated.formulas.extensions.spending import FAMILIES
from validated.plan.grammar import Model
from validated.plan.schema import PlanContent
from validated.plan.sections import Futility, Sequential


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
    if endpoint.measured_in and endpoint.type != "continuous":
        yield "endpoint.measured_in goes with type = 'continuous'. The times of a survival endpoint have endpoint.unit."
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


def _test(plan: PlanContent) -> Iterator[str]:
    test = plan.estimator.test
    if test != "wald" and plan.score_test != plan.proportions:
        what, nearest = ("means", "corrected-score") if plan.proportions else ("proportions", "corrected-t")
        yield f"estimator.test = {test!r} does not fit this endpoint, because it is a test of {what}. Use {nearest!r}."


def _shape(plan: PlanContent, name: str, key: str, section: Futility | Sequential, total: float) -> Iterator[str]:
    chosen = getattr(section, key)
    for parameter in ("gamma", "spent"):
        users = [each for each, family in FAMILIES.items() if family.parameter == parameter]
        if (chosen in users) != (getattr(section, parameter) is not None):
            yield f"{name}.{parameter} goes with {key} = {' or '.join(map(repr, users))}, which needs it."
    if chosen == "kim-demets" and section.gamma is not None and section.gamma <= 0:
        yield f"{name}.gamma is the power of the Kim-DeMets family, and must be above 0."
    spent = section.spent
    if spent is not None and (
        len(spent) != len(plan.looks) or list(spent) != sorted(spent) or spent[-1] >= total * 0.999
    ):
        yield f"{name}.spent is the error spent by each of {len(plan.looks)} looks: not falling, below {total:g}."


def _sequential(plan: PlanContent) -> Iterator[str]:
    stated, futility = plan.sequential, plan.futility
    yield from _shape(plan, "futility", "rule", futility, 1 - plan.design.power)
    if stated is None:
        if futility.rule in FAMILIES.keys() - {"obrien-fleming"}:
            yield f"The futility rule {futility.rule!r} needs a [sequential] section, even for one look."
        return
    yield from _shape(plan, "sequential", "efficacy", stated, plan.design.alpha)
    if any(compare_numbers(stated.looks, look).all() for look in stated.futility_only):
        yield "Each of sequential.futility_only must be one of sequential.looks."
    if any(b - a < 0.0199 for a, b in pairwise(stated.looks)):
        yield "sequential.looks must rise by at least 0.02."
    if compare_numbers(stated.looks, plan.design.information_fraction).all():
        yield (
            "design.information_fraction must be one of sequential.looks: "
            "the one that reassesses the size, if any does."
        )


RULES = (_standardised, _strata, _test, _survival, _sequential)
