"""Read the subject table, find its id, and find the long files that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from validated.data.draft import conventions
from validated.data.draft.choices import Choices, pick, spelled
from validated.data.draft.column import Column
from validated.data.draft.long import ADAM_COLUMNS, LongFile
from validated.data.draft.toml import quoted
from validated.data.read import SUFFIXES, DataSource, Library
from validated.errors import DataError
from validated.plan.sources import FileOptions
from validated.text import key


@dataclass
class Study:
    source: str
    columns: dict[str, Column]
    """One value a subject. Of a long file, only the columns that do not change within a subject."""
    id: str | None
    files: list[LongFile] = field(default_factory=list)
    repeated: bool = False
    """Whether the table that was given has several rows a subject."""
    comments: list[str] = field(default_factory=list)
    to_do: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())).empty)

    @property
    def adsl(self) -> bool:
        return "adsl" in key(Path(self.source).stem)

    def column(self, option: str, name: str) -> Column:
        return self.columns[pick(option, name, self.columns, f"a column of {self.source} with one value a subject")]

    def named(self, names: tuple[str, ...]) -> list[Column]:
        """Those of the columns that are there, in the order of the names."""
        return [self.columns[found] for name in names if (found := spelled(name, self.columns))]


def read_study(data: DataSource, choices: Choices) -> Study:
    library = Library(data, FileOptions())
    table = library.table([])
    columns = {name: Column(table.cells(name)) for name in table.names if name and not table.problem_with(name)}
    if len(columns) < 2 or len(table.frame) < 2:
        raise DataError(f"{table.source} needs one row a subject, with at least an id and an endpoint.")
    study = Study(table.source, columns, None)
    study.id = study.column("--id", choices.id).name if choices.id else _id(study)
    if study.id is None:
        return study
    ids = columns[study.id]
    own = LongFile("visits" if isinstance(data, pd.DataFrame) else Path(table.source).stem, table, study.id)
    study.repeated = max(ids.levels.values(), default=0) > 1
    if study.repeated and (own.parameters or own.visit_column):
        study.columns = _constant(columns, ids)
        study.comments.append(f"# {quoted(own.name)} is the table of subjects too. One with no row is not counted.")
    elif not ids.unique:
        study.to_do.append(f"{quoted(study.id)} is repeated or empty in some rows. The table needs one row a subject.")
    if own.parameters or (study.repeated and own.visit_column):
        study.files.append(own)
    else:
        _add_neighbours(study, library, study.id, choices)
    return study


def _id(study: Study) -> str | None:
    if standard := study.named(conventions.IDS):
        return standard[0].name
    named = [each for name, each in study.columns.items() if name in conventions.ID]
    named = [each for each in named if each.unique] or named
    return named[0].name if len(named) == 1 else None


def _constant(columns: dict[str, Column], ids: Column) -> dict[str, Column]:
    _, first, subject = np.unique(ids.cells.texts, return_index=True, return_inverse=True)
    return {
        name: Column(each.cells.take(first))
        for name, each in columns.items()
        if (each.cells.texts == each.cells.texts[first][subject]).all()
    }


def _neighbours(data: DataSource) -> list[str]:
    if isinstance(data, pd.DataFrame):
        return []
    if isinstance(data, Mapping):
        return list(data)
    folder = Path(data) if Path(data).is_dir() else Path(data).parent
    return sorted({path.stem for path in folder.iterdir() if path.suffix.lower() in SUFFIXES})


def _add_neighbours(study: Study, library: Library, subject: str, choices: Choices) -> None:
    """The dataset that was named; or else, beside ADSL, every dataset that has parameters."""
    if choices.dataset:
        name = pick("--dataset", choices.dataset, _neighbours(library.data), f"a table beside {study.source}")
        table = library.table([], name)
        table.require([subject])
        study.files.append(LongFile(name, table, subject))
    elif isinstance(library.data, Mapping) or study.adsl:
        named = choices.value, choices.event, choices.censored
        wanted = [subject, *ADAM_COLUMNS, *conventions.VISITS, *filter(None, named)]
        for name in (name for name in _neighbours(library.data) if "adsl" not in key(name)):
            try:
                file = LongFile(name, library.table(wanted, name), subject)
            except DataError as error:
                study.comments.append(f"# {quoted(name)} was not read: {quoted(str(error))}")
            else:
                study.files += [file] if file.parameters and file.has(subject) else []
