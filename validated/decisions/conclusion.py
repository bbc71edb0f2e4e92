"""The final test, which spends all the α that the looks have left, and the interval that agrees with it."""

from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.decisions.history import History
from validated.decisions.stages import Evidence, SecondStage
from validated.estimators.effect import Effect
from validated.formulas._domain import Bools, Floats
from validated.plan import Plan


@dataclass(frozen=True)
class Conclusion:
    """Where there is no test the null hypothesis stands."""

    evidence: Evidence
    level: Floats
    """The nominal one."""
    history: History
    time: Floats

    @property
    def critical_value(self) -> Floats:
        return formulas.critical_value(self.level)

    @property
    def reject(self) -> Bools:
        return self.evidence.tested & (self.evidence.z >= self.critical_value)

    @property
    def p_value(self) -> Floats:
        return np.where(self.evidence.tested, self.history.p_value(self.time, self.evidence.z), 1.0)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        return formulas.wald_interval(self.evidence.estimate, self.evidence.variance, alpha=self.level)


def conclude(plan: Plan, history: History, final: Effect, second: SecondStage | None, analysed: Floats) -> Conclusion:
    """``second`` is the evidence since the history's reassessment, if it has one."""
    time, evidence = analysed / plan.design.sample_size, Evidence.plain(final)
    if (first := history.reassessment) and second:
        time, evidence = (
            np.where(first.effect.usable, 1.0, time),
            Evidence.combined(first.effect, second, first.weight, final),
        )
    return Conclusion(evidence, history.final_level(plan.design.alpha, time), history, time)
