"""A scenario made ready to draw from: checked against the plan, with its coefficients parsed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from validated.data.arithmetic import evaluate
from validated.data.variables import Variable
from validated.errors import PlanError, suggestion
from validated.formulas._domain import Floats, floats
from validated.plan import Plan
from validated.plan.grammar import Expression, parse_model
from validated.simulation.scenario import Outcome, Scenario

Part: TypeAlias = tuple[Expression, float | None]
"""An expression, or the indicator that it equals a code."""
Levels: TypeAlias = Mapping[str, tuple[str, ...] | None]
MAX_SUBJECTS = 200_000


@dataclass(frozen=True)
class Predictor:
    terms: tuple[tuple[float, tuple[Part, ...]], ...]

    @property
    def varies(self) -> bool:
        return any(coefficient and parts for coefficient, parts in self.terms)

    def __call__(self, variables: Mapping[str, Variable], shape: tuple[int, ...]) -> Floats:
        total = floats(sum(coefficient for coefficient, parts in self.terms if not parts))
        for coefficient, parts in self.terms:
            if coefficient and parts:
                term = np.empty(shape)
                for place, (expression, code) in enumerate(parts):
                    values = evaluate(expression, variables)
                    np.multiply(term if place else coefficient, values if code is None else values == code, out=term)
                total = np.add(term, total, out=term)
        if not np.isfinite(total).all():
            raise PlanError("A term of the scenario is undefined for some simulated subjects, as the log of 0 is.")
        return total if total.ndim else np.full(shape, total)


@dataclass(frozen=True)
class Generated:
    stated: Outcome
    mean: Predictor
    dropout: Predictor | None
    beyond: tuple[Predictor, ...]


@dataclass(frozen=True)
class Happening:
    """An intercurrent event."""

    variable: str
    chance: Predictor
    start: float
    """The first day on which it can happen."""


@dataclass(frozen=True)
class Truth:
    plan: Plan
    scenario: Scenario
    """With whatever was fitted or solved for spelled out."""
    pilot: Mapping[str, Variable]
    """The covariates to resample."""
    endpoints: tuple[Generated, ...]
    events: tuple[Happening, ...] = ()
    notes: tuple[str, ...] = ()
    """On the pilot data."""
    alone: bool = False
    """Whether to leave out the methods that the plan's is compared with."""
    with_fixed: bool = True
    """Whether each trial is also to be finished at its planned size, as if it had no interim."""

    @property
    def largest(self) -> int:
        return self.plan.reassessment.maximum or self.plan.design.sample_size

    @property
    def visits(self) -> tuple[Generated, ...]:
        return self.endpoints if self.plan.endpoint in self.plan.visits else self.endpoints[:-1]

    @property
    def loses_values(self) -> bool:
        aside = any(each.variable in self.plan.events_under("hypothetical") for each in self.events)
        return aside or any(each.dropout or each.stated.missed for each in self.endpoints)


def factors_of(term: str) -> list[str]:
    """A colon within a level's brackets is part of its name."""
    return re.split(r":(?![^\[]*\])", term)


def _predictor(coefficients: Mapping[str, float], levels: Levels, place: str) -> Predictor:
    terms = []
    for name, coefficient in coefficients.items():
        pieces = [] if name == "Intercept" else factors_of(name)
        try:
            terms.append((coefficient, tuple(_part(piece, levels) for piece in pieces)))
        except ValueError as error:
            raise PlanError(f"{place}: the coefficient {name!r} cannot be used: {error}") from None
    return Predictor(tuple(terms))


def _part(text: str, levels: Levels) -> Part:
    name, bracket, level = text.strip().removesuffix("]").partition("[")
    factors = parse_model(name).factors
    if len(factors) != 1:
        raise ValueError("join factors with ':' only.")
    for column in factors[0].columns:
        if column not in levels:
            raise ValueError(f"{column} is not drawn before it. {suggestion(column, ['Intercept', *levels])}")
        if (own := levels[column]) and not (bracket and factors[0].expression == column):
            raise ValueError(f"name one level of {column}, as in {column}[{own[-1]}].")
    if not bracket:
        return factors[0].expression, None
    own = levels[factors[0].columns[0]]
    if own and level not in own:
        raise ValueError(f"there is no level {level!r}. {suggestion(level, own)}")
    return factors[0].expression, float(own.index(level)) if own else float(level)


def categories(levels: tuple[str, ...]) -> Variable:
    """One entry a level. Levels that are all numbers stay numbers, as they would when read from a file."""
    try:
        return Variable(np.array([float(level) for level in levels]))
    except ValueError:
        return Variable(np.arange(len(levels), dtype=np.float64), levels)


