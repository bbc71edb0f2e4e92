"""Long files: what they offer, and the `[columns]` section that takes one value a subject from them."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from validated.data.adam import matching
from validated.data.draft import conventions
from validated.data.draft.choices import pick
from validated.data.draft.column import Column
from validated.data.draft.toml import blank, line, listed, quoted
from validated.data.table import Table

ADAM_VALUES = ("AVAL", "CHG", "PCHG", "AVALC")
ADAM_COLUMNS = ("PARAMCD", "PARAM", "AVISIT", "AVISITN", "CNSR", "DTYPE", "ANL01FL", "ABLFL", "ADT", *ADAM_VALUES)


@dataclass(frozen=True)
class Origin:
    """The rows of a long file that hold one measurement."""

    file: "LongFile"
    parameter: str | None
    value: str
    visit: str | None = None


@dataclass(frozen=True)
class Found:
    """A column of the plan, with the lines of its `[columns]` section if it needs one."""

    name: str
    column: Column
    lines: list[str] = field(default_factory=list)
    origin: Origin | None = None
    to_do: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class LongFile:
    name: str
    table: Table
    id: str

    def has(self, name: str) -> bool:
        return bool(self.table.positions(name))

    @cached_property
    def parameters(self) -> list[str]:
        return list(Column(self.table.cells("PARAMCD")).levels) if self.has("PARAMCD") else []

    @cached_property
    def visit_column(self) -> str | None:
        found = next((name for name in conventions.VISITS if self.has(name)), None)
        return found and self.table.names[self.table.positions(found)[0]]

    def rows(self, parameter: str | None) -> Table:
        return _where(self.table, "PARAMCD", parameter) if parameter else self.table

    def visits(self, parameter: str | None) -> list[str]:
        """In time order, if the file has numbers that give one."""
        if not self.visit_column:
            return []
        rows = self.rows(parameter)
        order = Column(rows.cells("AVISITN" if self.has("AVISITN") else self.visit_column)).values
        return list(Column(rows.cells(self.visit_column).take(np.argsort(order, kind="stable"))).levels)

    def contents(self) -> list[str]:
        """Comments that list the parameters, grouped by the visits that they have."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for parameter in self.parameters:
            titles = Column(self.rows(parameter).cells("PARAM")).levels if self.has("PARAM") else {}
            entry = f"#   {quoted(parameter)}" + f": {listed(titles, 1)}" * bool(titles)
            groups.setdefault(tuple(self.visits(parameter)), []).append(entry)
        lines = []
        for visits, entries in (groups or {tuple(self.visits(None)): []}).items():
            kind = "times to an event" if self.has("CNSR") else "no visits"
            at = f"{quoted(self.visit_column or '')} is {listed(visits, 60)}" if visits else kind
            lines += [f"# Long file {quoted(self.name)}; {at}" + "; PARAMCD:" * bool(entries), *entries]
        return lines

    def take(self, parameter: str | None, value: str, visit: str | None, option: str) -> Found:
        """One measurement. With several visits and none chosen, the visit is left blank."""
        rows, visits, where = self.rows(parameter), self.visits(parameter), {}
        lines = self._head(parameter, value)
        if visit is not None:
            visit = pick(option, visit, visits, f"a visit of {parameter or value} in {self.table.source}")
            rows = _where(rows, self.visit_column or "", visit)
            if (self.visit_column or "").upper() == "AVISIT":
                lines.append(line("visit", visit))
            else:
                where[self.visit_column or ""] = visit
        if unsettled := visit is None and len(visits) > 1:
            lines.append(blank("visit", f"draft again with a visit, one of {listed(visits)}"))
        if self.has("ANL01FL") and len((flagged := _where(rows, "ANL01FL", "Y")).frame):
            rows, where["ANL01FL"] = flagged, "Y"
        if where:
            lines.append(line("where", where))
        if self.has("DTYPE") and (derived := Column(rows.cells("DTYPE"))).levels:
            if derived.empty.any():
                lines.append(line("derived", "exclude", f"leaves out DTYPE {listed(derived.levels)}"))
                rows = rows.rows(derived.empty)
            else:
                lines.append(blank("derived", f"every row is derived; list which to keep of {listed(derived.levels)}"))
        name = _name(parameter or value, visit)
        to_do = [] if unsettled else self._repeats(rows, name)
        return Found(name, Column(rows.cells(value)), lines, Origin(self, parameter, value, visit), to_do)

    def baseline(self, parameter: str | None) -> Found | None:
        """The parameter's value in the row that ADaM flags as the baseline."""
        if not (parameter and self.has("ABLFL") and self.has("AVAL")):
            return None
        rows = _where(self.rows(parameter), "ABLFL", "Y")
        if not len(rows.frame) or not Column(rows.cells(self.id)).unique:
            return None
        lines = [*self._head(parameter, "AVAL"), line("where", {"ABLFL": "Y"})]
        if self.has("DTYPE") and (derived := Column(rows.cells("DTYPE")).levels):
            lines.append(line("derived", list(derived), "CHECK: kept, as the flagged baseline"))
        return Found(_name(parameter, "BASE"), Column(rows.cells("AVAL")), lines, Origin(self, parameter, "AVAL"))

    def _head(self, parameter: str | None, value: str) -> list[str]:
        selection = [line("parameter", parameter)] if parameter else []
        return [line("dataset", self.name), *selection, line("value", value)]

    def _repeats(self, rows: Table, name: str) -> list[str]:
        if Column(rows.cells(self.id)).unique:
            return []
        return [f"Some subjects have several rows for {quoted(name)}. Select one with where, in its [columns] section."]


def _where(table: Table, column: str, label: str) -> Table:
    return table.rows(matching(table.cells(column), [label]))


def _name(stem: str, suffix: str | None) -> str:
    return re.sub(r"[^\w.-]+", "_", f"{stem}_{suffix}" if suffix else stem)
