"""The effect at one look: adjusted as the plan says, standard, blinded or final."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from validated import formulas
from validated.estimators.arms import ArmEstimates
from validated.estimators.contrast import contrasted
from validated.estimators.effect import ROUNDING, Effect, Outcomes
from validated.estimators.endpoints import endpoint_of
from validated.estimators.layers import correct_for_leverage, standardise
from validated.estimators.outcomes import known_outcomes, of_complete_cases, of_estimates
from validated.estimators.snapshot import Snapshot
from validated.estimators.stratified import Stratified, blinded_within, moments, overlapping
from validated.estimators.variances import blinded_variances, variance_at_the_end, variance_now
from validated.formulas._domain import Bools, Floats, floats, size
from validated.formulas.extensions.attrition import settled_fraction
from validated.models.fallback import Attempts
from validated.models.fitter import FAILED, Fitter, Status
from validated.plan import Plan


@dataclass(frozen=True)
class Estimation:
    """An effect, and what became of the models behind it."""

    effect: Effect
    separated: Bools
    fell_back: Bools
    attempts: tuple[Attempts, ...] = ()
    sandwich: Bools | bool = False
    simple_variance: Floats | float = np.nan
    """What the variance would be under simple randomization, where it allows for strata."""
    least_chance: Floats | float = np.nan

    @classmethod
    def unmodelled(cls, effect: Effect) -> "Estimation":
        return cls(effect, np.zeros_like(effect.usable), np.zeros_like(effect.usable))

    def replacing(self, trials: Bools, other: "Estimation") -> "Estimation":
        """As `Effect.replacing`. The details of the fits are kept only if all trials are replaced."""
        if trials.all():
            return other
        separated, fell_back = self.separated.copy(), self.fell_back.copy()
        separated[trials], fell_back[trials] = other.separated, other.fell_back
        return Estimation(self.effect.replacing(trials, other.effect), separated, fell_back)


def _varies(plan: Plan, snapshot: Snapshot, groups: Sequence[Bools]) -> Bools:
    return floats(sum(endpoint_of(plan).variance(snapshot.outcome, each & snapshot.complete) for each in groups)) > 0


def _estimable(plan: Plan, snapshot: Snapshot, *, layered: bool = True) -> Bools:
    enough = snapshot.estimable(snapshot.arms[0]) & snapshot.estimable(snapshot.arms[1])
    return enough & overlapping(plan, snapshot) if layered and plan.stratified else enough


def comparable(plan: Plan, snapshot: Snapshot) -> Bools:
    """Ruling 19: enough outcomes in each arm, and some variation if the test needs any."""
    enough = _estimable(plan, snapshot)
    return enough if plan.score_test else enough & _varies(plan, snapshot, snapshot.arms)


def monitorable(plan: Plan, snapshot: Snapshot) -> Bools:
    return _varies(plan, snapshot, [snapshot.recruited]) & snapshot.estimable(snapshot.recruited)


def estimate_adjusted(plan: Plan, snapshot: Snapshot, fitter: Fitter | None) -> Estimation:
    """The plan's estimator, in the trials that are `comparable`. With no fitter there are no models, and no layers."""
    estimable = _estimable(plan, snapshot, layered=fitter is not None)
    varies, found = _varies(plan, snapshot, snapshot.arms), Estimation.unmodelled(Effect.unusable(len(estimable)))
    if plan.score_test and (constant := estimable & ~varies).any():
        found = found.replacing(constant, _constant(plan, snapshot.select(constant), layered=fitter is not None))
    if not (wanted := estimable & varies).any():
        return found
    snapshot = snapshot.select(wanted)
    arms = endpoint_of(plan).arm_estimates(snapshot, snapshot.arms, fitter)
    return found.replacing(wanted, from_arms(plan, snapshot, arms, layered=fitter is not None))


def _constant(plan: Plan, snapshot: Snapshot, *, layered: bool) -> Estimation:
    """Outcomes that do not vary need no model."""
    effect = _complete_cases(plan, snapshot)
    if layered and plan.stratified:
        known = moments(plan, snapshot, snapshot.outcome, snapshot.complete)
        effect = replace(effect, strata=np.stack([known.means, known.sizes, known.sizes], axis=1))
        effect = replace(effect, z=effect.z_at(plan, floats(plan.endpoint.null)))
    return Estimation.unmodelled(effect)


