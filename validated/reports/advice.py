"""The first page of the closed report, which stands alone."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.briefing import subjects
from validated.analysis.briefing.look import Briefing
from validated.analysis.results import Disclosure
from validated.analysis.results.base import scalar
from validated.estimators.endpoints import endpoint_of
from validated.estimators.snapshot import SurvivalSnapshot
from validated.printing import p_is, show, show_chance
from validated.reports import look_charts
from validated.reports.document import Banner, Block, Bullets, Heading, Paragraph, Table
from validated.reports.doubts import ADVICE, doubts
from validated.reports.scale import Scale

CLOSE = 0.25
"""Standard errors from a bound."""
EFFECTS = {"design": "the design effect", "assumed": "the effect that the plan assumed", "trend": "the trend"}


def recommendation(decision: str, size: int, more: str = "") -> Banner:
    detail = {
        "continue": f"Recruit to a total of {size} subjects.",
        "stop-efficacy": "The plan's efficacy bound is reached.",
        "stop-futility": "The plan's futility rule is met. It is non-binding.",
    }[decision]
    return Banner(
        f"Recommendation: {ADVICE[decision]}", detail + more, "bad" if decision == "stop-futility" else "good"
    )


def _banner(briefing: Briefing) -> Banner:
    result, planned, size = briefing.result, briefing.plan.design.sample_size, briefing.size_if_continued
    more = f" The plan began with {planned}." * (size != planned)
    if result.decision != "continue":
        more = f" If the committee goes on, the size is {size}."
    return recommendation(result.decision, result.sample_size, more)


def _closeness(briefing: Briefing, scale: Scale) -> Iterator[str]:
    now, z = briefing.now, scalar(briefing.look.evidence.z)
    pairs = ("futility", now.futility_bound, now.futility_effect), ("efficacy", now.efficacy_bound, now.efficacy_effect)
    bounds = [(name, bound, effect) for name, bound, effect in pairs if bound is not None]
    if not bounds:
        yield f"Z is {show(z)}. The plan has no bound for stopping at this look."
        return
    close = min(abs(z - bound) for _, bound, _ in bounds) < CLOSE
    yield f"{'A close call' if close else 'Not a close call'}. Z is {show(z)}, where larger is better."
    for name, bound, effect in bounds:
        yield (
            f"It is {show(abs(z - bound))} standard errors {'below' if z < bound else 'above'} the {name} bound of "
            f"{show(bound)}, which a difference of {scale.difference(effect)} would just meet."
        )
    if briefing.look.before.reassessed[0]:
        yield f"Z weighs the stages before and after the reassessment, which give {scale.difference(now.estimate)}."


def _effect(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, adjusted, several = briefing.result, briefing.comparison[-1], briefing.result.sequential
    quantity, arms = scale.endpoint.quantity, scale.arms(result.mean_experimental, result.mean_control)
    yield (
        f"{quantity[0].upper()}{quantity[1:]} is estimated at {arms}; "
        f"{briefing.plan.endpoint.better} is better. The difference is {scale.difference(result.estimate)} "
        f"({scale.confidence} confidence interval {scale.span(adjusted.lower, adjusted.upper)})."
    )
    if several and several.lower is not None:
        p = f", and one-sided {p_is(several.p_value)}" if several.p_value is not None else ""
        yield f"Allowing for every look, the interval is {scale.span(several.lower, several.upper)}{p}."
    yield f"The trial is to show that {scale.aim}."


def _outlook(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, look = briefing.result, briefing.look
    yield (
        f"With {look.before.size[0]:.0f} subjects, the chance of a significant result is "
        f"{show_chance(result.conditional_power_design)} if the design effect of "
        f"{scale.difference(briefing.design_effect)} holds from now on, and "
        f"{show_chance(result.conditional_power_trend)} if the trend so far does."
    )
    if look.new_size and look.new_size.size != look.before.size:
        chance, effect = (
            show_chance(scalar(look.new_size.conditional_power)),
            EFFECTS[briefing.plan.reassessment.effect],
        )
        capped = ", the most that the plan allows," * (briefing.size_if_continued == briefing.plan.reassessment.maximum)
        yield f"With {briefing.size_if_continued}{capped} it is {chance} under {effect}."


def _seen(briefing: Briefing) -> str:
    """The primary endpoint's own counts."""
    plan, snapshot = briefing.plan, briefing.snapshot
    arms, horizon = subjects.arms_of(plan, snapshot), plan.endpoint.moment(plan.horizon)
    if isinstance(snapshot, SurvivalSnapshot):
        events = " and ".join(f"{np.sum(snapshot.died & members)} on {arm}" for arm, members in arms.items())
        followed = np.sum(snapshot.complete & ~snapshot.died)
        return f"Events so far: {events}. Followed to {horizon} without one: {followed}."
    known = list(subjects.primary(plan, snapshot))
    if known[0].count is None:
        return f"Outcomes so far: {' and '.join(f'{each.known} on {each.arm}' for each in known)}."
    counts = " and ".join(f"{each.count} of {each.known} on {each.arm}" for each in known)
    return f"Seen so far with {endpoint_of(plan).name}: {counts}."


def _progress(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, plan, time = briefing.result, briefing.plan, briefing.now.time
    planned = min(plan.looks, key=lambda each: abs(each - time))
    size = int(briefing.look.before.size[0])
    yield f"At look {len(briefing.looks)}, {result.recruited} of {size} subjects are recruited."
    yield _seen(briefing)
    looks = f"The plan's looks are at {', '.join(f'{each:g}' for each in plan.looks)}." * bool(plan.looks[1:])
    yield f"The information fraction is {show(time)}, against a planned {planned:g}. {looks}".strip()
    if not briefing.look.before.reassessed[0] and (gain := show(result.standard.information_fraction)) != show(time):
        yield f"{scale.endpoint.standard_analysis} alone would give {gain}."


def z_span(each: Disclosure) -> str:
    if each.z_from is None:
        return "anywhere" if each.z_to is None else f"below {show(each.z_to)}"
    return f"above {show(each.z_from)}" if each.z_to is None else f"between {show(each.z_from)} and {show(each.z_to)}"


def _firewall(briefing: Briefing) -> Iterator[str]:
    if briefing.plan.committee:
        yield "The open report tells nothing of this. The sponsor will be told only the decision, and the size."
    else:
        yield (
            "The plan has no [committee] section, so the open report gives the sponsor this recommendation. It tells "
            "which side of a bound the trial is on, even if the committee decides otherwise."
        )
    if spans := " or ".join(map(z_span, briefing.disclosure)):
        yield f"With the plan and the information fraction, a size of {briefing.size_if_continued} places Z {spans}."


def first_page(briefing: Briefing, scale: Scale) -> Iterator[Block]:
    yield _banner(briefing)
    answers = {"How close": _closeness, "The effect": _effect, "The outlook": _outlook, "Progress": _progress}
    yield Table((), [(name, " ".join(say(briefing, scale))) for name, say in answers.items()], (1, 6.5), prose=True)
    yield Heading("Reasons for doubt", 2)
    yield Bullets([*doubts(briefing)] or ["The analysis raised none."])
    yield look_charts.forest(briefing, scale)
    yield look_charts.path_of_z(briefing)
    yield Paragraph(" ".join(_firewall(briefing)), small=True)
