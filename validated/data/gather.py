"""Collect the cells that a plan reads, one row a subject of its population, from however many tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from validated.data import adam, schema
from validated.data.arithmetic import evaluate
from validated.data.noise import snap
from validated.data.read import Library
from validated.data.table import Cells, Table
from validated.data.values import decimal_mark, is_absent, read_answers, read_numbers
from validated.data.variables import Variable
from validated.errors import DataError
from validated.formulas._domain import Bools
from validated.plan import Plan
from validated.plan.grammar import parse_arithmetic
from validated.plan.sections import Intercurrent
from validated.plan.sources import Source
from validated.text import key


@dataclass
class Gathered:
    ids: Cells
    arm: Cells | None
    randomized: Cells | None
    values: dict[str, Cells] = field(default_factory=dict)
    dates: dict[str, Cells] = field(default_factory=dict)
    follow_up: dict[str, Cells] = field(default_factory=dict)
    """A survival endpoint's unit and dates, by column."""
    events: dict[str, Cells] = field(default_factory=dict)
    """The dates of each intercurrent event."""
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def keep(self, kept: Bools) -> None:
        positions = np.flatnonzero(kept)
        self.ids = self.ids.take(positions)
        self.arm, self.randomized = (cells and cells.take(positions) for cells in (self.arm, self.randomized))
        for group in (self.values, self.dates, self.follow_up, self.events):
            group.update({name: cells.take(positions) for name, cells in group.items()})


def _origin(plan: Plan, name: str) -> tuple[Source, str | None]:
    """Where a column of the plan comes from: its source, and there the column of dates that it must have."""
    source = plan.columns.get(name, Source())
    measurement = next((each for each in plan.measurements if each.column == name), None)
    if not (measurement and plan.subjects.randomized):
        return source, None
    usual = "ADT" if source.dataset and measurement in plan.visits else None
    return source, measurement.date or usual


def _companions(plan: Plan, name: str) -> list[str]:
    """The columns in which ADaM describes a time to an event. They are read if they are there."""
    source, date = _origin(plan, name)
    if not (plan.survival and name == plan.endpoint.column):
        return []
    standard = list(map(key, source.inputs(name))) == ["aval"] and not source.formula
    dated = plan.subjects.randomized and (standard or source.dataset or date)
    return [*["AVALU"] * standard, *(["STARTDT", date or "ADT"] if dated else [])]


def _wanted(plan: Plan, names: Sequence[str], dataset: str | None) -> list[str]:
    wanted = [plan.subjects.id]
    for name in names:
        source, date = _origin(plan, name)
        if source.dataset == dataset:
            wanted += [*source.inputs(name), *source.selection, *filter(None, [date])]
    return wanted


def gather(plan: Plan, library: Library, names: Sequence[str], *, blinded: bool, optional: Sequence[str]) -> Gathered:
    """Blinded, the arm column is not even looked for. A column in ``optional`` may be absent."""
    roles, arm = plan.subjects, None if blinded else plan.subjects.arm
    timed = plan.columns.get(plan.endpoint.column, Source()).dataset

    def read(dataset: str | None, *more: str | None) -> Table:
        companions = _companions(plan, plan.endpoint.column) if dataset == timed else []
        return library.table([*_wanted(plan, names, dataset), *companions, *filter(None, more)], dataset)

    events = [name for each in plan.intercurrent for name in (each.date, *each.where)]
    table = read(None, arm, roles.population, roles.randomized, *events)
    if table.problem_with(roles.id):
        table.require([*_wanted(plan, [name for name in names if name not in optional], None), *filter(None, [arm])])
    problems: list[str] = []
    if library.is_long(table.cells(roles.id), {each.dataset for each in plan.columns.values() if each.dataset}):
        own_columns = [*_wanted(plan, names, None), *filter(None, [arm, roles.population, roles.randomized]), *events]
        table = adam.first_rows(table, roles.id, own_columns)
        library.notes.append(
            f"The subjects are the {len(table.frame)} who have a row in the long file. Anyone with none is not counted."
        )

    def cells(own: Table, column: str | None) -> Cells | None:
        if column and (problem := own.problem_with(column)):
            problems.append(problem)
            return None
        return own.cells(column) if column else None

    everyone = table.cells(roles.id)
    found = Gathered(everyone, cells(table, arm), cells(table, roles.randomized), problems=problems)
    problems += schema.problems_in({"id": schema.subject_ids(everyone)}, everyone.texts)
    if flag := cells(table, roles.population):
        found.keep(member := _population(found, flag))
        table = table.rows(member)
    for event in plan.intercurrent:
        marks = [(cells(table, column), labels) for column, labels in event.where.items()]
        if (dates := cells(table, event.date)) and all(own for own, _ in marks):
            found.events[event.variable] = _selected(
                event, dates, [(own, labels) for own, labels in marks if own], found
            )
    datasets: dict[str, Table] = {}
    for name in names:
        source, date = _origin(plan, name)
        own, positions = table, np.arange(len(table.frame))
        if source.dataset:
            if source.dataset not in datasets:
                datasets[source.dataset] = read(source.dataset, "DTYPE")
                datasets[source.dataset].require(_wanted(plan, names, source.dataset))
            own, notes = adam.select(datasets[source.dataset], name, source)
            positions = adam.locate(own.cells(roles.id), found.ids, everyone, name)
            found.notes += notes
        elif name in optional and not all(map(table.positions, source.inputs(name))):
            continue
        inputs = {column: each for column in source.inputs(name) if (each := cells(own, column))}
        if source.dataset and name == plan.endpoint.column:
            _require_values(inputs.values())
        if len(inputs) == len(source.inputs(name)):
            taken = {column: each.take(positions) for column, each in inputs.items()}
            found.values[name] = _derive(plan, source.formula, taken, found) if source.formula else taken.popitem()[1]
        if dates := cells(own, date):
            found.dates[name] = dates.take(positions)
        for column in filter(own.positions, _companions(plan, name)):
            if described := cells(own, column):
                found.follow_up[column] = described.take(positions)
    if not len(table.frame):
        raise DataError(f"{table.source} has no subjects to analyse.", problems)
    return found


