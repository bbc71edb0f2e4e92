"""The composite strategy: an early failure is a perfect predictor, and no outcome yet (E17 of specs/estimands.md)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from validated import formulas
from validated.estimators.arms import ArmEstimates, Influence
from validated.estimators.imputation import impute
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, Floats, Ints, floats, size
from validated.formulas.extensions.early_failure import failure_augmentation
from validated.models.fitter import Fitter
from validated.plan import Plan


@dataclass(frozen=True)
class CompositeSnapshot(Snapshot):
    failed_on: Floats
    """The day of the first composite event; infinite for none so far."""
    failure: float
    """The outcome that it gives."""
    timed: Ints
    """The stage that time alone gives, as if an overdue visit had been missed."""
    landmarks: tuple[float, ...]
    """-1, and then the last day of each endpoint's window."""

    @cached_property
    def failed(self) -> Bools:
        return self.recruited & np.isfinite(self.failed_on)

    @property
    def unknown(self) -> Bools:
        return super().unknown & ~self.failed

    def reached(self, step: int) -> Bools:
        """Those who have failed by then need no predictors; and at the end, nor do those who failed later."""
        if self.final and step:
            return (self.stage >= step) & ~self.failed
        return self.recruited & (self.timed >= step) & (self.failed_on > self.landmarks[step])

    def foreseeing(self, step: int, prediction: Floats) -> Floats:
        return np.where(self.failed_on <= self.landmarks[step], self.failure, prediction) if step else prediction

    @cached_property
    def _dropouts(self) -> Bools:
        """(trial, 1): whether anyone is overdue and to be predicted."""
        return np.asarray(np.any(self.overdue & ~self.complete, axis=-1, keepdims=True))

    def estimable(self, group: Bools) -> Bools:
        return size(group & self.complete & ~(self.failed & self._dropouts)) >= 2

    @cached_property
    def spared(self) -> Snapshot:
        """The subjects who are due and have not failed, among whom a dropout is predicted."""
        plain = Snapshot(**{each.name: getattr(self, each.name) for each in fields(Snapshot) if each.init})
        return replace(plain, stage=np.where(self.due & ~(self.failed & self._dropouts), self.stage, -1))


def with_failures(plan: Plan, snapshot: CompositeSnapshot, groups: Sequence[Bools], fitter: Fitter) -> ArmEstimates:
    if not plan.missing_at_random:
        return _between_visits(snapshot, groups, impute(plan, snapshot, groups, fitter))
    spared, due = snapshot.spared, snapshot.due
    by_arm = plan.estimator.model_copy(update={"final": "unadjusted", "slopes": "by-arm"})
    first = impute(
        plan.model_copy(update={"estimator": by_arm}), spared, [g & spared.recruited for g in groups], fitter
    )
    imputed = formulas.imputed_outcome(spared.outcome, [each.prediction for each in first.steps], spared.stage)
    outcome, borrowed = np.where(spared.recruited, imputed, snapshot.outcome), first.influence.values - imputed
    timed = replace(snapshot, stage=snapshot.timed, outcome=outcome, overdue=np.zeros_like(due))
    arms = _between_visits(timed, groups, impute(plan, timed, groups, fitter))
    scale = (size(snapshot.recruited) / size(due))[:, None]
    return replace(
        arms,
        influence=replace(arms.influence, values=arms.influence.values + scale * borrowed),
        at_the_end=Influence(outcome + borrowed, arms.means),
        steps=[*arms.steps, *(each.of_dropouts() for each in first.steps)],
        borrowings=[
            *arms.borrowings,
            *(replace(e, weight=scale * e.weight) for e in first.borrowings if plan.small_sample),
        ],
        weights=floats(due),
        sandwich=first.sandwich | arms.sandwich,
    )


def _between_visits(snapshot: CompositeSnapshot, groups: Sequence[Bools], arms: ArmEstimates) -> ArmEstimates:
    if not snapshot.awaited.any():
        return arms
    assert snapshot.elapsed is not None
    gained, recruited = floats(0), size(snapshot.recruited)
    for k, step in enumerate(arms.steps):
        if (waiting := snapshot.stage == k).any():
            start, end = snapshot.landmarks[k : k + 2]
            followed = np.where(snapshot.stage > k, np.inf, np.clip(snapshot.elapsed - start, 0, end - start) * waiting)
            failed_on = np.maximum(snapshot.failed_on - start, 0)
            stake = step.prediction - snapshot.failure
            gained = gained + failure_augmentation(stake, failed_on, followed, groups[0], recruited=recruited)
    means = [mean + formulas.imputed_mean(gained, group) for mean, group in zip(arms.means, groups, strict=True)]
    influence = replace(arms.influence, values=arms.influence.values + gained, centres=means)
    return replace(arms, means=means, influence=influence, at_the_end=replace(arms.at_the_end, centres=means))
