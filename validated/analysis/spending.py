"""A group sequential design as planned: its bounds, the drift that gives its power, and its expected information."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from validated import formulas
from validated.analysis.result import Note
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import sequential
from validated.plan import Plan


@dataclass(frozen=True)
class Spending:
    """Any other family than the three spends nothing before the end."""

    family: str
    total: float
    gamma: float | None = None

    def __call__(self, t: ArrayLike) -> Floats:
        match self.family:
            case "obrien-fleming":
                return sequential.obrien_fleming_spending(t, self.total)
            case "pocock":
                return sequential.pocock_spending(t, self.total)
            case "hwang-shih-decani":
                return sequential.hwang_shih_decani_spending(t, self.total, gamma=self.gamma or 0)
        return floats(self.total * (floats(t) >= 1))


@dataclass(frozen=True)
class Schedule:
    times: tuple[float, ...]
    """Ends with 1."""
    alpha: Spending
    beta: Spending
    binding: bool = False
    """A plan's futility bounds never bind. This is for comparison with other software."""

    def bounds(self, drift: float) -> tuple[Floats, Floats]:
        """Futility and efficacy bounds. They meet at the end."""
        lower, upper, times = floats([]), floats([]), floats(self.times)
        spends = zip(np.diff(self.alpha(times), prepend=0), np.diff(self.beta(times), prepend=0), strict=True)
        for k, (alpha, beta) in enumerate(spends, start=1):
            floor = lower if self.binding else np.full_like(lower, -np.inf)
            high = sequential.spending_bound(alpha, times[:k], floor, upper, drift=0, side=1)
            low = sequential.spending_bound(beta, times[:k], lower, upper, drift=drift, side=-1)
            lower, upper = np.append(lower, high if k == len(times) else np.minimum(low, high)), np.append(upper, high)
        return lower, upper

    def stops(self, lower: Floats, upper: Floats, drift: float) -> tuple[Floats, Floats]:
        """The chance of stopping at each look, for futility and for efficacy."""
        below, above = (
            floats(
                [
                    sequential.crossing_probability(
                        bound, self.times[: k + 1], lower[:k], upper[:k], drift=drift, side=side
                    )
                    for k, bound in enumerate(bounds)
                ]
            )
            for bounds, side in ((lower, -1), (upper, 1))
        )
        return below, above

    def expected_information(self, lower: Floats, upper: Floats, drift: float) -> float:
        return float(np.add(*self.stops(lower, upper, drift)) @ self.times)


@lru_cache(maxsize=64)
def inflated_drift(schedule: Schedule) -> float:
    """The drift at which the design, with its stops, has the planned power."""
    from scipy.optimize import brentq

    def shortfall(drift: float) -> float:
        return float(schedule.stops(*schedule.bounds(drift), drift)[0].sum() - schedule.beta.total)

    fixed = float(formulas.design_drift(alpha=schedule.alpha.total, power=1 - schedule.beta.total))
    return float(brentq(shortfall, 0.99 * fixed, 3 * fixed, xtol=1e-11))


def schedule_of(plan: Plan) -> Schedule:
    stated, design = plan.sequential, plan.design
    alpha = Spending(stated.efficacy, design.alpha, stated.gamma) if stated else Spending("none", design.alpha)
    return Schedule((*plan.looks, 1.0), alpha, Spending(plan.futility.rule, 1 - design.power, plan.futility.gamma))


def drift(plan: Plan) -> Floats:
    """The expected final Z at the planned size, under the design effect."""
    if plan.sequential and plan.sequential.inflated:
        return floats(inflated_drift(schedule_of(plan)))
    return formulas.design_drift(alpha=plan.design.alpha, power=plan.design.power)


def spending_notes(plan: Plan) -> list[Note]:
    early = plan.sequential and plan.sequential.efficacy in ("pocock", "hwang-shih-decani")
    message = (
        "This spending function is validated only with estimator.variance = 'small-sample'. It leans on early looks, "
        "where the default variance is too small, and the type I error is then above its level. Simulate this plan."
    )
    return [Note(code="not-validated", message=message)] if early and plan.estimator.variance == "paper" else []
