"""The pre-specified analysis plan. Every choice that changes a result is a key here."""

import hashlib
import json
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, PrivateAttr

from validated.formulas.extensions.numbers import compare_numbers
from validated.plan.document import Document, Label
from validated.plan.grammar import Model
from validated.plan.sections import (
    Amendment,
    Assumptions,
    Committee,
    Design,
    Endpoint,
    Estimator,
    Fill,
    Futility,
    Intercurrent,
    Measurement,
    Missing,
    Reassessment,
    Sequential,
    ShortTerm,
    WorkingModel,
)
from validated.plan.sources import FileOptions, Source, SubjectColumns


class PlanContent(Document):
    """What a plan says, before the rules between its sections are applied."""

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
    intercurrent: Annotated[tuple[Intercurrent, ...], Field(max_length=20)] = ()
    estimator: Estimator = Field(default_factory=Estimator)
    sequential: Sequential | None = None
    committee: Committee | None = None
    columns: dict[Label, Source] = Field(default_factory=dict)
    data: FileOptions = Field(default_factory=FileOptions)
    amendments: tuple[Amendment, ...] = ()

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
    def visits(self) -> tuple[Measurement, ...]:
        """The endpoints that are seen on one day, as a time to an event is not."""
        return self.short_term if self.survival else self.measurements

    @property
    def models(self) -> tuple[Model, ...]:
        return tuple(model for step in self.steps for model in step.models)

    @property
    def covariates(self) -> tuple[str, ...]:
        later = {each.column for each in self.measurements}
        used = [*(name for model in self.models for name in model.columns), *self.estimator.strata]
        return tuple(dict.fromkeys(name for name in used if name not in later))

    @property
    def categorical(self) -> set[str]:
        """The columns whose numbers stand for levels."""
        named = {str(factor.expression) for model in self.models for factor in model.factors if factor.categorical}
        return named | set(self.estimator.strata)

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
    def stratified(self) -> bool:
        return self.estimator.final == "stratified"

    def events_under(self, *strategies: str) -> tuple[str, ...]:
        """The variables of the intercurrent events with those strategies."""
        return tuple(each.variable for each in self.intercurrent if each.strategy in strategies)

    @property
    def composite(self) -> bool:
        """Whether an outcome that is due at a visit can be known to be a failure before it."""
        return not self.survival and bool(self.events_under("composite"))

    @property
    def waits(self) -> bool:
        """Whether no value counts at a look until its window has closed, as a failure could not (ruling 28)."""
        return self.missing.primary == "failure" or self.composite

    @property
    def missing_at_random(self) -> bool:
        return self.missing.primary == "missing-at-random"

    @property
    def small_sample(self) -> bool:
        return self.estimator.variance == "small-sample"

    @property
    def score_test(self) -> bool:
        """Whether the test takes its variance from the null hypothesis, so that outcomes need not vary."""
        return self.estimator.test in ("score", "corrected-score")

    @property
    def weighted(self) -> bool:
        return any(step.follow_up for step in self.steps)

    @property
    def binary(self) -> bool:
        return self.endpoint.type == "binary"

    @property
    def proportions(self) -> bool:
        """Whether the arms' means are probabilities."""
        return self.binary or self.endpoint.measure == "probability"

    @property
    def assumed_benefit(self) -> float | None:
        """How far the assumed effect lies beyond the null hypothesis."""
        assumed = self.assumptions
        if assumed.experimental is None or assumed.control is None:
            return None
        effect = float(self.endpoint.compared_by.of(assumed.experimental, assumed.control)[0])
        return self.endpoint.direction * (effect - self.endpoint.null)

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
        return stated if weight in stated else tuple(t if compare_numbers(t, weight) else weight for t in stated)

    @property
    def final_predictors(self) -> tuple[str, ...]:
        """The predictors that the final analysis needs too."""
        if self.survival or self.missing_at_random:
            return self.predictors
        return (*(self.baseline.candidates[0].columns if self.standardised else ()), *self.estimator.strata)

    @property
    def reassesses(self) -> bool:
        return self.reassessment.effect != "none"

    def content(self) -> dict[str, Any]:
        """The plan as plain data. Defaults are left out, so a later option does not change an older plan."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def to_toml(self) -> str:
        return tomli_w.dumps(self.model_dump(exclude_defaults=True))

    @property
    def hash(self) -> str:
        """SHA-256 of the content: comments, key order, spacing and encoding do not count."""
        return hashlib.sha256(json.dumps(self.content(), sort_keys=True).encode()).hexdigest()
