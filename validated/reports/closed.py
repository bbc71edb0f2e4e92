"""The closed report of a look: a first page that stands alone, what is behind it, and an appendix for the auditor."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from validated.analysis.briefing import subjects
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.worksheet import substitutions, worksheet
from validated.analysis.results import InterimResult, Standard
from validated.printing import show
from validated.reports import look_charts, parts, sensitivity
from validated.reports import subjects as described
from validated.reports.advice import first_page
from validated.reports.document import Block, Cell, Document, Heading, Paragraph, Table
from validated.reports.doubts import ADVICE
from validated.reports.equations import Links
from validated.reports.scale import Scale


def opening(result: InterimResult) -> Document:
    return _document(result, list(first_page(Briefing(result), Scale(result._plan, result._precision))))


def closed_document(result: InterimResult, facts: Mapping[str, Any]) -> Document:
    briefing, scale = Briefing(result), Scale(result._plan, result._precision)
    sections = first_page, _why_they_differ, _prospects, _if_the_waiting_differ, _by_arm
    blocks = [*(block for section in sections for block in section(briefing, scale)), *_appendix(briefing, facts)]
    return _document(result, blocks, facts["created"])


def _document(result: InterimResult, blocks: list[Block], created: str = "") -> Document:
    footer = parts.footer(result, "CLOSED: unblinded · ")
    subtitle = result.marking + parts.as_of(result.cutoff)
    return Document(f"Closed interim report: {result.trial}", subtitle, footer, blocks, created)


def _sources(briefing: Briefing) -> list[str]:
    """What each step of the comparison adds."""
    plan, steps = briefing.plan, len(briefing.comparison) - 1
    kinds = {
        "the early failures": plan.composite,
        "the covariates": plan.covariates,
        "the short-term endpoints": plan.short_term,
    }
    used = [words for words, has in kinds.items() if has]
    return [*used[: steps - 1], " and ".join(used[steps - 1 :])] if used else []


def _move(before: float, after: float, scale: Scale) -> str:
    return (
        f"multiply it by {scale.number(after / before)}"
        if scale.ratio
        else f"move it by {scale.effect(after - before)}"
    )


def _why_they_differ(briefing: Briefing, scale: Scale) -> Iterator[Block]:
    rows, result = briefing.comparison, briefing.result
    yield Heading("The adjusted and the standard analysis", new_page=True)
    moves = [
        f"{source} {_move(before.estimate, after.estimate, scale)}"
        for source, (before, after) in zip(_sources(briefing), pairwise(rows), strict=False)
    ]
    why = f"Starting from the standard estimate, {', and then '.join(moves)}." * bool(moves)
    why += " The shares depend on that order." * bool(moves[1:])
    theirs = f"The standard analysis would advise the trial to {ADVICE[briefing.standard_advice]}"
    agree = briefing.standard_advice == result.decision
    yield Paragraph(
        f"{why or 'The plan has no covariates or short-term endpoints to adjust for.'} {theirs}"
        + (", as the plan's does." if agree else f". The plan's advises it to {ADVICE[result.decision]}."),
        sticky=True,
    )
    cells = [
        (
            each.analysis,
            scale.number(each.estimate),
            scale.span(each.lower, each.upper),
            show(each.information_fraction),
        )
        for each in rows
    ]
    head = (
        "Analysis",
        f"{scale.name.capitalize()} {scale.unit and f'({scale.unit})'}".strip(),
        f"{scale.confidence} interval",
    )
    yield Table((*head, "Information fraction"), cells, (1.3, 1.2, 1.1, 1.1), numeric=(1, 2, 3))


def _prospects(briefing: Briefing, scale: Scale) -> Iterator[Block]:
    yield Heading("Bounds and prospects")
    names = [f"Look {number}" for number in range(1, len(briefing.path))]
    cells = [
        [
            name,
            *map(show, (each.time, each.z, each.futility_bound, each.efficacy_bound)),
            *map(scale.number, (each.estimate, each.futility_effect, each.efficacy_effect)),
        ]
        for name, each in zip([*names, "The end"], briefing.path, strict=True)
    ]
    head = (
        "",
        "Fraction",
        "Z",
        "Futility, Z",
        "Efficacy, Z",
        scale.name.capitalize(),
        f"Futility, {scale.name}",
        f"Efficacy, {scale.name}",
    )
    yield Table(head, cells, [1] * len(head), numeric=range(1, len(head)))
    yield look_charts.path_of_the_effect(briefing, scale)
    yield look_charts.power_by_effect(briefing, scale)
    yield from look_charts.power_by_size(briefing)


def _if_the_waiting_differ(briefing: Briefing, scale: Scale) -> Iterator[Block]:
    if briefing.sensitivity:
        yield from sensitivity.at_a_look(briefing.sensitivity, scale)


def _by_arm(briefing: Briefing, scale: Scale) -> Iterator[Block]:
    plan, snapshot, calendar = briefing.plan, briefing.snapshot, briefing.result._subjects.calendar
    arms = subjects.arms_of(plan, snapshot)
    counts = list(subjects.disposition(subjects.states(plan, snapshot), arms))
    yield Heading("By arm", new_page=True)
    yield described.disposition_table(counts)
    yield from described.estimand_tables(briefing.result, scale)
    if calendar is None:
        yield Paragraph(
            "The data have no dates, so accrual over time and overdue outcomes cannot be shown.", small=True
        )
    else:
        yield described.accrual_chart({label: subjects.accrual(calendar, members) for label, members in arms.items()})
    yield from described.survival_blocks(plan, snapshot, scale.endpoint.unit)
    for head, describe in (
        ("Primary endpoint, where known", subjects.primary),
        ("Short-term endpoints", subjects.short_term),
        ("At baseline", subjects.baseline),
    ):
        if rows := list(described.described_rows(describe(plan, snapshot), parts.labelled(plan))):
            yield described.by_arm(head, list(arms), rows)


def _appendix(briefing: Briefing, facts: Mapping[str, Any]) -> Iterator[Block]:
    result, plan = briefing.result, briefing.plan
    links = Links(plan, result)
    yield Heading("Appendix for the auditor", new_page=True)
    yield Paragraph(f"{parts.comparison(plan)} Each figure links to its equation.")
    yield from _all_figures(result, links)
    yield from parts.models_section(result.models)
    if result.explained:
        explained: list[list[Cell | str]] = [
            [each.arm, *(links.value(each, name, "explained.") for name, _ in list(each)[1:])]
            for each in result.explained
        ]
        yield Table(("Variation explained", "R²", "R² of X", "R² of Z"), explained, (3, 1, 1, 1), numeric=(1, 2, 3))
    yield from parts.balance_section(result)
    yield from parts.warnings_section(result)
    yield from parts.history_section(result)
    yield from parts.provenance_section(facts)
    yield Heading("The numbers in the equations")
    inputs = [(each.symbol, f"{each.value:.7g}", each.meaning) for each in worksheet(briefing)]
    yield Table(("Symbol", "Value", "Meaning"), inputs, (1, 1.2, 4), numeric=(1,))
    yield from links.appendix(substitutions(briefing))


def _all_figures(result: InterimResult, links: Links) -> Iterator[Block]:
    rows: list[list[Cell | str]] = [
        [
            result._title(name),
            links.value(result, name),
            links.value(result.standard, name, "standard."),
            links.place(name),
        ]
        for name in Standard.model_fields
    ]
    head = "", "Adjusted (the plan's)", Scale(result._plan, None).endpoint.standard_analysis, "Equation"
    yield Table(head, rows, (2.4, 1.6, 1.6, 1.3), numeric=(1, 2))
    names = (
        "lower",
        "upper",
        "information_gain",
        "standard_error_simple",
        "least_follow_up_chance",
        "b_value",
        "predictive_power",
        "sample_size",
        *["sample_size_if_continued", "conditional_power_if_continued"] * (result.decision != "continue"),
        "sample_size_unrounded",
        "conditional_power_new",
        "design_effect",
        "weight",
    )
    yield parts.figures_table(links.rows(result, names))
    if several := result.sequential:
        yield Heading("The looks so far")
        yield links.table(several.looks, "sequential.looks.")
        yield parts.figures_table(links.rows(several, tuple(type(several).model_fields)[1:], "sequential."))
