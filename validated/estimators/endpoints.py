"""The endpoint types. Each answers for its link, its variance, its estimator and its words, so no other code asks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from validated import formulas
from validated.data.intercurrent import first_event
from validated.data.variables import Variable
from validated.estimators.arms import ArmEstimates
from validated.estimators.censoring import augment
from validated.estimators.early_failure import CompositeSnapshot, with_failures
from validated.estimators.effect import ROUNDING
from validated.estimators.imputation import impute
from validated.estimators.snapshot import Snapshot, SurvivalSnapshot, Timing
from validated.estimators.weighting import weight
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.numbers import compare_numbers
from validated.models.fitter import Fitter
from validated.plan import Plan


@dataclass(frozen=True)
class EndpointType(ABC):
    """The defaults are those of an outcome that is seen at a visit."""

    plan: Plan
    standard_analysis: ClassVar = "Complete cases"
    uses_partial_follow_up: ClassVar = False
    """Whether a subject counts before their outcome is known, even with no working model."""
    has_r_squared: ClassVar = False
    """Whether App. E applies."""

    @property
    @abstractmethod
    def logistic(self) -> bool:
        """The link of its working models."""

    @property
    @abstractmethod
    def measure(self) -> str:
        """What the arms are compared on, as in "the difference in ..."."""

    @property
    def label(self) -> str:
        """Its column, with whatever else a reader needs to know what it is."""
        return self.plan.endpoint.column

    @property
    def name(self) -> str:
        return self.plan.endpoint.label or self.plan.endpoint.column

    @property
    def statistic(self) -> str:
        """An arm's value, as a table heads it."""
        return "Mean"

    @property
    def quantity(self) -> str:
        """An arm's value, as a sentence names it."""
        return f"mean {self.name}"

    @property
    def unit(self) -> str:
        """Of a value that is no probability."""
        return self.plan.endpoint.measured_in or ""

    def variance(self, outcome: Floats, members: Bools) -> Floats:
        """Of one outcome in a group."""
        n = size(members)
        if self.logistic:
            return formulas.binomial_variance(size(members & (outcome > 0)) / np.maximum(n, 1))
        mean = np.vecdot(outcome, members) / np.maximum(n, 1)
        centred = (outcome - mean[:, None]) * members
        variance = np.vecdot(centred, centred) / np.maximum(n - 1, 1)
        return np.where(variance > (ROUNDING * mean) ** 2, variance, 0.0)

    def snapshot(self, variables: Mapping[str, Variable], arm: Bools, recruited: Bools, timing: Timing) -> Snapshot:
        """Sort subjects into stages by the latest endpoint that counts for them (ruling 28). An unseen value is NaN."""
        plan, stage = self.plan, recruited.view(np.int8) - np.int8(1)
        failure, failed_on = plan.missing.primary == "failure", first_event(plan, variables, "composite")
        timed, landmarks = stage.copy(), [np.floor(timing.days[e.column] + e.window) for e in plan.measurements]
        for k, each in enumerate(plan.measurements, start=1):
            reached, overdue = ~np.isnan(variables[each.column].values), np.zeros_like(recruited)
            if each.column in timing.seen:
                reached &= timing.seen[each.column]
            if plan.composite:
                reached |= failed_on <= landmarks[k - 1]
            if timing.elapsed is not None:
                overdue = ~reached & (timing.elapsed > timing.days[each.column] + each.window)
            if failure:
                reached |= overdue
            if each.column in timing.closed:
                closed = timing.closed[each.column] | np.all(reached | overdue | ~recruited, axis=-1, keepdims=True)
                reached, overdue = reached & closed, overdue & closed if plan.missing.primary else overdue
            for own, members in [(stage, reached), *[(timed, reached | overdue)] * plan.composite]:
                np.maximum(own, (recruited & members).view(np.int8) * np.int8(k + 1) - np.int8(1), out=own)
        last, outcome = len(plan.measurements), variables[plan.endpoint.column].values
        if failure:
            outcome = np.where(np.isnan(outcome), plan.failure_value, outcome)
        outcome, days = (_only(stage == last, outcome), tuple(timing.days[each.column] for each in plan.measurements))
        common = (
            arm,
            stage,
            last,
            outcome,
            self.logistic,
            variables,
            plan.fills,
            recruited & overdue,
            timing.elapsed,
            days,
        )
        if not plan.composite:
            return Snapshot(*common)
        failed_on, timed = np.broadcast_to(failed_on, stage.shape), timed if plan.missing_at_random else stage
        return CompositeSnapshot(*common, failed_on, plan.failure_value, timed, (-1, *landmarks))

    def arm_estimates(self, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter | None) -> ArmEstimates:
        """Only a type that uses partial follow-up can do without a fitter."""
        assert fitter
        if isinstance(snapshot, CompositeSnapshot):
            return with_failures(self.plan, snapshot, groups, fitter)
        return (weight if self.plan.weighted else impute)(self.plan, snapshot, groups, fitter)

    def completed(self, snapshot: Snapshot) -> tuple[Snapshot, Bools]:
        """The snapshot that a final analysis takes, and whose outcome ruling 29 had to supply."""
        return snapshot, np.zeros_like(snapshot.arm)

    def shortage(self, snapshot: Snapshot, group: Bools) -> str:
        """What a real trial's group has, if that is too little."""
        known = group & snapshot.complete
        failed = int(np.sum(known & snapshot.failed)) if isinstance(snapshot, CompositeSnapshot) else 0
        return (
            f"{known.sum() - failed} subjects with {self.plan.endpoint.column}"
            + f" and {failed} who failed early" * bool(failed)
        )


