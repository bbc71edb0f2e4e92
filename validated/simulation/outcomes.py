"""What became of a batch of simulated trials. Each array has one entry a trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from validated.decisions.conclusion import Conclusion, conclude
from validated.decisions.history import History
from validated.decisions.looks import Look
from validated.decisions.stages import SecondStage
from validated.estimators.effect import Effect
from validated.estimators.estimation import Estimation
from validated.formulas._domain import Bools, Floats
from validated.plan import Plan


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
class FixedTrials:
    """The same subjects in trials with no interim."""

    plan: Plan
    data: FinalData
    increment: SecondStage
    """From the look at the plan's weight to the planned size."""

    @cached_property
    def verdict(self) -> Verdict:
        effect, no_looks = self.data.estimation.effect, History.empty(self.plan, len(self.data.size))
        return Verdict.of(conclude(self.plan, no_looks, effect, None, self.data.size), effect)


@dataclass(frozen=True)
class Trials:
    """One method's analyses. Every trial takes every look and goes on to its end; its stops are read off afterwards."""

    interims: Sequence[Interim]
    weighted: Interim
    """The look whose planned fraction is the weight."""
    final: FinalData
    second: SecondStage
    """From that look to the final size."""
    conclusion: Conclusion
    fixed: FixedTrials | None
    """None if they were not asked for, and would take a second round of models."""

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
