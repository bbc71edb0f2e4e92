"""A group sequential design as planned: its bounds, the drift that gives its power, and its expected information."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from validated import formulas
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import sequential
from validated.formulas.extensions.numbers import compare_numbers
from validated.formulas.extensions.spending import FAMILIES
from validated.formulas.extensions.timing import LEAST_STEP, looks_reached
from validated.plan import Plan


@dataclass(frozen=True)
class Spending:
    """A name that is no family spends nothing before the end."""

    family: str
    total: float
    gamma: float | None = None
    looks: tuple[float, ...] = ()
    spent: tuple[float, ...] | None = None

    def __call__(self, t: ArrayLike) -> Floats:
        if self.family not in FAMILIES:
            return floats(self.total * (floats(t) >= 1))
        family = FAMILIES[self.family]
        shape = {"gamma": {"gamma": self.gamma or 0}, "spent": {"looks": self.looks, "spent": self.spent}, None: {}}
        return family.spent(t, self.total, **shape[family.parameter])  # type: ignore[arg-type]

    def by_look(self, t: Floats) -> Floats:
        """What an interim look may have spent, however late it is."""
        return self(t) * (self.family in FAMILIES)


@dataclass(frozen=True)
class Schedule:
    times: tuple[float, ...]
    """Ends with 1."""
    alpha: Spending
    beta: Spending
    binding: bool = False
    """A plan's futility bounds never bind. This is for comparison with other software."""
    least_step: float = LEAST_STEP
    latest: float = 0.95
    """A later look counts as this, which keeps some α for the end."""
    futility_only: tuple[bool, ...] = ()
    """For each planned look, if any is."""

    def alpha_by(self, t: Floats) -> Floats:
        """What a look at that time may have spent in all. A futility-only look has nothing to spend."""
        spent = self.alpha.by_look(t)
        if not any(self.futility_only):
            return spent
        look = np.maximum(looks_reached(t, self.times[:-1]).astype(np.intp) - 1, 0)
        return np.where(np.take(self.futility_only, look), 0.0, spent)

    def bounds(self, drift: float) -> tuple[Floats, Floats]:
        """Futility and efficacy bounds. They meet at the end."""
        lower, upper, times = floats([]), floats([]), floats(self.times)
        cumulative = np.maximum.accumulate(np.r_[self.alpha_by(times[:-1]), self.alpha.total])
        spends = zip(np.diff(cumulative, prepend=0), np.diff(self.beta(times), prepend=0), strict=True)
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
    times, beta = (
        (*plan.looks, 1.0),
        Spending(plan.futility.rule, 1 - design.power, plan.futility.gamma, plan.looks, plan.futility.spent),
    )
    if stated is None:  # the paper's look spends no α, so it may fall anywhere (ruling 20)
        return Schedule(times, Spending("none", design.alpha), beta, least_step=0, latest=1)
    alpha = Spending(stated.efficacy, design.alpha, stated.gamma, plan.looks, stated.spent)
    skipped = (
        tuple(not compare_numbers(stated.futility_only, look).all() for look in plan.looks)
        if stated.futility_only
        else ()
    )
    return Schedule(times, alpha, beta, futility_only=skipped)


def drift(plan: Plan) -> Floats:
    """The expected final Z at the planned size, under the design effect."""
    if plan.sequential and plan.sequential.inflated:
        return floats(inflated_drift(schedule_of(plan)))
    return formulas.design_drift(alpha=plan.design.alpha, power=plan.design.power)