class Continuous(EndpointType):
    logistic, measure = False, "means"


class Binary(EndpointType):
    logistic, measure, statistic = True, "proportions", "Proportion"
    has_r_squared = True

    @property
    def quantity(self) -> str:
        return f"the proportion with {self.name}"


class Survival(EndpointType):
    standard_analysis = "Kaplan-Meier"
    uses_partial_follow_up = True

    @property
    def logistic(self) -> bool:
        return self.plan.endpoint.measure == "probability"

    @property
    def measure(self) -> str:
        horizon = self.plan.endpoint.moment(self.plan.horizon)
        return (
            f"the probability of no event by {horizon}"
            if self.logistic
            else f"the mean time without an event up to {horizon}"
        )

    @property
    def label(self) -> str:
        return f"{self.plan.endpoint.column} ({self.measure})"

    @property
    def statistic(self) -> str:
        return "Event-free probability" if self.logistic else "Restricted mean"

    @property
    def quantity(self) -> str:
        return f"{self.measure} ({self.name})"

    @property
    def unit(self) -> str:
        """Without dates, times are in whatever unit the table has."""
        return self.plan.endpoint.unit or "days" * bool(self.plan.subjects.randomized)

    def snapshot(self, variables: Mapping[str, Variable], arm: Bools, recruited: Bools, timing: Timing) -> Snapshot:
        plan, elapsed = self.plan, timing.elapsed
        follow_up, horizon, last = variables[plan.endpoint.column].values, plan.horizon, len(plan.measurements)
        flag = variables[plan.status].values
        event = flag > 0 if plan.endpoint.event else flag == 0
        time, died = np.minimum(np.maximum(follow_up, 0), horizon), event & (follow_up <= horizon)
        known = recruited & (died | (time >= horizon))
        stage = sum(((time > each).view(np.int8) for each in plan.landmarks), start=np.ones(time.shape, dtype=np.int8))
        stage = np.maximum(stage * recruited.view(np.int8), known.view(np.int8) * np.int8(last + 1)) - np.int8(1)
        outcome, top = (floats(known & ~died), 1.0) if self.logistic else (known * time, horizon)
        corrected, seasoned, end = plan.corrects("information-with-dropout"), None, horizon + plan.endpoint.window
        if elapsed is not None and corrected:
            seasoned = recruited & (compare_numbers(np.minimum(elapsed, 2 * end), end) >= 0)
        lost = np.zeros_like(known) if seasoned is None else seasoned & ~known
        common = (
            arm,
            stage,
            last,
            outcome,
            self.logistic,
            variables,
            plan.fills,
            lost,
            elapsed,
            (*plan.landmarks, horizon),
        )
        return SurvivalSnapshot(*common, time, died, top, seasoned, corrected)

    def arm_estimates(self, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter | None) -> ArmEstimates:
        assert isinstance(snapshot, SurvivalSnapshot)
        return augment(self.plan, snapshot, groups, fitter)

    def completed(self, snapshot: Snapshot) -> tuple[Snapshot, Bools]:
        """After a look, a curve that stops short is held level: those censored last count as surviving."""
        assert isinstance(snapshot, SurvivalSnapshot)
        held = snapshot.outlasting(snapshot.arms[0]) | snapshot.outlasting(snapshot.arms[1])
        if not (snapshot.under_way and held.any()):
            return super().completed(snapshot)
        stage, outcome = np.where(held, snapshot.last, snapshot.stage), np.where(held, snapshot.top, snapshot.outcome)
        return replace(snapshot, stage=stage, outcome=outcome), held

    def shortage(self, snapshot: Snapshot, group: Bools) -> str:
        assert isinstance(snapshot, SurvivalSnapshot)
        count, horizon = np.sum(group & (snapshot.time >= self.plan.horizon)), self.plan.horizon
        return f"{count} subjects followed to {self.plan.endpoint.moment(horizon)}"


def _only(marked: Bools, values: Floats) -> Floats:
    kept = np.zeros(marked.shape)
    np.copyto(kept, values, where=marked)
    return kept


_TYPES: dict[str, type[EndpointType]] = {"binary": Binary, "continuous": Continuous, "survival": Survival}


def endpoint_of(plan: Plan) -> EndpointType:
    return _TYPES[plan.endpoint.type](plan)
