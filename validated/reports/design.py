"""The report of `design`."""

from collections.abc import Iterator

from validated.analysis.results import DesignResult
from validated.reports import parts
from validated.reports.charts import Axis, Lines, Mark, series
from validated.reports.document import Block, Figure, Heading, Paragraph
from validated.reports.equations import Links
from validated.reports.look_charts import INFORMATION, bounds
from validated.reports.scale import Scale

BEYOND = 0.5
"""How far past its last step the chart of sizes runs, in Z."""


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
        assumed = scale.factor * (plan.endpoint.null + plan.endpoint.direction * plan.assumed_benefit)
        marks = *scale.nulls, Mark("Assumed effect", assumed, "pink")
        chart = Lines(tuple(bounds(times, futility, efficacy)), INFORMATION, scale.axis("Difference"), marks)
        yield Figure(chart, "The same as effects, at the assumed variance and the planned size.")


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


def opening(result: DesignResult, links: Links) -> Iterator[Block]:
    yield from parts.warnings_section(result)
    yield from _bounds(result)
    yield Heading("Size and timing")
    yield parts.figures_table(links.rows(result, result.headline))


def rest(result: DesignResult, links: Links) -> Iterator[Block]:
    plan = result._plan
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
