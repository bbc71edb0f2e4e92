"""One working model in one group: the plan's model, then its fallbacks, then the last resort (rulings 18 and 29)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from validated.formulas._domain import Bools, Floats, Ints, floats
from validated.models.fitter import FAILED, Fit, Fitter, Status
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

    @property
    def fitted(self) -> Bools:
        return self.target & (self.weight > 0)


@dataclass(frozen=True)
class Attempts:
    """The fits that a task needed, in order."""

    task: Task
    matrices: tuple[Floats, ...]
    fits: tuple[Fit, ...]
    chosen: Ints
    """(trial,): which model was used."""
    status: Ints
    """(trial,): the status of that model's fit."""
    prediction: Floats
    averaged: Bools | None = None
    """Who was given the fit's mean response as a last resort, if anyone."""

    def used(self, group: Bools) -> Iterator[tuple[Floats, Bools]]:
        """Each matrix, with the subjects of the group whom it predicted."""
        rows = self.task.target & group if self.averaged is None else self.task.target & group & ~self.averaged
        for index, matrix in enumerate(self.matrices):
            yield matrix, rows & ((self.chosen == index) & (self.status & FAILED == 0))[:, None]


def fit_in_order(task: Task, matrix_of: Callable[[Model], Floats], fitter: Fitter, *, last_resort: bool) -> Attempts:
    """Give each trial the first model that can be fitted. Where none can, predictions are 0 and flagged."""
    target, pending = task.target, np.asarray(task.target.any(axis=-1))
    chosen, status = np.zeros(len(target), dtype=np.int64), np.zeros(len(target), dtype=np.int64)
    prediction = np.broadcast_to(0.0, target.shape)
    matrices: list[Floats] = []
    fits: list[Fit] = []
    for index, model in enumerate(task.models):
        if not pending.any():
            break
        matrices.append(matrix_of(model))
        wanted, persist = (
            target if pending.all() else target & pending[:, None],
            last_resort and index == len(task.models) - 1,
        )
        fit = fitter.fit(matrices[-1], task.response, task.weight, wanted, logistic=task.logistic, persist=persist)
        fits.append(fit)
        chosen[pending], status[pending] = index, fit.status[pending]
        done = pending & (fit.status & FAILED == 0)
        prediction = fit.prediction if done.all() else np.where(done[:, None], fit.prediction, prediction)
        pending = pending & ~done
    attempts = Attempts(task, tuple(matrices), tuple(fits), chosen, status, prediction)
    return _average(attempts, pending) if last_resort and pending.any() else attempts


def _average(attempts: Attempts, failed: Bools) -> Attempts:
    """Those whom the last model cannot predict take its mean response, and everyone does if it has no solution."""
    task, fit = attempts.task, attempts.fits[-1]
    mean = mean_response(task.response, task.weight * task.target)
    rescued = failed & np.isfinite(mean)
    unsolved = fit.status & int(Status.NOT_CONVERGED | Status.SATURATED) != 0
    averaged = task.target & rescued[:, None] & (np.isnan(fit.prediction) | unsolved[:, None])
    prediction = np.where(averaged, mean[:, None], np.where(rescued[:, None], fit.prediction, attempts.prediction))
    status = np.where(rescued, attempts.status & ~FAILED, attempts.status)
    return replace(attempts, status=status, prediction=prediction, averaged=averaged)


def mean_response(response: Floats, weight: Floats) -> Floats:
    """NaN for a trial with nobody to fit."""
    total = weight.sum(axis=-1)
    return floats(np.vecdot(np.where(weight > 0, response, 0), weight) / np.where(total > 0, total, np.nan))
