"""The pre-specified analysis plan. Every choice that changes a result is a key here."""

import datetime
import hashlib
import json
from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import AfterValidator, Field

from validated.plan.consistency import RULES
from validated.plan.document import Document, Label, Number, Positive, Section, Share, Size, read_toml, validate
from validated.plan.grammar import Model, parse_model
from validated.plan.sources import FileOptions, Source, SubjectColumns


def _grammatical(text: str) -> str:
    """The formula expanded and spelled one way, which must itself be within the grammar's limits."""
    return str(parse_model(str(parse_model(text))))


Formula = Annotated[str, AfterValidator(_grammatical)]
Fill: TypeAlias = Literal["mean", "indicator"]
Effect: TypeAlias = Literal["design", "trend"]


class Measurement(Section):
    """Where an endpoint is found, and when it falls due."""

    column: Label
    day: Positive | None = None
    window: Annotated[int, Field(strict=True, ge=0)] = 0
    """Days of grace after ``day``, before a value that is not there counts as overdue."""
    date: Label | None = None
    """The column of assessment dates; ADT by default in a long dataset."""


class WorkingModel(Section):
    model: Formula
    fallback: tuple[Formula, ...] = ()

    @property
    def candidates(self) -> tuple[Model, ...]:
        return tuple(parse_model(text) for text in (self.model, *self.fallback))


class Endpoint(Measurement):
    type: Literal["binary", "continuous"]
    better: Literal["higher", "lower"]
    margin: Annotated[Number, Field(ge=0)] = 0.0

    @property
    def direction(self) -> int:
        return 1 if self.better == "higher" else -1


class ShortTerm(WorkingModel, Measurement):
    pass


class Design(Section):
    sample_size: Size
    allocation: Share
    alpha: Annotated[Number, Field(gt=0, lt=0.5)]
    power: Annotated[Number, Field(ge=0.5, lt=1)]
    information_fraction: Share


class Assumptions(Section):
    """What the trial was powered for. Only `design` reads it."""

    experimental: Number | None = None
    control: Number | None = None
    sd: Positive | None = None
    per_day: Positive | None = None


class Futility(Section):
    rule: Literal["obrien-fleming", "conditional-power", "none"]
    threshold: Share | None = None
    effect: Effect | None = None


class Reassessment(Section):
    effect: Literal["design", "trend", "none"]
    minimum: Size | None = None
    maximum: Size | None = None
    step: Annotated[int, Field(strict=True, ge=1)] | None = None
    """The new size is the planned one plus or minus a multiple of this."""
    promising_zone: tuple[Annotated[Number, Field(ge=0, le=1)], Annotated[Number, Field(ge=0, le=1)]] | None = None


class Missing(Section):
    """What to do about a value that should be there and is not. With no rule, the analysis refuses."""

    primary: Literal["failure", "missing-at-random"] | None = None
    failure_value: Number | None = None
    short_term: Fill | None = None
    covariate: Fill | None = None


class Amendment(Section):
    reason: Label
    date: datetime.date | None = None


class Plan(Document):
    """A checked, read-only plan. Make one with `load_plan`."""

    format: Literal[1]
    trial: Label
    subjects: SubjectColumns
    endpoint: Endpoint
    baseline: WorkingModel = Field(default_factory=lambda: WorkingModel(model="1"))
    short_term: Annotated[tuple[ShortTerm, ...], Field(max_length=20)] = ()
    design: Design
    assumptions: Assumptions = Field(default_factory=Assumptions)
    futility: Futility = Field(default_factory=lambda: Futility(rule="none"))
    reassessment: Reassessment = Field(default_factory=lambda: Reassessment(effect="none"))
    missing: Missing = Field(default_factory=Missing)
    columns: dict[Label, Source] = Field(default_factory=dict)
    data: FileOptions = Field(default_factory=FileOptions)
    amendments: tuple[Amendment, ...] = ()

    rules: ClassVar = RULES

    @property
    def steps(self) -> tuple[WorkingModel, ...]:
        """The working models in time order: step k predicts from the baseline and the first k endpoints."""
        return (self.baseline, *self.short_term)

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return (*self.short_term, self.endpoint)

    @property
    def models(self) -> tuple[Model, ...]:
        return tuple(model for step in self.steps for model in step.candidates)

    @property
    def covariates(self) -> tuple[str, ...]:
        later = {each.column for each in self.measurements}
        return tuple(dict.fromkeys(name for model in self.models for name in model.columns if name not in later))

    @property
    def binary(self) -> bool:
        return self.endpoint.type == "binary"

    @property
    def failure_value(self) -> float:
        """The outcome given to a subject who counts as a failure."""
        stated = self.missing.failure_value
        return float(self.endpoint.better == "lower") if stated is None else stated

    @property
    def fills(self) -> dict[str, Fill]:
        """The rule for each predictor that has one."""
        rules = dict.fromkeys(self.covariates, self.missing.covariate)
        rules |= {each.column: self.missing.short_term for each in self.short_term}
        return {name: rule for name, rule in rules.items() if rule}

    @property
    def looks(self) -> tuple[float, ...]:
        """The planned information fraction of each interim look."""
        return (self.design.information_fraction,)

    @property
    def final_uses_models(self) -> bool:
        return self.missing.primary == "missing-at-random"

    @property
    def reassesses(self) -> bool:
        return self.reassessment.effect != "none"

    def content(self) -> dict[str, Any]:
        """The plan as plain data. Defaults are left out, so a later option does not change an older plan."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @property
    def hash(self) -> str:
        """SHA-256 of the content: comments, key order, spacing and encoding do not count."""
        return hashlib.sha256(json.dumps(self.content(), sort_keys=True).encode()).hexdigest()


PlanSource: TypeAlias = Plan | Mapping[str, Any] | str | PathLike[str]


def load_plan(source: PlanSource) -> Plan:
    """Read and check a plan, from a TOML file or from a mapping with the same keys."""
    if isinstance(source, Plan):
        return source
    if isinstance(source, Mapping):
        return validate(Plan, source, "The plan")
    return validate(Plan, read_toml(source)[0], str(source))
