"""The report of `design`."""

from collections.abc import Iterator

import numpy as np

from validated.analysis.planning.chances import Course
from validated.analysis.planning.information import with_the_method, without_it
from validated.analysis.planning.size import power_curve
from validated.analysis.results import DesignResult
from validated.plan import Plan
from validated.printing import show_chance
from validated.reports import parts
from validated.reports.charts import Axis, Lines, Mark, series
from validated.reports.document import Banner, Block, Figure, Heading, Paragraph
from validated.reports.equations import Links
from validated.reports.look_charts import INFORMATION, bounds
from validated.reports.scale import Scale

DAYS = 120
BEYOND = 0.5
"""How far past its last step the chart of sizes runs, in Z."""


def _held(plan: Plan) -> str:
    return "control rate" if plan.endpoint.ratio and plan.proportions else "variance"


def _bounds(result: DesignResult) -> Iterator[Figure]:
    plan, looks, effects = result._plan, result.looks, result.effect_bounds
    times = [each.time for each in looks] or [result.information_fraction, 1]
    futility = [each.futility_bound for each in looks] or [result.futility_bound, None]
    efficacy = [each.efficacy_bound for each in looks] or [None, result.critical_value]
    chart = Lines(
        tuple(bounds(times, futility, efficacy)),
        INFORMATION,
        Axis("Z (larger is better)"),
        (Mark("Null hypothesis", 0, "grey"),),
    )
    yield Figure(chart, "The bounds, if the looks fall as planned.")
    if effects and plan.assumed_benefit is not None:
        scale = Scale(plan, result._precision)
        futility, efficacy = (
            [scale.scaled(getattr(each, name)) for each in effects] for name in ("futility", "efficacy")
        )
        assumed = scale.factor * float(
            plan.endpoint.shown(plan.endpoint.null + plan.endpoint.direction * plan.assumed_benefit)
        )
        marks = *scale.nulls, Mark("Assumed effect", assumed, "pink")
        chart = Lines(tuple(bounds(times, futility, efficacy)), INFORMATION, scale.axis(scale.name.capitalize()), marks)
        yield Figure(chart, f"The same as effects, at the assumed {_held(plan)} and the planned size.")


def _sizes(result: DesignResult) -> Figure:
    known = [z for each in result.disclosure for z in (each.z_from, each.z_to) if z is not None] or [0]
    ends = min(known) - BEYOND, max(known) + BEYOND
    z = [
        end if own is None else own
        for each in result.disclosure
        for own, end in zip((each.z_from, each.z_to), ends, strict=True)
    ]
    sizes = series("New size", z, [each.size for each in result.disclosure for _ in ends], "line", "blue")
    planned = Mark("Planned size", result.sample_size, "grey")
    return Figure(
        Lines((sizes,), Axis("Interim Z (larger is better)"), Axis("Total size", 0), (planned,)),
        "The size that each interim result leads to, if the trial goes on.",
    )


def _over_time(result: DesignResult) -> Iterator[Figure]:
    plan, size = result._plan, result.sample_size
    adjusted, standard = with_the_method(plan), without_it(plan)
    if result.gains and adjusted and standard:
        days = np.linspace(0, adjusted.end(size), DAYS)
        lines = (
            series("Recruited", days, adjusted.recruited(days, size) / size, "dashed", "green"),
            series("Without the method", days, standard.fraction(days, size), "line", "orange"),
            series("With the method", days, adjusted.fraction(days, size), "line", "blue"),
            series("Looks", [each.day for each in result.gains], plan.looks, "points", "blue"),
        )
        chart = Lines(lines, Axis("Days from the start of recruitment", 0), INFORMATION)
        yield Figure(chart, "Information over time, and the share of subjects recruited.")


def _power(result: DesignResult) -> Iterator[Figure]:
    plan = result._plan
    if curve := power_curve(Course(plan)):
        scale, (effects, powers) = Scale(plan, None), curve
        line = series("As planned", scale.factor * effects, powers, "line", "blue")
        chart = Lines(
            (line,),
            scale.axis(f"True {scale.name}"),
            Axis("Power", 0, 1, whole=True),
            (Mark("Target", plan.design.power, "grey"),),
        )
        yield Figure(chart, f"Power against the true effect, at the assumed {_held(plan)}.")


def _verdict(result: DesignResult) -> Iterator[str]:
    if result._plan.assumed_benefit is None:
        yield "That is under the design effect, since the plan assumes no means."
    elif result.sample_size_needed is None:
        yield "No size has the plan's power."
    else:
        yield f"{show_chance(result._plan.design.power)} power takes {result.sample_size_needed} subjects."
    for first in result.gains[:1]:
        day, recruited, days, subjects = (
            first._shown(each) for each in ("day", "recruited", "days_saved", "subjects_saved")
        )
        yield f"The first look is expected on day {day}, with {recruited} recruited."
        yield f"The method saves {days} days and {subjects} subjects there."


def opening(result: DesignResult, links: Links) -> Iterator[Block]:
    if result.power is not None:  # an earlier version's result has none
        yield Banner(
            f"{result.sample_size} subjects give {show_chance(result.power)} power", " ".join(_verdict(result))
        )
    yield from parts.warnings_section(result)
    yield from _over_time(result)
    yield from _power(result)
    yield from _bounds(result)
    yield Heading("Power, size and timing")
    yield parts.figures_table(links.rows(result, result.headline))


def _planning(result: DesignResult, links: Links) -> Iterator[Block]:
    yield Heading("The chance of each stop")
    yield Paragraph("Futility is obeyed. The last row is the end, where futility means a failed test.", sticky=True)
    yield links.table(result.stops, "stops.")
    if result.gains:
        yield Heading("What the method gains")
        yield links.table(result.gains, "gains.")
    if result.pilot:
        yield Heading("The pilot data")
        yield parts.parts_table([result.pilot], [1] * 8, range(8))
        if result.candidates:
            yield parts.parts_table(result.candidates, (2, 1, 1, 1), (2, 3))
            yield parts.parts_table(result.suggestions, (1, 3, 0.7, 1.5), (2, 3))


def rest(result: DesignResult, links: Links) -> Iterator[Block]:
    plan = result._plan
    yield from _planning(result, links)
    if result.bounds:
        yield Heading("The futility bound on every scale")
        yield links.table(result.bounds, "bounds.")
    if result.looks:
        yield Heading("The looks as planned")
        yield links.table(result.looks, "looks.")
        if result.effect_bounds:
            yield Paragraph(parts.comparison(plan), sticky=True)
            yield links.table(result.effect_bounds, "effect_bounds.")
    if result.disclosure:
        yield Heading("What a new size gives away")
        yield Paragraph(
            "The sponsor must be told the size. Anyone who knows the plan can then place the interim result in its "
            "row, give or take the look's timing. Of many sizes, a selection is shown. A larger reassessment.step "
            "makes each row wider.",
            sticky=True,
        )
        yield links.table(result.disclosure, "disclosure.")
        yield _sizes(result)
    yield Heading("Methods text for the analysis plan")
    yield from map(Paragraph, result.methods_text.split("\n\n"))
    yield Heading("Plan")
    yield parts.settings_table(plan.content())
