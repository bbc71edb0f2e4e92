"""What became of a batch of simulated trials. Each array has one entry a trial."""

from collections.abc import Callable, Sequence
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
    estimation: Estimation
    look: Look


@dataclass(frozen=True)
class FinalData:
    """Every trial followed to its end, at some size."""

    size: Floats
    estimation: Estimation
    day: Floats
    """On which the last subject is due, had recruitment never paused."""


@dataclass(frozen=True)
class Verdict:
    """The test that stands, with futility ignored: that of the first stop for efficacy, or else the final one."""

    conclusion: Conclusion
    final: Effect
    looks: Sequence[Look] = ()

    @cached_property
    def concluded(self) -> Bools:
        """Whether the final analysis has a test."""
        return self.conclusion.evidence.tested & self.final.usable

    def _standing(self, at_looks: Callable[[Look], Floats], at_the_end: Floats) -> Floats:
        """NaN where there is no test."""
        figure = np.where(self.concluded, at_the_end, np.nan)
        for look in reversed(self.looks):
            figure = np.where(look.efficacious, at_looks(look), figure) if look.efficacious.any() else figure
        return figure

    @cached_property
    def rejects(self) -> Bools:
        return reduce(np.logical_or, (each.efficacious for each in self.looks), self.conclusion.reject & self.concluded)

    @property
    def z(self) -> Floats:
        return self._standing(lambda look: look.evidence.z, self.conclusion.evidence.z)

    @property
    def estimate(self) -> Floats:
        return self._standing(lambda look: look.evidence.estimate, self.conclusion.evidence.estimate)

    @property
    def p_value(self) -> Floats:
        return self._standing(lambda look: look.p_value, self.conclusion.p_value)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        lower, upper = self.conclusion.interval
        return self._standing(lambda look: look.interval[0], lower), self._standing(
            lambda look: look.interval[1], upper
        )

    @property
    def covered(self) -> tuple[Floats, Floats]:
        """The effects that lie in the repeated interval of every analysis taken."""
        lower, upper = (np.where(self.concluded, each, np.nan) for each in self.conclusion.interval)
        for look in reversed(self.looks):
            low, high = look.interval
            lower = np.where(look.efficacious, low, np.maximum(lower, low))
            upper = np.where(look.efficacious, high, np.minimum(upper, high))
        return lower, upper

    def covers(self, effect: float) -> Floats:
        """1 if the effect is among those, 0 if not, and NaN where there is no test. It needs no interval."""
        inside = np.where(
            self.concluded, self.conclusion.evidence.covers(effect, self.conclusion.critical_value), np.nan
        )
        for look in (each for each in reversed(self.looks) if np.isfinite(each.efficacy_bound).any()):
            inside = look.evidence.covers(effect, look.efficacy_bound) * np.where(look.efficacious, 1, inside)
        return inside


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
        return Verdict(conclude(self.plan, no_looks, effect, None, self.data.size), effect)


@dataclass(frozen=True)
class Trials:
    """One method's analyses. Every trial takes every look and goes on to its end; its stops are read off afterwards."""

    interims: Sequence[Interim]
    weighted: Interim
    """The look whose planned fraction is the weight."""
    final: FinalData
    second: SecondStage | None
    """From the reassessment, if there was any."""
    conclusion: Conclusion
    fixed: FixedTrials | None
    """None if they were not asked for, and would take a second round of models."""
    pause: Floats
    """The days for which recruitment waited at the planned size, before it went on."""

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict(self.conclusion, self.final.estimation.effect, [each.look for each in self.interims])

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

    @cached_property
    def last_look(self) -> Floats:
        """The place of the look at which it stops; or the number of looks."""
        return np.select(self._stops, np.arange(float(len(self.interims))), len(self.interims))

    @property
    def duration(self) -> Floats:
        end = np.maximum(self.final.day + self.pause, self.interims[-1].day)
        return np.select(self._stops, [each.day for each in self.interims], end)

    @property
    def size_if_continued(self) -> Floats:
        looks = [each.look for each in self.interims]
        return np.select([each.efficacious for each in looks], [each.recruited for each in looks], self.final.size)

    @property
    def no_increment(self) -> Bools:
        reassessed = self.conclusion.history.reassessed
        return reassessed & ~self.second.from_increment if self.second else reassessed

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
