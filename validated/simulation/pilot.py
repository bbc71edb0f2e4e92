"""Spell out a scenario from pilot data: covariates to resample, fitted endpoints, and how values go missing."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from validated.data import pilot as reading
from validated.data.read import DataSource
from validated.data.variables import Subjects, Variable
from validated.errors import PlanError
from validated.formulas._domain import Bools, floats
from validated.plan import Plan
from validated.plan.grammar import Model, parse_model
from validated.simulation import fitting
from validated.simulation.scenario import Outcome, Pilot, Scenario


def _model(text: str) -> Model:
    try:
        return parse_model(text)
    except ValueError as error:
        raise PlanError(f"The scenario's fit = {text!r} cannot be used: {error}.") from None


def _share(flags: Bools, among: Bools) -> float:
    return float(flags[among].mean()) if among.any() else 0.0


@dataclass(frozen=True)
class Piloted:
    """What the scenario states stands. The notes depend on the data alone, so that a rerun has the same."""

    plan: Plan
    stated: Scenario
    data: DataSource
    notes: list[str] = field(default_factory=list)

    @cached_property
    def _resampled(self) -> list[str]:
        return [name for name, each in self.stated.covariates.items() if each.distribution == "pilot"]

    @cached_property
    def _fitted(self) -> list[Outcome]:
        return [each for each in self.stated.endpoints if each.formulas]

    @cached_property
    def _subjects(self) -> Subjects:
        models = [_model(text) for each in self._fitted for text in each.formulas]
        used = [*self._resampled, *(each.column for each in self._fitted), *(n for m in models for n in m.columns)]
        names = list(dict.fromkeys(self.plan.subjects.arm if name == "A" else name for name in used))
        levelled = [_model(f"C(`{each.column}`)") for each in self._fitted if each.levelled]
        subjects = reading.load_pilot(self.plan, self.data, names, [*models, *levelled])
        self.notes.extend(subjects.notes)
        return subjects

    @cached_property
    def _columns(self) -> dict[str, Variable]:
        arm = self._subjects.arm
        return {**self._subjects.variables, **({} if arm is None else {"A": Variable(floats(arm))})}

    def _complete(self, names: list[str], use: str) -> Bools:
        rows: Bools = np.asarray(~np.isnan([self._columns[name].values for name in names]).any(axis=0))
        if not rows.any():
            raise PlanError(f"No subject of the pilot has all of {', '.join(names)}.")
        if not rows.all():
            self.notes.append(f"{np.sum(~rows)} of the pilot's {len(rows)} subjects lack a value, and are not {use}.")
        return rows

    @cached_property
    def covariates(self) -> dict[str, Variable]:
        rows = self._complete(self._resampled, "resampled") if self._resampled else None
        return {
            name: Variable(self._columns[name].values[rows], self._columns[name].levels) for name in self._resampled
        }

    def _kind(self, each: Outcome) -> str:
        own = self._columns[each.column]
        flags = not own.levels and np.isin(own.values[~np.isnan(own.values)], (0, 1)).all()
        if each.column == self.plan.endpoint.column:
            return self.plan.endpoint.type
        if (each.type == "binary" and not flags) or (each.type == "continuous" and own.levels):
            raise PlanError(
                f"In the pilot data, {each.column} must be {'0 or 1' if each.type == 'binary' else 'numbers'}."
            )
        by_data = "categorical" if own.levels else "ordinal" if each.column in self.plan.categorical else "continuous"
        return each.type or ("continuous" if each.sd else "binary" if flags else by_data)

    def _fit(self, each: Outcome, model: Model) -> fitting.Fitted:
        kind, outcome = self._kind(each), self._columns[each.column]
        rows = self._complete([each.column, *model.columns], f"in the fit of {each.column}")
        rows &= reading.spared(self.plan, self._subjects)
        if (
            kind == "survival"
        ):  # a short-term value is had only by those who live to its day, so they are at risk from it
            entry = max((own.day for own in self.stated.endpoints if own.column in model.columns), default=0)
            rows &= (outcome.values > entry) | (entry == 0)
            names, x = fitting.columns_of(model, self._columns, rows)
            events = reading.events(self.plan, self._subjects)[rows]
            return fitting.fit_weibull(each, names, x, outcome.values[rows], events, entry)
        names, x = fitting.columns_of(model, self._columns, rows)
        if kind in ("binary", "continuous"):
            return fitting.fit_mean(each, names, x, outcome.values[rows], logistic=kind == "binary")
        levelled = each.model_copy(update={"type": kind})
        return fitting.fit_levels(levelled, names, x, Variable(outcome.values[rows], outcome.levels))

    def _first_fit(self, each: Outcome) -> fitting.Fitted:
        for text in each.formulas:
            try:
                return self._fit(each, _model(text))
            except fitting.NoFitError:
                fault = (
                    f"{each.column} ~ {text} has no unique fit to the pilot: it is undefined, separated or collinear"
                )
                self.notes.append(f"{fault}. The next formula is used.")
        raise PlanError(f"{fault}. Simplify it, or state the coefficients.")

    def _losses(self) -> Iterator[tuple[str, dict[str, float]]]:
        """Each fitted endpoint's chances of dropout and of a missed visit, where the plan has a rule for them."""
        plan, subjects = self.plan, self._subjects
        visits = [each for each in self._fitted if not (plan.survival and each.column == plan.endpoint.column)]
        ended = plan.endpoint.column in [each.column for each in self._fitted]
        if plan.survival and ended:
            yield plan.endpoint.column, {"dropout": reading.dropout(plan, subjects)}
        leaves = bool(ended and plan.missing.primary and not plan.survival)
        early = leaves and bool(plan.missing_at_random or plan.missing.short_term)
        staying = spared = reading.spared(plan, subjects)
        for k, each in enumerate(visits):
            among, found = staying & spared & reading.due(subjects, each.day, plan), {}
            if plan.survival and ended:
                among &= subjects.variables[plan.endpoint.column].values > each.day
            if early or (leaves and each is visits[-1]):
                staying = np.any([subjects.seen(later.column) for later in visits[k:]], axis=0)
                found["dropout"] = _share(~staying, among)
            if plan.missing.short_term and each.column != plan.endpoint.column:
                found["missed"] = _share(~subjects.seen(each.column), among & staying)
            yield each.column, found

    @cached_property
    def scenario(self) -> Scenario:
        stated, losses, endpoints = self.stated, dict(self._losses()), []
        assert stated.pilot
        for each in stated.endpoints:
            lost = {
                key: float(v)
                for key, v in losses.get(each.column, {}).items()
                if v and key not in each.model_fields_set
            }
            endpoints.append(each.model_copy(update=self._first_fit(each) | lost) if each.formulas else each)
        covariates = dict(stated.covariates)
        for name in self._resampled:
            share = float(np.isnan(self._columns[name].values).mean())
            if share and name in self.plan.covariates and "missing" not in covariates[name].model_fields_set:
                covariates[name] = covariates[name].model_copy(update={"missing": share})
        values = hashlib.sha256(b"".join(each.values.tobytes() for each in self._columns.values())).hexdigest()
        if stated.pilot.sha256_of_values not in (None, values):
            raise PlanError(
                f"{self._subjects.source} is not the pilot data that scenario {stated.name!r} was run with."
            )
        pilot = Pilot(file=Path(stated.pilot.file).name, sha256_of_values=values)
        return stated.model_copy(update={"covariates": covariates, "endpoints": tuple(endpoints), "pilot": pilot})
