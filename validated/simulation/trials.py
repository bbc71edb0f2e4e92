"""Take a batch of trials through the plan, by the same steps and rules as a real analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from validated.decisions.conclusion import Conclusion, conclude
from validated.decisions.history import History
from validated.decisions.looks import Look, take_look
from validated.decisions.stages import SecondStage, second_stage
from validated.estimators.effect import Effect
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import Estimation, compare_complete, estimate_standard
from validated.formulas._domain import Bools, Floats
from validated.formulas._domain import size as number
from validated.simulation.methods import Method
from validated.simulation.population import Population, first
from validated.simulation.timing import day_of_look
from validated.simulation.truth import Truth


@dataclass(frozen=True)
class Interim:
    """One look of every trial. A trial in which it fails passes it over."""

    day: Floats
    complete: Floats
    estimation: Estimation
    look: Look


@dataclass(frozen=True)
class FinalData:
    """Every trial followed to its end, at some size."""

    size: Floats
    complete: Floats
    estimation: Estimation


@dataclass(frozen=True)
class Verdict:
    """The test that stands, be it that of an early stop. NaN where there is none."""

    rejects: Bools
    z: Floats
    estimate: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, conclusion: Conclusion, final: Effect) -> "Verdict":
        evidence, tested = conclusion.evidence, conclusion.evidence.tested & final.usable
        figures = evidence.z, evidence.estimate, *conclusion.interval
        return cls(conclusion.reject & tested, *(np.where(tested, each, np.nan) for each in figures))

    def unless_stopped_at(self, look: Look) -> "Verdict":
        pairs = zip(
            (look.evidence.z, look.evidence.estimate, *look.interval),
            (self.z, self.estimate, self.lower, self.upper),
            strict=True,
        )
        return Verdict(self.rejects | look.efficacious, *(np.where(look.efficacious, *pair) for pair in pairs))


@dataclass(frozen=True)
class Trials:
    """One method's analyses. Every trial takes every look and goes on to its end; its stops are read off afterwards."""

    interims: Sequence[Interim]
    weighted: Interim
    """The look whose planned fraction is the weight."""
    planned: FinalData
    increment: SecondStage
    """From that look to the planned size."""
    final: FinalData
    second: SecondStage
    """From that look to the final size."""
    conclusion: Conclusion

    @cached_property
    def verdict(self) -> Verdict:
        """With futility ignored."""
        verdict = Verdict.of(self.conclusion, self.final.estimation.effect)
        for each in reversed(self.interims):
            verdict = verdict.unless_stopped_at(each.look)
        return verdict

    @cached_property
    def _stops(self) -> list[Bools]:
        return [each.look.futile | each.look.efficacious for each in self.interims]

    @cached_property
    def futile(self) -> Bools:
        return np.select(self._stops, [each.look.futile for each in self.interims], False)

    @property
    def won_early(self) -> Bools:
        return np.select(self._stops, [each.look.efficacious for each in self.interims], False)

    @property
    def size(self) -> Floats:
        return np.select(self._stops, [each.look.recruited for each in self.interims], self.final.size)

    @property
    def size_if_continued(self) -> Floats:
        looks = [each.look for each in self.interims]
        return np.select([each.efficacious for each in looks], [each.recruited for each in looks], self.final.size)

    @property
    def p_value(self) -> Floats:
        looks, at_the_end = [each.look for each in self.interims], self.conclusion.p_value
        p = np.select([each.efficacious for each in looks], [each.p_value for each in looks], at_the_end)
        return np.where(np.isnan(self.verdict.z), np.nan, p)

    @property
    def covered(self) -> tuple[Floats, Floats]:
        """The effects that lie in the repeated interval of every analysis taken."""
        end = Verdict.of(self.conclusion, self.final.estimation.effect)
        lower, upper = end.lower, end.upper
        for look in (each.look for each in reversed(self.interims)):
            low, high = look.interval
            lower = np.where(look.efficacious, low, np.maximum(lower, low))
            upper = np.where(look.efficacious, high, np.minimum(upper, high))
        return lower, upper

    @property
    def estimations(self) -> list[Estimation]:
        return [*(each.estimation for each in self.interims), self.final.estimation]

    @property
    def failed(self) -> Bools:
        return reduce(np.logical_or, [~each.effect.usable for each in self.estimations])

    @property
    def separated(self) -> Bools:
        return reduce(np.logical_or, [each.separated for each in self.estimations])

    @property
    def fell_back(self) -> Bools:
        return reduce(np.logical_or, [each.fell_back for each in self.estimations])

    @cached_property
    def fixed(self) -> Verdict:
        """Of the same subjects in a trial with no interim."""
        plan, effect = self.weighted.look.plan, self.planned.estimation.effect
        return Verdict.of(conclude(plan, History.empty(plan, len(effect.z)), effect, None, self.planned.size), effect)


