"""The report of `monitor`."""

import datetime
from collections.abc import Iterator

from validated.analysis.briefing.subjects import disposition, states
from validated.analysis.calendar import as_batch
from validated.analysis.results import MonitorResult
from validated.printing import show
from validated.reports import parts, subjects
from validated.reports.charts import Axis, Forest, Interval, Lines, Mark, Row, series
from validated.reports.document import Banner, Block, Figure, Heading
from validated.reports.equations import Links

FRACTION = Axis("Information fraction", 0, whole=True)


def _over_time(result: MonitorResult, cutoff: str, planned: Mark) -> Figure:
    def days(date: str) -> int:
        return (datetime.date.fromisoformat(date) - datetime.date.fromisoformat(cutoff)).days

    history = result.history
    every = [days(each.date) for each in history]
    lines = [
        series("Blinded information", every, [each.information_fraction for each in history], "both", "blue"),
        series("Complete cases alone", every, [each.complete_case_fraction for each in history], "line", "orange"),
    ]
    if result.forecast:
        fractions = result.information_fraction, result.planned_fraction
        lines.append(series("Forecast", [0, days(result.forecast)], fractions, "dashed", "green"))
    caption = "Information over time. A forecast assumes that recruitment and follow-up go on as they lately have."
    return Figure(Lines(tuple(lines), Axis(f"Days from {cutoff}"), FRACTION, (planned,)), caption)


def _information(result: MonitorResult) -> Figure:
    planned = Mark("Due at", result.planned_fraction, "grey")
    if result.history and result.cutoff:
        return _over_time(result, result.cutoff, planned)
    fractions = {
        "Blinded information": result.information_fraction,
        "Complete cases alone": result.complete_case_fraction,
    }
    rows = tuple(Row(label, (Interval(value, 0, value),), show(value)) for label, value in fractions.items())
    return Figure(Forest(rows, FRACTION, (planned,)), "Information so far.")


def opening(result: MonitorResult, links: Links) -> Iterator[Block]:
    detail = (
        f"The blinded information fraction is {show(result.information_fraction)}, "
        f"and the look is due at {show(result.planned_fraction)}."
    )
    detail += f" It is forecast to get there on {result.forecast}." if result.forecast else ""
    yield Banner(
        "The interim is due" if result.reached else "The interim is not yet due",
        detail,
        "good" if result.reached else "plain",
    )
    snapshot = as_batch(result._plan, result._subjects)
    counts = list(disposition(states(result._plan, snapshot, events=False), {"All": snapshot.recruited[0]}))
    yield _information(result)
    yield subjects.disposition_chart(counts)
    yield Heading("Information")
    yield parts.figures_table(links.rows(result, (*result.headline, "interim_variance", "end_of_study_variance")))
    yield Heading("Subjects")
    yield subjects.disposition_table(counts)
    yield from parts.warnings_section(result)


def rest(result: MonitorResult, _: Links) -> Iterator[Block]:
    yield from parts.balance_section(result)
    yield from parts.models_section(result.models)
