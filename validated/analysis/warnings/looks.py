"""What is out of the ordinary in a look's timing, its size or the final test."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.results import InterimResult
from validated.analysis.results.base import Note, scalar
from validated.decisions.looks import Look
from validated.decisions.spending import schedule_of
from validated.decisions.stages import SecondStage
from validated.estimators.estimation import estimate_blinded, monitorable
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import floats
from validated.formulas.extensions.spending import FAMILIES
from validated.models.glm import STATSMODELS
from validated.plan import Plan

THIN_SECOND_STAGE = 0.9
"""Above this t̃ the second-stage Z divides by less than a third, which magnifies errors in the variances."""
FAR = 0.075
"""A gap between two information fractions that the committee should know of."""


def early_spending(plan: Plan) -> Iterator[Note]:
    family = FAMILIES.get(schedule_of(plan).alpha.family)
    if family and family.early and not plan.small_sample:
        yield Note(
            code="not-validated",
            message="This spending function is validated only with estimator.variance = 'small-sample'. It leans on "
            "early looks, where the default variance is too small, and the type I error is then above its level. "
            "Simulate this plan.",
        )


def fraction_gap(look: Look, snapshot: Snapshot) -> Iterator[Note]:
    plan, t = look.plan, scalar(look.effect.information_fraction)
    expected = {"planned": scalar(look.before.due(plan, floats([plan.looks[look.before.times.size]])))}
    if monitorable(plan, snapshot)[0] and (blinded := estimate_blinded(plan, snapshot, STATSMODELS).effect).usable[0]:
        expected["blinded"] = scalar(blinded.information_fraction)
    if far := [f"the {name} {value:.3f}" for name, value in expected.items() if abs(t - value) > FAR]:
        yield Note(
            code="fraction-gap",
            message=f"The information fraction is {t:.3f}, far from {' and '.join(far)}. The bounds are those of the "
            "observed fraction, so the design's power and chances of stopping no longer describe this look.",
        )


def place_among_looks(look: Look, snapshot: Snapshot) -> Iterator[Note]:
    """A look that spends no α and has no others can fall anywhere."""
    plan, time = look.plan, scalar(look.time)
    latest = schedule_of(plan).latest
    number, nearest = look.after.times.size, 1 + int(np.abs(floats(plan.looks) - time).argmin())
    waiting = int(np.sum(snapshot.recruited & ~snapshot.complete))
    remarks = {
        "no-new-information": not look.counts[0]
        and "The information has not grown by 0.01 since the last look, so this one has no bounds and spends nothing.",
        "late-look": 1 > time >= latest
        and f"The information fraction counts as {latest}, to keep some alpha for the end.",
        "look-number": nearest > number
        and f"This is taken as look {number}, but its information is nearest to that of look {nearest}. If an earlier "
        "look took place, pass its record as the previous one: leaving it out inflates the type I error.",
        "follow-up-after-stop": bool(look.efficacious[0])
        and f"{waiting} subjects have no primary endpoint yet. Follow them up: `final` describes all data, "
        "and this test stands.",
    }
    yield from (Note(code=code, message=message) for code, message in remarks.items() if message)


def size_against_plan(look: Look) -> Iterator[Note]:
    plan, t, recruited = look.plan, scalar(look.effect.information_fraction), int(look.recruited[0])
    planned, goes_on = plan.design.sample_size, not (look.futile[0] or look.efficacious[0])
    size = int(look.after.size[0]) if goes_on and look.new_size else None
    if look.time[0] >= 1:
        yield Note(
            code="information-complete",
            message=f"The information fraction is {t:.3f}: the planned information is already in. Conditional power "
            "and the futility bound are taken at t = 1.",
        )
    if recruited > planned and not (plan.sequential and plan.reassesses):
        yield Note(
            code="over-recruited",
            message=f"{recruited} subjects are recruited, and {planned} were planned. The sample size never falls "
            "below the number recruited, even past the plan's maximum.",
        )
    if size and t * planned / size > THIN_SECOND_STAGE:
        yield Note(
            code="thin-second-stage",
            message=f"At {size} subjects little or no information is still to come, and the combination test "
            "cannot reject without a second stage. Recruiting more keeps the level; do so before the final analysis.",
        )


def final_test(analysed: int, target: int, interim: InterimResult | None, second: SecondStage | None) -> Iterator[Note]:
    if analysed != target:
        difference = f"{abs(analysed - target)} {'more' if analysed > target else 'fewer'}"
        yield Note(
            code="size-differs", message=f"{analysed} subjects are analysed, {difference} than the target of {target}."
        )
    if interim and interim.decision == "stop-futility":
        yield Note(
            code="after-futility",
            message="The interim recommended stopping for futility. That is non-binding: this test keeps its level.",
        )
    if interim and interim.decision == "stop-efficacy":
        message = (
            "The trial stopped for efficacy, and that look's test stands. The naive figures describe all follow-up."
        )
        yield Note(code="after-efficacy", message=message)
    if second is None:
        return
    share = f"The interim already held {scalar(second.share):.1%} of the final information"
    if not second.exists[0]:
        yield Note(
            code="no-second-stage",
            message=f"{share}, and too few subjects joined later to form a second stage. No test keeps the level, so "
            "the null hypothesis is not rejected and the estimate is the naive one. This is no evidence of no effect.",
        )
    elif not second.from_increment[0]:
        yield Note(
            code="new-subjects-only",
            message=f"{share}, so there is no increment. The second stage is the subjects recruited after the interim.",
        )
    elif second.share[0] > THIN_SECOND_STAGE:
        yield Note(
            code="thin-second-stage",
            message=f"{share}, so the second-stage Z is noisy. It is shrunk if need be, to keep the level.",
        )
