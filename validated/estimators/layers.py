"""What acts on any estimator's arm means and influence values: standardisation, and the small-sample correction."""

from collections.abc import Sequence
from dataclasses import replace

from validated.estimators.arms import ArmEstimates, Borrowing, Influence, by_arm
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools
from validated.formulas.extensions.linearisation import prediction_error
from validated.formulas.extensions.standardisation import imbalance_correction, standardised_mean


def standardise(snapshot: Snapshot, groups: Sequence[Bools], arms: ArmEstimates) -> ArmEstimates:
    """Average each arm's baseline model over the subjects of both (E3 and E8 of specs/extensions.md)."""
    baseline, now, recruited = arms.steps[0], arms.influence, snapshot.recruited
    under = baseline.under
    means = [
        mean + imbalance_correction(f, group, recruited)
        for mean, f, group in zip(arms.means, under, groups, strict=True)
    ]
    centres = [mean - standardised_mean(f, recruited) for mean, f in zip(means, under, strict=True)]
    borrowings = list(arms.borrowings)
    if borrowings and len(groups) == 2:  # the other arm borrows step 0's residuals too
        share, rest = (each[:, None] for each in snapshot.shares)
        borrowings.append(Borrowing(baseline, borrowings[0].residual, by_arm(snapshot, rest, share)))
    return replace(
        arms,
        means=means,
        influence=Influence(now.values - baseline.prediction, centres, now.crossed, under),
        at_the_end=Influence(arms.at_the_end.values - baseline.prediction, [0 * each for each in centres], None, under),
        borrowings=borrowings,
    )


def correct_for_leverage(arms: ArmEstimates) -> ArmEstimates:
    """Where a residual stands for a prediction, put the error of a fit without that subject (E2 and E8)."""
    values, crossed = arms.influence.values, arms.influence.crossed
    for each in arms.borrowings:
        excess = prediction_error(each.residual, each.step.leverage) - each.residual
        values = values + each.weight * excess
        if crossed is not None and each.crossed is not None:
            crossed = crossed + each.crossed * excess
    return replace(arms, influence=replace(arms.influence, values=values, crossed=crossed), greenwood=False)
