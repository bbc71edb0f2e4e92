"""Take a batch of trials through the plan, by the same steps and rules as a real analysis."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from validated.analysis import looks, rules
from validated.analysis.estimation import compare_among, compare_final
from validated.analysis.estimators.comparison import Comparison, compare_complete
from validated.analysis.estimators.survival import held_level
from validated.analysis.rules import Conclusion
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Floats
from validated.formulas._domain import size as number
from validated.simulation.batched import fit_batched
from validated.simulation.methods import COMPLETE, FIXED, Method
from validated.simulation.population import Population, first
from validated.simulation.timing import day_of_look
from validated.simulation.truth import Truth

Figures: TypeAlias = dict[str, NDArray[Any]]
"""One entry a trial; NaN where a figure does not exist."""


class Ending:
    """One method's final analyses of a batch, at whatever sizes the trials reach."""

    def __init__(self, method: Method, truth: Truth, population: Population) -> None:
        self.plan, self.population = method.plan, population
        self.plain = not (truth.loses_values or self.plan.final_predictors or self.plan.survival)
        self.modelled = not (self.plan.survival and method.name == COMPLETE)
        self.planned = np.full(len(population.arm), float(self.plan.design.sample_size))
        self.at_planned = self.analyse(self.planned)

    def analyse(self, size: Floats) -> tuple[Comparison, Floats]:
        """The comparison, and the number of outcomes. With nothing missing and no model, no snapshot is needed."""
        if self.plain:
            width, outcome = int(size.max()), self.population.variables[self.plan.endpoint.column].values
            return compare_complete(
                self.plan, outcome[:, :width], self.population.arm[:, :width], first(size, width)
            ), size
        snapshot = replace(self.population.snapshot(self.plan, None, size), last_resort=True)
        if self.plan.survival:
            snapshot, _ = held_level(self.plan, snapshot)
        if self.modelled:
            return compare_final(self.plan, snapshot, fit_batched), number(snapshot.complete)
        return compare_among(self.plan, snapshot, snapshot.recruited), number(snapshot.complete)

    def _newcomers(self, size: Floats, earlier: Floats) -> Comparison:
        snapshot = self.population.snapshot(self.plan, None, size)
        return compare_among(self.plan, snapshot, snapshot.recruited & ~first(earlier, int(size.max())))

    def since(self, interim: Snapshot, look: Comparison, size: Floats) -> tuple[Comparison, rules.SecondStage]:
        final, outcomes = self.at_planned if np.array_equal(size, self.planned) else self.analyse(size)
        newcomers = partial(self._newcomers, size, number(interim.recruited))
        return final, rules.second_stage(
            self.plan, look, final, 1 - number(interim.complete) / np.maximum(outcomes, 1), newcomers
        )

    def fixed(self) -> Conclusion:
        return rules.conclude(rules.plain_evidence(self.plan, self.at_planned[0]), self.plan.design.alpha)


def _ending(conclusion: Conclusion, final: Comparison) -> Figures:
    figures = {name: getattr(conclusion, name) for name in ("z", "p_value", "estimate", "lower", "upper")}
    figures["naive_estimate"] = final.estimate
    tested = conclusion.tested & final.usable
    known = {f"final_{name}": np.where(tested, values, np.nan) for name, values in figures.items()}
    return known | {
        "rejects_if_continued": conclusion.reject & tested,
        "covered_from": known["final_lower"],
        "covered_to": known["final_upper"],
    }


def _look(ending: Ending, day: Floats, snapshot: Snapshot, look: Comparison) -> Figures:
    """What is recorded of one look, and of the increment from it to the planned size."""
    final, second = ending.since(snapshot, look, ending.planned)
    figures = {
        "estimate": look.estimate,
        "standard_error": np.sqrt(look.variance),
        "z": look.z(ending.plan),
        "information_fraction": look.information_fraction,
        "increment": np.where(final.usable & second.from_increment, second.z, np.nan),
    }
    known = {name: np.where(look.usable, values, np.nan) for name, values in figures.items()}
    return known | {"day": day, "recruited": number(snapshot.recruited), "estimate_at_planned_size": final.estimate}


def _troubles(comparisons: Sequence[Comparison]) -> Figures:
    none = np.zeros_like(comparisons[0].usable)
    return {
        "failed": np.any([~each.usable for each in comparisons], axis=0),
        "separated": np.any([none | each.separated for each in comparisons], axis=0),
        "fell_back": np.any([none | each.fell_back for each in comparisons], axis=0),
    }