def _selected(
    event: Intercurrent, dates: Cells, marks: Sequence[tuple[Cells, str | Sequence[str]]], found: Gathered
) -> Cells:
    """The dates of those who have had the event."""
    if not marks:
        return dates
    had = np.all([adam.matching(own, [labels] if isinstance(labels, str) else labels) for own, labels in marks], axis=0)
    dated = np.array([np.nan if is_absent(text) else 0 for text in dates.texts])
    rule = schema.present(f"A subject with the event {event.event!r} needs its date.", among=had)
    found.problems += schema.problems_in({"": schema.Checked(dates, dated, (rule,))}, found.ids.texts)
    return dates.take(np.where(had, np.arange(len(had)), -1))


def _population(found: Gathered, flag: Cells) -> Bools:
    numbers = snap(read_numbers(flag).point, (0, 1))
    answers = np.where(np.isinf(numbers), read_answers(flag), numbers)
    checked = schema.Checked(flag, answers, (schema.zero_or_one("A population flag is Y, N or empty."),))
    found.problems += schema.problems_in({"flag": checked}, found.ids.texts)
    if outside := int(np.sum(answers != 1)):
        found.notes.append(f"{outside} subjects are outside the population {flag.name} and are left out.")
    return np.asarray(answers == 1)


def _require_values(inputs: Iterable[Cells]) -> None:
    for cells in inputs:
        if all(map(is_absent, set(cells.texts))):
            raise DataError(
                f"{len(cells.rows)} rows of {cells.source} were selected, and {cells.name} is empty in all. "
                "Name the column that holds the endpoint under [columns], or derive it with a formula."
            )


def _derive(plan: Plan, formula: str, inputs: Mapping[str, Cells], found: Gathered) -> Cells:
    """Empty where any input is. An input that is no number, or a result that is none, is a problem."""
    readings = {name: read_numbers(cells) for name, cells in inputs.items()}
    numbers = {
        name: each.settle(decimal_mark(each, list(readings.values()), plan.data.decimal))
        for name, each in readings.items()
    }
    rule = schema.readable(f"The formula {formula} needs a number, or an empty cell.")
    checked = {name: schema.Checked(inputs[name], values, (rule,)) for name, values in numbers.items()}
    known = np.asarray(np.isfinite(list(numbers.values())).all(axis=0))
    values = evaluate(parse_arithmetic(formula).expression, {name: Variable(each) for name, each in numbers.items()})
    first = next(iter(inputs.values()))
    derived = Cells(first.source, formula, np.where(known & np.isfinite(values), values, np.nan), first.rows)
    rule = schema.present("The formula is undefined there, as when it divides by 0.", among=known)
    found.problems += schema.problems_in(checked | {"": schema.Checked(derived, derived.raw, (rule,))}, found.ids.texts)
    return derived
