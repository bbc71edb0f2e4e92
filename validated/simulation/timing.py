"""The day of a look in each simulated trial."""

import numpy as np

from validated.decisions.history import History
from validated.formulas._domain import Floats
from validated.formulas.extensions.numbers import NOISE
from validated.simulation.methods import Method
from validated.simulation.population import Population
from validated.simulation.scenario import Scenario

CAUTION = 0.7
"""Blinded monitoring returns after this share of the days that it expects the look to be away."""


def day_by_information(
    method: Method, scenario: Scenario, population: Population, target: Floats, cap: Floats
) -> Floats:
    """The first monitoring day on which the blinded fraction has reached the target, or else the last day.

    Monitoring starts when a quarter of the target's subjects, and at least 20, have had time to complete. Each visit
    forecasts the day, as a sponsor would, and the visits become daily as it nears.
    """
    plan = method.plan
    size, delay = plan.design.sample_size, population.days[plan.endpoint.column] * plan.endpoint.days_per_unit
    if plan.waits:
        delay += plan.endpoint.window + 1
    end = np.ceil(population.entry_of(cap) + delay)
    day = np.minimum(np.ceil(population.entry_of(np.maximum(target * size / 4, 20)) + delay), end)
    waiting = np.ones(len(day), dtype=bool)
    while waiting.any():
        part = population.take(waiting, int(cap.max()))
        snapshot = part.snapshot(plan, day[waiting], part.recruited_by(day[waiting], cap[waiting]))
        short = target[waiting] * (1 - NOISE) - method.blinded_fraction(snapshot)
        wait = np.maximum(np.floor(CAUTION * short * size / max(scenario.recruitment.per_day)), 1)
        day[waiting] = np.minimum(day[waiting] + np.where(short > 0, wait, 0), end[waiting])
        waiting[waiting] = (short > 0) & (day[waiting] < end[waiting])
    return day


def day_of_look(method: Method, scenario: Scenario, population: Population, look: int, history: History) -> Floats:
    """Recruitment pauses at the size then in force until the look has been taken."""
    timing, plan = scenario.interim, method.plan
    value = np.full(len(population.arm), (timing.value or plan.looks)[look])
    if timing.when == "day":
        return value
    if timing.when == "recruited":
        return population.entry_of(np.minimum(value, history.size))
    return day_by_information(method, scenario, population, history.due(plan, value), history.size)
