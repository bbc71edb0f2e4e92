"""The primary endpoint: which it is, its type and its direction."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from validated.data.draft import conventions
from validated.data.draft.choices import Choices, pick, spelled
from validated.data.draft.column import Column
from validated.data.draft.long import ADAM_VALUES, Found
from validated.data.draft.study import Study
from validated.data.draft.subjects import Roles
from validated.data.draft.toml import blank, line, listed, quoted
from validated.errors import DataError, PlanError, suggestion
from validated.plan.sources import COMPARISON

MOST_CODES = 10
"""So few whole numbers may be codes, a scale or a count."""


@dataclass(frozen=True)
class Primary:
    lines: list[str]
    found: Found | None = None
    type: str | None = None
    status: list[Found] = field(default_factory=list)
    """A survival endpoint's flag."""


def draft_endpoint(study: Study, roles: Roles, choices: Choices) -> Primary:
    candidates = _candidates(study, roles)
    found, why = None, ""
    if choices.endpoint is not None:
        found = find(study, "--endpoint", choices.endpoint, choices.visit, choices.value)
    elif guess := _guess(study, roles, candidates):
        found, why = Found(guess[0], study.columns[guess[0]]), f"CHECK: {guess[1]}"
    if found is None:
        hints = ["a long file's parameter or column, with --visit (listed below)"] * bool(study.files)
        hints += [f"perhaps {listed(candidates, 120)}"] * bool(candidates)
        lines = [blank("column", "; ".join(["--endpoint", *hints])), _type_line(choices.type, None, choices)]
        return Primary([*lines, _better(None, None, choices)], None, choices.type)
    kind = choices.type or _type(study, found, choices)
    if choices.endpoint and found.origin and found.origin.parameter and not choices.value and kind != "survival":
        others = [name for name in ADAM_VALUES if name != found.origin.value and found.origin.file.has(name)]
        why = f"CHECK: the value is {found.origin.value}; --value takes {listed(others)}" * bool(others)
    lines = [line("column", found.name, why), _type_line(kind, found, choices), _better(found, kind, choices)]
    if kind == "survival":
        status, status_line = _status(study, found, choices)
        measure = line("measure", "probability", 'CHECK: or "restricted-mean"; the column must be in days')
        return Primary([*lines, status_line, measure], found, kind, status)
    if kind == "binary" and (choices.responder or (found.column.levels and not found.column.binary)):
        found = replace(found, lines=[*found.lines, *_responders(found.column, choices)])
    elif kind == "continuous" and found.column.labels:
        raise DataError(f"{found.name} holds labels ({listed(found.column.levels, 5)}), so it is not continuous.")
    return Primary(lines, found, kind)


def find(study: Study, option: str, name: str, visit: str | None = None, value: str | None = None) -> Found:
    """A column of the subject table, or else a long file's parameter or column."""
    if visit is None and value is None and (own := spelled(name, study.columns)):
        return Found(own, study.columns[own])
    offers = [(file, file.parameters or file.table.names) for file in study.files]
    matches = [(file, found) for file, names in offers if (found := spelled(name, names))]
    if len(matches) > 1:
        raise PlanError(f"{name!r} is in {listed(file.name for file, _ in matches)}. Choose one with --dataset.")
    if not matches and spelled(name, study.columns):
        raise PlanError(f"{name!r} has one value a subject, so it takes no visit and no --value.")
    if not matches:
        known = [*study.columns, *(each for _, names in offers for each in names)]
        raise DataError(f"{option} {name!r} is not a column or a parameter of the data. {suggestion(name, known)}")
    ((file, found),) = matches
    if not file.parameters:
        if value is not None:
            raise PlanError(f"{file.table.source} has no PARAMCD, so --endpoint names the column. Leave out --value.")
        return file.take(None, found, visit, "--visit" if option == "--endpoint" else option)
    if value is None:
        rows = file.rows(found)
        value = next((each for each in ("AVAL", "AVALC") if file.has(each) and Column(rows.cells(each)).levels), "AVAL")
    value = pick("--value", value, file.table.names, f"a column of {file.table.source}")
    return file.take(found, value, visit, "--visit" if option == "--endpoint" else option)


def _candidates(study: Study, roles: Roles) -> list[str]:
    """The columns that nothing rules out as the endpoint."""
    if study.repeated and study.files:
        (file,) = study.files
        changing = [name for name in file.table.names if name not in (*study.columns, file.visit_column)]
        return [] if file.parameters else changing
    ruled_out = (conventions.DATE, conventions.HOUSEKEEPING, conventions.ID, conventions.ARM, conventions.AS_TREATED)
    return [
        name
        for name, each in study.columns.items()
        if name not in roles.taken
        and not any(name in convention for convention in ruled_out)
        and (name not in conventions.BASELINE or name in conventions.AFTER_BASELINE)
        and not (each.labels and len(each.levels) > MOST_CODES)
    ]


def earlier_in_series(study: Study, roles: Roles, last: str) -> list[str]:
    """Columns such as WEEK4 and WEEK8 before WEEK12, if subjects are seen to pass through them in that order."""
    own = conventions.in_series(last)
    numbered = {name: found for name in study.columns if (found := conventions.in_series(name))}
    names = [name for name, (stem, number) in numbered.items() if own and stem == own[0] and 0 < number < own[1]]
    names.sort(key=numbered.__getitem__)
    empty = [study.columns[name].empty[roles.members] for name in (*names, last)]
    if not names or conventions.day_of(last):
        return names
    nested = all(not (early & ~late).any() and early.sum() < late.sum() for early, late in pairwise(empty))
    return names if nested and empty[0].any() else []


