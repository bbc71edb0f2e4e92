"""The truth behind a simulated trial, as a TOML file; and a grid of such truths."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from validated.errors import PlanError, suggestion
from validated.plain import plain
from validated.plan.document import Conflicts, Document, Label, Number, Positive, Section, read_toml, validate

MAX_SCENARIOS = 1000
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
    type: Literal["binary", "continuous", "survival"] | None = None
    coefficients: dict[str, Number] = Field(default_factory=dict)
    fit: str | None = None
    """A formula to fit to the pilot data. Stated coefficients then replace the fitted ones."""
    sd: Positive | None = None
    shape: Positive = 1.0
    """For survival: the cumulative hazard is exp(linear predictor) times (t / day) to this power."""
    dropout: Chance | dict[str, Number] = 0.0
    """The chance of leaving just before this visit, or the coefficients of its logit."""
    missed: Chance = 0.0


class Pilot(Section):
    file: Label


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
    resampled = any(each.distribution == "pilot" for each in scenario.covariates.values())
    if (resampled or any(each.fit for each in scenario.endpoints)) and scenario.pilot is None:
        yield "pilot.file is required to resample covariates or fit an endpoint."


class Scenario(Document):
    format: Literal[1]
    name: str = "scenario"
    recruitment: Recruitment
    interim: Timing
    pilot: Pilot | None = None
    covariates: dict[str, Covariate] = Field(default_factory=dict)
    endpoints: Annotated[tuple[Outcome, ...], Field(min_length=1)]

    rules: ClassVar = (_rates, _timing, _endpoints)


ScenarioSource: TypeAlias = Mapping[str, Any] | str | PathLike[str]


def load_scenarios(sources: ScenarioSource | Sequence[ScenarioSource]) -> list[Scenario]:
    """Every scenario of every source. A [grid] table gives one for each combination of its lists."""
    scenarios = []
    for source in [sources] if isinstance(sources, str | PathLike | Mapping) else sources:
        if isinstance(source, Mapping):
            content, label, folder = plain(source), "The scenario", Path()
        else:
            content, label, folder = (
                {"name": Path(source).stem} | read_toml(source)[0],
                str(source),
                Path(source).parent,
            )
        if isinstance(content.get("pilot"), dict) and isinstance(content["pilot"].get("file"), str):
            content["pilot"]["file"] = str(folder / content["pilot"]["file"])
        scenarios += [validate(Scenario, point, label) for point in _expand(content, label)]
    names = [scenario.name for scenario in scenarios]
    if not names or len(set(names)) < len(names):
        raise PlanError('Give at least one scenario, and a name = "..." of its own to each.')
    return scenarios


def _expand(content: dict[str, Any], label: str) -> Iterator[dict[str, Any]]:
    grid = content.pop("grid", {})
    if not isinstance(grid, dict) or not all(isinstance(values, list) and values for values in grid.values()):
        raise PlanError(
            f'{label}: each entry of [grid] is a quoted path and a list, as in "interim.value" = [400, 478].'
        )
    if prod(map(len, grid.values())) > MAX_SCENARIOS:
        raise PlanError(f"{label}: the grid has more than {MAX_SCENARIOS} scenarios. Split it.")
    for values in product(*grid.values()):
        point = copy.deepcopy(content)
        for path, value in zip(grid, values, strict=True):
            _place(point, path, value, label)
        if grid:
            shorter = (path.removeprefix("endpoints.").replace(".coefficients", "") for path in grid)
            point["name"] = ", ".join([str(content.get("name", "scenario")), *map("{} = {}".format, shorter, values)])
        yield point


def _place(content: Any, path: str, value: object, label: str) -> None:
    """Set the value at a dotted path, in which an endpoint goes by its column."""
    *parents, last = path.split(".")
    for part in parents:
        if isinstance(content, list):
            content = {each.get("column"): each for each in content if isinstance(each, dict)}
        if not isinstance(content.get(part), dict | list):
            raise PlanError(f"{label}: grid path {path!r} has no table {part!r}. {suggestion(part, map(str, content))}")
        content = content[part]
    if not isinstance(content, dict):
        raise PlanError(f"{label}: grid path {path!r} must end in a key.")
    content[last] = value
