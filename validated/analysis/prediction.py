"""Steps 1 to 4 of §2.2: predict the primary endpoint, from the last short-term endpoint backwards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from validated.analysis.fitter import FAILED, Fit, Fitter, Status
from validated.analysis.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, Ints, floats
from validated.plan import Plan
from validated.plan.grammar import Model

BOTH_ARMS = -1
"""The group of a model that is fitted to both arms, with the arm as a term."""


@dataclass(frozen=True)
class Attempts:
    """The fits of one working model in one group: the plan's model, then each fallback that was needed."""

    step: int
    group: int
    weight: Floats
    models: tuple[Model, ...]
    fits: tuple[Fit, ...]
    chosen: Ints
    """(trial,): which model was used."""
    status: Ints
    """(trial,): the status of that model's fit."""
    prediction: Floats
    follow_up: bool = False
    """Whether it models the chance of follow-up, and not the outcome."""
    averaged: Bools | None = None
    """Who was given the fit's mean response by ruling 29, if anyone."""

    @property
    def fitted(self) -> Bools:
        return self.weight > 0


@dataclass(frozen=True)
class Predictions:
    values: tuple[Floats, ...]
    """As `validated.formulas.estimator` takes them."""
    attempts: tuple[Attempts, ...]
    response: Floats
    """Y*, for those who have reached the earliest step that was fitted."""


def fit_in_order(
    models: Sequence[Model],
    snapshot: Snapshot,
    response: Floats,
    weight: Floats,
    target: Bools,
    fitter: Fitter,
    *,
    step: int,
    group: int,
    logistic: bool,
) -> Attempts:
    """Give each trial the first model that can be fitted. Where none can, predictions are 0 and flagged."""
    pending = np.asarray(target.any(axis=-1))
    chosen, status = np.zeros(len(target), dtype=np.int64), np.zeros(len(target), dtype=np.int64)
    prediction = np.broadcast_to(0.0, target.shape)
    fits: list[Fit] = []
    for index, model in enumerate(models):
        if not pending.any():
            break
        matrix = snapshot.matrix(model, step).values
        persist = snapshot.last_resort and index == len(models) - 1
        fit = fitter(matrix, response, weight, target & pending[:, None], logistic=logistic, persist=persist)
        fits.append(fit)
        chosen[pending], status[pending] = index, fit.status[pending]
        done = pending & (fit.status & FAILED == 0)
        prediction = fit.prediction if done.all() else np.where(done[:, None], fit.prediction, prediction)
        pending = pending & ~done
    attempts = Attempts(step, group, weight, tuple(models), tuple(fits), chosen, status, prediction)
    if not (snapshot.last_resort and pending.any()):
        return attempts
    mean = mean_response(response, weight)
    rescued = pending & np.isfinite(mean)
    averaged = target & rescued[:, None] & unpredicted(fits[-1])
    prediction = np.where(averaged, mean[:, None], np.where(rescued[:, None] & target, fits[-1].prediction, prediction))
    return replace(
        attempts, status=np.where(rescued, status & ~FAILED, status), prediction=prediction, averaged=averaged
    )


def mean_response(response: Floats, weight: Floats) -> Floats:
    """NaN for a trial with nobody to fit."""
    total = weight.sum(axis=-1)
    return floats(np.vecdot(np.where(weight > 0, response, 0), weight) / np.where(total > 0, total, np.nan))


def unpredicted(fit: Fit) -> Bools:
    """Those whom a persistent fit cannot predict: some, or everyone if it has no solution."""
    unsolved = fit.status & int(Status.NOT_CONVERGED | Status.SATURATED) != 0
    return np.asarray(np.isnan(fit.prediction) | unsolved[:, None])


def predict(
    plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter, *, down_to: int = 0
) -> Predictions:
    """Fit each step's model within each group, on the subjects who have reached the next step."""
    response = snapshot.outcome
    values: list[Floats] = []
    attempts: list[Attempts] = []
    for step in reversed(range(down_to, snapshot.last)):
        waiting = snapshot.stage == step
        # With nobody waiting at this step its predictions cancel in every formula, so no model is fitted.
        needed = waiting.any(axis=-1, keepdims=True)
        reached, passed = (snapshot.stage >= step) & needed, (snapshot.stage > step) & needed
        fits = [
            fit_in_order(
                plan.steps[step].candidates,
                snapshot,
                response,
                floats(group & passed),
                group & reached,
                fitter,
                step=step,
                group=index,
                logistic=plan.binary,
            )
            for index, group in enumerate(groups)
        ]
        prediction = sum((each.prediction for each in fits[1:]), start=fits[0].prediction)
        response = np.where(waiting, prediction, response)
        values.append(prediction)
        attempts += fits
    return Predictions(tuple(reversed(values)), tuple(attempts), response)
