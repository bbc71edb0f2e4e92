"""The sections of a plan that go beyond the paper, and the rules on combining them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from validated.formulas.extensions.numbers import compare_numbers
from validated.plan.document import Label, Number, Section
from validated.plan.grammar import Model

if TYPE_CHECKING:
    from validated.plan.schema import Plan

Gamma = Annotated[Number, Field(ge=-20, le=10)]


class Estimator(Section):
    variance: Literal["paper", "small-sample"] = "paper"
    final: Literal["unadjusted", "standardised"] = "unadjusted"
    slopes: Literal["by-arm", "common"] = "by-arm"
    strata: tuple[Label, ...] = ()
    """The columns that stratified the randomization's blocks."""
    positivity: Annotated[Number, Field(ge=1e-4, lt=0.5)] = 0.01


class Sequential(Section):
    looks: Annotated[tuple[Annotated[Number, Field(ge=0.05, le=0.9)], ...], Field(min_length=1, max_length=10)]
    efficacy: Literal["obrien-fleming", "pocock", "hwang-shih-decani", "none"]
    gamma: Gamma | None = None
    inflated: Annotated[bool, Field(strict=True)] = False
    """Whether design.sample_size has been raised to win back the power that the looks cost."""


def _standardised(plan: "Plan") -> Iterator[str]:
    estimator = plan.estimator
    if not plan.standardised:
        if estimator.slopes == "common" or estimator.strata:
            yield "estimator.slopes and estimator.strata need estimator.final = 'standardised'."
        return
    why = "With a standardised final analysis the increments are independent only if the baseline model is the same"
    if plan.baseline.fallback:
        yield f"{why} at every analysis. Remove baseline.fallback."
    for step in plan.short_term:
        for model in step.candidates:
            if absent := tuple(term for term in plan.baseline.candidates[0].terms if not model.contains(term)):
                yield f"{why} at every analysis. Add {Model(absent)} to the {step.column} model {str(model)!r}."
    if set(estimator.strata) & {each.column for each in plan.measurements} or plan.subjects.arm in estimator.strata:
        yield "estimator.strata must be known before randomization."


def _combinations(plan: "Plan") -> Iterator[str]:
    """Each pair here has no derivation and no check."""
    used = {
        "a survival endpoint": plan.survival,
        "the small-sample variance": plan.estimator.variance == "small-sample",
        "a standardised final analysis": plan.standardised,
        "common slopes": plan.estimator.slopes == "common",
        "strata": bool(plan.estimator.strata),
        "follow_up models": plan.weighted,
        "missing.primary": bool(plan.missing.primary),
        "outcomes missing at random": plan.missing.primary == "missing-at-random",
        "missing.short_term": bool(plan.missing.short_term),
    }
    barred = {
        "a survival endpoint": (
            "the small-sample variance",
            "a standardised final analysis",
            "follow_up models",
            "missing.primary",
        ),
        "follow_up models": ("the small-sample variance", "a standardised final analysis"),
        "common slopes": ("outcomes missing at random", "missing.short_term"),
        "strata": ("outcomes missing at random",),
    }
    for option, others in barred.items():
        yield from (
            f"A plan cannot have both {option} and {other}." for other in others if used[option] and used[other]
        )


def _survival(plan: "Plan") -> Iterator[str]:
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
    if any({endpoint.event, endpoint.censored} & set(model.columns) for model in plan.models):
        yield "A model cannot use the survival endpoint's flag."


def _sequential(plan: "Plan") -> Iterator[str]:
    stated, futility = plan.sequential, plan.futility
    if (futility.rule == "hwang-shih-decani") != (futility.gamma is not None):
        yield "futility.gamma goes with the rule 'hwang-shih-decani', which needs it."
    if stated is None:
        if futility.rule in ("pocock", "hwang-shih-decani"):
            yield f"The futility rule {futility.rule!r} needs a [sequential] section, even for one look."
        return
    if (stated.efficacy == "hwang-shih-decani") != (stated.gamma is not None):
        yield "sequential.gamma goes with efficacy = 'hwang-shih-decani', which needs it."
    if any(b - a < 0.0199 for a, b in pairwise(stated.looks)):
        yield "sequential.looks must rise by at least 0.02."
    if compare_numbers(stated.looks, plan.design.information_fraction).all():
        yield (
            "design.information_fraction must be one of sequential.looks: "
            "the one that reassesses the size, if any does."
        )


RULES = (_standardised, _combinations, _survival, _sequential)