def _mismatches(plan: Plan, scenario: Scenario, levels: Levels) -> Iterator[str]:
    days = {each.column: each.day for each in scenario.endpoints}
    for name in plan.covariates:
        if name not in scenario.covariates:
            yield f"The plan uses {name}, which is not among the scenario's covariates."
        elif scenario.covariates[name].missing and not plan.missing.covariate:
            yield f"{name} can be missing, so the plan needs missing.covariate."
    for factor in dict.fromkeys(factor for model in plan.models for factor in model.factors):
        if not isinstance(factor.expression, str) and any(levels.get(name) for name in factor.columns):
            yield f"The plan's term {factor} needs numbers, and the scenario draws labels."
    wanted = [each.column for each in plan.measurements]
    if [name for name in days if name in wanted] != wanted or scenario.endpoints[-1].column != wanted[-1]:
        yield f"The scenario's endpoints must include {', '.join(wanted)}, in that order and ending with the last."
    for each in plan.measurements:
        if each.day and days.get(each.column, each.day) != each.day:
            yield f"{each.column} is seen on day {each.day:g} in the plan and on day {days[each.column]:g} here."
    last, earlier = scenario.endpoints[-1], scenario.endpoints[:-1]
    dropout = any(each.dropout for each in scenario.endpoints)
    if ((dropout and not plan.survival) or last.missed) and not plan.missing.primary:
        yield "Subjects can lack the primary endpoint, so the plan needs missing.primary."
    gaps = any(each.missed or (each.dropout and plan.missing.primary == "failure") for each in earlier)
    if gaps and plan.short_term and not plan.missing.short_term:
        yield "Subjects can miss a short-term visit, so the plan needs missing.short_term."
    if (last.type or plan.endpoint.type) != plan.endpoint.type:
        yield f"{last.column} is {plan.endpoint.type} in the plan and {last.type} here."
    if any(
        each.type == "survival" or "shape" in each.model_fields_set
        for each in (earlier if plan.survival else scenario.endpoints)
    ):
        yield "Only a survival primary endpoint has that type, or a shape."
    if plan.survival and (last.sd or any(each.dropout for each in earlier)):
        yield "A survival endpoint has no sd, and all dropout is stated under it."
    if plan.estimator.strata:
        if abs(round(treated := scenario.recruitment.block * plan.design.allocation) - treated) > 0.01:
            yield f"A block of {scenario.recruitment.block} cannot hold the plan's allocation. Set recruitment.block."
        if any(
            name in scenario.covariates and scenario.covariates[name].distribution in ("normal", "gamma", "uniform")
            for name in plan.estimator.strata
        ):
            yield "A stratum must be a covariate with a few levels."
    yield from _event_mismatches(plan, scenario)
    timing = scenario.interim
    if plan.sequential and timing.weight == "observed":
        yield "interim.weight = 'observed' is for a plan with one look."
    if len(timing.value) not in (0, len(plan.looks)):
        yield f"interim.value needs one entry for each of the plan's looks, of which there are {len(plan.looks)}."
    if timing.when == "recruited" and any(v % 1 or v > plan.design.sample_size for v in timing.value):
        yield f"interim.value must be a whole number of subjects, at most the planned {plan.design.sample_size}."
    if (plan.reassessment.maximum or plan.design.sample_size) > MAX_SUBJECTS:
        yield f"A simulated trial has at most {MAX_SUBJECTS:,} subjects."


def _event_mismatches(plan: Plan, scenario: Scenario) -> Iterator[str]:
    names, visits = [each.event for each in plan.intercurrent], {each.column: each.day for each in scenario.endpoints}
    if plan.survival and scenario.intercurrent:
        yield (
            "With survival a scenario has no intercurrent events. Put a composite one in the endpoint's own "
            "hazard, and "
            "a hypothetical one in its dropout."
        )
    for each in scenario.intercurrent:
        if each.event not in names:
            yield f"The plan has no intercurrent event {each.event!r}. {suggestion(each.event, names)}"
        if each.after and not np.ceil(visits.get(each.after, np.inf)) < scenario.endpoints[-1].day:
            yield f"{each.event!r} can happen after a short-term endpoint of the scenario, which {each.after} is not."


def _logit(chance: float | dict[str, float]) -> dict[str, float]:
    """Empty for a chance of 0."""
    if isinstance(chance, dict):
        return chance
    return {"Intercept": float(np.log(chance / (1 - chance)))} if chance else {}


def _happenings(plan: Plan, scenario: Scenario, after: Outcome | None, levels: Levels) -> Iterator[Happening]:
    for each in scenario.intercurrent:
        if each.after == (after and after.column) and (terms := _logit(each.chance)):
            chance = _predictor(terms, levels, f"Scenario {scenario.name!r}, event {each.event!r}")
            (variable,) = (own.variable for own in plan.intercurrent if own.event == each.event)
            yield Happening(variable, chance, float(np.ceil(after.day)) if after else 0.0)


def assemble(plan: Plan, scenario: Scenario, pilot: Mapping[str, Variable]) -> Truth:
    levels: dict[str, tuple[str, ...] | None] = {"A": None, "YEAR": None}
    for name, covariate in scenario.covariates.items():
        levels[name] = (pilot[name] if covariate.distribution == "pilot" else categories(covariate.levels)).levels
    later = {each.column: categories(each.levels).levels for each in scenario.endpoints}
    if problems := list(_mismatches(plan, scenario, levels | later)):
        raise PlanError(f"The scenario {scenario.name!r} does not fit the plan:", problems)
    endpoints, events = [], list(_happenings(plan, scenario, None, levels))
    for each in scenario.endpoints:
        parsed = partial(_predictor, levels=levels, place=f"Scenario {scenario.name!r}, endpoint {each.column}")
        kind = plan.endpoint.type if each.column == plan.endpoint.column else each.type
        if kind in ("binary", "continuous") and (kind == "binary") != (each.sd is None):
            raise PlanError(f"{parsed.keywords['place']}: a continuous endpoint needs sd, and a binary one has none.")
        dropout = parsed(leaving) if (leaving := _logit(each.dropout)) else None
        endpoints.append(Generated(each, parsed(each.coefficients), dropout, tuple(map(parsed, each.beyond))))
        levels[each.column] = later[each.column]
        events += _happenings(plan, scenario, each, levels)
    return Truth(plan, scenario, pilot, tuple(endpoints), tuple(events))
