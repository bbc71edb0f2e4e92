"""A result as a notebook shows it, and its main figure. Both are the opening of its report."""

import html
from typing import TYPE_CHECKING

from validated.analysis.results import DecisionResult
from validated.analysis.results.analyses import PlannedResult
from validated.analysis.results.base import Part
from validated.errors import RecordError
from validated.reports import files
from validated.reports.document import Document, Figure
from validated.reports.render import to_html

if TYPE_CHECKING:
    from validated.reports.drawing import Picture

MOST_PANELS = 2


def _opening(result: Part) -> Document | None:
    """None for a result that was parsed from JSON alone, and so lacks its plan and its data."""
    if isinstance(result, PlannedResult):
        return files.opening(result) if hasattr(result, "_plan") else None
    from validated.reports.studies import opening

    return opening(result)


def main_figure(result: Part) -> "Picture":
    from validated.reports.drawing import draw

    if isinstance(result, DecisionResult):
        result = getattr(result, "_look", result)
    if (document := _opening(result)) is None:
        raise RecordError("This result lacks its plan and its data. Get it from `open_record`, and not from its JSON.")
    return draw([block.chart for block in document.blocks if isinstance(block, Figure)][:MOST_PANELS])


def view(result: Part) -> str:
    document = _opening(result)
    return to_html(document, "body.html") if document else f"<pre>{html.escape(str(result))}</pre>"
