"""One step's working model, fitted in each group: its predictions, and how they lean on its subjects."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, floats
from validated.models.fallback import BOTH_ARMS, Attempt, Attempts, Task, fit_in_order, mean_response
from validated.models.fitter import Fitter
from validated.plan import Plan
from validated.plan.grammar import Model, parse_model


@dataclass(frozen=True)
class Step:
    """Arrays hold every group's subjects, and are 0 for those who have not reached the step."""

    attempts: tuple[Attempts, ...]
    groups: Sequence[Bools]
    """The subjects of each of the attempts."""
    weight: Floats
    prediction: Floats
    """By the model of the subject's own group."""
    fitter: Fitter
    under: tuple[Floats, ...] = ()
    """Where the plan standardises: everyone's prediction under each group's model."""
    arms: Sequence[Bools] = ()
    """With common slopes, the last resort is still the mean of the subject's own arm."""

    @property
    def common(self) -> bool:
        return self.attempts[0].task.group == BOTH_ARMS

    @property
    def needed(self) -> bool:
        return any(each.fits for each in self.attempts)

    def of_dropouts(self) -> "Step":
        """Marked as one that predicts for them alone."""
        marked = (replace(each, task=replace(each.task, dropouts=True)) for each in self.attempts)
        return replace(self, attempts=tuple(marked))

    @cached_property
    def fitted(self) -> Bools:
        return self.weight > 0

    @cached_property
    def _slope(self) -> Floats | float:
        return self.prediction * (1 - self.prediction) if self.attempts[0].task.logistic else 1.0

    @cached_property
    def _information(self) -> Floats:
        return self.weight * self._slope

    def borrowed(self, demand: Floats) -> Floats:
        """The weight of each response in a sum of predictions, whose own weights are ``demand``."""
        through_link, parts = demand * self._slope, [share for _, share in self._through_means(demand)]
        for attempts, group in zip(self.attempts, self.groups, strict=True):
            parts += [
                self.fitter.borrowed_weights(*used, self._information, through_link) for used in attempts.used(group)
            ]
        return self.weight * _total(parts)

    def _through_means(self, demand: Floats) -> Iterator[tuple[Bools, Floats]]:
        """Each group whose mean response was a last resort, and what that asks of each unit of its weight."""
        for attempts, group in zip(self.attempts, self.groups, strict=True):
            if attempts.averaged is not None:
                for pool in self.arms or [group]:
                    mass = np.maximum(np.vecdot(self.weight, pool), 1)
                    yield pool, pool * (np.vecdot(demand, attempts.averaged & pool) / mass)[:, None]

    def beyond_residuals(self, demand: Floats) -> Floats:
        """A response moves a last resort by its distance from the mean, which its residual is only a part of."""
        parts = [
            share * (self.prediction - np.nan_to_num(mean_response(self.prediction, self.weight * pool))[:, None])
            for pool, share in self._through_means(demand)
        ]
        return self.weight * _total(parts) if parts else floats(0)

    @cached_property
    def leverage(self) -> Floats:
        pairs = zip(self.attempts, self.groups, strict=True)
        return _total(
            [self.fitter.leverage(*used, self._information) for each, group in pairs for used in each.used(group)]
        )


def _total(parts: Sequence[Floats]) -> Floats:
    return reduce(np.add, parts) if parts else floats(0)


def _fit(snapshot: Snapshot, task: Task, fitter: Fitter, into: Floats) -> Attempts:
    def matrix_of(model: Model) -> Floats:
        return snapshot.matrix(model, task.step).values

    return fit_in_order(task, matrix_of, fitter, into, last_resort=snapshot.last_resort)


