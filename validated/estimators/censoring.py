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
    """Each group's subjects in the order that the formulas need, as (group, trial, place).

    Places that a shorter group leaves over hold a subject who is followed to the horizon, and is no member.
    """

    def __init__(self, snapshot: SurvivalSnapshot, groups: Sequence[Bools]) -> None:
        self.shape, counts = snapshot.stage.shape, np.array([size(each) for each in groups], dtype=np.intp)
        self.members = np.arange(counts.max()) < counts[..., None]
        # The bits of a float that is 0 or more sort as it does. The spare one puts known outcomes first at a tie.
        keys = snapshot.time.view(np.uint64) << np.uint64(1) | ~snapshot.complete
        self.places: NDArray[np.intp] = np.full(self.members.shape, snapshot.stage.size)
        self.places[self.members] = np.concatenate([np.flatnonzero(each) for each in groups])
        self._spare = np.flatnonzero(~self.members)
        rows = np.arange(0, self.places.size, self.places.shape[-1]).reshape(*counts.shape, 1)
        self.places = self.places.take(_order(self.sort(keys, 2**64 - 1)) + rows, mode="clip")

    def sort(self, values: NDArray[Any], spare: float = 0) -> NDArray[Any]:
        taken = values.take(self.places, mode="clip")
        taken.ravel()[self._spare] = spare
        return taken

    def restore(self, values: Floats) -> Floats:
        """Back in the snapshot's order, with 0 for those of no group."""
        flat = np.zeros(self.shape[0] * self.shape[1] + 1)
        flat[self.places] = values
        return flat[:-1].reshape(self.shape)


def _order(keys: NDArray[np.uint64]) -> NDArray[np.intp]:
    """``argsort``. Sorting the keys with their places in their last bits is faster, and right unless two nearly tie."""
    places = np.uint64(2 ** keys.shape[-1].bit_length() - 1)
    packed = np.sort(keys & ~places | np.arange(keys.shape[-1], dtype=np.uint64), axis=-1)
    order = (packed & places).view(np.intp)
    ordered = keys.take(order + np.arange(0, keys.size, keys.shape[-1]).reshape(*keys.shape[:-1], 1), mode="clip")
    return order if np.all(ordered[..., 1:] >= ordered[..., :-1]) else np.argsort(keys, axis=-1)


def augment(plan: Plan, snapshot: SurvivalSnapshot, groups: Sequence[Bools], fitter: Fitter | None) -> ArmEstimates:
    """With no fitter it is Kaplan-Meier's."""
    order = _ByTime(snapshot, groups)
    time, known, outcome = (
        order.sort(snapshot.time, plan.horizon),
        order.sort(snapshot.complete, 1),
        order.sort(snapshot.outcome),
    )
    process = survival.censoring_process(time, known, order.members)
    weights, later = survival.follow_up_weights(process), survival.survivor_mean(outcome, process)
    stage, lost, still_to_lose = order.sort(snapshot.stage, -1), snapshot.top - outcome, snapshot.top - later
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
            in_fit = weights * (time > snapshot.days[k - 1]) if k else weights
            to_lose = np.vecdot(lost, in_fit) / np.maximum(in_fit.sum(axis=-1), 1)
            scale = still_to_lose * (1 / np.where(to_lose > 0, to_lose, np.inf))[..., None] * (stage == k)
            augmentation, carried = survival.survival_augmentation(order.sort(step.prediction), scale, process)
            shift, influence = shift + augmentation.sum(axis=-1) / size(order.members), influence + augmentation
            if plan.small_sample:
                borrowings.append(
                    Borrowing(step, (snapshot.outcome - step.prediction) * step.fitted, order.restore(-carried))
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
