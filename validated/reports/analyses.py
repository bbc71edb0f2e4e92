"""The reports of `design`, `monitor` and `final`, and the choice of report for any result."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any

from validated.analysis.results import DesignResult, FinalResult, InterimResult, MonitorResult
from validated.analysis.results.base import Result
from validated.plan import Plan
from validated.reports import parts
from validated.reports.charts import Series, line_chart
from validated.reports.document import Banner, Block, Document, Figure, Heading, Paragraph
from validated.reports.equations import Links
from validated.reports.interim import closed_document, open_document, open_table, open_view
from validated.reports.render import render


def report_files(result: Result, plan: Plan, facts: Mapping[str, Any]) -> dict[str, bytes]:
    files = dict[str, bytes]()
    for folder, document in documents(result, plan, facts).items():
        table = (
            open_table(open_view(result))
            if isinstance(result, InterimResult) and folder == "open/"
            else parts.long_table(result)
        )
        files |= {folder + name: content for name, content in (render(document) | {"results.csv": table}).items()}
    if isinstance(result, DesignResult):
        files["methods.txt"] = f"{result.methods_text}\n".encode()
    return files


def documents(result: Result, plan: Plan, facts: Mapping[str, Any]) -> dict[str, Document]:
    """By their folder in the record."""
    if isinstance(result, InterimResult):
        return {"closed/": closed_document(result, facts), "open/": open_document(open_view(result), facts["created"])}
    links = Links(plan, result)
    if isinstance(result, DesignResult):
        title, subtitle, blocks = "Design", "What the plan implies, before any data.", _design(result, plan, links)
    elif isinstance(result, MonitorResult):
        title, subtitle, blocks = "Blinded monitoring", "The arm was not read.", _monitor(result, links)
    else:
        assert isinstance(result, FinalResult)
        title, subtitle, blocks = "Final analysis", "Unblinded.", _final(result, plan, links)
    subtitle += parts.as_of(getattr(result, "cutoff", None))
    content = [*blocks, *parts.provenance_section(facts), *links.appendix()]
    return {"": Document(f"{title}: {result.trial}", subtitle, parts.footer(result), content, facts["created"])}


def _design(result: DesignResult, plan: Plan, links: Links) -> Iterator[Block]:
    yield from parts.warnings_section(result)
    yield Heading("Size and timing")
    yield parts.figures_table(links.rows(result, result.headline))
    if result.bounds:
        yield Heading("The futility bound on every scale")
        yield links.table(result.bounds, "bounds.")
    if result.looks:
        yield Heading("The looks as planned")
        yield links.table(result.looks, "looks.")
    yield Heading("Methods text for the analysis plan")
    yield from map(Paragraph, result.methods_text.split("\n\n"))
    yield Heading("Plan")
    yield parts.settings_table(plan.content())


def _monitor(result: MonitorResult, links: Links) -> Iterator[Block]:
    detail = (
        f"The blinded information fraction is {result.information_fraction:.3f}, "
        f"and the plan's is {result.planned_fraction:g}."
    )
    detail += f" It is forecast to get there on {result.forecast}." if result.forecast else ""
    yield Banner(
        "The interim is due" if result.reached else "The interim is not yet due",
        detail,
        "good" if result.reached else "plain",
    )
    yield from parts.warnings_section(result)
    yield Heading("Information")
    yield parts.figures_table(links.rows(result, (*result.headline, "interim_variance", "end_of_study_variance")))
    if result.history and result.cutoff:
        yield _over_time(result, result.cutoff)
    yield Heading("Subjects")
    yield parts.cohort_chart(result.cohorts)
    yield parts.cohorts_table(result.cohorts)
    yield from parts.balance_section(result.balance)
    yield from parts.models_section(result.models)


def _over_time(result: MonitorResult, cutoff: str) -> Figure:
    def days(date: str) -> int:
        return (datetime.date.fromisoformat(date) - datetime.date.fromisoformat(cutoff)).days

    known = {days(each.date): each.information_fraction for each in result.history if each.information_fraction}
    every, end = [days(each.date) for each in result.history], days(result.forecast or cutoff)
    series = [
        Series("Blinded information", list(known), list(known.values()), "both"),
        Series("Complete cases alone", every, [each.complete_case_fraction for each in result.history]),
        Series("Planned", [every[0], end], [result.planned_fraction] * 2, "dashed"),
    ]
    if result.forecast:
        series.append(Series("Forecast", [0, end], [result.information_fraction, result.planned_fraction], "dashed"))
    caption = "Information over time. The forecast assumes that recruitment and follow-up go on as they lately have."
    return Figure(line_chart(series, f"Days from {cutoff}", "Information fraction"), caption)


def _final(result: FinalResult, plan: Plan, links: Links) -> Iterator[Block]:
    detail = (
        f"One-sided p = {result.p_value:.3g}, against a level of {plan.design.alpha:g}. "
        f"The estimate is {result.estimate:.4g}"
    )
    if result.lower is not None and result.upper is not None:
        detail += f" ({100 * result.confidence:g}% interval {result.lower:.4g} to {result.upper:.4g})"
    verdict = "The null hypothesis is rejected" if result.reject else "The null hypothesis is not rejected"
    reverses = result.overrun is not None and not result.overrun.reject
    detail += ". The data that came after the stop do not bear this out" * reverses
    yield Banner(verdict, f"{detail}.", "good" if result.reject and not reverses else "plain")
    yield Paragraph(parts.comparison(plan))
    yield from parts.warnings_section(result)
    yield Heading("Result")
    yield parts.figures_table(
        links.rows(result, ("test", "z", "critical_value", "p_value", "estimate", "lower", "upper"))
    )
    if stages := links.rows(result, ("first_stage_z", "second_stage_z", "weight", "interim_share")):
        yield Heading("The two stages")
        yield parts.figures_table(stages)
    if plan.sequential and (
        stagewise := links.rows(result, ("median_unbiased_estimate", "stagewise_lower", "stagewise_upper"))
    ):
        yield Heading("Allowing for the looks")
        yield parts.figures_table(stagewise)
    if result.overrun:
        yield Heading("With the data that came after the stop")
        yield parts.figures_table(links.rows(result.overrun, ("z", "critical_value", "p_value", "reject"), "overrun."))
    yield Heading("All data together")
    names = (
        "mean_experimental",
        "mean_control",
        "naive_estimate",
        "naive_standard_error",
        "standard_error_simple",
        "naive_z",
        "analysed",
        "target_size",
    )
    yield parts.figures_table(links.rows(result, names))
    yield parts.cohorts_table(result.cohorts)
    yield from parts.models_section(result.models)
    yield from parts.history_section(result)
