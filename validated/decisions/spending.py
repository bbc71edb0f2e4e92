"""A group sequential design as planned: its bounds, the drift that gives its power, and its expected information."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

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


def stopping_chances(times: Floats, lower: Floats, upper: Floats, drift: Floats) -> Floats:
    """For futility and for efficacy, at each analysis. Bounds may have a leading axis, as the drift then has."""
    every, bounds = np.broadcast_to(times, lower.shape), floats([lower, upper])
    sides = floats([-1, 1]).reshape(2, *[1] * drift.ndim)
    chances = [
        sequential.crossing_probability(
            bounds[..., k], every[..., : k + 1], lower[..., :k], upper[..., :k], drift=drift, side=sides
        )
        for k in range(len(times))
    ]
    return np.stack(chances, axis=1)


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

    def _efficacy_bound(self, lower: Floats, upper: Floats) -> Floats:
        """The next one, after these."""
        times, k = floats(self.times), len(upper)
        cumulative = np.maximum.accumulate(np.r_[0, self.alpha_by(times[:-1]), self.alpha.total])
        return sequential.spending_bound(np.diff(cumulative)[k], times[: k + 1], lower, upper, drift=0, side=1)

    @cached_property
    def efficacy_bounds(self) -> Floats:
        """With no regard to futility."""
        upper = floats([])
        for _ in self.times:
            upper = np.append(upper, self._efficacy_bound(np.full_like(upper, -np.inf), upper))
        return upper

    def bounds(self, drift: float) -> tuple[Floats, Floats]:
        """Futility and efficacy bounds. They meet at the end."""
        lower, upper, times = floats([]), floats([]), floats(self.times)
        for k, beta in enumerate(np.diff(self.beta(times), prepend=0), start=1):
            low = high = self._efficacy_bound(lower, upper) if self.binding else self.efficacy_bounds[k - 1]
            if k < len(times):
                low = np.minimum(sequential.spending_bound(beta, times[:k], lower, upper, drift=drift, side=-1), high)
            lower, upper = np.append(lower, low), np.append(upper, high)
        return lower, upper

    def stops(self, lower: Floats, upper: Floats, drift: float) -> Floats:
        """The chance of stopping at each look: a row for futility, and one for efficacy."""
        return stopping_chances(floats(self.times), lower, upper, floats(drift))

    def expected_information(self, lower: Floats, upper: Floats, drift: float) -> float:
        return float(self.stops(lower, upper, drift).sum(axis=0) @ self.times)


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
