"""Collect the cells that a plan reads, one row a subject of its population, from however many tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from validated.data import adam, schema
from validated.data.read import Library
from validated.data.table import Cells, Table
from validated.data.values import read_answers, read_numbers
from validated.errors import DataError
from validated.formulas._domain import Bools
from validated.plan import Plan
from validated.plan.sources import Source


@dataclass
class Gathered:
    ids: Cells
    arm: Cells | None
    randomized: Cells | None
    values: dict[str, Cells] = field(default_factory=dict)
    dates: dict[str, Cells] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def keep(self, kept: Bools) -> None:
        positions = np.flatnonzero(kept)
        self.ids = self.ids.take(positions)
        self.arm, self.randomized = (cells and cells.take(positions) for cells in (self.arm, self.randomized))
        for group in (self.values, self.dates):
            group.update({name: cells.take(positions) for name, cells in group.items()})


def _origin(plan: Plan, name: str) -> tuple[Source, str, str | None]:
    """Where a column of the plan comes from: its source, and there its column of values and of dates."""
    source = plan.columns.get(name, Source())
    measurement = next((each for each in plan.measurements if each.column == name), None)
    dated = plan.subjects.randomized and not (plan.survival and measurement is plan.endpoint)
    date = (measurement.date or (source.dataset and "ADT")) if measurement and dated else None
    return source, source.value or ("AVAL" if source.dataset else name), date


def _wanted(plan: Plan, names: Sequence[str], dataset: str | None) -> list[str]:
    wanted = [plan.subjects.id]
    for source, value, date in (_origin(plan, name) for name in names):
        if source.dataset == dataset:
            wanted += [value, *source.selection, *filter(None, [date])]
    return wanted


def gather(plan: Plan, library: Library, *, blinded: bool, optional: Sequence[str]) -> Gathered:
    """Blinded, the arm column is not even looked for. A column in ``optional`` may be absent."""
    roles, names = plan.subjects, plan.variables
    arm = None if blinded else roles.arm
    table = library.table([*_wanted(plan, names, None), *filter(None, [arm, roles.population, roles.randomized])])
    if table.problem_with(roles.id):
        table.require([*_wanted(plan, [name for name in names if name not in optional], None), *filter(None, [arm])])
    problems: list[str] = []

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
    datasets: dict[str, Table] = {}
    for name in names:
        source, value, date = _origin(plan, name)
        own, positions = table, np.arange(len(table.frame))
        if source.dataset:
            if source.dataset not in datasets:
                wanted = _wanted(plan, names, source.dataset)
                datasets[source.dataset] = library.table([*wanted, "DTYPE"], source.dataset)
                datasets[source.dataset].require(wanted)
            own, notes = adam.select(datasets[source.dataset], name, source)
            positions = adam.locate(own.cells(roles.id), found.ids, everyone, name)
            found.notes += notes
        elif name in optional and not table.positions(value):
            continue
        for group, column in ((found.values, value), (found.dates, date)):
            if read := cells(own, column):
                group[name] = read.take(positions)
    if not len(table.frame):
        raise DataError(f"{table.source} has no subjects to analyse.", problems)
    return found


def _population(found: Gathered, flag: Cells) -> Bools:
    numbers = read_numbers(flag).point
    answers = np.where(np.isinf(numbers), read_answers(flag), numbers)
    checked = schema.Checked(flag, answers, (schema.zero_or_one("A population flag is Y, N or empty."),))
    found.problems += schema.problems_in({"flag": checked}, found.ids.texts)
    if outside := int(np.sum(answers != 1)):
        found.notes.append(f"{outside} subjects are outside the population {flag.name} and are left out.")
    return np.asarray(answers == 1)
