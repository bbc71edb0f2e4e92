"""The first page of the closed report, which stands alone."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.briefing import subjects
from validated.analysis.briefing.curves import at_sizes
from validated.analysis.briefing.look import Briefing
from validated.analysis.results import Disclosure
from validated.analysis.results.base import scalar
from validated.estimators.endpoints import endpoint_of
from validated.estimators.snapshot import SurvivalSnapshot
from validated.formulas._domain import floats
from validated.printing import p_is, show, show_chance
from validated.reports import look_charts
from validated.reports.document import Banner, Block, Bullets, Heading, Paragraph, Table, Tone
from validated.reports.doubts import ADVICE, doubts
from validated.reports.scale import Scale

CLOSE = 0.25
"""Standard errors from a bound."""


def recommendation(decision: str, size: int, more: str = "") -> Banner:
    detail = {
        "continue": f"Recruit to a total of {size} subjects.",
        "stop-efficacy": "The plan's efficacy bound is reached.",
        "stop-futility": "The plan's futility rule is met. It is non-binding.",
    }[decision]
    tone: Tone = "bad" if decision == "stop-futility" else "good"
    return Banner(f"Recommendation: {ADVICE[decision]}", detail + more, tone)


def _banner(briefing: Briefing) -> Banner:
    result, before, size = briefing.result, int(briefing.look.before.size[0]), briefing.size_if_continued
    change = f"{'raises' if size > before else 'lowers'} it from {before}"
    cause = "The plan's reassessment of the size" if briefing.look.reassesses[0] else "The number already recruited"
    more = f" {cause} {change}." * (size != before)
    if result.decision != "continue":
        more = f" If the committee goes on, the total is {size}.{more}"
    return recommendation(result.decision, result.sample_size, more)


def _closeness(briefing: Briefing, scale: Scale) -> Iterator[str]:
    now, z = briefing.now, scalar(briefing.look.evidence.z)
    worse, better = ("below", "above")[:: briefing.plan.endpoint.direction]
    sides = (
        ("futility", worse, now.futility_bound, now.futility_effect),
        ("efficacy", better, now.efficacy_bound, now.efficacy_effect),
    )
    bounds = [(name, side, bound, effect) for name, side, bound, effect in sides if bound is not None]
    if not bounds:
        counts = briefing.look.counts[0]
        why = (
            "The plan has no bound for stopping at this look" if counts else "This look adds too little to have a bound"
        )
        yield f"{why}. Z is {show(z)}."
        return
    verdict = "A close call" if min(abs(z - bound) for *_, bound, _ in bounds) < CLOSE else "Not a close call"
    yield verdict + " on the plan's analysis, but see the first doubt below" * briefing.disagreement + "."
    rules = ", and for ".join(
        f"{name} {side} {scale.effect(effect)}" if scale.scaled(effect) is not None else f"{name} by Z alone"
        for name, side, _, effect in bounds
    )
    weighted = ", weighted over the stages before and after the reassessment," * bool(
        briefing.look.before.reassessed[0]
    )
    yield (
        f"The rule advises stopping for {rules}. The estimated {scale.name}{weighted} is {scale.number(now.estimate)}."
    )
    gaps = (f"{'below' if z < bound else 'above'} the {name} bound of {show(bound)}" for name, _, bound, _ in bounds)
    yield f"In standard errors, Z is {show(z)}: {' and '.join(gaps)}."


def _effect(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, adjusted, several = briefing.result, briefing.comparison[-1], briefing.result.sequential
    quantity, arms = scale.endpoint.quantity, scale.arms(result.mean_experimental, result.mean_control)
    yield (
        f"{quantity[0].upper()}{quantity[1:]} is estimated at {arms}; {briefing.plan.endpoint.better} is better. The "
        f"{scale.name} is {scale.effect(result.estimate)}{scale.favouring(result.estimate)} "
        f"({scale.confidence} confidence interval {scale.span(adjusted.lower, adjusted.upper)})."
    )
    if several and several.lower is not None:
        p = f", with one-sided {p_is(several.p_value)}" if several.p_value is not None else ""
        yield f"A claim must allow for every look, which gives {scale.span(several.lower, several.upper)}{p}."
    yield f"The trial aims to show that {scale.aim}."


def _outlook(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, look, size = briefing.result, briefing.look, briefing.size_if_continued
    hoped = f"if the {scale.name} from now on is the {scale.effect(briefing.design_effect)} that the trial is sized for"
    if scale.scaled(briefing.design_effect) is None:
        hoped = f"under an effect that no {scale.name} reaches at these rates"
    yield (
        f"With {look.before.size[0]:.0f} subjects, the chance of showing that is "
        f"{show_chance(result.conditional_power_design)} {hoped} (the design effect), and "
        f"{show_chance(result.conditional_power_trend)} if the trend so far goes on."
    )
    if look.new_size and size != look.before.size[0]:
        design, trend = map(show_chance, at_sizes(look, floats(size)).ravel())
        capped = ", the most that the plan allows," * (size == briefing.plan.reassessment.maximum)
        yield f"With {size}{capped} these are {design} and {trend}."


def _seen(briefing: Briefing) -> str:
    """The primary endpoint's own counts."""
    plan, snapshot = briefing.plan, briefing.snapshot
    if isinstance(snapshot, SurvivalSnapshot):
        arms, horizon = subjects.arms_of(plan, snapshot), plan.endpoint.moment(plan.horizon)
        events = " and ".join(f"{np.sum(snapshot.died & own)} of {own.sum()} on {arm}" for arm, own in arms.items())
        return f"Events so far: {events}; {np.sum(snapshot.complete & ~snapshot.died)} reached {horizon} without one."
    known = list(subjects.primary(plan, snapshot))
    if known[0].count is None:
        return f"The outcome is known for {' and '.join(f'{each.known} on {each.arm}' for each in known)}."
    counts = " and ".join(f"{each.count} of {each.known} on {each.arm}" for each in known)
    return f"Observed so far with {endpoint_of(plan).name}: {counts}."


