"""The final test, which spends all the α that the looks have left, and the interval that agrees with it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri

from validated import formulas
from validated.decisions.history import History
from validated.decisions.stages import Evidence, SecondStage
from validated.estimators.effect import Effect
from validated.formulas._domain import Bools, Floats, floats
from validated.formulas.extensions.sequential import overrun_crossing
from validated.formulas.extensions.timing import LEAST_STEP, retimed_fraction
from validated.plan import Plan

JUST_PAST = 0.0011
"""The least that the end is taken to add to the last look."""
_NEARLY_NEVER = 1e-15


@dataclass(frozen=True)
class Conclusion:
    """Where there is no test the null hypothesis stands."""

    evidence: Evidence
    history: History
    time: Floats
    second: float | None = None
    """For one trial that had a look after its reassessment and missed its size: the second stage's true length."""

    def _reaching(self, z: float, shifts: Floats | float = 0.0) -> float:
        assert self.history.reassessment and self.second
        upper, weight = (self.history.upper - shifts)[0], self.history.reassessment.weight
        return float(overrun_crossing(z, self.history.times[0], upper, weight=weight, second=self.second))

    @cached_property
    def critical_value(self) -> Floats:
        alpha = self.evidence.plan.design.alpha
        if self.second is None:
            return formulas.critical_value(self.history.final_level(alpha, self.time))
        from scipy.optimize import brentq

        left = alpha - float(self.history.alpha_spent[0])
        return floats([brentq(lambda z: self._reaching(z) - left, 0, 9, xtol=1e-11)])

    @property
    def reject(self) -> Bools:
        return self.evidence.tested & (self.evidence.z >= self.critical_value)

    @property
    def p_value(self) -> Floats:
        z, history = self.evidence.z, self.history
        p = (
            history.p_value(self.time, z)
            if self.second is None
            else np.minimum(history.alpha_spent + self._reaching(z[0]), 1)
        )
        return np.where(self.evidence.tested, p, 1.0)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        return self.evidence.interval(self.critical_value)

    def stagewise(self) -> tuple[float, float, float]:
        """One trial's median-unbiased estimate, and the interval that inverts its stage-wise p-value."""
        from scipy.optimize import brentq

        history, z, alpha = self.history, float(self.evidence.z[0]), self.evidence.plan.design.alpha
        ratios = np.sqrt(
            self.evidence.variance / history.errors**2 if history.reassessed[0] else history.times / self.time
        )

        @cache
        def beyond(mean: float) -> float:
            """If the last Z has that mean."""
            if self.second is None:
                return 1 - float(history.staying_below(self.time, floats([z - mean]), mean * ratios)[0])
            return 1 - self._reaching(-40, mean * ratios) + self._reaching(z - mean, mean * ratios)

        def gap(mean: float, chance: float) -> float:
            """On the normal scale, where it is nearly linear."""
            return float(ndtri(np.clip(beyond(mean), _NEARLY_NEVER, 1 - _NEARLY_NEVER)) - ndtri(chance))

        means = [brentq(gap, min(z, 0) - 40, z + 9, (chance,), xtol=1e-11) for chance in (0.5, alpha, 1 - alpha)]
        estimate, *limits = (float(self.evidence.effect_at(floats([z - mean]))[0]) for mean in means)
        return estimate, min(limits), max(limits)


def conclude(plan: Plan, history: History, final: Effect, second: SecondStage | None, analysed: Floats) -> Conclusion:
    """``second`` is the evidence since the history's reassessment, if it has one."""
    time, evidence, first = analysed / plan.design.sample_size, Evidence.plain(plan, final), history.reassessment
    if first and second:
        time, evidence = (
            np.where(history.reassessed, 1.0, time),
            Evidence.combined(plan, first.effect, second.effect, first.weight, final),
        )
    if not plan.corrects("final-bound"):
        return Conclusion(evidence, history, np.where(time >= history.latest + LEAST_STEP, time, history.latest))
    if history.times.size and (short := time < history.latest + JUST_PAST).any():
        ratio = (
            evidence.variance / history.errors[:, -1] ** 2
        )  # the sizes add nothing, so the variances must say how alike they are
        time = np.where(
            short, np.maximum(history.latest * np.maximum(ratio, 1 / ratio), history.latest + JUST_PAST), time
        )
    return Conclusion(evidence, history, time, _second_stage_length(plan, history, analysed))


def _second_stage_length(plan: Plan, history: History, analysed: Floats) -> float | None:
    """None if it is as planned, as in every simulated trial, or no bound since the reassessment depends on it."""
    first, planned = history.reassessment, plan.design.sample_size
    if first is None or np.array_equal(analysed, history.size):
        return None
    w, last = float(np.asarray(first.weight)), float(history.latest[0])
    if not np.any((history.times > w + JUST_PAST) & np.isfinite(history.upper)):
        return None
    time = retimed_fraction(
        analysed / planned, first=first.effect.information_fraction, growth=history.size / planned, weight=w
    )
    return (float(time[0]) if time[0] >= last + JUST_PAST else last + LEAST_STEP) - w
