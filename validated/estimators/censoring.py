"""Kaplan-Meier, with each censored subject predicted from their own data (E5 of specs/extensions.md)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from validated.estimators.arms import ArmEstimates, Borrowing, Influence
from validated.estimators.snapshot import SurvivalSnapshot
from validated.estimators.steps import fit_outcome, where_any
from validated.formulas._censorings import in_order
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
        self.places: NDArray[np.intp] = np.full(self.members.shape, snapshot.stage.size)
        self.places[self.members] = np.concatenate([np.flatnonzero(each) for each in groups])
        self._spare, horizon = np.flatnonzero(~self.members), snapshot.days[-1]
        unsorted, time, known = self.places, self.sort(snapshot.time, horizon), self.sort(snapshot.complete, 1)
        rows = np.arange(0, unsorted.size, counts.max()).reshape(*counts.shape, 1)
        order = _nearly_in_order(time / horizon, known) + rows
        self.time, self.known = time.take(order), known.take(order)
        if (amiss := ~in_order(self.time, self.known).all(axis=-1)).any():
            order[amiss] = exact = np.lexsort((~known[amiss], time[amiss])) + rows[amiss]
            self.time[amiss], self.known[amiss] = time.take(exact), known.take(exact)
        self.places = unsorted.take(order)

    def sort(self, values: NDArray[Any], spare: float = 0) -> NDArray[Any]:
        taken = values.take(self.places, mode="clip")
        taken.ravel()[self._spare] = spare
        return taken

    def restore(self, values: Floats) -> Floats:
        """Back in the snapshot's order, with 0 for those of no group."""
        flat = np.zeros(self.shape[0] * self.shape[1] + 1)
        flat[self.places] = values
        return flat[:-1].reshape(self.shape)


def _nearly_in_order(share: Floats, known: Bools) -> NDArray[np.uint32]:
    """By share of the horizon, and right unless two nearly tie. Short keys that end in their place sort fast."""
    bits = share.shape[-1].bit_length()
    keys = (share * 2.0 ** (30 - bits)).astype(np.int32).view(np.uint32) << 1 | ~known
    keys = np.sort(keys << bits | np.arange(share.shape[-1], dtype=np.uint32), axis=-1)
    return np.asarray(keys & np.uint32(2**bits - 1))


def augment(plan: Plan, snapshot: SurvivalSnapshot, groups: Sequence[Bools], fitter: Fitter | None) -> ArmEstimates:
    """With no fitter it is Kaplan-Meier's."""
    order = _ByTime(snapshot, groups)
    time, known, outcome = order.time, order.known, order.sort(snapshot.outcome)
    process = survival.censoring_process(time, known, order.members)
    weights, later = survival.follow_up_weights(process), survival.survivor_mean(outcome, process)
    stage, lost = snapshot.stage.take(process.censorings.own(order.places), mode="clip"), snapshot.top - outcome
    means, influence = weighted_mean(outcome, weights), survival.kaplan_meier_influence(outcome, later, process)
    unsorted, steps, borrowings, shift = order.restore(weights), [], [], floats(0)
    for k in range(snapshot.last):
        if fitter is None:
            break
        covered, rows = (stage == k) & process.censorings.real, snapshot.reached(k)
        if not (covered.any(axis=-1).all() or (k == 0 and plan.standardised)):
            rows = rows & where_any(snapshot.stage == k, groups)
        step = fit_outcome(
            plan, snapshot, groups, fitter, step=k, response=snapshot.outcome, weight=unsorted * rows, rows=rows
        )
        steps.append(step)
        if step.needed:
            in_fit = weights * (time > snapshot.days[k - 1]) if k else weights
            to_lose = np.vecdot(lost, in_fit) / np.maximum(in_fit.sum(axis=-1), 1)
            scale = (snapshot.top - later) / np.where(to_lose > 0, to_lose, np.inf)[..., None] * covered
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
