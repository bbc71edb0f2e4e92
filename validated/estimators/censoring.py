"""Kaplan-Meier, with each censored subject predicted from their own data (E5 of specs/extensions.md)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from validated.estimators.arms import ArmEstimates, Borrowing, Influence
from validated.estimators.snapshot import SurvivalSnapshot
from validated.estimators.steps import fit_outcome, where_any
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions import survival
from validated.formulas.extensions.weighting import weighted_mean, weighted_variance
from validated.models.fitter import Fitter
from validated.plan import Plan


class _ByTime:
    """Each group's subjects in the order that the formulas need, as (group, trial, place)."""

    def __init__(self, snapshot: SurvivalSnapshot, groups: Sequence[Bools]) -> None:
        self.shape, counts = snapshot.stage.shape, np.array([size(each) for each in groups], dtype=np.intp)
        # The bits of a float that is 0 or more sort as it does. The spare one puts known outcomes first at a tie.
        order = np.argsort((snapshot.time + 0.0).view(np.uint64) << np.uint64(1) | ~snapshot.complete, axis=-1)
        order += np.arange(0, order.size, order.shape[1])[:, None]
        self.members = np.arange(counts.max()) < counts[..., None]
        self.places = np.zeros(self.members.shape, dtype=np.intp)
        for places, members, group in zip(self.places, self.members, groups, strict=True):
            places[members] = np.compress(group.take(order).ravel(), order)
        self.targets = np.where(self.members, self.places, order.size)

    def sort(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.take(self.places)

    def restore(self, values: Floats) -> Floats:
        """Back in the snapshot's order, with 0 for those of no group."""
        flat = np.zeros(self.shape[0] * self.shape[1] + 1)
        flat[self.targets] = values
        return flat[:-1].reshape(self.shape)


def augment(plan: Plan, snapshot: SurvivalSnapshot, groups: Sequence[Bools], fitter: Fitter | None) -> ArmEstimates:
    """With no fitter it is Kaplan-Meier's."""
    order = _ByTime(snapshot, groups)
    time, known = np.where(order.members, order.sort(snapshot.time), plan.horizon), order.sort(snapshot.complete)
    process, outcome = (
        survival.censoring_process(time, known | ~order.members, order.members),
        order.sort(snapshot.outcome),
    )
    weights = survival.follow_up_weights(process)
    later = survival.survivor_mean(outcome, weights)
    means, influence = weighted_mean(outcome, weights), survival.kaplan_meier_influence(outcome, later, process)
    unsorted, steps, borrowings, shift = order.restore(weights), [], [], floats(0)
    for k in range(snapshot.last):
        if fitter is None:
            break
        censored = snapshot.stage == k
        rows = snapshot.reached(k) & (where_any(censored, groups) | (k == 0 and plan.standardised))
        step = fit_outcome(
            plan, snapshot, groups, fitter, step=k, response=snapshot.outcome, weight=unsorted * rows, rows=rows
        )
        steps.append(step)
        if step.needed:
            in_fit = weights * order.sort(rows)
            to_lose = np.vecdot(snapshot.top - outcome, in_fit) / np.maximum(in_fit.sum(axis=-1), 1)
            scale = order.sort(censored) * (snapshot.top - later) / np.where(to_lose > 0, to_lose, np.inf)[..., None]
            augmentation, carried = survival.survival_augmentation(order.sort(step.prediction), scale, process)
            shift, influence = shift + augmentation.sum(axis=-1) / size(order.members), influence + augmentation
            if plan.small_sample:
                borrowings.append(
                    Borrowing(step, (snapshot.outcome - step.prediction) * step.fitted, order.restore(carried))
                )

    attrition: Sequence[Floats | float] = (0.0, 0.0)
    if snapshot.overdue.any() and not snapshot.final:
        lasting = survival.dropout_share(outcome, later, process, order.sort(snapshot.due))
        attrition = list(
            lasting * (weighted_variance(influence, process.members) - weighted_variance(outcome, weights))
        )
    estimates = list(means + shift)
    return ArmEstimates(
        estimates,
        Influence(order.restore(influence + means[..., None]), estimates),
        Influence(snapshot.outcome, estimates),
        steps,
        borrowings,
        unsorted,
        attrition,
        greenwood=True,
    )