def from_arms(plan: Plan, snapshot: Snapshot, arms: ArmEstimates, *, layered: bool = True) -> Estimation:
    """The plan's layers on the arm estimates, and the contrast."""
    if layered and plan.standardised:
        arms = standardise(snapshot, snapshot.arms, arms)
    if stratified := Stratified(plan, snapshot, arms) if layered and plan.stratified else None:
        arms = replace(arms, means=stratified.means)
    contrast = contrasted(plan, arms.means, known_outcomes(snapshot))
    slopes, corrected = contrast.slopes, layered and plan.small_sample
    now, blocks = correct_for_leverage(arms) if corrected else arms, layered and bool(plan.estimator.strata)
    strata, simple = None, floats(np.nan)
    if stratified:
        variance, strata = stratified.variance(slopes, now if corrected else None)
    else:
        variance, simple = variance_now(plan, snapshot, now, slopes, corrected=corrected, strata=blocks)
    if snapshot.final:
        at_the_end = variance * size(snapshot.recruited) / plan.design.sample_size
    elif stratified:
        at_the_end = stratified.variance_at_the_end(slopes)
    else:
        at_the_end = variance_at_the_end(plan, snapshot, arms, slopes, strata=blocks)
    if stratified and plan.score_test and (explained := np.minimum(variance, at_the_end) <= ROUNDING**2).any():
        standard = estimate_standard(plan, snapshot)
        variance = np.where(explained, standard.variance, variance)
        at_the_end = np.where(explained, standard.end_of_study_variance, at_the_end)
    outcomes = of_estimates(plan, snapshot, arms, variance, slopes, corrected=corrected)
    if contrast.corrected.any():
        plain, variance = variance, contrast.variance_of(variance, outcomes.counts)
        at_the_end = at_the_end * variance / np.where(plain > 0, plain, 1)
    found = _judged(plan, snapshot, arms, (variance, at_the_end), outcomes, strata)
    return replace(found, simple_variance=np.where(contrast.corrected, np.nan, simple) if blocks else np.nan)


def estimate_blinded(plan: Plan, snapshot: Snapshot, fitter: Fitter | None) -> Estimation:
    """App. D, with everyone as one group, so both means are the same. Every trial must be `monitorable`."""
    pooled = endpoint_of(plan).arm_estimates(snapshot, [snapshot.recruited], fitter)
    if fitter and plan.standardised:
        pooled = standardise(snapshot, [snapshot.recruited], pooled)
    now, at_the_end = (blinded_within if fitter and plan.stratified else blinded_variances)(plan, snapshot, pooled)
    nobody = Outcomes.counted(np.zeros((len(snapshot.stage), 2)))
    scale = contrasted(plan, [pooled.means[0]] * 2, nobody.counts).slopes[0] ** 2
    return _judged(plan, snapshot, pooled, (scale * now, scale * at_the_end), nobody)


def _judged(
    plan: Plan,
    snapshot: Snapshot,
    arms: ArmEstimates,
    variances: tuple[Floats, Floats],
    outcomes: Outcomes,
    strata: Floats | None = None,
) -> Estimation:
    """Usable where every model could be fitted, and follow-up is likely enough for everyone."""
    attempts, nothing = (
        tuple(each for step in arms.steps for each in step.attempts),
        np.zeros(len(snapshot.stage), dtype=np.int64),
    )
    status = np.bitwise_or.reduce([nothing, *(each.status for each in attempts)])
    positive = snapshot.last_resort | ~np.less(arms.least_chance, plan.estimator.positivity)
    fitted = (status & FAILED == 0) & positive
    effect = Effect.of(plan, (arms.means[0], arms.means[-1]), variances, outcomes, fitted, strata)
    fell_back = np.any([nothing, *(each.chosen for each in attempts)], axis=0) & effect.usable
    separated = status & int(Status.SEPARATED) != 0
    return Estimation(
        _settled(plan, snapshot, effect), separated, fell_back, attempts, arms.sandwich, least_chance=arms.least_chance
    )


def _settled(plan: Plan, snapshot: Snapshot, effect: Effect) -> Effect:
    """The two variances are estimated in different ways. Once nobody is left to follow, they must agree."""
    if snapshot.final or not plan.corrects("information-with-dropout"):
        return effect
    waiting = np.where(snapshot.awaited.any(axis=-1), size(snapshot.recruited & ~snapshot.due), 0)
    held = ((waiting == 0) | np.any(snapshot.overdue & ~snapshot.complete, axis=-1)) & effect.usable
    if not held.any():
        return effect
    t, recruited = effect.information_fraction, np.maximum(size(snapshot.recruited), 1)
    settled = settled_fraction(t, recruited=recruited, waiting=waiting, planned=plan.design.sample_size)
    at_the_end = np.where(held & (settled != t), settled * effect.variance, effect.end_of_study_variance)
    return replace(effect, end_of_study_variance=at_the_end)


