"""Blocks that several reports share."""

from collections.abc import Mapping
from typing import Any

from validated.reports.document import Table


def _spelled(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            f"{k} = {{{_spelled(v)}}}" if isinstance(v, Mapping) else f"{k} = {_spelled(v)}" for k, v in value.items()
        )
    if isinstance(value, list):
        tables = any(isinstance(each, Mapping) for each in value)
        return "\n".join(map(_spelled, value)) if tables else f"[{', '.join(map(_spelled, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def settings_table(content: Mapping[str, Any]) -> Table:
    """A plan or a scenario, one row a section."""
    return Table((), [(name, _spelled(value)) for name, value in content.items() if name != "format"], (1, 4.5))
