"""One working model in one group: the plan's model, then its fallbacks, then the last resort (rulings 18 and 29)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from validated.formulas._domain import Bools, Floats, Ints, floats, size
from validated.models.fitter import FAILED, Fitter, Status
from validated.plan.grammar import Model

BOTH_ARMS = -1
"""The group of a model that is fitted to both arms, with the arm as a term."""


@dataclass(frozen=True)
class Task:
    """What is to be fitted. Arrays are as `validated.models.fitter.Regression` takes them."""

    step: int
    group: int
    models: Sequence[Model]
    response: Floats
    weight: Floats
    target: Bools
    logistic: bool
    follow_up: bool = False
    """Whether it models the chance of follow-up, and not the outcome."""
    events_per_term: float = 0
    dropouts: bool = False
    """Whether it is fitted apart for them, among the subjects with no composite event."""

    @property
    def fitted(self) -> Bools:
        return self.target & (self.weight > 0)


@dataclass(frozen=True)
class Attempt:
    matrix: Floats
    status: Ints
    dropped: Bools
    unpredicted: Bools | None
    """Who could not be predicted, if the fit failed in any trial and the fitter tells."""


@dataclass(frozen=True)
class Attempts:
    """The fits that a task needed, in order."""

    task: Task
    fits: tuple[Attempt, ...]
    chosen: Ints
    """(trial,): which model was used."""
    status: Ints
    """(trial,): the status of that model's fit."""
    averaged: Bools | None = None
    """Who was given the fit's mean response as a last resort, if anyone."""

    def used(self, group: Bools) -> Iterator[tuple[Floats, Bools]]:
        """Each matrix, with the subjects of the group whom it predicted."""
        rows = self.task.target & group if self.averaged is None else self.task.target & group & ~self.averaged
        for index, fit in enumerate(self.fits):
            yield fit.matrix, rows & ((self.chosen == index) & (self.status & FAILED == 0))[:, None]


def rarer_outcomes(task: Task) -> Floats:
    """The events in the fit, or the non-events if those are fewer. A prediction counts as its share of an event."""
    events = np.vecdot(np.where(task.fitted, task.response, 0), task.fitted)
    return floats(np.minimum(events, size(task.fitted) - events))


def _crowded(task: Task, dropped: Bools) -> Bools | bool:
    if not (task.logistic and task.events_per_term):
        return False
    return np.asarray(rarer_outcomes(task) < task.events_per_term * size(~dropped) - 1e-6)


def fit_in_order(
    task: Task, matrix_of: Callable[[Model], Floats], fitter: Fitter, into: Floats, *, last_resort: bool
) -> Attempts:
    """Predict each trial's target by the first model that can be fitted. Where none can, predictions are 0."""
    target, pending, fits = task.target, np.asarray(task.target.any(axis=-1)), list[Attempt]()
    chosen, status = np.zeros((2, len(target)), dtype=np.int64)
    for index, model in enumerate(task.models):
        if not pending.any():
            break
        matrix, wanted = matrix_of(model), target if pending.all() else target & pending[:, None]
        persist = last_resort and index == len(task.models) - 1
        fit = fitter.fit(matrix, task.response, task.weight, wanted, logistic=task.logistic, persist=persist, into=into)
        crowded = index < len(task.models) - 1 and _crowded(task, fit.dropped)
        rejected = (fit.status & FAILED != 0) | crowded
        if index == 0 and not rejected.any() and wanted is target:
            return Attempts(task, (Attempt(matrix, fit.status, fit.dropped, None),), chosen, fit.status)
        chosen[pending], status[pending] = index, fit.status[pending]
        pending = pending & rejected
        unpredicted = np.isnan(into) & wanted if pending.any() else None
        fits.append(Attempt(matrix, fit.status, fit.dropped, unpredicted))
    if not pending.any():
        return Attempts(task, tuple(fits), chosen, status)
    mean = mean_response(task.response, task.weight * target)
    rescued, unsolved = (
        pending & np.isfinite(mean) & last_resort,
        status & int(Status.NOT_CONVERGED | Status.SATURATED) != 0,
    )
    averaged = target & rescued[:, None] & (np.isnan(into) | unsolved[:, None])
    np.copyto(into, 0.0, where=target & (pending & ~rescued)[:, None])
    np.copyto(into, mean[:, None], where=averaged)
    return Attempts(
        task, tuple(fits), chosen, np.where(rescued, status & ~FAILED, status), averaged if rescued.any() else None
    )


def mean_response(response: Floats, weight: Floats) -> Floats:
    """NaN for a trial with nobody to fit."""
    total = weight.sum(axis=-1)
    return floats(np.vecdot(np.where(weight > 0, response, 0), weight) / np.where(total > 0, total, np.nan))
