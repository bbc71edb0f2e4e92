"""Draw a batch of trials, subject by subject."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, gamma, gammainc

from validated.data.intercurrent import at_visits, first_event
from validated.data.variables import Variable
from validated.errors import DomainError, PlanError
from validated.estimators.variances import strata_of
from validated.formulas._domain import Bools, Floats, floats
from validated.simulation.population import Population
from validated.simulation.scenario import Covariate, Outcome, Recruitment
from validated.simulation.streams import bernoulli, exponential, happens, normal, uniform
from validated.simulation.truth import Generated, Truth, categories

Shape = tuple[int, int]
SUBJECTS = 500_000
"""From whom the true effect is computed."""


def _entry_days(recruitment: Recruitment, rng: Generator, shape: Shape) -> Floats:
    """The day by which the rates have accrued each subject's place in the queue. One row serves all when even."""
    even = recruitment.spacing == "even"
    place = np.arange(1.0, shape[1] + 1)[None] if even else exponential(rng, shape).cumsum(axis=-1)
    rates, starts = floats(recruitment.per_day), floats(recruitment.from_day)
    accrued = np.append(0, np.cumsum(rates[:-1] * (starts[1:] - starts[:-1])))
    piece = np.searchsorted(accrued, place) - 1
    return floats(starts[piece] + (place - accrued[piece]) / rates[piece])


def _covariate(covariate: Covariate, rng: Generator, shape: Shape) -> Variable:
    match covariate.distribution:
        case "normal":
            return Variable(normal(covariate.mean, covariate.sd, rng, shape))
        case "gamma":
            standard = (rng.standard_gamma(covariate.shape, shape) - covariate.shape) / np.sqrt(covariate.shape)
            return Variable(covariate.mean + covariate.sd * standard)
        case "uniform":
            return Variable(covariate.low + (covariate.high - covariate.low) * uniform(rng, shape))
        case "bernoulli":
            return Variable(floats(happens(covariate.probability, rng, shape)))
    drawn, position = uniform(rng, shape), np.zeros(shape, dtype=np.min_scalar_type(len(covariate.levels)))
    for edge in np.cumsum(covariate.probabilities[:-1]):
        position += (drawn >= edge).view(np.uint8)
    levels = categories(covariate.levels)
    return Variable(floats(position) if levels.levels else levels.values[position], levels.levels)


def _baseline(truth: Truth, rng: Generator, shape: Shape, entry: Floats) -> dict[str, Variable]:
    variables = {"YEAR": Variable(entry / 365.25)}
    rows = rng.integers(len(next(iter(truth.pilot.values())).values), size=shape) if truth.pilot else None
    for name, covariate in truth.scenario.covariates.items():
        if covariate.distribution == "pilot":
            variables[name] = Variable(truth.pilot[name].values[rows], truth.pilot[name].levels)
        else:
            variables[name] = _covariate(covariate, rng, shape)
        if covariate.drift:
            variables[name].values[:] += covariate.drift * variables["YEAR"].values
    return variables


def _follow(truth: Truth, variables: dict[str, Variable], rng: Generator, shape: Shape) -> dict[str, Bools]:
    """Add each endpoint to the variables. Returns, for those that can be lost, who lacks them."""
    lost, gone = {}, np.zeros(shape, dtype=bool)
    for each in truth.visits:
        if each.dropout:
            gone = gone | (bernoulli(each.dropout(variables, shape), rng) > 0)
        if truth.loses_values:
            lost[each.stated.column] = gone | happens(each.stated.missed, rng, shape)
        variables[each.stated.column] = _endpoint(each, variables, rng, shape)
    variables |= {each.variable: Variable(np.full(shape, np.nan)) for each in truth.plan.intercurrent}
    for event in truth.events:  # by the day of the primary endpoint, a subject's cumulative hazard is -log(1 - chance)
        hazard = np.logaddexp(0, event.chance(variables, shape if event.chance.varies else (1, 1)))
        share, span = exponential(rng, shape) / np.maximum(hazard, 1e-300), truth.endpoints[-1].stated.day - event.start
        variables[event.variable] = Variable(
            np.where(share < 1, np.floor(event.start + np.minimum(share, 1) * span), np.nan)
        )
    return lost


def _endpoint(endpoint: Generated, variables: dict[str, Variable], rng: Generator, shape: Shape) -> Variable:
    linear, sd = endpoint.mean(variables, shape), endpoint.stated.sd
    if not endpoint.beyond:
        return Variable(bernoulli(linear, rng) if sd is None else linear + normal(0, sd, rng, shape))
    passes = [bernoulli(linear + own(variables, shape), rng) for own in endpoint.beyond]
    levels = categories(endpoint.stated.levels)
    return Variable(levels.values[np.cumprod(passes, axis=0).sum(axis=0).astype(np.int64)], levels.levels)


def _survive(truth: Truth, variables: dict[str, Variable], rng: Generator, shape: Shape) -> dict[str, Bools]:
    """Add the survival endpoint. Returns who left or had the event before each short-term visit."""
    plan, last = truth.plan, truth.endpoints[-1]
    horizon = last.stated.day
    event, linear = exponential(rng, shape), last.mean(variables, shape)
    event /= np.exp(linear, out=linear)
    if last.stated.shape != 1:
        event **= 1 / last.stated.shape
    event *= horizon
    leaves = np.full((1, 1), horizon)
    if last.dropout:  # at a constant rate, which loses the stated share by the horizon
        rate = np.logaddexp(0, last.dropout(variables, shape if last.dropout.varies else (1, 1)))
        leaves = exponential(rng, shape)
        leaves /= rate
        np.clip(leaves, 0, 1, out=leaves)
        leaves *= horizon
    time = np.minimum(event, leaves)
    variables[last.stated.column] = Variable(time)
    variables[plan.status] = Variable(floats(event <= leaves if plan.endpoint.event else event > leaves))
    return {each.stated.column: time <= each.stated.day for each in truth.endpoints[:-1]}


