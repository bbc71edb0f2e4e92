"""One reader for every source of a table. A file's format is told by its first bytes, not by its name."""

import hashlib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from validated.data import datasets, grid, limits
from validated.data.table import Table
from validated.errors import DataError, some, suggestion
from validated.plan.sources import FileOptions
from validated.text import key

TableSource: TypeAlias = pd.DataFrame | str | PathLike[str]
DataSource: TypeAlias = TableSource | Mapping[str, TableSource]
"""The subject table; or a folder, or a mapping from names to tables, in which the subject table is ADSL."""
SUFFIXES = (".csv", ".tsv", ".txt", ".xpt", ".sas7bdat", ".json", ".ndjson", ".parquet", ".xlsx")
_SAS7BDAT = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")


class Library:
    """Finds and reads a study's tables, and keeps the hash of each."""

    def __init__(self, data: DataSource, options: FileOptions) -> None:
        self.data, self.options = data, options
        self.hashes: dict[str, str] = {}

    def table(self, wanted: Sequence[str], dataset: str | None = None) -> Table:
        """The subject table, or a named dataset. ``wanted`` helps to find the header; other columns may be left out."""
        found = self._find(dataset)
        if isinstance(found, pd.DataFrame):
            name = f"the data frame {dataset or ''}".strip()
            self.hashes[name] = hashlib.sha256(found.to_csv().encode(errors="replace")).hexdigest()
            return datasets.numbered(name, found)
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
            raise DataError(f"{path} is damaged, or not in a supported format ({error}). Save it again.") from None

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
        files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES]
        found = [path for path in files if key(name) in (key(path.stem), key(path.name))]
        found = [path for path in found if path.suffix.lower() == Path(data).suffix.lower()] or found
        if len(found) > 1:
            raise DataError(f"{folder} has {name} more than once ({some([path.name for path in found])}). Keep one.")
        if not found:
            raise DataError(
                f"{folder} has no data file named {name}. {suggestion(name, (path.stem for path in files))}"
            )
        return found[0]


def _parse(path: Path, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    if raw.startswith(b"HEADER RECORD") or raw[12:32] == _SAS7BDAT:
        return datasets.read_sas(path, raw, options)
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return datasets.read_parquet(str(path), raw, wanted)
    if raw.startswith(b"PK\x03\x04"):
        return grid.read_workbook(str(path), raw, wanted, options)
    if raw[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
        return datasets.read_dataset_json(str(path), raw)
    return grid.read_text(str(path), raw, wanted, options)
