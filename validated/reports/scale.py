"""An effect in the endpoint's own words and units. Probabilities are percentages, and their differences points."""

import math
from dataclasses import dataclass
from functools import cached_property

from validated.estimators.endpoints import EndpointType, endpoint_of
from validated.plan import Plan
from validated.printing import show
from validated.reports.charts import Axis, Interval, Mark, Row

DRAWN = 30


@dataclass(frozen=True)
class Scale:
    plan: Plan
    precision: float | None
    """A standard error, in the result's units."""

    @cached_property
    def endpoint(self) -> EndpointType:
        return endpoint_of(self.plan)

    @property
    def ratio(self) -> bool:
        return self.plan.endpoint.ratio

    @property
    def name(self) -> str:
        """Of the effect."""
        return self.plan.endpoint.compared_by.name

    @property
    def per_unit(self) -> int:
        """What an arm's value, or a difference, is multiplied by."""
        return 100 if self.plan.proportions else 1

    @property
    def factor(self) -> int:
        """The same for the effect."""
        return 1 if self.ratio else self.per_unit

    @property
    def own_unit(self) -> str:
        """Of a difference."""
        return "percentage points" if self.plan.proportions else self.endpoint.unit

    @property
    def unit(self) -> str:
        """Of the effect."""
        return "" if self.ratio else self.own_unit

    def scaled(self, value: float | None) -> float | None:
        """For a chart, which has no place for a ratio of 0 or infinity."""
        return None if value is None or (self.ratio and not 0 < value < math.inf) else value * self.factor

    def _shown(self, value: float | None, factor: int) -> str:
        return show(
            value and value * factor, self.precision if self.ratio else self.precision and self.precision * factor
        )

    def number(self, value: float | None) -> str:
        return "0" if self.ratio and value == 0 else self._shown(value, self.factor)

    def effect(self, value: float | None) -> str:
        return f"{self.number(value)} {self.unit}".strip()

    def level(self, value: float | None) -> str:
        """An arm's value."""
        return f"{self._shown(value, self.per_unit)}{'%' if self.plan.proportions else f' {self.own_unit}'}".strip()

    def span(self, low: float | None, high: float | None) -> str:
        return f"{self.number(low)} to {self.number(math.inf if self.ratio and high is None else high)}"

    @property
    def confidence(self) -> str:
        return f"{100 - 200 * self.plan.design.alpha:g}%"

    @property
    def comparison(self) -> str:
        return f"{self.plan.subjects.experimental} {'over' if self.ratio else 'minus'} {self.plan.subjects.control}"

    @property
    def aim(self) -> str:
        """What the trial sets out to show."""
        endpoint, arms = self.plan.endpoint, self.plan.subjects
        if self.ratio and endpoint.null:
            side = (
                f"{'above' if endpoint.better == 'higher' else 'below'} "
                f"{endpoint.margin or endpoint.superiority_margin:g}"
            )
            claim = "not inferior" if endpoint.margin else "superior"
            return f"{arms.experimental} is {claim} to {arms.control}, with {endpoint.compared_by.named} {side}"
        if endpoint.margin:
            margin = f"{endpoint.margin * self.factor:g} {self.unit}".strip()
            return f"{arms.experimental} is not inferior to {arms.control}, by a margin of {margin}"
        beyond = f", by more than {endpoint.superiority_margin * self.factor:g} {self.unit}".strip()
        return f"{arms.experimental} is superior to {arms.control}{beyond * bool(endpoint.superiority_margin)}"

    def arms(self, experimental: float, control: float) -> str:
        labels = self.plan.subjects
        return f"{self.level(experimental)} on {labels.experimental} and {self.level(control)} on {labels.control}"

    def favouring(self, estimate: float) -> str:
        arms, benefit = self.plan.subjects, self.plan.endpoint.direction * (estimate - self.ratio)
        side = f", in favour of {arms.experimental if benefit > 0 else arms.control}"
        return side * (float(self.number(estimate)) != self.ratio)

    def axis(self, words: str) -> Axis:
        label = f"{words}{f', {self.unit}' * bool(self.unit)} ({self.plan.endpoint.better} is better)"
        return (
            Axis(label, -100, 100) if self.plan.proportions and not self.ratio else Axis(label, logarithmic=self.ratio)
        )

    @property
    def compared(self) -> Axis:
        """Of a forest plot."""
        return self.axis(f"{self.name.capitalize()}, {self.comparison}" if self.ratio else self.comparison)

    @property
    def nulls(self) -> tuple[Mark, ...]:
        null = self.plan.endpoint.null
        margin = Mark("Margin", float(self.plan.endpoint.shown(null)) * self.factor, "yellow")
        return Mark("No difference", int(self.ratio), "grey"), *[margin] * bool(null)

    def row(self, label: str, value: float, low: float, high: float | None) -> Row:
        """Of a forest plot. A ratio's limit is drawn no further than `DRAWN` times the estimate."""
        ends = (max(low, value / DRAWN), min(high or math.inf, value * DRAWN)) if self.ratio else (low, high or 0)
        interval = Interval(*(each * self.factor for each in (value, *ends)))
        return Row(label, (interval,), f"{self.number(value)} ({self.span(low, high)})")
