"""What the user has said about the trial. Each field is an option of `init`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from validated.errors import DataError, PlanError, suggestion
from validated.text import label_key

_WORDS = {
    "type": ("binary", "continuous", "survival"),
    "better": ("higher", "lower"),
    "missing": ("failure", "missing-at-random"),
}


@dataclass(frozen=True)
class Choices:
    endpoint: str | None = None
    visit: str | None = None
    value: str | None = None
    dataset: str | None = None
    type: str | None = None
    better: str | None = None
    responder: Sequence[str] = ()
    non_responder: Sequence[str] = ()
    event: str | None = None
    censored: str | None = None
    day: float | None = None
    id: str | None = None
    arm: str | None = None
    experimental: str | None = None
    control: str | None = None
    population: str | None = None
    randomized: str | None = None
    covariates: Sequence[str] = ()
    short_term: Sequence[str] = ()
    short_term_days: Sequence[float] = ()
    missing: str | None = None
    difference: float | None = None
    per_day: float | None = None

    def __post_init__(self) -> None:
        for name in ("visit", "experimental", "control"):  # a caller may give a label such as 1 as a number
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for name in ("responder", "non_responder", "covariates", "short_term"):
            given = getattr(self, name)
            object.__setattr__(self, name, tuple(map(str, [given] if isinstance(given, str) else given)))
        if problems := list(self._problems()):
            raise PlanError("These options cannot be used:", problems)

    def _problems(self) -> Iterable[str]:
        for name, words in _WORDS.items():
            if (word := getattr(self, name)) not in (None, *words):
                yield f"--{name} {word!r} is not known. {suggestion(str(word), words)}"
        if not all(0 < day < math.inf for day in (self.day, *self.short_term_days) if day is not None):
            yield "--day and --short-term-day count days from randomization, and must be above 0."
        if not (math.isfinite(self.difference or 0) and (self.per_day is None or 0 < self.per_day < math.inf)):
            yield "--difference is a number, and --per-day one above 0."
        if self.short_term_days and len(self.short_term_days) != len(self.short_term):
            yield "Give one --short-term-day for each --short-term, in the same order."
        if self.endpoint is None and (self.visit or self.value or self.responder or self.event or self.censored):
            yield "--visit, --value, --responder, --event and --censored describe an endpoint, so give --endpoint."
        if self.event and self.censored:
            yield "Give --event or --censored, not both."
        if (self.event or self.censored) and self.type not in (None, "survival"):
            yield "--event and --censored go with --type survival."
        if self.responder and (self.type not in (None, "binary") or self.event or self.censored):
            yield "--responder goes with --type binary."
        if self.non_responder and not self.responder:
            yield "--non-responder goes with --responder."


def spelled(word: str, known: Iterable[str]) -> str | None:
    """The file's own spelling of a name or label."""
    matches = [each for each in known if label_key(each) == label_key(word)]
    return word if word in matches else next(iter(matches), None)


def pick(option: str, word: str, known: Iterable[str], what: str) -> str:
    """As `spelled`, but a word that is not there is refused."""
    known = list(known)
    if (found := spelled(word, known)) is None:
        raise DataError(f"{option} {word!r} is not {what}. {suggestion(word, known)}")
    return found
