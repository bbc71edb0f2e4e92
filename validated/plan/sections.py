"""The sections of a plan, each with the checks that need no other section."""

import datetime
import math
from typing import Annotated, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from validated.formulas._domain import Floats, floats
from validated.formulas.extensions.contrasts import CONTRASTS, Contrast
from validated.formulas.extensions.spending import FAMILIES
from validated.plan.document import Label, Number, Positive, Section, Share, Size
from validated.plan.grammar import Model, parse_model


def _grammatical(text: str) -> str:
    """The formula expanded and spelled one way, which must itself be within the grammar's limits."""
    return str(parse_model(str(parse_model(text))))


def _one_of(*names: str) -> AfterValidator:
    def known(name: str) -> str:
        if name not in names:
            raise ValueError(f"it should be {' or '.join(map(repr, names))}")
        return name

    return AfterValidator(known)


Gamma = Annotated[Number, Field(ge=-20, le=10)]
Spent = tuple[Annotated[Number, Field(ge=0, lt=1)], ...]
"""The error spent by each planned look."""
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
    superiority_margin: Annotated[Number, Field(ge=0)] = 0.0
    """The benefit that must be exceeded, for super-superiority. With a ratio, either margin is the null's ratio."""
    contrast: Annotated[str, _one_of(*CONTRASTS)] = "difference"
    measure: Literal["probability", "restricted-mean"] | None = None
    event: Label | None = None
    censored: Label | None = None
    unit: Literal["days", "weeks", "months", "years"] | None = None
    """Of a survival endpoint's times, and so of every day and window in its plan."""
    first_day: Annotated[int, Field(strict=True, ge=0, le=1)] | None = None
    """The time of an event on the day that follow-up starts."""
    label: Label | None = None
    """What reports call it."""
    measured_in: Label | None = None
    """The unit of a continuous endpoint, for reports."""

    @property
    def days_per_unit(self) -> float:
        return DAYS_IN[self.unit or "days"]

    def moment(self, time: float) -> str:
        """A time in words, such as "day 365"."""
        return f"{(self.unit or 'days')[:-1]} {time:g}"

    @property
    def null(self) -> float:
        """The effect on the null hypothesis's boundary."""
        if self.ratio:
            return math.log(self.margin or self.superiority_margin or 1)
        return self.direction * (self.superiority_margin - self.margin) + 0.0

    @property
    def compared_by(self) -> Contrast:
        return CONTRASTS[self.contrast]

    @property
    def ratio(self) -> bool:
        """Whether an effect is the logarithm of what users state and see."""
        return self.contrast != "difference"

    def shown(self, effect: ArrayLike) -> Floats:
        """An effect as results have it. What is too large for a number is infinite."""
        with np.errstate(over="ignore"):
            return np.exp(floats(effect)) if self.ratio else floats(effect)

    def effect(self, shown: float) -> float:
        return math.log(shown) if self.ratio else shown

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
    """What the trial was powered for."""

    experimental: Number | None = None
    control: Number | None = None
    sd: Positive | None = None
    per_day: Positive | None = None
    dropout: Annotated[Number, Field(ge=0, le=0.9)] = 0.0
    """The share who will have no primary endpoint."""
    short_term_dropout: tuple[Annotated[Number, Field(ge=0)], ...] = ()
    """The share who will have left before each short-term endpoint; by default, all who ever do."""
    r_squared: tuple[Annotated[Number, Field(ge=0, le=0.99)], ...] = ()
    """The share of the outcome's variance that each working model explains, from the baseline's on."""
    early_failure: tuple[Annotated[Number, Field(ge=0, le=0.9)], ...] = ()
    """The share of each arm, experimental first, who will have a composite event."""


class Futility(Section):
    rule: Annotated[str, _one_of(*FAMILIES, "conditional-power", "none")]
    gamma: Gamma | None = None
    spent: Spent | None = None
    threshold: Share | None = None
    effect: Effect | None = None


class Reassessment(Section):
    effect: Literal["design", "assumed", "trend", "none"]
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


class Intercurrent(Section):
    """An event after randomization that bears on what the endpoint means, in the terms of ICH E9(R1)."""

    event: Label
    date: Label
    """Its column in the subject table; empty for a subject who has not had it."""
    strategy: Literal["treatment-policy", "composite", "hypothetical"]
    where: dict[Label, Label | Annotated[tuple[Label, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """If the date is there for others too: the values of other columns that mark those who have had it."""

    @property
    def variable(self) -> str:
        """The name that its day has among the subjects' variables."""
        return f"day of {self.event}"


class Amendment(Section):
    reason: Label
    date: datetime.date | None = None


class Committee(Section):
    """With this section the sponsor is told what the committee decides, and never what the rule advised."""

    name: Label = "The data monitoring committee"


class Estimator(Section):
    test: Literal["wald", "score", "corrected-score", "t", "corrected-t"] = "wald"
    variance: Literal["paper", "small-sample"] = "paper"
    final: Literal["unadjusted", "standardised", "stratified"] = "unadjusted"
    slopes: Literal["by-arm", "common"] = "by-arm"
    strata: tuple[Label, ...] = ()
    """The columns that stratified the randomization's blocks, or that a stratified comparison is over."""
    positivity: Annotated[Number, Field(ge=1e-4, lt=0.5)] = 0.01
    events_per_term: Annotated[Number, Field(ge=0, le=50)] = 0
    """With fewer of the rarer outcome for each coefficient, a logistic model gives way to its fallback (ruling 31)."""


class Sequential(Section):
    looks: Annotated[tuple[Annotated[Number, Field(ge=0.05, le=0.9)], ...], Field(min_length=1, max_length=10)]
    efficacy: Annotated[str, _one_of(*FAMILIES, "none")]
    gamma: Gamma | None = None
    spent: Spent | None = None
    futility_only: tuple[Number, ...] = ()
    """The planned looks that spend no α."""
    inflated: Annotated[bool, Field(strict=True)] = False
    """Whether design.sample_size has been raised to win back the power that the looks cost."""