def _mean(outcome: Floats, group: Bools, count: Floats) -> Floats:
    """Eq. (8) with nobody to predict; 0 for an empty group."""
    if not count.any():
        return count
    return formulas.imputed_mean(outcome, group if count.all() else group | (count == 0)[:, None]) * (count > 0)


def compare_complete(
    plan: Plan, outcome: Floats, arm: Bools, members: Bools, retention: Floats | float = 1.0
) -> Effect:
    """The unadjusted comparison of §2.1. ``retention`` is the share of subjects who will have an outcome."""
    groups = members & arm, members & ~arm
    (n1, n0), (variance1, variance0) = map(size, groups), (endpoint_of(plan).variance(outcome, each) for each in groups)
    mean1, mean0 = _mean(outcome, groups[0], n1), _mean(outcome, groups[1], n0)
    outcomes = of_complete_cases(plan, outcome, groups)
    slope1, slope0 = (contrast := contrasted(plan, (mean1, mean0), outcomes.counts)).slopes
    variance = formulas.wald_variance(
        variance_experimental=variance1 * slope1**2,
        n_experimental=np.maximum(n1, 1),
        variance_control=variance0 * slope0**2,
        n_control=np.maximum(n0, 1),
    )
    if plan.score_test:  # with none, the standard error is that of one more success and failure in each arm
        arms = (mean1, n1, slope1), (mean0, n0, slope0)
        eased = sum(s**2 * formulas.binomial_variance((p * n + 1) / (n + 2)) / (n + 2) for p, n, s in arms)
        variance = np.where(variance > 0, variance, eased)
    variance = contrast.variance_of(variance, outcomes.counts)
    at_the_end = variance * (n1 + n0) / plan.design.sample_size / retention
    return Effect.of(plan, (mean1, mean0), (variance, at_the_end), outcomes, np.minimum(n1, n0) >= 2)


def _complete_cases(plan: Plan, snapshot: Snapshot) -> Effect:
    return _settled(
        plan, snapshot, compare_complete(plan, snapshot.outcome, snapshot.arm, snapshot.complete, _retention(snapshot))
    )


def _retention(snapshot: Snapshot) -> Floats:
    """The share of the subjects due who have an outcome, be it by the rule of failure."""
    return np.maximum(size(snapshot.complete), 1) / np.maximum(size(snapshot.complete | snapshot.overdue), 1)


def estimate_standard(plan: Plan, snapshot: Snapshot, among: Bools | None = None) -> Effect:
    """With no working model: complete cases, or Kaplan-Meier. ``among`` keeps only some of the subjects."""
    if among is not None:
        snapshot = replace(snapshot, stage=np.where(among, snapshot.stage, -1), overdue=snapshot.overdue & among)
    if endpoint_of(plan).uses_partial_follow_up:
        return estimate_adjusted(plan, snapshot, None).effect
    return _complete_cases(plan, snapshot)


def estimate_final(plan: Plan, snapshot: Snapshot, fitter: Fitter) -> Estimation:
    """The comparison of §2.1; or the interim's estimator, if that has strata, standardises or lacks some outcomes."""
    modelled = (
        np.any(snapshot.recruited & ~snapshot.complete, axis=-1) | plan.standardised | bool(plan.estimator.strata)
    )
    if modelled.all():
        return estimate_adjusted(plan, snapshot, fitter)
    standard = Estimation.unmodelled(estimate_standard(plan, snapshot))
    return (
        standard.replacing(modelled, estimate_adjusted(plan, snapshot.select(modelled), fitter))
        if modelled.any()
        else standard
    )


def complete_case_fraction(plan: Plan, snapshot: Snapshot) -> Floats:
    """The standard analysis's blinded information fraction."""
    if not endpoint_of(plan).uses_partial_follow_up:
        return size(snapshot.complete) / (plan.design.sample_size * _retention(snapshot))
    fraction, known = np.zeros(len(snapshot.stage)), monitorable(plan, snapshot)
    if known.any():
        fraction[known] = estimate_blinded(plan, snapshot.select(known), None).effect.information_fraction
    return fraction