def fit_outcome(
    plan: Plan,
    snapshot: Snapshot,
    groups: Sequence[Bools],
    fitter: Fitter,
    *,
    step: int,
    response: Floats,
    weight: Floats,
    rows: Bools,
) -> Step:
    """Regress on the subjects with weight, and predict for the rows. Standardisation predicts step 0 under each arm."""
    task = Task(
        step,
        0,
        plan.steps[step].candidates,
        response,
        weight,
        rows,
        snapshot.logistic,
        events_per_term=plan.estimator.events_per_term,
    )
    if step or not plan.standardised:
        return _by_group(snapshot, groups, task, fitter)
    if plan.estimator.slopes == "common" and len(groups) == 2:
        return _common(snapshot, task, fitter)
    under = tuple(np.zeros((len(groups), *rows.shape)))
    tasks = [replace(task, group=i, weight=weight * each) for i, each in enumerate(groups)]
    fits = tuple(_fit(snapshot, each, fitter, into) for each, into in zip(tasks, under, strict=True))
    return Step(fits, groups, weight, _total([each * f for f, each in zip(under, groups, strict=True)]), fitter, under)


def fit_follow_up(plan: Plan, snapshot: Snapshot, groups: Sequence[Bools], fitter: Fitter, *, step: int) -> Step:
    """The chance of passing the step, in each group in which someone waits there."""
    waiting, models = snapshot.stage == step, [parse_model(plan.steps[step].follow_up or "1")]
    facing = snapshot.reached(step) & where_any(waiting, groups)
    task = Task(step, 0, models, floats(snapshot.stage > step), floats(facing), facing, logistic=True, follow_up=True)
    return _by_group(snapshot, groups, task, fitter)


def where_any(marked: Bools, groups: Sequence[Bools]) -> Bools:
    """The subjects of each group that has a marked one."""
    return np.asarray(reduce(np.logical_or, (each & np.any(each & marked, axis=-1, keepdims=True) for each in groups)))


def _by_group(snapshot: Snapshot, groups: Sequence[Bools], task: Task, fitter: Fitter) -> Step:
    tasks, prediction = (
        [replace(task, group=i, target=task.target & each) for i, each in enumerate(groups)],
        np.zeros(task.target.shape),
    )
    return Step(
        tuple(_fit(snapshot, each, fitter, prediction) for each in tasks), groups, task.weight, prediction, fitter
    )


def _common(snapshot: Snapshot, task: Task, fitter: Fitter) -> Step:
    """One fit with the arm as its last column. Each subject enters again, under the other arm and with no weight."""
    columns, arm = snapshot.matrix(task.models[0], 0).values, snapshot.arm
    matrices = [floats(np.concatenate([columns, each[:, None]], axis=1)) for each in (arm, ~arm)]
    weight = np.hstack([task.weight, 0 * task.weight])
    doubled, prediction = (
        replace(task, response=np.tile(task.response, 2), weight=weight, target=np.tile(task.target, 2)),
        0 * weight,
    )
    both = fit_in_order(
        doubled, lambda _: np.concatenate(matrices, axis=-1), fitter, prediction, last_resort=snapshot.last_resort
    )
    if both.averaged is not None:
        one, zero = (mean_response(task.response, task.weight * each)[:, None] for each in snapshot.arms)
        prediction = np.where(both.averaged, np.where(np.hstack([arm, ~arm]), one, zero), prediction)
    (own, other), (fit,) = np.split(prediction, 2, axis=-1), both.fits
    fit = Attempt(matrices[0], fit.status, fit.dropped[:, :-1], _under_either_arm(fit.unpredicted))
    attempts = Attempts(
        replace(task, group=BOTH_ARMS), (fit,), both.chosen, both.status, _under_either_arm(both.averaged)
    )
    under = np.where(arm, own, other), np.where(arm, other, own)
    return Step((attempts,), [task.target], task.weight, own, fitter, under, snapshot.arms)


def _under_either_arm(marked: Bools | None) -> Bools | None:
    return None if marked is None else np.logical_or(*np.split(marked, 2, axis=-1))


def for_each_mean(
    snapshot: Snapshot, first: Step, derivatives: Callable[[Bools], Sequence[Floats]]
) -> tuple[Sequence[Floats], Sequence[Floats] | None]:
    """Derivatives of the mean of each subject's own arm; and of the other arm's, if the ``first`` step is common.

    ``derivatives`` differentiates the sum over the subjects that it is given.
    """
    if not first.common:
        return derivatives(snapshot.recruited), None
    pairs = list(zip(*map(derivatives, snapshot.arms), strict=True))
    return [np.where(snapshot.arm, one, zero) for one, zero in pairs], [
        np.where(snapshot.arm, zero, one) for one, zero in pairs
    ]
