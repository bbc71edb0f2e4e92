"""The two reports of an interim: closed for the committee, and open for the sponsor."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from validated.analysis.curves import as_b_values, ending, futility_curve, power_curve
from validated.analysis.results import Cohorts, InterimResult
from validated.analysis.worksheet import worksheet
from validated.estimators.endpoints import endpoint_of
from validated.reports import parts
from validated.reports.charts import Series, line_chart
from validated.reports.document import Banner, Block, Cell, Document, Figure, Heading, Paragraph, Table
from validated.reports.equations import Links
from validated.reports.spreadsheet import to_csv


@dataclass(frozen=True)
class OpenView:
    """All that the sponsor may see. The open report is built from this alone, so nothing else can reach it."""

    trial: str
    cutoff: str | None
    pooled: Cohorts
    decision: str
    sample_size: int
    footer: str


def open_view(result: InterimResult) -> OpenView:
    counts = {name: sum(getattr(row, name) for row in result.cohorts) for name in Cohorts.model_fields if name != "arm"}
    return OpenView(
        result.trial,
        result.cutoff,
        Cohorts(arm="All", **counts),
        result.decision,
        result.sample_size,
        parts.footer(result),
    )


def _recommendation(decision: str, size: int) -> Banner:
    if decision == "continue":
        return Banner("Recommendation: continue", f"Recruit to a total of {size} subjects.", "good")
    if decision == "stop-efficacy":
        return Banner("Recommendation: stop for efficacy", "The plan's efficacy bound is reached.", "good")
    return Banner("Recommendation: stop for futility", "The plan's futility rule is met. It is non-binding.", "bad")


def open_document(view: OpenView, created: str) -> Document:
    blocks: list[Block] = [
        _recommendation(view.decision, view.sample_size),
        Paragraph("This is what the plan's rules give. The committee's own advice may differ."),
        Heading("Subjects, both arms together"),
        parts.cohort_chart([view.pooled]),
        parts.cohorts_table([view.pooled]),
    ]
    return Document(
        f"Open interim report: {view.trial}",
        f"For the sponsor.{parts.as_of(view.cutoff)}",
        f"OPEN · {view.footer}",
        blocks,
        created,
    )


def open_table(view: OpenView) -> bytes:
    rows = [("decision", view.decision), ("sample_size", view.sample_size), *list(view.pooled)[1:]]
    return to_csv(("trial", "field", "value"), [(view.trial, *row) for row in rows])


def closed_document(result: InterimResult, facts: Mapping[str, Any]) -> Document:
    return Document(
        f"Closed interim report: {result.trial}",
        f"UNBLINDED. For the data monitoring committee only.{parts.as_of(result.cutoff)}",
        parts.footer(result, "CLOSED: unblinded · "),
        list(_closed(result, facts)),
        facts["created"],
    )


def _closed(result: InterimResult, facts: Mapping[str, Any]) -> Iterator[Block]:
    plan, fields = result._plan, InterimResult.model_fields
    links = Links(plan, result)
    yield _recommendation(result.decision, result.sample_size)
    yield Paragraph(parts.comparison(plan))
    if plan.reassesses and not plan.reassessment.step and result.conditional_power_new is not None:
        yield Paragraph(
            "The open report gives this size. The plan does not round it to steps, so someone who knows the plan could "
            "work out the interim effect from it."
        )
    yield from parts.warnings_section(result)
    yield Heading("The adjusted and the standard analysis")
    rows: list[list[Cell | str]] = [
        [
            str(fields[name].title),
            links.value(getattr(result, name), name),
            links.value(value, f"standard.{name}"),
            links.place(name),
        ]
        for name, value in result.standard
    ]
    yield Table(
        ("", "Adjusted (the plan's)", endpoint_of(plan).standard_analysis, "Equation"),
        rows,
        (3, 1.8, 1.6, 1.2),
        numeric=(1, 2),
    )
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
        yield Heading(f"Look {len(several.looks)} of {len(plan.looks)}")
        yield links.table(several.looks, "sequential.looks.")
        yield parts.figures_table(links.rows(several, tuple(type(several).model_fields)[1:], "sequential."))
    yield Heading("Subjects")
    yield parts.cohort_chart(result.cohorts)
    yield parts.cohorts_table(result.cohorts)
    yield Heading("Prospects")
    yield from _charts(result)
    yield from parts.models_section(result.models)
    if result.explained:
        explained: list[list[Cell | str]] = [
            [each.arm, *(links.value(value, f"explained.{name}") for name, value in list(each)[1:])]
            for each in result.explained
        ]
        yield Table(("Variation explained", "R²", "R² of X", "R² of Z"), explained, (3, 1, 1, 1), numeric=(1, 2, 3))
    yield from parts.balance_section(result.balance)
    yield from parts.history_section(result)
    yield from parts.provenance_section(facts)
    yield Heading("The numbers in the equations")
    inputs = [(each.symbol, f"{each.value:.7g}", each.meaning) for each in worksheet(result)]
    yield Table(("Symbol", "Value", "Meaning"), inputs, (1, 1.2, 5), numeric=(1,))
    yield from links.appendix()


def _charts(result: InterimResult) -> Iterator[Block]:
    plan, t, several = result._plan, result.information_fraction, result.sequential
    if power := power_curve(result):
        series = [
            Series("Conditional power", power.effects[:-2], power.powers[:-2]),
            Series("Design effect", power.effects[-2:-1], power.powers[-2:-1], "points"),
            Series("Observed trend", power.effects[-1:], power.powers[-1:], "points"),
        ]
        caption = (
            "The chance of a significant result at the planned size, "
            "against the effect assumed for the rest of the trial."
        )
        yield Figure(line_chart(series, "Assumed effect, experimental minus control", "Conditional power"), caption)
    expected, needed = ending(plan)
    observed, bounds = ([t], [result.b_value]), []
    if several:
        times, needed = [look.time for look in several.looks], several.final_critical_value
        observed = as_b_values(times, [look.z for look in several.looks])
        for label, name in (("Futility bound", "futility_bound"), ("Efficacy bound", "efficacy_bound")):
            bounds.append(Series(label, *as_b_values(times, [getattr(look, name) for look in several.looks]), "both"))
    elif plan.futility.rule != "none":
        bounds.append(Series("Futility bound", *futility_curve(plan)))
    series = [
        Series("Observed", [0, *observed[0]], [0, *observed[1]], "both"),
        *(each for each in bounds if each.x),
        Series("Expected under the design effect", [0, 1], [0, expected], "dashed"),
        Series("Needed at the end", [1], [needed], "points"),
    ]
    yield Figure(line_chart(series, "Information fraction", "B-value"), "The B-value, Z√t. Larger is better.")