def _unmodelled(truth: Truth, method: Method) -> bool:
    """Whether the final analysis is the plain comparison of complete data, which needs no snapshot."""
    return not (truth.loses_values or method.plan.final_predictors or endpoint_of(method.plan).uses_partial_follow_up)


def _finish(truth: Truth, method: Method, population: Population, size: Floats) -> FinalData:
    plan, width = method.plan, int(size.max())
    if _unmodelled(truth, method):
        outcome, arm = population.variables[plan.endpoint.column].values[:, :width], population.arm[:, :width]
        return FinalData(size, size, Estimation.unmodelled(compare_complete(plan, outcome, arm, first(size, width))))
    snapshot, _ = endpoint_of(plan).completed(
        replace(population.snapshot(plan, None, size), final=True, under_way=True)
    )
    return FinalData(size, number(snapshot.complete), replace(method.at_the_end(snapshot), attempts=()))


def _since(interim: Interim, final: FinalData, population: Population) -> SecondStage:
    look, added = interim.look, 1 - interim.complete / np.maximum(final.complete, 1)

    def newcomers() -> Effect:
        snapshot = replace(population.snapshot(look.plan, None, final.size), final=True)
        return estimate_standard(look.plan, snapshot, ~first(look.recruited, int(final.size.max())))

    return second_stage(look.effect, final.estimation.effect, added, newcomers)


def run_method(truth: Truth, method: Method, population: Population, planned: FinalData | None = None) -> Trials:
    plan, interims = method.plan, list[Interim]()
    history = History.empty(plan, len(population.arm))
    planned, day = planned or _finish(truth, method, population, history.size), np.zeros_like(history.size)
    for index in range(len(plan.looks)):
        day = np.maximum(day, day_of_look(method, truth.scenario, population, index, history))
        recruited = population.recruited_by(day, history.size)
        snapshot = replace(population.snapshot(plan, day, recruited), under_way=index > 0)
        estimation, weight = replace(method.at_a_look(snapshot), attempts=()), None
        if truth.scenario.interim.weight == "observed":
            weight = np.minimum(estimation.effect.information_fraction, 0.999)
        look = take_look(plan, history, estimation.effect, recruited, weight=weight)
        interims.append(Interim(day, number(snapshot.complete), estimation, look))
        history = look.after
    weighted = interims[plan.looks.index(plan.design.information_fraction)]
    final, increment = planned, _since(weighted, planned, population)
    second = increment
    if not np.array_equal(history.size, planned.size):
        final = _finish(truth, method, population, history.size)
        second = _since(weighted, final, population)
    conclusion = conclude(plan, history, final.estimation.effect, second, final.size)
    return Trials(interims, weighted, planned, increment, final, second, conclusion)


def run_trials(truth: Truth, compared: Sequence[Method], population: Population) -> list[Trials]:
    """Every method on the same subjects."""
    results = [run_method(truth, compared[0], population)]
    shared = results[0].planned if _unmodelled(truth, compared[0]) else None
    return results + [run_method(truth, each, population, shared) for each in compared[1:]]
