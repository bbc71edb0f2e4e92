"""An effect in the endpoint's own words and units. Probabilities are percentages, and their differences points."""

from dataclasses import dataclass
from functools import cached_property

from validated.estimators.endpoints import EndpointType, endpoint_of
from validated.plan import Plan
from validated.printing import show
from validated.reports.charts import Axis, Interval, Mark, Row


@dataclass(frozen=True)
class Scale:
    plan: Plan
    precision: float | None
    """A standard error, in the result's units."""

    @cached_property
    def endpoint(self) -> EndpointType:
        return endpoint_of(self.plan)

    @property
    def factor(self) -> int:
        return 100 if self.plan.proportions else 1

    @property
    def unit(self) -> str:
        """Of a difference."""
        return "percentage points" if self.plan.proportions else self.endpoint.unit

    def scaled(self, value: float | None) -> float | None:
        return value and value * self.factor

    def number(self, value: float | None) -> str:
        return show(self.scaled(value), self.scaled(self.precision))

    def difference(self, value: float | None) -> str:
        return f"{self.number(value)} {self.unit}".strip()

    def level(self, value: float | None) -> str:
        """An arm's value."""
        return f"{self.number(value)}%" if self.plan.proportions else self.difference(value)

    def span(self, low: float | None, high: float | None) -> str:
        return f"{self.number(low)} to {self.number(high)}"

    @property
    def confidence(self) -> str:
        return f"{100 - 200 * self.plan.design.alpha:g}%"

    @property
    def comparison(self) -> str:
        return f"{self.plan.subjects.experimental} minus {self.plan.subjects.control}"

    @property
    def aim(self) -> str:
        """What the trial sets out to show."""
        endpoint, arms = self.plan.endpoint, self.plan.subjects
        if endpoint.margin:
            margin = f"{endpoint.margin * self.factor:g} {self.unit}".strip()
            return f"{arms.experimental} is not inferior to {arms.control}, by a margin of {margin}"
        beyond = f", by more than {endpoint.superiority_margin * self.factor:g} {self.unit}".strip()
        return f"{arms.experimental} is superior to {arms.control}{beyond * bool(endpoint.superiority_margin)}"

    def arms(self, experimental: float, control: float) -> str:
        labels = self.plan.subjects
        return f"{self.level(experimental)} on {labels.experimental} and {self.level(control)} on {labels.control}"

    def favouring(self, difference: float) -> str:
        arms, benefit = self.plan.subjects, self.plan.endpoint.direction * difference
        return f", in favour of {arms.experimental if benefit > 0 else arms.control}" * bool(
            float(self.number(difference))
        )

    def axis(self, words: str) -> Axis:
        label = f"{words}{f', {self.unit}' * bool(self.unit)} ({self.plan.endpoint.better} is better)"
        return Axis(label, -100, 100) if self.plan.proportions else Axis(label)

    @property
    def nulls(self) -> tuple[Mark, ...]:
        null = self.plan.endpoint.null
        return Mark("No difference", 0, "grey"), *[Mark("Margin", null * self.factor, "yellow")] * bool(null)

    def row(self, label: str, value: float, low: float, high: float) -> Row:
        """Of a forest plot."""
        interval = Interval(*(each * self.factor for each in (value, low, high)))
        return Row(label, (interval,), f"{self.number(value)} ({self.span(low, high)})")