def _progress(briefing: Briefing, _: Scale) -> Iterator[str]:
    result, plan = briefing.result, briefing.plan
    time = briefing.now.time if briefing.look.before.reassessed[0] else result.information_fraction
    size, share = int(briefing.look.before.size[0]), plan.design.allocation
    unequal = f", and the plan gives {100 * share:.0f}% to {plan.subjects.experimental}" * (share != 0.5)
    yield f"At look {len(briefing.looks)}, {result.recruited} of {size} subjects are recruited{unequal}."
    yield _seen(briefing)
    planned = ", ".join(f"{100 * each:g}%" for each in plan.looks)
    yield f"{show_chance(time)} of the trial's information is in. The plan looks at {planned}."


def _z_span(each: Disclosure) -> str:
    if each.z_from is None:
        return "anything" if each.z_to is None else f"below {show(each.z_to)}"
    return f"above {show(each.z_from)}" if each.z_to is None else f"between {show(each.z_from)} and {show(each.z_to)}"


def _sponsor(briefing: Briefing, _: Scale) -> Iterator[str]:
    if briefing.plan.committee:
        yield "The sponsor is told only the committee's decision and the size."
    else:
        yield (
            "The open report gives the sponsor this recommendation, and so the trend, even if the committee decides "
            "otherwise. A plan with a [committee] section would keep it from them."
        )
    if spans := " or ".join(map(_z_span, briefing.disclosure)):
        yield f"From a size of {briefing.size_if_continued} and the plan, they could work out that Z is {spans}."


def first_page(briefing: Briefing, scale: Scale) -> Iterator[Block]:
    yield _banner(briefing)
    answers = {"How close": _closeness, "The effect": _effect, "The outlook": _outlook, "Progress": _progress}
    answers["The blind"] = _sponsor
    yield Table((), [(name, " ".join(say(briefing, scale))) for name, say in answers.items()], (1, 6.5), prose=True)
    yield Heading("Reasons for doubt", 2)
    yield Bullets([*doubts(briefing, scale)] or ["The analysis raised none."])
    yield look_charts.forest(briefing, scale)
    yield look_charts.path_of_z(briefing)
    yield Paragraph("This report is of the primary endpoint alone. It has no safety data.", small=True)
