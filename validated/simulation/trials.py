"""Take a batch of trials through the plan, by the same steps and rules as a real analysis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from validated.decisions.conclusion import conclude
from validated.decisions.history import History, Reassessment
from validated.decisions.looks import Look, take_look
from validated.decisions.stages import SecondStage, second_stage
from validated.estimators.effect import Effect
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import Estimation, compare_complete, estimate_standard
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats
from validated.plan import Plan
from validated.simulation.methods import Method
from validated.simulation.outcomes import FinalData, FixedTrials, Interim, Trials
from validated.simulation.population import Population, first
from validated.simulation.timing import day_of_look
from validated.simulation.truth import Truth

BLOCK = 100_000
"""The subjects, over all its trials, of one final analysis. With more, the arrays leave the processor's cache."""


def _unmodelled(truth: Truth, method: Method) -> bool:
    """Whether the final analysis is the plain comparison of complete data, which needs no snapshot."""
    return not (truth.loses_values or method.plan.final_predictors or endpoint_of(method.plan).uses_partial_follow_up)


def _finish(truth: Truth, method: Method, population: Population, size: Floats) -> FinalData:
    plan, width = method.plan, int(size.max())
    day = population.entry_of(size) + population.days[plan.endpoint.column] * plan.endpoint.days_per_unit
    if _unmodelled(truth, method):
        outcome, arm = population.variables[plan.endpoint.column].values[:, :width], population.arm[:, :width]
        return FinalData(size, Estimation.unmodelled(compare_complete(plan, outcome, arm, first(size, width))), day)
    estimation = Estimation.unmodelled(Effect.unusable(len(size)))
    for block in _blocks(size):
        part = population.take(block, int(size[block].max()))
        snapshot = replace(part.snapshot(plan, None, size[block]), final=True, under_way=True)
        snapshot, _ = endpoint_of(plan).completed(snapshot)
        estimation = estimation.replacing(block, method.at_the_end(snapshot))
    return FinalData(size, replace(estimation, attempts=()), day)


def _blocks(size: Floats) -> Iterator[Bools]:
    """Trials of about the same size together, so that few subjects are carried who were never recruited."""
    rank = np.argsort(np.argsort(size, kind="stable")) * max(1, round(size.sum() / BLOCK)) // len(size)
    return (rank == each for each in np.unique(rank))


def _since(plan: Plan, look: Look | Reassessment, final: FinalData, population: Population) -> SecondStage:
    def newcomers(trials: Bools) -> Effect:
        size = final.size[trials]
        snapshot = replace(population.take(trials).snapshot(plan, None, size), final=True)
        return estimate_standard(plan, snapshot, ~first(look.recruited[trials], int(size.max())))

    return second_stage(plan, look.effect, final.estimation.effect, newcomers)


class Runner:
    """Takes methods through the same subjects. What they have in common is computed once."""

    def __init__(self, truth: Truth, population: Population) -> None:
        self.truth, self.population = truth, population
        self._snapshots: dict[bytes, Snapshot] = {}
        self._plain_at_planned_size: FinalData | None = None

    def _snapshot(self, day: Floats, recruited: Floats) -> Snapshot:
        """The methods differ only in their models, so the plan's snapshot serves them all."""
        if (key := day.tobytes() + recruited.tobytes()) not in self._snapshots:
            self._snapshots = {key: self.population.snapshot(self.truth.plan, day, recruited)}
        return self._snapshots[key]

    def _at_planned_size(self, method: Method) -> FinalData:
        size = np.full(len(self.population.arm), float(method.plan.design.sample_size))
        if not _unmodelled(self.truth, method):
            return _finish(self.truth, method, self.population, size)
        self._plain_at_planned_size = self._plain_at_planned_size or _finish(self.truth, method, self.population, size)
        return self._plain_at_planned_size

    def _interims(self, method: Method) -> Iterator[Interim]:
        plan, scenario, population = method.plan, self.truth.scenario, self.population
        history, day = History.empty(plan, len(population.arm)), np.zeros(len(population.arm))
        for index in range(len(plan.looks)):
            day = np.maximum(day, day_of_look(method, scenario, population, index, history))
            recruited = population.recruited_by(day, history.size)
            snapshot = self._snapshot(day, recruited)
            estimation, weight = method.at_a_look(replace(snapshot, under_way=True) if index else snapshot), None
            if scenario.interim.weight == "observed":
                weight = np.minimum(estimation.effect.information_fraction, 0.999)
            look = take_look(plan, history, estimation.effect, recruited, weight=weight)
            history = look.after
            yield Interim(day, replace(estimation, attempts=()), look)

    def run(self, method: Method) -> Trials:
        plan, interims = method.plan, list(self._interims(method))
        weighted, history = interims[plan.looks.index(plan.design.information_fraction)], interims[-1].look.after
        fixed = None
        if self.truth.with_fixed or not plan.reassesses or _unmodelled(self.truth, method):
            data = self._at_planned_size(method)
            fixed = FixedTrials(plan, data, _since(plan, weighted.look, data, self.population))
        unchanged = fixed and np.array_equal(history.size, fixed.data.size)
        final = fixed.data if fixed and unchanged else _finish(self.truth, method, self.population, history.size)
        second = _since(plan, history.reassessment, final, self.population) if history.reassessment else None
        conclusion = conclude(plan, history, final.estimation.effect, second, final.size)
        waited = weighted.day - self.population.entry_of(0 * final.size + plan.design.sample_size)
        pause = np.maximum(waited, 0) * (final.size > plan.design.sample_size)
        return Trials(interims, weighted, final, second, conclusion, fixed, pause)
