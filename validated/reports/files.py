"""Which reports a result has, and their files in its record."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from validated.analysis.results import DecisionResult, DesignResult, InterimResult
from validated.analysis.results.analyses import PlannedResult
from validated.reports import closed, design, final, minute, monitor, parts, sponsor
from validated.reports.document import Document
from validated.reports.equations import Links
from validated.reports.render import render

_SINGLE = {
    "design": ("Design", "What the plan implies, before any data.", design),
    "monitor": ("Blinded monitoring", "The arm was not read.", monitor),
    "final": ("Final analysis", "Unblinded.", final),
}
"""The analyses that have one report: its title, its subtitle, and the module with its `opening` and its `rest`."""


def _single(result: PlannedResult, links: Links) -> Document:
    title, subtitle, module = _SINGLE[result.analysis]
    subtitle += parts.as_of(getattr(result, "cutoff", None))
    return Document(f"{title}: {result.trial}", subtitle, parts.footer(result), list(module.opening(result, links)))


def opening(result: PlannedResult) -> Document:
    """How its main report begins."""
    if isinstance(result, InterimResult):
        return closed.opening(result)
    if isinstance(result, DecisionResult):
        return minute.opening(result)
    return _single(result, Links(result._plan, result, linked=False))


def documents(result: PlannedResult, facts: Mapping[str, Any]) -> dict[str, Document]:
    """By their path in the record, without a suffix."""
    if isinstance(result, InterimResult):
        sent = sponsor.open_document(sponsor.open_view(result), facts["created"])
        return {"closed/report": closed.closed_document(result, facts), "open/report": sent}
    if isinstance(result, DecisionResult):
        return {"closed/report": minute.minute(result, facts), "open/letter": sponsor.letter(result, facts["created"])}
    links = Links(result._plan, result)
    start = _single(result, links)
    rest = [*_SINGLE[result.analysis][-1].rest(result, links), *parts.provenance_section(facts), *links.appendix({})]
    return {"report": replace(start, blocks=start.blocks + rest, created=facts["created"])}


def tables(result: PlannedResult) -> dict[str, bytes]:
    if isinstance(result, InterimResult):
        sent = sponsor.open_table(sponsor.open_view(result))
    elif isinstance(result, DecisionResult):
        sent = sponsor.letter_table(result)
    else:
        return {"results.csv": parts.long_table(result)}
    return {"closed/results.csv": parts.long_table(result), "open/results.csv": sent}


def report_files(result: PlannedResult, facts: Mapping[str, Any]) -> dict[str, bytes]:
    files = {
        name: content
        for stem, document in documents(result, facts).items()
        for name, content in render(document, stem).items()
    }
    if isinstance(result, DesignResult):
        files["methods.txt"] = f"{result.methods_text}\n".encode()
    return files | tables(result)
