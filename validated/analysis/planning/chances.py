"""The chance of each stop and of success, with the expected size and duration, by numerical integration."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from validated import formulas
from validated.analysis.planning.information import Information, expected_means, with_the_method
from validated.analysis.results.base import scalar
from validated.decisions.history import History
from validated.decisions.looks import Look, supposed_look
from validated.decisions.spending import drift, stopping_chances
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import timing
from validated.formulas.extensions.sequential import crossing_probability
from validated.plan import Plan

CELLS, REACH = 400, 6
"""The Z of the look that reassesses is cut into so many cells, within so many SDs of its mean."""


class Chances(NamedTuple):
    futility: Floats
    efficacy: Floats
    """Each has an entry for each look, and one for the end."""
    size: float
    duration: float
    """NaN without a rate of recruitment."""

    @property
    def power(self) -> float:
        return float(self.efficacy.sum())


@dataclass(frozen=True)
class Course:
    """A trial whose looks fall at exactly the planned fractions."""

    plan: Plan

    @cached_property
    def looks(self) -> list[Look]:
        """With the size unchanged."""
        looks = list[Look]()
        for t in self.plan.looks:
            looks.append(supposed_look(self.plan, looks[-1].after if looks else History.empty(self.plan), floats([t])))
        return looks

    @cached_property
    def times(self) -> Floats:
        return floats([*self.plan.looks, 1])

    @cached_property
    def bounds(self) -> Floats:
        """A row for futility and one for efficacy. They meet at the end."""
        history, critical = self.looks[-1].after, self.looks[-1].final_critical_value
        return np.column_stack([[history.lower[0], history.upper[0]], np.tile(critical, 2)])

    @cached_property
    def information(self) -> Information | None:
        return with_the_method(self.plan)

    def schedule(self, fractions: Floats, size: Floats | float) -> tuple[Floats, Floats]:
        """The day of each analysis, the last being the end, and the number recruited by then.

        With no rate of recruitment, nobody is taken to be recruited beyond the information.
        """
        known, looks = self.information, fractions[..., :-1]
        end = np.broadcast_to(size, fractions[..., -1:].shape)
        if known is None or not known.timed:
            return np.nan * fractions, np.concatenate([looks * self.plan.design.sample_size, end], axis=-1)
        days = known.day(looks, size)
        return np.concatenate([days, known.end(end)], axis=-1), np.concatenate(
            [known.recruited(days, size), end], axis=-1
        )

    @cached_property
    def as_planned(self) -> tuple[Floats, Floats]:
        return self.schedule(self.times, self.plan.design.sample_size)

    @property
    def _place(self) -> int:
        return self.plan.looks.index(self.plan.design.information_fraction)

    @cached_property
    def reassessing(self) -> Look:
        """That look, with the plan's rule for the size and the expected variance."""
        look, design = self.looks[self._place], self.plan.design
        variance = np.full(1, self.information.unit_variance if self.information else 1.0) / design.sample_size
        effect = replace(look.effect, variance=variance / design.information_fraction, end_of_study_variance=variance)
        if (means := expected_means(self.plan)) is not None:
            effect = replace(effect, mean_experimental=means[:1], mean_control=means[1:])
        return replace(look, plan=self.plan, effect=effect, recruited=np.ceil(self.as_planned[1][[self._place]] - 1e-6))

    @property
    def _pause(self) -> float:
        """The days for which recruitment waits at the planned size for that look."""
        recruiting = self.plan.design.sample_size / (self.plan.assumptions.per_day or np.nan)
        return float(np.maximum(self.as_planned[0][self._place] - recruiting, 0))

    def _obeyed(self, obeyed: bool) -> Floats:
        lower = self.bounds[0] if obeyed else np.r_[np.full(len(self.looks), -np.inf), self.bounds[0, -1]]
        return floats([lower, self.bounds[1]])

    def at_one_size(self, theta: float, *, obeyed: bool = True) -> Chances:
        """``theta`` is the expected final Z at the planned size. ``obeyed`` is said of the futility bounds."""
        (lower, upper), (days, sizes) = self._obeyed(obeyed), self.as_planned
        futility, efficacy = stopping_chances(self.times, lower, upper, floats(theta))
        return Chances(futility, efficacy, float((futility + efficacy) @ sizes), float((futility + efficacy) @ days))

    def chances(self, theta: float, *, obeyed: bool = True) -> Chances:
        """With any reassessment. After it, the rest is a Brownian motion that starts from that look's Z."""
        fixed = self.at_one_size(theta, obeyed=obeyed)
        if not self.plan.reassesses:
            return fixed
        (lower, upper), k, w = self._obeyed(obeyed), self._place, self.plan.design.information_fraction
        least, most = np.clip(theta * np.sqrt(w) + floats([-REACH, REACH]), lower[k], upper[k])
        edges = np.linspace(least, most, CELLS + 1)
        mass = np.diff(crossing_probability(edges, self.times[: k + 1], lower[:k], upper[:k], drift=theta, side=-1))
        z, later = (edges[1:] + edges[:-1])[:, None] / 2, self.times[k + 1 :]
        size = self.reassessing.size_at(z).size
        scale: dict[str, Floats | float] = {"first": w, "growth": size / self.plan.design.sample_size, "weight": w}
        lower, upper = (np.tile(each[k + 1 :], (CELLS, 1)) for each in (lower, upper))
        if obeyed and (rule := self.plan.futility).threshold and rule.effect != "trend":
            levels = [scalar(look.final_level) for look in self.looks[k + 1 :]]
            hoped = timing.retimed_drift(drift(self.plan), **scale)
            bound = formulas.threshold_bound_design(later[:-1], threshold=rule.threshold, drift=hoped, alpha=levels)
            lower[:, :-1] = np.minimum(bound, upper[:, :-1])
        lower, upper = ((each * np.sqrt(later) - z * np.sqrt(w)) / np.sqrt(later - w) for each in (lower, upper))
        stops = stopping_chances(later - w, lower, upper, timing.retimed_drift(theta, **scale)[:, 0]) * mass
        futility, efficacy = (
            np.r_[early[: k + 1], late.sum(axis=-1)] for early, late in zip(fixed[:2], stops, strict=True)
        )
        days, sizes = self.schedule(timing.due_fraction(later, **scale), size)
        days[:, -1:] += self._pause * (size > self.plan.design.sample_size)
        duration, expected = (
            float((futility + efficacy)[: k + 1] @ planned[: k + 1] + np.sum(stops.sum(axis=0).T * own))
            for planned, own in zip(self.as_planned, (days, sizes), strict=True)
        )
        return Chances(futility, efficacy, expected, duration)
