"""Covariates and short-term endpoints. A column is drafted unasked only if its name says when it is measured."""

from dataclasses import dataclass

import numpy as np

from validated.data.draft import conventions
from validated.data.draft.choices import Choices, spelled
from validated.data.draft.column import Column
from validated.data.draft.endpoint import Primary, earlier_in_series, find
from validated.data.draft.long import Found
from validated.data.draft.study import Study
from validated.data.draft.subjects import Roles
from validated.errors import DataError, PlanError, suggestion
from validated.formulas._domain import Bools
from validated.plan.grammar import Factor

MOST_TERMS = 5
MOST_LEVELS = 6
FEWEST_IN_A_LEVEL = 10


@dataclass(frozen=True)
class Predictors:
    covariates: list[Found]
    short_term: list[Found]
    covariate_gaps: bool
    short_term_gaps: bool
    missed_visits: bool
    """Whether some subject has a later endpoint without an earlier one."""


def term(found: Found) -> str:
    coded = found.name in conventions.CODED and len(found.column.levels) > 2
    return str(Factor(found.name, categorical=found.column.labels or coded))


def draft_predictors(study: Study, roles: Roles, primary: Primary, choices: Choices) -> Predictors:
    main = [*filter(None, [primary.found]), *primary.status]
    early = [_named(study, primary, "--short-term", name) for name in choices.short_term]
    covariates = [_named(study, primary, "--covariate", name) for name in choices.covariates]
    used = [each.name for each in (*main, *early, *covariates)]
    for name in used:
        if name in roles.taken or used.count(name) > 1:
            raise PlanError(f"{name!r} has two roles. The id, the arm, endpoints and covariates each need their own.")
    for each in (*early, *covariates):
        if "`" in each.name:
            raise DataError(f"A model cannot name {each.name!r}. Rename the column without the backtick.")
    if not early and primary.found and not primary.found.origin and primary.type != "survival":
        names = [name for name in earlier_in_series(study, roles, primary.found.name) if _free(name, roles, used)]
        early = [Found(name, study.columns[name]) for name in names[-MOST_TERMS:]]
    covariates = covariates or _covariates(study, roles, primary, [*used, *(each.name for each in early)])
    seen = [_seen(study, each)[roles.members] for each in (*early, *main[:1])]
    return Predictors(
        covariates,
        early,
        any(not _seen(study, each)[roles.members].all() for each in covariates),
        not all(each.all() for each in seen[: len(early)]),
        any((late & ~before).any() for k, late in enumerate(seen) for before in seen[:k]),
    )


def _free(name: str, roles: Roles, used: list[str]) -> bool:
    return name not in used and name not in roles.taken and "`" not in name


def _named(study: Study, primary: Primary, option: str, text: str) -> Found:
    """A column, a visit of the endpoint, its BASE, or NAME@VISIT."""
    origin = primary.found.origin if primary.found else None
    if spelled(text, study.columns):
        return find(study, option, text)
    if origin:
        visits = origin.file.visits(origin.parameter)
        asks_baseline = option == "--covariate" and spelled(text, ["BASE", "Baseline"])
        if asks_baseline and (baseline := origin.file.baseline(origin.parameter)):
            return baseline
        if spelled(text, visits):
            return origin.file.take(origin.parameter, origin.value, text, option)
        known = [each for file in study.files for each in file.parameters or file.table.names]
        if "@" not in text and not spelled(text, known):
            hint = suggestion(text, [*visits, *study.columns, *known])
            raise DataError(f"{option} {text!r} is not a column, a parameter or a visit of the endpoint. {hint}")
    name, at, visit = text.partition("@")
    return find(study, option, name, visit) if at and study.files else find(study, option, text)


def _covariates(study: Study, roles: Roles, primary: Primary, used: list[str]) -> list[Found]:
    origin = primary.found.origin if primary.found else None
    baseline = origin.file.baseline(origin.parameter) if origin else None
    found = [
        Found(name, each)
        for name, each in study.columns.items()
        if name in conventions.BASELINE
        and name not in conventions.AFTER_BASELINE
        and name not in conventions.DATE
        and _free(name, roles, used)
        and _fits(each.among(roles.members))
    ]
    return [*filter(None, [baseline]), *found][:MOST_TERMS]


def _fits(column: Column) -> bool:
    """Known for everyone, and with no level so rare that a model would fail on it."""
    counts = column.levels.values()
    if column.empty.any() or len(counts) < 2:
        return False
    if column.labels or column.name in conventions.CODED or len(counts) == 2:
        return len(counts) <= MOST_LEVELS and min(counts) >= FEWEST_IN_A_LEVEL
    return column.numeric


def _seen(study: Study, found: Found) -> Bools:
    """For each subject, whether there is a value."""
    if found.origin is None or study.id is None:
        return ~found.column.empty
    ids = found.origin.file.table.cells(study.id)
    rows = np.isin(ids.rows, found.column.cells.rows[~found.column.empty])
    have = {text.casefold() for text in ids.texts[rows]}
    return np.array([text.casefold() in have for text in study.columns[study.id].cells.texts], dtype=bool)