def _one_look(method: Method, ending: Ending, day: Floats, snapshot: Snapshot, observed_weight: bool) -> Figures:
    """A trial whose interim fails goes on to the planned size and the plain test."""
    plan, recruited, look = ending.plan, number(snapshot.recruited), method.compare(snapshot)
    t = look.information_fraction
    weight = np.minimum(t, 0.999) if observed_weight else None
    decision = rules.decide(plan, look.z(plan), t, np.maximum(recruited, 1), weight=weight)
    futile, size = decision.futile & look.usable, np.where(look.usable, decision.sample_size, ending.planned)
    final, fixed = ending.at_planned[0], ending.fixed()
    figures = _ending(fixed, final)
    if plan.reassesses:
        final, second = ending.since(snapshot, look, size)
        adaptive = _ending(
            rules.conclude(rules.combined_evidence(plan, look, second, weight=weight), plan.design.alpha), final
        )
        figures = {name: np.where(look.usable, adaptive[name], values) for name, values in figures.items()}
        figures["no_increment"] = look.usable & ~second.from_increment
        figures["rejects_at_planned_size"] = fixed.reject & ~futile
        figures["size_without_reassessment"] = np.where(futile, recruited, ending.planned)
    return {
        **_look(ending, day, snapshot, look),
        **figures,
        **_troubles([look, final]),
        "futile": futile,
        "rejects": figures["rejects_if_continued"] & ~futile,
        "size": np.where(futile, recruited, size),
        "size_if_continued": size,
    }


def _several_looks(method: Method, truth: Truth, ending: Ending) -> Figures:
    """Every trial takes every look, and its stops are read off afterwards. A look that fails is passed over."""
    plan, population = ending.plan, ending.population
    course, taken, comparisons, recruited = looks.begin(plan, len(ending.planned)), [], [], []
    figures: Figures = {}
    day = np.zeros_like(ending.planned)
    for index, planned in enumerate(plan.looks):
        day = np.maximum(day, day_of_look(method, truth.scenario, population, index, course))
        snapshot = population.snapshot(plan, day, population.recruited_by(day, course.size))
        comparisons.append(method.compare(replace(snapshot, last_resort=index > 0)))
        recruited.append(number(snapshot.recruited))
        look, course = looks.take_look(plan, course, comparisons[-1], recruited[-1])
        taken.append(look)
        own = {
            "day": day,
            "recruited": recruited[-1],
            "z": look.z,
            "efficacy_bound": look.efficacy_bound,
            "futility_bound": look.decision.futility_bound,
        }
        figures |= {f"look_{index + 1}_{name}": values for name, values in own.items()}
        if planned == plan.design.information_fraction:
            at_weight = snapshot, comparisons[-1]
            figures |= _look(ending, day, *at_weight)
    final, second = ending.since(*at_weight, course.size)
    figures |= _ending(looks.conclude(plan, course, final, second, course.size), final) | _troubles(
        [*comparisons, final]
    )
    futile, won = np.zeros((2, len(day)), dtype=bool)
    size, stopped_at = course.size, course.size
    for look, count in zip(reversed(taken), reversed(recruited), strict=True):  # so that the earliest stop prevails
        wins, gives_up, (lower, upper) = look.efficacious, look.decision.futile, look.interval
        futile, won = gives_up | (futile & ~wins), wins | (won & ~gives_up)
        size, stopped_at = np.where(wins | gives_up, count, size), np.where(wins, count, stopped_at)
        kept: Figures = {
            "final_z": look.z,
            "final_p_value": look.p_value,
            "final_estimate": look.estimate,
            "final_lower": lower,
            "final_upper": upper,
        }
        kept |= {"covered_from": lower, "covered_to": upper, "rejects_if_continued": wins}
        figures["covered_from"], figures["covered_to"] = (
            np.maximum(figures["covered_from"], lower),
            np.minimum(figures["covered_to"], upper),
        )
        figures |= {name: np.where(wins, values, figures[name]) for name, values in kept.items()}
    rejects = figures["rejects_if_continued"] & ~futile
    return figures | {
        "futile": futile,
        "won_early": won,
        "rejects": rejects,
        "size": size,
        "size_if_continued": stopped_at,
    }


def run_trials(truth: Truth, compared: Sequence[Method], population: Population) -> dict[str, Figures]:
    """Every method's figures on the same trials. The fixed trial has the first method's final analysis."""
    timing, results = truth.scenario.interim, {}
    ending = own = Ending(compared[0], truth, population)
    for index, method in enumerate(compared):
        if index and not ending.plain:
            ending = Ending(method, truth, population)
        if truth.plan.sequential:
            results[method.name] = _several_looks(method, truth, ending)
            continue
        if index == 0 or timing.when == "information":
            day = day_of_look(method, truth.scenario, population, 0, looks.begin(truth.plan, len(population.arm)))
            snapshot = population.snapshot(truth.plan, day, population.recruited_by(day, ending.planned))
        results[method.name] = _one_look(method, ending, day, snapshot, timing.weight == "observed")
    fixed = _ending(own.fixed(), own.at_planned[0])
    return results | {
        FIXED: fixed
        | {"rejects": fixed["rejects_if_continued"], "size": own.planned, "failed": ~own.at_planned[0].usable}
    }
