"""The truth behind a simulated trial, as a TOML file."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from validated.plan.document import Conflicts, Document, Label, Number, Positive, Section

Chance = Annotated[Number, Field(ge=0, lt=1)]
PARAMETERS = {
    "normal": {"mean", "sd"},
    "gamma": {"shape", "mean", "sd"},
    "uniform": {"low", "high"},
    "bernoulli": {"probability"},
    "categorical": {"levels", "probabilities"},
    "pilot": set(),
}


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class Recruitment(Section):
    per_day: Annotated[tuple[Positive, ...], BeforeValidator(_listed)]
    from_day: tuple[Number, ...] = (0.0,)
    spacing: Literal["even", "poisson"] = "even"
    block: Annotated[int, Field(strict=True, ge=2, le=100)] = 4
    """The size of the permuted blocks, if the plan has strata."""


class Timing(Section):
    when: Literal["recruited", "day", "information"]
    value: Annotated[tuple[Positive, ...], BeforeValidator(_listed)] = ()
    weight: Literal["planned", "observed"] = "planned"


class Covariate(Section):
    distribution: Literal["normal", "gamma", "uniform", "bernoulli", "categorical", "pilot"]
    mean: Number = 0.0
    sd: Positive = 1.0
    shape: Positive = 1.0
    low: Number = 0.0
    high: Number = 1.0
    probability: Chance = 0.5
    levels: tuple[Label, ...] = ()
    probabilities: tuple[Annotated[Number, Field(ge=0)], ...] = ()
    drift: Number = 0.0
    """Added for each year from the start of recruitment to the subject's entry."""
    missing: Chance = 0.0

    @model_validator(mode="after")
    def _fits_its_distribution(self) -> Self:
        given, own = self.model_fields_set - {"distribution", "missing"}, PARAMETERS[self.distribution]
        drifts = {"drift"} if self.distribution in ("normal", "gamma", "uniform") else set()
        if not own <= given <= own | drifts:
            raise Conflicts(f"a {self.distribution} covariate takes {', '.join(sorted(own)) or 'no parameters'}.")
        distinct = len({level.casefold() for level in self.levels})
        if "levels" in own and (
            not distinct == len(self.levels) == len(self.probabilities) or abs(sum(self.probabilities) - 1) > 1e-6
        ):
            raise Conflicts("give one probability for each distinct level, summing to 1.")
        return self


class Outcome(Section):
    column: Label
    day: Positive
    type: Literal["binary", "continuous", "survival", "ordinal", "categorical"] | None = None
    coefficients: dict[str, Number] = Field(default_factory=dict)
    fit: str | tuple[str, ...] | None = None
    """A formula to fit to the pilot data, or several to try in turn. Stated coefficients replace the fitted ones."""
    levels: tuple[Label, ...] = ()
    beyond: tuple[dict[str, Number], ...] = ()
    """For each level but the last, what it adds to the logit of going beyond it, among those who have reached it."""
    sd: Positive | None = None
    shape: Positive = 1.0
    """For survival: the cumulative hazard is exp(linear predictor) times (t / day) to this power."""
    dropout: Chance | dict[str, Number] = 0.0
    """The chance of leaving just before this visit, or the coefficients of its logit."""
    missed: Chance = 0.0

    @property
    def levelled(self) -> bool:
        return self.type in ("ordinal", "categorical")

    @property
    def formulas(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.fit] if isinstance(self.fit, str) else self.fit or ()))

    @model_validator(mode="after")
    def _has_its_levels(self) -> Self:
        if (self.levels or self.beyond) and not self.levelled:
            raise Conflicts('levels and beyond go with type = "ordinal" or "categorical".')
        distinct = len({level.casefold() for level in self.levels}) == len(self.levels)
        to_fit = self.fit and not self.beyond
        if self.levelled and (self.sd or not distinct or not (to_fit or 1 < len(self.levels) == len(self.beyond) + 1)):
            raise Conflicts(
                "give fit; or distinct levels, with a table in beyond for each but the last. There is no sd."
            )
        return self


class Event(Section):
    """An intercurrent event of the plan. It comes at a constant rate, before the primary endpoint's day."""

    event: Label
    chance: Chance | dict[str, Number]
    """Of having it by then, or the coefficients of its logit."""
    after: Label | None = None
    """The endpoint from whose day on it can happen. Its chance may depend on that one, and on earlier ones."""


class Pilot(Section):
    file: Label
    sha256_of_values: Label | None = None
    """A record states it, so that no other data pass for these."""


def _rates(scenario: "Scenario") -> Iterator[str]:
    rates, days = scenario.recruitment.per_day, scenario.recruitment.from_day
    if len(rates) != len(days) or days[:1] != (0,) or any(a >= b for a, b in pairwise(days)):
        yield "recruitment.from_day gives the day on which each rate starts: rising, and 0 first."


def _timing(scenario: "Scenario") -> Iterator[str]:
    timing = scenario.interim
    if timing.when != "information" and not timing.value:
        yield f"interim.value is required when the interim is by {timing.when!r}."
    if any(a >= b for a, b in pairwise(timing.value)):
        yield "interim.value must rise from look to look."
    if timing.when == "information" and any(value >= 1 for value in timing.value):
        yield "interim.value is a fraction below 1 when the interim is by 'information'. Leave it out for the plan's."


def _endpoints(scenario: "Scenario") -> Iterator[str]:
    if any(a.day >= b.day for a, b in pairwise(scenario.endpoints)):
        yield "List the endpoints in time order."
    names = ["A", "YEAR", *scenario.covariates, *(each.column for each in scenario.endpoints)]
    if len(set(names)) < len(names):
        yield "Covariates and endpoints need distinct names, and A and YEAR are taken."
    if len({each.event for each in scenario.intercurrent}) < len(scenario.intercurrent):
        yield "List each intercurrent event once."
    resampled = any(each.distribution == "pilot" for each in scenario.covariates.values())
    if (resampled or any(each.fit for each in scenario.endpoints)) and scenario.pilot is None:
        yield "pilot.file, or --pilot, is required to resample covariates or fit an endpoint."


class Scenario(Document):
    format: Literal[1]
    name: str = "scenario"
    rationale: str = ""
    effect: Number | Literal["null", "design"] | None = None
    """Experimental minus control, or the plan's ratio. The primary endpoint's coefficient A is solved for."""
    control: Number | None = None
    """That arm's mean, among subjects with an outcome, be it an early failure. The intercept is solved for."""
    recruitment: Recruitment
    interim: Timing
    pilot: Pilot | None = None
    covariates: dict[str, Covariate] = Field(default_factory=dict)
    endpoints: Annotated[tuple[Outcome, ...], Field(min_length=1)]
    intercurrent: tuple[Event, ...] = ()

    grid_point: dict[str, Any] = Field(default_factory=dict)
    """The value of each path of the grid that it came from."""
    from_plan: bool = False
    """Whether it was built from the plan's assumptions."""

    rules: ClassVar = (_rates, _timing, _endpoints)
