"""Every error this package raises on purpose."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class ValidatedError(Exception):
    """Base class. ``problems`` holds one sentence for each thing that is wrong.

    A refusal of unblinded data is marked as such, and has a ``query`` that is safe to send to the trial's team.
    """

    query: str | None = None

    def __init__(self, message: str, problems: Iterable[str] = ()) -> None:
        self.problems = tuple(problems)
        super().__init__("\n  - ".join([message, *self.problems]))


class DomainError(ValidatedError, ValueError):
    """A formula was given an argument outside its domain."""


class PlanError(ValidatedError):
    """A plan, a scenario or an option cannot be used."""


class DataError(ValidatedError):
    """A table cannot be read, or does not fit the plan."""


class AnalysisError(ValidatedError):
    """The data are well formed but do not support the analysis."""


class RecordError(ValidatedError):
    """A record cannot be written, or cannot be relied on."""


def some(items: Sequence[object], limit: int = 10) -> str:
    """List the first few items and count the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the known word nearest to a mistyped one, or else list the known ones."""
    spelling = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), spelling, n=1)
    if nearest:
        return f"Did you mean {spelling[nearest[0]]!r}?"
    return f"Choose from: {some(list(spelling.values()), 15)}." if spelling else "There are none."
