"""The randomization date, and when each endpoint is due."""

from dataclasses import dataclass

from validated.data.draft import conventions
from validated.data.draft.choices import Choices
from validated.data.draft.endpoint import Primary
from validated.data.draft.long import Found
from validated.data.draft.study import Study
from validated.data.draft.toml import blank, line, quoted


@dataclass(frozen=True)
class Timing:
    randomized: str
    endpoint: list[str]
    short_term: list[list[str]]
    dated: bool


def draft_timing(study: Study, primary: Primary, early: list[Found], choices: Choices) -> Timing:
    """Dates are used if asked for, or if there is a randomization date, a --day, and all else that they need."""
    survival = primary.type == "survival"
    stated: list[float | None] = [*choices.short_term_days] or [None] * len(early)
    dates = [name for name in study.columns if name in conventions.RANDOMIZED]
    column = study.column("--randomized", choices.randomized).name if choices.randomized else next(iter(dates), None)
    assessed = [*early, *filter(None, [None if survival else primary.found])]
    ready = all(day or _day(each) for each, day in zip(early, stated, strict=True))
    ready &= all(each.origin.file.has("ADT") for each in assessed if each.origin)
    dated = bool(choices.randomized or (column and choices.day and ready))

    def lines(found: Found | None, day: float | None, option: str) -> list[str]:
        if day:
            due = [line("day", day)]
        elif not (dated or survival or (choices.per_day and found and _day(found))):
            return []
        elif found and (told := _day(found)):
            due = [line("day", told, "CHECK: told by the name")]
        else:
            what = "the horizon" if survival and found is primary.found else "when it is due"
            due = [blank("day", f"{option}, {what}, in days from randomization")]
        if not dated or found is None or (survival and found is primary.found):
            return due
        own = [] if found.origin else study.named((f"{found.name}DT", f"{found.name}_DT", f"{found.name}_DATE"))
        due += [line("date", each.name) for each in own[:1]]
        return [*due, "# window = 14  # days of grace before an empty value is overdue"]

    needs = "dates allow --cutoff; each endpoint then needs day, and may have date and window"
    return Timing(
        line("randomized", column) if column and dated else f"# randomized = {quoted(column or 'RANDDT')}  # {needs}",
        lines(primary.found, choices.day, "--day"),
        [lines(each, day, "--short-term-day") for each, day in zip(early, stated, strict=True)],
        dated,
    )


def _day(found: Found) -> int | None:
    return conventions.day_of((found.origin.visit or "") if found.origin else found.name)
