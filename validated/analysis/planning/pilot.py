"""What pilot data say of a plan's assumptions, and of which predictors are worth having."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from validated.analysis.calendar import as_batch
from validated.analysis.planning.gain import gains
from validated.analysis.planning.information import Information, assumed_means, shares
from validated.analysis.results import Candidate, Pilot, Suggestion
from validated.analysis.warnings.models import SUBJECTS_PER_TERM
from validated.data.pilot import dropout, spared
from validated.data.variables import Subjects
from validated.errors import DataError
from validated.estimators.censoring import augment
from validated.estimators.snapshot import Snapshot, SurvivalSnapshot
from validated.formulas._domain import Bools, Floats, floats
from validated.models.matrices import build
from validated.plan import Plan
from validated.plan.grammar import Model, parse_model

LEAST_OUTCOMES = 10
"""In each arm."""
WORTH_A_TERM, EVENTS_PER_TERM = 0.005, 5
"""The R² that a suggested term must add; and the rarer outcomes that a logistic model needs for each."""


@dataclass(frozen=True)
class PilotData:
    plan: Plan
    subjects: Subjects

    @cached_property
    def snapshot(self) -> Snapshot:
        return as_batch(self.plan, self.subjects)

    @cached_property
    def outcome(self) -> Floats:
        """As observed, and NaN if not. For survival it is each subject's pseudo-value of their arm's estimate."""
        snapshot = self.snapshot
        if not isinstance(snapshot, SurvivalSnapshot):
            return self.subjects.variables[self.plan.endpoint.column].values
        if not all(snapshot.estimable(arm)[0] for arm in snapshot.arms):
            raise DataError(f"In {self.subjects.source} too few subjects were followed to the horizon to plan by.")
        return floats(augment(self.plan, snapshot, snapshot.arms, None).influence.values[0])

    @cached_property
    def known(self) -> Bools:
        known = ~np.isnan(self.outcome)
        if min(np.sum(known & arm) for arm in self.snapshot.arms) < LEAST_OUTCOMES or not np.ptp(self.outcome[known]):
            raise DataError(f"Pilot data need {LEAST_OUTCOMES} outcomes in each arm, and some that differ.")
        return known

    def _left_out(self, model: Model) -> tuple[Floats, int]:
        """Each subject's residual when the others predict them, from their arm and the model; and its parameters."""
        snapshot, known = self.snapshot, self.known & spared(self.plan, self.subjects)
        fills = dict.fromkeys(self.plan.predictors, "mean")
        columns = build(model, snapshot.variables, known[None], fills, fill_undefined=True).values[0]
        x, y = np.column_stack([snapshot.arm[0], ~snapshot.arm[0], *columns])[known], self.outcome[known]
        basis, singular, _ = np.linalg.svd(x / np.maximum(np.abs(x).max(axis=0), 1e-300), full_matrices=False)
        basis = basis[:, singular > 1e-9 * singular[0]]
        free = 1 - np.sum(basis**2, axis=1)
        alone = free < 1e-9  # the only subject of a level
        return np.where(alone, y - y.mean(), (y - basis @ (basis.T @ y)) / np.where(alone, 1, free)), basis.shape[1] - 1

    @cached_property
    def _unexplained(self) -> float:
        return float(np.sum(self._left_out(parse_model("1"))[0] ** 2))

    def explained(self, model: Model) -> tuple[float, int]:
        """The cross-validated R², from 0 to 0.99, and the model's parameters."""
        residuals, parameters = self._left_out(model)
        return float(np.clip(1 - np.sum(residuals**2) / self._unexplained, 0, 0.99)), parameters

    def notes(self) -> Iterator[str]:
        yield from self.subjects.notes
        for name in self.plan.predictors:
            if lacking := np.sum(self.known & spared(self.plan, self.subjects) & ~self.subjects.seen(name)):
                yield f"{lacking} of the pilot's subjects with an outcome lack {name}. For R² they are given its mean."

    def summary(self) -> Pilot:
        arms = [self.outcome[self.known & arm[0]] for arm in self.snapshot.arms]
        calendar, steps = self.subjects.calendar, self.plan.steps
        span = np.ptp(calendar.randomized) if calendar else 0
        squares = sum(np.sum((each - each.mean()) ** 2) for each in arms)
        return Pilot(
            subjects=len(self.outcome),
            outcomes=int(np.sum(self.snapshot.complete if self.plan.survival else self.known)),
            experimental=arms[0].mean(),
            control=arms[1].mean(),
            sd=np.sqrt(squares / (self.known.sum() - 2)) if self.plan.endpoint.type == "continuous" else None,
            dropout=dropout(self.plan, self.subjects),
            per_day=(len(self.outcome) - 1) / span if span else None,
            r_squared=tuple(np.maximum.accumulate([self.explained(step.candidates[0])[0] for step in steps])),
        )

    def _model(self, names: Sequence[str]) -> Model:
        return parse_model(
            " + ".join(f"C(`{each}`)" if each in self.plan.categorical else f"`{each}`" for each in names) or "1"
        )

    def _step(self, name: str) -> int:
        return next((k for k, each in enumerate(self.plan.short_term, start=1) if each.column == name), 0)

    def candidates(self, plan: Plan) -> list[Candidate]:
        """Each predictor alone, best first. ``plan`` has its size and its assumptions."""
        found = []
        for name in self.plan.predictors:
            step, alone = self._step(name), self.explained(self._model([name]))[0]
            information = Information.of(plan, tuple(alone * (k >= step) for k in range(len(plan.steps))))
            saved = next((each.days_saved for each in gains(plan, information)), None)
            found.append(Candidate(variable=name, short_term=step > 0, r_squared=alone, days_saved=saved))
        return sorted(found, key=lambda each: (-round(each.days_saved or 0, 3), -each.r_squared))

    def suggestions(self, plan: Plan) -> Iterator[Suggestion]:
        """Forward selection, with no more parameters than the first look's smaller arm can fit."""
        first, means = next(gains(plan), None), assumed_means(plan)
        complete = plan.looks[0] * plan.design.sample_size
        if first and (rate := plan.assumptions.per_day):
            complete = min(rate * (first.day - plan.horizon * plan.endpoint.days_per_unit), plan.design.sample_size)
        arms = max(complete, 0) * shares(plan) * (1 - plan.assumptions.dropout)
        room = arms.min() / SUBJECTS_PER_TERM
        if plan.proportions and means is not None:
            room = min(room, 1 + np.min(arms * np.minimum(means, 1 - means)) / EVENTS_PER_TERM)
        for step, label in enumerate(["baseline", *(each.column for each in plan.short_term)]):
            chosen, best = list[str](), 0.0
            while True:
                left = [name for name in plan.predictors if self._step(name) <= step and name not in chosen]
                tried = {name: self.explained(self._model([*chosen, name])) for name in left}
                fitting = {name: r2 for name, (r2, parameters) in tried.items() if parameters <= room}
                if max(fitting.values(), default=0) < best + WORTH_A_TERM:
                    break
                chosen.append(max(fitting, key=fitting.__getitem__))
                best = fitting[chosen[-1]]
            yield Suggestion(step=label, model=str(self._model(chosen)), r_squared=best, subjects=int(arms.min()))
