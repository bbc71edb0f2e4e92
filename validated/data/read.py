"""One reader for every source of a table. A file's format is told by its first bytes, not by its name."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from validated.data import datasets, delimited, formats, limits
from validated.data.table import Cells, Table
from validated.errors import DataError, some, suggestion
from validated.plan.sources import FileOptions
from validated.text import key

TableSource: TypeAlias = pd.DataFrame | str | PathLike[str]
DataSource: TypeAlias = TableSource | Mapping[str, TableSource]
"""The subject table; or a folder, or a mapping from names to tables, in which the subject table is ADSL."""
SUFFIXES = (".csv", ".tsv", ".txt", ".xpt", ".sas7bdat", ".json", ".ndjson", ".parquet", ".xlsx")
OTHER_SUFFIXES = (".dsjc", ".xls", ".xlsm", ".xlsb", ".ods")
"""In a folder, these count where the dataset has no file with one of `SUFFIXES`."""


class Library:
    """Finds and reads a study's tables, and keeps the hash of each and what a reader should be told of it."""

    def __init__(self, data: DataSource, options: FileOptions) -> None:
        self.data, self.options = data, options
        self.hashes: dict[str, str] = {}
        self.notes: list[str] = []

    def table(self, wanted: Sequence[str], dataset: str | None = None) -> Table:
        """The subject table, or a named dataset. Only the columns in ``wanted`` are read, or all if it is empty."""
        found = self._find(dataset)
        table = self._read(found, wanted, dataset)
        if rows := table.passed_over:
            table = table.noting(f"row {some(rows)} is empty in every column that the plan uses, and is left out.")
        name = table.source if isinstance(found, pd.DataFrame) else Path(found).name
        self.notes += [said for note in table.notes if (said := f"In {name}, {note}") not in self.notes]
        return table

    def has(self, dataset: str) -> bool:
        try:
            self._find(dataset)
        except DataError:
            return False
        return True

    def is_long(self, ids: Cells, datasets: Collection[str]) -> bool:
        """Whether the subject table repeats its ids as one of those datasets. A lone frame stands for a lone one."""
        if not datasets or len({text.casefold() for text in ids.texts}) == len(ids.texts):
            return False
        if isinstance(self.data, pd.DataFrame) and len(datasets) == 1:
            self.data = dict.fromkeys(("ADSL", *datasets), self.data)
        return any(_same(self._find(None), self._find(each)) for each in datasets if self.has(each))

    def _read(self, found: TableSource, wanted: Sequence[str], dataset: str | None) -> Table:
        if isinstance(found, pd.DataFrame):
            name = f"the data frame {dataset or ''}".strip()
            limits.check_shape(name, *found.shape)
            self.hashes[name] = hashlib.sha256(found.to_csv().encode(errors="replace")).hexdigest()
            return datasets.read_frame(name, found, wanted)
        path = Path(found)
        try:
            limits.within(str(path), path.stat().st_size, limits.MAX_BYTES, "bytes")
            with path.open("rb") as file:
                raw = file.read(limits.MAX_BYTES + 1)
        except OSError as error:
            raise DataError(f"{path} cannot be read: {error.strerror}.") from None
        limits.within(str(path), len(raw), limits.MAX_BYTES, "bytes or more")
        self.hashes[path.name] = hashlib.sha256(raw).hexdigest()
        try:
            return _parse(path, raw, wanted, self.options)
        except DataError:
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            raise DataError(f"{path} is damaged or cut short ({error}). Copy it or save it again.") from None

    def _find(self, dataset: str | None) -> TableSource:
        data, name = self.data, dataset or "ADSL"
        if isinstance(data, Mapping):
            for own, table in data.items():
                if key(own) == key(name):
                    return table
            raise DataError(f"No table is named {name}. {suggestion(name, data)}")
        if dataset is None and (isinstance(data, pd.DataFrame) or not Path(data).is_dir()):
            return data
        if isinstance(data, pd.DataFrame):
            raise DataError(f"The plan reads the dataset {name}, so pass a mapping: {{'ADSL': ..., {name!r}: ...}}.")
        folder = Path(data) if Path(data).is_dir() else Path(data).parent
        everything = sorted(folder.iterdir())
        files = [path for path in everything if path.suffix.lower() in SUFFIXES + OTHER_SUFFIXES]
        found = [path for path in files if key(name) in (key(path.stem), key(path.name))]
        found = [path for path in found if path.suffix.lower() == Path(data).suffix.lower()] or found
        found = [path for path in found if path.suffix.lower() in SUFFIXES] or found
        if len(found) > 1:
            raise DataError(f"{folder} has {name} more than once ({some([path.name for path in found])}). Keep one.")
        if not found and (others := [path.name for path in everything if key(path.name).startswith(f"{key(name)}.")]):
            raise DataError(
                f"{folder} has {some(others)}, but no data file named {name} that is read. {formats.SAVE_AS}"
            )
        if not found:
            raise DataError(
                f"{folder} has no data file named {name}. {suggestion(name, (path.stem for path in files))}"
            )
        return found[0]


def _same(one: TableSource, other: TableSource) -> bool:
    if isinstance(one, pd.DataFrame) or isinstance(other, pd.DataFrame):
        return one is other
    return Path(one).resolve() == Path(other).resolve()


def _parse(path: Path, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    source = str(path)
    kind, raw = formats.identify(source, raw)
    if kind == "sas":
        from validated.data.sas import read_sas

        return read_sas(path, raw, wanted, options)
    if kind == "parquet":
        return datasets.read_parquet(source, raw, wanted)
    if kind == "json":
        return datasets.read_dataset_json(source, raw, wanted, options)
    if kind == "text":
        return delimited.read_text(source, raw, wanted, options)
    from validated.data.workbooks import read_workbook

    return read_workbook(source, raw, kind, wanted, options)