def _randomize(truth: Truth, variables: dict[str, Variable], rng: Generator, shape: Shape) -> Bools:
    """By the toss of a coin; or, if the plan has strata, by permuted blocks within each."""
    plan, block = truth.plan, truth.scenario.recruitment.block
    if not plan.estimator.strata:
        return happens(plan.design.allocation, rng, shape)
    stratum, arm = strata_of(plan, variables), np.zeros(shape, dtype=bool)
    pattern = np.arange(block) < round(block * plan.design.allocation)
    for label in np.unique(stratum):
        sequence = rng.permuted(np.tile(pattern, (shape[0], -(-shape[1] // block), 1)), axis=-1).reshape(shape[0], -1)
        inside = stratum == label
        arm |= inside & np.take_along_axis(sequence, np.maximum(inside.cumsum(axis=-1) - 1, 0), axis=-1)
    return arm


def draw(truth: Truth, rng: Generator, trials: int) -> Population:
    shape = trials, truth.largest
    entry = _entry_days(truth.scenario.recruitment, rng, shape)
    variables = _baseline(truth, rng, shape, entry)
    arm = _randomize(truth, variables, rng, shape)
    variables["A"] = Variable(floats(arm))
    lost = _follow(truth, variables, rng, shape)
    if truth.plan.status:
        lost |= {name: gone | lost.get(name, gone) for name, gone in _survive(truth, variables, rng, shape).items()}
    lost |= {
        name: happens(each.missing, rng, shape) for name, each in truth.scenario.covariates.items() if each.missing
    }
    for name, where in lost.items():
        np.put(variables[name].values, np.flatnonzero(where), np.nan)
    days = {each.stated.column: each.stated.day for each in truth.endpoints}
    if truth.events:
        seen = (each.column for each in truth.plan.visits)
        variables = at_visits(truth.plan, variables, {e: 0 * variables[e].values + np.ceil(days[e]) for e in seen})
    events = (each.variable for each in truth.plan.intercurrent)
    kept = {name: variables[name] for name in (*truth.scenario.covariates, *days, *truth.plan.variables, *events)}
    return Population(entry, arm, kept, days)


def restricted_moment(linear: Floats, day: float, shape: float, order: int = 1) -> Floats:
    """Of a Weibull time, cut at that day."""
    hazard, power = np.exp(linear), order / shape
    return floats(day**order * gamma(1 + power) * gammainc(power, hazard) / hazard**power)


_EXPECTED: dict[str, Callable[[Floats, Outcome], Floats]] = {
    "binary": lambda linear, _: expit(linear),
    "continuous": lambda linear, _: linear,
    "probability": lambda linear, _: np.exp(-np.exp(linear)),
    "restricted-mean": lambda linear, stated: restricted_moment(linear, stated.day, stated.shape),
}
"""A subject's expected outcome, from their linear predictor."""


def expected_outcome(truth: Truth, linear: Floats) -> Floats:
    endpoint = truth.plan.endpoint
    return _EXPECTED[endpoint.measure or endpoint.type](linear, truth.endpoints[-1].stated)


class Followed(NamedTuple):
    linear: Floats
    """The primary endpoint's linear predictor."""
    early: Bools
    """Who fails by a composite event."""
    failed: Bools
    """They, and any dropouts who count as failures."""


def under_each_arm(truth: Truth, subjects: int) -> Iterator[Followed]:
    """Subjects over the planned recruitment.

    Each subject is followed under both arms with the same random numbers, so no effect gives exactly no difference.
    """
    last, size = truth.endpoints[-1], truth.plan.design.sample_size
    shape = -(-subjects // size), size
    for arm in (1.0, 0.0):
        rng = np.random.default_rng(0)
        variables = _baseline(truth, rng, shape, _entry_days(truth.scenario.recruitment, rng, shape))
        variables["A"] = Variable(np.full(shape, arm))
        lost = _follow(truth, variables, rng, shape)
        early = np.broadcast_to(np.isfinite(first_event(truth.plan, variables, "composite")), shape)
        dropped = truth.plan.missing.primary == "failure" and lost.get(last.stated.column, False)
        yield Followed(last.mean(variables, shape), early, early | dropped)


def true_effect(truth: Truth, subjects: int = SUBJECTS) -> tuple[float, float]:
    """The effect over the planned recruitment, and its Monte Carlo error. For a ratio they are of its logarithm."""
    plan, arms = truth.plan, under_each_arm(truth, subjects)
    one, zero = (np.where(each.failed, plan.failure_value, expected_outcome(truth, each.linear)) for each in arms)
    try:
        effect, *slopes = plan.endpoint.compared_by.of(one.mean(), zero.mean())
    except DomainError:
        raise PlanError(
            f"In scenario {truth.scenario.name!r} the arms' means are {one.mean():.4g} and {zero.mean():.4g}, "
            "which have "
            f"no {plan.endpoint.compared_by.name}."
        ) from None
    change = slopes[0] * one + slopes[1] * zero
    varies = np.ptp(change) > 1e-12 * np.abs(slopes[1] * zero).max()  # beyond rounding
    return float(effect if plan.endpoint.ratio else change.mean()), float(varies * change.std() / np.sqrt(change.size))
