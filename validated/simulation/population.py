"""Draw a batch of trials, subject by subject, and show them as they stood on any day."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.special import expit, gamma, gammainc

from validated.analysis.estimators.standardised import strata_of
from validated.analysis.snapshot import Snapshot, Visit, survival_snapshot, take_snapshot
from validated.data.variables import Variable
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas._domain import size as number
from validated.plan import Plan
from validated.simulation.kernels import bernoulli
from validated.simulation.scenario import Covariate, Recruitment
from validated.simulation.truth import Generated, Truth, categories

Shape = tuple[int, int]
ROUNDING = 1e-9
"""Of a day of entry, which is a quotient."""


@dataclass(frozen=True)
class Population:
    """Everyone who could be recruited, in order of entry. A value that will never be seen is NaN."""

    entry: Floats
    arm: Bools
    variables: Mapping[str, Variable]
    days: Mapping[str, float]

    def take(self, trials: Bools | slice, subjects: int | None = None) -> Self:
        where = trials, slice(subjects)
        variables = {name: Variable(each.values[where], each.levels) for name, each in self.variables.items()}
        return type(self)(self.entry[where], self.arm[where], variables, self.days)

    def recruited_by(self, day: Floats, cap: Floats) -> Floats:
        return np.minimum(number(self.entry[:, : int(cap.max())] <= day[:, None]), cap)

    def observe(self, plan: Plan, day: Floats | None, size: Floats) -> dict[str, Variable]:
        """What the plan's columns hold on that day, or at the end."""
        part = self.take(slice(None), int(size.max()))
        variables = dict(part.variables)
        if day is None:
            return variables
        elapsed = (day[:, None] - part.entry) / plan.endpoint.days_per_unit
        if plan.survival:
            time, flag = variables[plan.endpoint.column].values, variables[plan.status].values
            variables[plan.endpoint.column] = Variable(np.minimum(time, elapsed))
            variables[plan.status] = Variable(np.where(time > elapsed, float(not plan.endpoint.event), flag))
        for each in plan.short_term if plan.survival else plan.measurements:
            seen = elapsed >= self.days[each.column] - ROUNDING
            variables[each.column] = Variable(np.where(seen, variables[each.column].values, np.nan))
        return variables

    def snapshot(self, plan: Plan, day: Floats | None, size: Floats) -> Snapshot:
        variables, width = self.observe(plan, day, size), int(size.max())
        arm, recruited = np.ascontiguousarray(self.arm[:, :width]), first(size, width)
        elapsed = np.inf if day is None else day[:, None] - self.entry[:, :width] - ROUNDING
        if plan.survival:
            due = np.ceil(elapsed) >= (plan.horizon + plan.endpoint.window) * plan.endpoint.days_per_unit
            return survival_snapshot(plan, variables, arm, recruited, recruited & due)
        visits = {}
        for each in plan.measurements if plan.missing.primary else ():
            past = elapsed > self.days[each.column] + each.window
            overdue = np.isnan(variables[each.column].values) & past
            visits[each.column] = Visit(overdue, past if plan.missing.primary == "failure" else True)
        return take_snapshot(plan, variables, arm, recruited, visits)


def first(size: Floats, width: int) -> Bools:
    return np.arange(width, dtype=np.int32) < size.astype(np.int32)[:, None]


def _entry_days(recruitment: Recruitment, rng: Generator, shape: Shape) -> Floats:
    """The day by which the rates have accrued each subject's place in the queue. One row serves all when even."""
    even = recruitment.spacing == "even"
    place = np.arange(1.0, shape[1] + 1)[None] if even else rng.standard_exponential(shape).cumsum(axis=-1)
    rates, starts = floats(recruitment.per_day), floats(recruitment.from_day)
    accrued = np.r_[0, np.cumsum(rates[:-1] * np.diff(starts))]
    piece = np.searchsorted(accrued, place) - 1
    return floats(starts[piece] + (place - accrued[piece]) / rates[piece])


def _covariate(covariate: Covariate, rng: Generator, shape: Shape) -> Variable:
    match covariate.distribution:
        case "normal":
            return Variable(covariate.mean + covariate.sd * rng.standard_normal(shape))
        case "gamma":
            standard = (rng.standard_gamma(covariate.shape, shape) - covariate.shape) / np.sqrt(covariate.shape)
            return Variable(covariate.mean + covariate.sd * standard)
        case "uniform":
            return Variable(covariate.low + (covariate.high - covariate.low) * rng.random(shape))
        case "bernoulli":
            return Variable(floats(rng.random(shape) < covariate.probability))
    uniform, position = rng.random(shape), np.zeros(shape, dtype=np.int16)
    for edge in np.cumsum(covariate.probabilities[:-1]):
        position += uniform >= edge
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


