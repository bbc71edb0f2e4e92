"""The closed minute of a committee's decision."""

from collections.abc import Mapping
from typing import Any

from validated.analysis.results import DecisionResult
from validated.reports import parts
from validated.reports.document import Block, Document, Signatures
from validated.reports.sponsor import verdict


def opening(result: DecisionResult, rest: list[Block] | None = None, created: str = "") -> Document:
    blocks = [
        verdict(result.decision, result.sample_size),
        parts.decisions_table([result]),
        *parts.warnings_section(result),
    ]
    footer = parts.footer(result, "CLOSED: unblinded · ")
    return Document(f"The committee's decision: {result.trial}", result.marking, footer, blocks + (rest or []), created)


def minute(result: DecisionResult, facts: Mapping[str, Any]) -> Document:
    return opening(result, [Signatures(["For the committee"]), *parts.provenance_section(facts)], facts["created"])
