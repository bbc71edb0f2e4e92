"""What is out of the ordinary in a look's timing, its size or the final test."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.results import Overrun
from validated.analysis.results.base import Note, scalar
from validated.decisions.conversion import Conversion
from validated.decisions.looks import Look
from validated.decisions.spending import drift, schedule_of
from validated.decisions.stages import SecondStage
from validated.estimators.estimation import estimate_blinded, monitorable
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import floats
from validated.formulas.extensions.spending import FAMILIES
from validated.formulas.extensions.timing import looks_reached
from validated.models.glm import fitter_for
from validated.plan import Plan
from validated.printing import Relative, p_is, show

THIN_SECOND_STAGE = 0.9
"""Above this t̃ the second-stage Z divides by less than a third, which magnifies errors in the variances."""
FAR = 0.075
"""A gap between two information fractions that the committee should know of."""
MOVED = 0.15
"""A relative change in the design effect that moves the size needed by about a third."""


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
    expected = {
        "planned": scalar(
            look.before.due(plan, floats([min(plan.looks, key=lambda planned: abs(planned - look.time[0]))]))
        )
    }
    if (
        monitorable(plan, snapshot)[0]
        and (blinded := estimate_blinded(plan, snapshot, fitter_for(plan)).effect).usable[0]
    ):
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
        and f"This look has the information of the plan's look {nearest}, and only {number - 1} came before it. If "
        "another took place, pass its record as the previous one: leaving it out inflates the type I error.",
        "extra-look": bool(plan.sequential and look.counts[0])
        and looks_reached(time, plan.looks) == looks_reached(look.before.latest[0], plan.looks)
        and "This look reaches none of the plan's that was still to come. It spends error at its own information.",
        "follow-up-after-stop": bool(look.efficacious[0])
        and f"{waiting} subjects have no primary endpoint yet. Follow them up. " * bool(waiting)
        + "After a stop this test stands, and `final` tests any overrun. Or the committee may go on to another look.",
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
    if size and t * planned / size > THIN_SECOND_STAGE + 1e-9:
        yield Note(
            code="thin-second-stage",
            message=f"At {size} subjects, the most that the plan allows, little or no information is still to come. "
            "The combination test cannot reject without a second stage. Recruiting more keeps the level; do so before "
            "the end.",
        )


def effect_moved(look: Look) -> Iterator[Note]:
    plan, assumed = look.plan, look.plan.assumed_benefit
    endpoint, error = plan.endpoint, scalar(np.sqrt(look.effect.end_of_study_variance))
    effect = scalar(Conversion.seen(plan, look.effect, look.effect.end_of_study_variance).effect_at(drift(plan)))
    now = endpoint.direction * (effect - endpoint.null)
    if assumed and abs(now / assumed - 1) > MOVED:
        seen, hoped = f"a benefit of {show(now, error)} beyond the null hypothesis", show(assumed, error)
        if endpoint.ratio:
            ratios = endpoint.shown([effect, endpoint.null + endpoint.direction * assumed]).tolist()
            seen, hoped = (show(each, Relative(error)) for each in ratios)
            seen = seen if np.isfinite(effect) else "beyond any ratio"
        yield Note(
            code="effect-moved",
            message=f"At the variance seen, the design effect is {seen}, and the plan assumed {hoped}. Conditional "
            "power and any new size under the "
            "design effect are for the former. A plan can pre-specify reassessment.effect = 'assumed'.",
        )


def reversal(overrun: Overrun | None) -> Iterator[Note]:
    if overrun and not overrun.reject:
        yield Note(
            code="overrun-reverses",
            message=f"With the data that came after the stop, Z is {overrun.z:.3f} and no longer reaches the efficacy "
            f"bound ({p_is(overrun.p_value)}, by the deletion method). The stopping look's test stands, but "
            "report both.",
        )


def size_against_target(analysed: int, target: int) -> Iterator[Note]:
    if analysed != target:
        difference = f"{abs(analysed - target)} {'more' if analysed > target else 'fewer'}"
        yield Note(
            code="size-differs", message=f"{analysed} subjects are analysed, {difference} than the target of {target}."
        )


def second_stage_notes(second: SecondStage | None) -> Iterator[Note]:
    if second is None:
        return
    share = f"The interim already held {scalar(second.share):.1%} of the final information"
    if not second.effect.usable[0]:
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