def _coin(linear: Floats, rng: Generator) -> Floats:
    values = rng.random(linear.shape)
    bernoulli(linear.ravel(), values.ravel())
    return values


def _follow(truth: Truth, variables: dict[str, Variable], rng: Generator, shape: Shape) -> dict[str, Bools]:
    """Add each endpoint to the variables. Returns, for those that can be lost, who lacks them."""
    lost, gone = {}, np.zeros(shape, dtype=bool)
    for each in truth.endpoints[:-1] if truth.plan.survival else truth.endpoints:
        if each.dropout:
            gone = gone | (_coin(each.dropout(variables, shape), rng) == 1)
        if truth.loses_values:
            lost[each.stated.column] = gone | (rng.random(shape) < each.stated.missed)
        variables[each.stated.column] = Variable(_endpoint(each, each.mean(variables, shape), rng))
    return lost


def _endpoint(endpoint: Generated, linear: Floats, rng: Generator) -> Floats:
    return _coin(linear, rng) if endpoint.sd is None else linear + rng.normal(0, endpoint.sd, linear.shape)


def _survive(truth: Truth, variables: dict[str, Variable], rng: Generator, shape: Shape) -> dict[str, Bools]:
    """Add the survival endpoint. Returns who left or had the event before each short-term visit."""
    plan, last = truth.plan, truth.endpoints[-1]
    horizon = last.stated.day
    event = horizon * (rng.standard_exponential(shape) / np.exp(last.mean(variables, shape))) ** (1 / last.stated.shape)
    leaves = np.full(shape, horizon)
    if last.dropout:  # at a constant rate, which loses the stated share by the horizon
        leaves = horizon * np.minimum(
            rng.standard_exponential(shape) / np.logaddexp(0, last.dropout(variables, shape)), 1
        )
    time = np.minimum(event, leaves)
    variables[last.stated.column] = Variable(time)
    variables[plan.status] = Variable(floats((event <= leaves) == bool(plan.endpoint.event)))
    return {each.stated.column: time <= each.stated.day for each in truth.endpoints[:-1]}


def _randomize(truth: Truth, variables: dict[str, Variable], rng: Generator, shape: Shape) -> Bools:
    """By the toss of a coin; or, if the plan has strata, by permuted blocks within each."""
    plan, block = truth.plan, truth.scenario.recruitment.block
    if not plan.estimator.strata:
        return rng.random(shape) < plan.design.allocation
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
    if truth.plan.survival:
        lost |= {name: gone | lost.get(name, False) for name, gone in _survive(truth, variables, rng, shape).items()}
    lost |= {name: rng.random(shape) < each.missing for name, each in truth.scenario.covariates.items() if each.missing}
    for name, where in lost.items():
        variables[name].values[where] = np.nan
    days = {each.stated.column: each.stated.day for each in truth.endpoints}
    kept = {name: variables[name] for name in (*truth.scenario.covariates, *days, *truth.plan.variables)}
    return Population(np.broadcast_to(entry, shape), arm, kept, days)


def true_effect(truth: Truth, subjects: int = 500_000) -> tuple[float, float]:
    """The mean effect over the planned recruitment, and its Monte Carlo error.

    Each subject is followed under both arms with the same random numbers, so no effect gives exactly 0.
    """
    plan, last = truth.plan, truth.endpoints[-1]
    shape = -(-subjects // plan.design.sample_size), plan.design.sample_size
    outcomes = []
    for arm in (1.0, 0.0):
        rng = np.random.default_rng(0)
        variables = _baseline(truth, rng, shape, _entry_days(truth.scenario.recruitment, rng, shape))
        variables["A"] = Variable(np.full(shape, arm))
        lost = _follow(truth, variables, rng, shape)
        linear = last.mean(variables, shape)
        outcome = expit(linear) if plan.binary else linear
        if plan.survival:
            hazard, power = np.exp(linear), 1 / last.stated.shape
            area = last.stated.day * gamma(1 + power) * gammainc(power, hazard) / hazard**power
            outcome = np.exp(-hazard) if plan.endpoint.measure == "probability" else area
        if lost and plan.missing.primary == "failure":
            outcome = np.where(lost[last.stated.column], plan.failure_value, outcome)
        outcomes.append(outcome)
    difference = outcomes[0] - outcomes[1]
    return float(difference.mean()), float(difference.std() / np.sqrt(difference.size))
