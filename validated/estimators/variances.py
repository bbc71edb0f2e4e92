"""From influence values to the two variances of the information fraction: now, and at the end of the study."""

from collections.abc import Mapping, Sequence

import numpy as np

from validated import formulas
from validated.data.variables import Variable
from validated.estimators.arms import ArmEstimates
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Floats, floats, size
from validated.formulas._moments import numbered
from validated.formulas.extensions.linearisation import small_sample_variance
from validated.formulas.extensions.standardisation import stratification_gain
from validated.formulas.extensions.survival import survival_variance
from validated.formulas.extensions.weighting import weighted_variance
from validated.plan import Plan


def strata_of(plan: Plan, variables: Mapping[str, Variable]) -> Floats:
    """A number for each combination of the stratifying columns."""
    stratum = floats(0)
    for name in plan.estimator.strata:
        codes, count = numbered(variables[name].values)
        stratum = stratum * count + codes
    return stratum


def gain_from_blocks(plan: Plan, snapshot: Snapshot, residuals: Floats) -> Floats:
    """What they take from the estimate's variance, by balancing the arms in each stratum as recruitment goes on."""
    periods = snapshot.periods(dropout=plan.missing_at_random)
    cells, recruited = strata_of(plan, snapshot.variables) * (snapshot.last + 5) + periods, snapshot.recruited
    return stratification_gain(residuals, snapshot.arm, cells, recruited, share=snapshot.shares[0]) / size(recruited)


def variance_now(
    plan: Plan, snapshot: Snapshot, arms: ArmEstimates, slopes: Sequence[Floats], *, corrected: bool, strata: bool
) -> tuple[Floats, Floats]:
    """Eq. (1), less any gain from stratified blocks; and without that gain."""
    influence, recruited = arms.influence.on(snapshot, slopes), snapshot.recruited
    simple = variance = (survival_variance if arms.greenwood else formulas.interim_variance)(influence, recruited)
    if strata:
        variance = np.maximum(simple - gain_from_blocks(plan, snapshot, arms.influence.residuals(snapshot, slopes)), 0)
    if corrected:
        complete = size(snapshot.complete)
        return small_sample_variance(variance, complete), small_sample_variance(simple, complete)
    return variance, simple


def variance_at_the_end(
    plan: Plan, snapshot: Snapshot, arms: ArmEstimates, slopes: Sequence[Floats], *, strata: bool
) -> Floats:
    """§3.1's, with what dropout will add and what any stratified blocks will save."""
    planned, end, shares = plan.design.sample_size, arms.at_the_end, snapshot.shares
    if arms.weights is not None:
        influence = end.on(snapshot, slopes)
        parts = [
            share * weighted_variance(influence, arms.weights * arm)
            for share, arm in zip(shares, snapshot.arms, strict=True)
        ]
        variance = (parts[0] + parts[1]) / planned
    elif end.shared or np.any((slopes[0] != 1) | (slopes[1] != -1)):
        variance = (
            formulas.interim_variance(end.on(snapshot, slopes), snapshot.complete) * size(snapshot.complete) / planned
        )
    else:
        means = {"mean_experimental": end.centres[0], "mean_control": end.centres[1]}
        variance = formulas.end_of_study_variance(
            end.values, snapshot.arm, snapshot.recruited, snapshot.complete, **means, planned=planned
        )
    for added, slope, share in zip(arms.attrition, slopes, shares, strict=True):
        variance = variance + added * slope**2 / (share * planned)
    if not strata:
        return variance
    selected = arms.weights is not None or plan.missing_at_random
    source, members = (arms.influence, snapshot.recruited) if selected else (end, snapshot.complete)
    residuals, stratum = source.residuals(snapshot, slopes), strata_of(plan, snapshot.variables)
    return variance - stratification_gain(residuals, snapshot.arm, stratum, members, share=shares[0]) / planned


def blinded_variances(plan: Plan, snapshot: Snapshot, pooled: ArmEstimates) -> tuple[Floats, Floats]:
    """App. D's, now and at the end."""
    share, planned, outcome = plan.design.allocation, plan.design.sample_size, pooled.at_the_end.values
    now = formulas.blinded_interim_variance(pooled.influence.values, snapshot.recruited, allocation=share)
    if pooled.weights is None:
        at_the_end = formulas.blinded_end_of_study_variance(
            outcome, snapshot.complete, allocation=share, planned=planned
        )
    else:
        at_the_end = weighted_variance(outcome, pooled.weights) / (planned * share * (1 - share))
    return now, at_the_end + pooled.attrition[0] / (planned * share * (1 - share))
