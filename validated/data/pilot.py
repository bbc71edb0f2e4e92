"""Pilot data are read as the trial's will be. What an earlier study may well lack is let go, with a note."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validated.data.columns import type_columns
from validated.data.gather import gather
from validated.data.intercurrent import first_event
from validated.data.read import DataSource, Library
from validated.data.subjects import checked_subjects
from validated.data.table import Table
from validated.data.variables import Subjects
from validated.formulas._domain import Bools
from validated.plan import Plan
from validated.plan.grammar import Model

ROW = "number of the row"


class _Numbered(Library):
    """Each row of the subject table is a subject."""

    def table(self, wanted: Sequence[str], dataset: str | None = None) -> Table:
        table = super().table(wanted, dataset)
        return replace(table, frame=table.frame.assign(**{ROW: [f"no. {row:07}" for row in table.frame.index]}))


def _is_derived(plan: Plan, library: Library, table: Table, name: str) -> bool:
    """Whether the table holds a column of the plan itself, and not what the plan would make it from."""
    source = plan.columns[name]
    if not table.positions(name):
        return False
    if source.dataset:
        linked = table.positions(plan.subjects.id) and (
            library.is_long(table.cells(plan.subjects.id), [source.dataset]) or library.has(source.dataset)
        )
        return not linked
    if source.inputs(name) != (name,) or not source.responder:
        return not all(map(table.positions, source.inputs(name)))
    by_rule, as_is = (
        set(np.nan_to_num(type_columns(each, {name: table.cells(name)}, ())[0][name].values).tolist())
        for each in (plan, plan.model_copy(update={"columns": {}}))
    )
    return as_is == {0, 1} != by_rule


def _as_held(plan: Plan, data: DataSource, names: Sequence[str]) -> tuple[Plan, list[str]]:
    """The plan without the dates, population, ids and derivations that these data have no use for."""
    library, roles = Library(data, plan.data), plan.subjects
    table, lacking = library.table([]), dict[str, str | None]()
    derived = [name for name in names if name in plan.columns and _is_derived(plan, library, table, name)]
    columns = {name: source for name, source in plan.columns.items() if name in names and name not in derived}
    notes = [f"The pilot's {name} is taken as it stands, without the plan's [columns] section." for name in derived]
    linked = {name for name, source in columns.items() if source.dataset}
    dates = [roles.randomized, *(each.date for each in plan.measurements if each.column not in linked)]
    if not (set(plan.variables) <= set(names) and all(map(table.positions, filter(None, dates)))):
        lacking["randomized"] = None
    if roles.population and not table.positions(roles.population):
        lacking["population"] = None
        notes.append(f"The pilot has no {roles.population}, so all its subjects are used.")
    ids = table.cells(roles.id).texts if table.positions(roles.id) else ()
    if not linked and len(set(ids) - {""}) < len(table.frame):
        lacking["id"] = ROW
        notes += [f"The pilot's {roles.id} is repeated or empty. Each row is taken for a subject."] * bool(len(ids))
    events = tuple(
        each
        for each in plan.intercurrent
        if "randomized" not in lacking and all(map(table.positions, (each.date, *each.where)))
    )
    notes += [f"The pilot is read without {e.event}, for want of dates." for e in plan.intercurrent if e not in events]
    held = {"columns": columns, "subjects": roles.model_copy(update=lacking), "intercurrent": events}
    return plan.model_copy(update=held), notes


def load_pilot(plan: Plan, data: DataSource, names: Sequence[str] = (), models: Sequence[Model] = ()) -> Subjects:
    """Those columns, or all the plan's. An arm that is not named is read if it is there, to leave out other arms."""
    names = names or [plan.subjects.arm, *plan.variables]
    variables = [name for name in names if name != plan.subjects.arm]
    if plan.status and plan.endpoint.column in names:
        variables = list(dict.fromkeys([*variables, plan.status]))
    held, notes = _as_held(plan, data, variables)
    library, arm = (_Numbered if held.subjects.id == ROW else Library)(data, plan.data), plan.subjects.arm
    armed = arm in names or (plan.subjects.other_arms and Library(data, plan.data).table([arm]).positions(arm))
    found = gather(held, library, variables, blinded=not armed, optional=())
    subjects = checked_subjects(held, library, found, [*plan.models, *models])
    return replace(subjects, notes=(*notes, *subjects.notes))


def due(subjects: Subjects, day: float | None, plan: Plan) -> Bools:
    """Who has had time to reach that day. Everyone, if the data have no dates or nobody has."""
    everyone, calendar = np.ones(len(subjects.ids), dtype=bool), subjects.calendar
    if calendar is None:
        return everyone
    reached = calendar.cutoff - calendar.randomized >= (day or 0) * plan.endpoint.days_per_unit
    return reached if reached.any() else everyone


def events(plan: Plan, subjects: Subjects) -> Bools:
    """By the horizon."""
    flagged = subjects.variables[plan.status].values > 0
    in_time = subjects.variables[plan.endpoint.column].values <= plan.horizon
    return np.asarray((flagged == bool(plan.endpoint.event)) & in_time)


def spared(plan: Plan, subjects: Subjects) -> Bools:
    """Who has not failed early, by a composite event."""
    failed = np.isfinite(first_event(plan, subjects.variables, "composite")) & plan.composite
    return np.ones(len(subjects.ids), dtype=bool) & ~failed


def dropout(plan: Plan, subjects: Subjects) -> float:
    """The share of those due who have no outcome. For survival, the share that their rate of censoring would lose."""
    among, values = due(subjects, plan.horizon, plan), subjects.variables[plan.endpoint.column].values
    if not plan.survival:
        return int(np.sum(np.isnan(values) & among)) / max(int(np.sum(among & spared(plan, subjects))), 1)
    lost = among & ~events(plan, subjects) & (values < plan.horizon)
    return float(-np.expm1(-lost.sum() / max(np.minimum(values[among] / plan.horizon, 1).sum(), 1e-9)))


def left_before(plan: Plan, subjects: Subjects) -> list[float]:
    """For each short-term endpoint, the share of those same subjects who have neither it nor any later value."""
    among = due(subjects, plan.horizon, plan) & spared(plan, subjects)
    seen = [subjects.seen(each.column) for each in plan.measurements]
    return [float(np.mean(~np.any(seen[k:], axis=0), where=among)) for k in range(len(plan.short_term))]
