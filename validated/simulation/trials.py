"""Take a batch of trials through the plan, by the same steps and rules as a real analysis."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from validated.analysis import rules
from validated.analysis.estimation import Comparison, compare_complete, compare_final
from validated.analysis.rules import Conclusion
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Floats
from validated.formulas._domain import size as number
from validated.plan import Plan
from validated.simulation.batched import fit_batched
from validated.simulation.methods import FIXED, Method
from validated.simulation.population import Population, first
from validated.simulation.timing import day_of_look
from validated.simulation.truth import Truth

Figures: TypeAlias = dict[str, NDArray[Any]]
"""One entry a trial; NaN where a figure does not exist."""


class Ending:
    """The final analyses of one batch, at whatever sizes the trials reach."""

    def __init__(self, truth: Truth, population: Population) -> None:
        self.plan, self.population = truth.plan, population
        self.planned = np.full(len(population.arm), float(self.plan.design.sample_size))
        self.outcome = population.variables[self.plan.endpoint.column].values
        self.complete = None
        if truth.loses_values:
            everyone = population.snapshot(self.plan, None, np.full_like(self.planned, truth.largest))
            self.outcome, self.complete = everyone.outcome, everyone.complete
        self.at_planned = self.compare(self.planned)

    def _plain(self, size: Floats, after: Floats | None = None) -> Comparison:
        width = int(size.max())
        members = first(size, width) if after is None else first(size, width) & ~first(after, width)
        if self.complete is not None:
            members &= self.complete[:, :width]
        return compare_complete(self.plan, self.outcome[:, :width], self.population.arm[:, :width], members)

    def compare(self, size: Floats) -> Comparison:
        if self.plan.final_uses_models:
            return compare_final(self.plan, self.population.snapshot(self.plan, None, size), fit_batched)
        return self._plain(size)

    def second_stage(self, interim: Snapshot, look: Comparison, final: Comparison, size: Floats) -> rules.SecondStage:
        complete = (
            size if self.complete is None else np.sum(self.complete & first(size, self.complete.shape[1]), axis=-1)
        )
        grown = complete > number(interim.complete)
        newcomers = partial(self._plain, size, number(interim.recruited))
        return rules.second_stage(self.plan, look, final, grown, newcomers)


def _ending(conclusion: Conclusion, final: Comparison) -> Figures:
    figures = {name: getattr(conclusion, name) for name in ("z", "p_value", "estimate", "lower", "upper")}
    figures["naive_estimate"] = final.estimate
    tested = conclusion.tested & final.usable
    return {f"final_{name}": np.where(tested, values, np.nan) for name, values in figures.items()} | {
        "rejects_if_continued": conclusion.reject & tested
    }


def look_figures(plan: Plan, look: Comparison, day: Floats, recruited: Floats) -> Figures:
    figures = {
        "estimate": look.estimate,
        "standard_error": np.sqrt(look.variance),
        "z": look.z(plan),
        "information_fraction": look.information_fraction,
    }
    return {name: np.where(look.usable, values, np.nan) for name, values in figures.items()} | {
        "day": day,
        "recruited": recruited,
    }


def _one_look(method: Method, ending: Ending, day: Floats, snapshot: Snapshot, observed_weight: bool) -> Figures:
    """A trial whose interim fails goes on to the planned size and the plain test."""
    plan, recruited = ending.plan, number(snapshot.recruited)
    look = method.compare(snapshot)
    t = look.information_fraction
    weight = np.minimum(t, 0.999) if observed_weight else None
    decision = rules.decide(plan, look.z(plan), t, np.maximum(recruited, 1), weight=weight)
    futile = decision.futile & look.usable
    size = np.where(look.usable, decision.sample_size, ending.planned)
    final, fixed = ending.at_planned, rules.conclude_fixed(plan, ending.at_planned)
    second = ending.second_stage(snapshot, look, final, ending.planned)
    increment = np.where(look.usable & final.usable & second.from_increment, second.z, np.nan)
    figures = _ending(fixed, final)
    if plan.reassesses:
        final = ending.compare(size)
        second = ending.second_stage(snapshot, look, final, size)
        adaptive = _ending(rules.conclude_adaptive(plan, look, second, weight=weight), final)
        figures = {name: np.where(look.usable, adaptive[name], values) for name, values in figures.items()}
        figures["no_increment"] = look.usable & ~second.from_increment
    return {
        **look_figures(plan, look, day, recruited),
        **figures,
        "increment": increment,
        "estimate_at_planned_size": ending.at_planned.estimate,
        "futile": futile,
        "rejects": figures["rejects_if_continued"] & ~futile,
        "rejects_at_planned_size": fixed.reject & ~futile,
        "size": np.where(futile, recruited, size),
        "size_if_continued": size,
        "size_without_reassessment": np.where(futile, recruited, ending.planned),
        "failed": ~(look.usable & final.usable),
        "separated": np.zeros_like(futile) | look.separated | final.separated,
        "fell_back": np.zeros_like(futile) | look.fell_back | final.fell_back,
    }


def run_trials(truth: Truth, compared: Sequence[Method], population: Population) -> dict[str, Figures]:
    """Every method's figures on the same trials."""
    plan, timing = truth.plan, truth.scenario.interim
    ending, results = Ending(truth, population), {}
    for index, method in enumerate(compared):
        if index == 0 or timing.when == "information":
            day = day_of_look(method, truth.scenario, population, 0)
            snapshot = population.snapshot(plan, day, population.recruited_by(day, ending.planned))
        results[method.name] = _one_look(method, ending, day, snapshot, timing.weight == "observed")
    fixed = _ending(rules.conclude_fixed(plan, ending.at_planned), ending.at_planned)
    extras = {"rejects": fixed["rejects_if_continued"], "size": ending.planned, "failed": ~ending.at_planned.usable}
    return results | {FIXED: fixed | extras}