def _guess(study: Study, roles: Roles, candidates: list[str]) -> tuple[str, str] | None:
    """The endpoint and the grounds for it, if there are any."""
    if study.repeated:
        return None
    if len(timed := study.named(("AVAL", "CNSR"))) == 2:
        return timed[0].name, "ADaM's time to an event"
    if study.files:
        return None
    named = [name for name in candidates if name in conventions.LIKE_AN_OUTCOME]
    if len(named) == 1 and named[0] in conventions.OUTCOME:
        return named[0], "guessed from its name"
    for name in (name for name in candidates if name not in conventions.AFTER_BASELINE or name in conventions.BAD):
        earlier = earlier_in_series(study, roles, name)
        if earlier and {*earlier, name} == set(candidates):
            return name, "guessed as the last of the only series of measurements"
    adsl = study.named(("TRT01P", "TRT01A")) or study.adsl
    if len(candidates) == 1 and not adsl and candidates[0] not in conventions.AFTER_BASELINE:
        return candidates[0], "guessed as the only column that could be one"
    return None


def _type(study: Study, found: Found, choices: Choices) -> str | None:
    column = found.column
    timed = found.origin.file.has("CNSR") if found.origin else bool(study.named(("CNSR",)))
    if choices.event or choices.censored or (timed and column.name.upper() == "AVAL" and not choices.responder):
        return "survival"
    if choices.responder or column.binary or (column.labels and len(column.levels) == 2):
        return "binary"
    seen = column.values[~column.empty]
    if timed or not column.numeric or (len(column.levels) <= MOST_CODES and (seen == np.round(seen)).all()):
        return None
    return "continuous"


def _type_line(kind: str | None, found: Found | None, choices: Choices) -> str:
    if kind == "continuous" and not choices.type:
        return line("type", kind, 'CHECK: a time to an event is "survival"')
    held = f"; it holds {listed(sorted(found.column.levels), MOST_CODES)}" if found else ""
    return line("type", kind) if kind else blank("type", f'--type, "binary", "continuous" or "survival"{held}')


def _better(found: Found | None, kind: str | None, choices: Choices) -> str:
    if choices.better:
        return line("better", choices.better)
    if found:
        name = (found.origin.parameter or found.origin.value) if found.origin else found.name
        plain = kind == "binary" and found.column.binary and not choices.responder
        good = name in conventions.GOOD if plain else kind == "survival" and name in conventions.SURVIVAL_PARAMETERS
        if good or (plain and name in conventions.BAD):
            return line("better", "higher" if good else "lower", f"CHECK: told by the name {quoted(name)}")
    hint = '; "higher" if the event is bad' * (kind == "survival")
    return blank("better", f'--better, "higher" or "lower"{hint}')


def _status(study: Study, found: Found, choices: Choices) -> tuple[list[Found], str]:
    """Only CNSR is taken unasked: a flag called "cens" or "status" is 1 for an event as often as not."""
    role, origin = "event" if choices.event else "censored", found.origin
    names = origin.file.table.names if origin else list(study.columns)
    given = choices.event or choices.censored
    name = pick(f"--{role}", given, names, "a column beside the endpoint") if given else spelled("CNSR", names)
    if name is None:
        return [], blank(role, "--censored, a flag that is 1 if censored; or instead --event, 1 for an event")
    status = origin.file.take(origin.parameter, name, origin.visit, "--visit") if origin else find(study, "", name)
    if origin and origin.parameter:
        status = replace(status, name=f"{found.name}_FLAG", to_do=[])
    if name.upper() == "CNSR" and status.column.numeric and not status.column.binary:
        status = replace(status, lines=[*status.lines, line("responder", ">= 1", "any reason for censoring")])
    elif not status.column.binary:
        hint = f'the values that stand for 1, as in "== 2"; it holds {listed(sorted(status.column.levels))}'
        status = replace(status, lines=[*status.lines, blank("responder", hint)])
    return [status], line(role, status.name)


def _responders(column: Column, choices: Choices) -> list[str]:
    levels = sorted(column.levels)
    if not choices.responder:
        hint = f'--responder, what counts as 1: a comparison such as "<= 4", or a list from {listed(levels)}'
        return [blank("responder", hint), "# non_responder = []  # with a list, every other value"]
    if len(choices.responder) == 1 and COMPARISON.fullmatch(choices.responder[0].strip()) and not column.labels:
        if choices.non_responder:
            raise PlanError("--non-responder goes with a list of responders, not with a comparison.")
        return [line("responder", choices.responder[0])]
    yes = [pick("--responder", each, levels, f"a value of {column.name}") for each in choices.responder]
    no = [pick("--non-responder", each, levels, f"a value of {column.name}") for each in choices.non_responder]
    rest = [each for each in levels if each not in yes]
    if no or len(rest) == 1:
        return [line("responder", yes), line("non_responder", no or rest)]
    return [line("responder", yes), blank("non_responder", f"--non-responder, a list from {listed(rest)}")]
