"""The pre-specified analysis plan. Every choice that changes a result is a key here."""

import datetime
import hashlib
import json
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, PrivateAttr

from validated.formulas.extensions.numbers import compare_numbers
from validated.plan import consistency, options
from validated.plan.document import Document, Label, Number, Positive, Section, Share, Size, read_toml, validate
from validated.plan.grammar import Model, parse_model
from validated.plan.options import Estimator, Gamma, Sequential
from validated.plan.sources import FileOptions, Source, SubjectColumns


def _grammatical(text: str) -> str:
    """The formula expanded and spelled one way, which must itself be within the grammar's limits."""
    return str(parse_model(str(parse_model(text))))


Formula = Annotated[str, AfterValidator(_grammatical)]
Fill: TypeAlias = Literal["mean", "indicator"]
Effect: TypeAlias = Literal["design", "trend"]
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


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
    follow_up: Formula | None = None
    """A model for the chance of reaching the next endpoint."""

    @property
    def candidates(self) -> tuple[Model, ...]:
        return tuple(parse_model(text) for text in (self.model, *self.fallback))

    @property
    def models(self) -> tuple[Model, ...]:
        return (*self.candidates, *([parse_model(self.follow_up)] if self.follow_up else []))


class Endpoint(Measurement):
    type: Literal["binary", "continuous", "survival"]
    better: Literal["higher", "lower"]
    margin: Annotated[Number, Field(ge=0)] = 0.0
    measure: Literal["probability", "restricted-mean"] | None = None
    event: Label | None = None
    censored: Label | None = None
    unit: Literal["days", "weeks", "months", "years"] | None = None
    """Of a survival endpoint's times, and so of every day and window in its plan."""
    first_day: Annotated[int, Field(strict=True, ge=0, le=1)] | None = None
    """The time of an event on the day that follow-up starts."""

    @property
    def days_per_unit(self) -> float:
        return DAYS_IN[self.unit or "days"]

    def moment(self, time: float) -> str:
        """A time in words, such as "day 365"."""
        return f"{(self.unit or 'days')[:-1]} {time:g}"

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
    rule: Literal["obrien-fleming", "pocock", "hwang-shih-decani", "conditional-power", "none"]
    gamma: Gamma | None = None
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
    estimator: Estimator = Field(default_factory=Estimator)
    sequential: Sequential | None = None
    columns: dict[Label, Source] = Field(default_factory=dict)
    data: FileOptions = Field(default_factory=FileOptions)
    amendments: tuple[Amendment, ...] = ()

    rules: ClassVar = consistency.RULES + options.RULES
    _uncorrected: frozenset[str] = PrivateAttr(frozenset())

    def before(self, errata: Iterable[str]) -> Self:
        """The plan as it was analysed before those corrections of specs/errata.toml. Only `verify` asks for this."""
        earlier = self.model_copy()
        earlier._uncorrected = frozenset(errata)
        return earlier

    def corrects(self, erratum: str) -> bool:
        return erratum not in self._uncorrected

    @property
    def steps(self) -> tuple[WorkingModel, ...]:
        """The working models in time order: step k predicts from the baseline and the first k endpoints."""
        return (self.baseline, *self.short_term)

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return (*self.short_term, self.endpoint)

    @property
    def models(self) -> tuple[Model, ...]:
        return tuple(model for step in self.steps for model in step.models)

    @property
    def covariates(self) -> tuple[str, ...]:
        later = {each.column for each in self.measurements}
        used = [*(name for model in self.models for name in model.columns), *self.estimator.strata]
        return tuple(dict.fromkeys(name for name in used if name not in later))

    @property
    def predictors(self) -> tuple[str, ...]:
        return (*self.covariates, *(each.column for each in self.short_term))

    @property
    def variables(self) -> tuple[str, ...]:
        """Every column that is analysed."""
        return (*self.predictors, self.endpoint.column, *filter(None, [self.status]))

    @property
    def survival(self) -> bool:
        return self.endpoint.type == "survival"

    @property
    def status(self) -> str:
        """The column of a survival endpoint's flags; empty for any other endpoint."""
        return self.endpoint.event or self.endpoint.censored or ""

    @property
    def horizon(self) -> float:
        return self.endpoint.day or 0.0

    @property
    def landmarks(self) -> tuple[float, ...]:
        """With survival, the time from which each short-term endpoint is used."""
        return tuple((each.day or 0) + each.window for each in self.short_term)

    @property
    def standardised(self) -> bool:
        return self.estimator.final == "standardised"

    @property
    def weighted(self) -> bool:
        return any(step.follow_up for step in self.steps)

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
        return {name: rule for name, rule in rules.items() if rule and name not in self.estimator.strata}

    @property
    def looks(self) -> tuple[float, ...]:
        """The planned information fraction of each interim look."""
        weight = self.design.information_fraction
        stated = self.sequential.looks if self.sequential else (weight,)
        return tuple(t if compare_numbers(t, weight) else weight for t in stated)

    @property
    def final_predictors(self) -> tuple[str, ...]:
        """The predictors that the final analysis needs too."""
        if self.survival or self.missing.primary == "missing-at-random":
            return self.predictors
        return (*self.baseline.candidates[0].columns, *self.estimator.strata) if self.standardised else ()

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
