"""Formats that carry their own column names and types: SAS, CDISC Dataset-JSON and Parquet."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from validated.data import limits
from validated.data.table import Table
from validated.errors import DataError
from validated.plan.sources import FileOptions
from validated.text import WESTERN, decode, key


def numbered(source: str, frame: pd.DataFrame, header: Sequence[str] = ()) -> Table:
    limits.check_shape(source, *frame.shape)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.set_axis(range(1, len(frame) + 1))
    return Table(source, frame[frame.notna().any(axis=1)] if not header else frame, header=header)


def read_sas(path: Path, raw: bytes, options: FileOptions) -> Table:
    import pyreadstat

    transport = raw.startswith(b"HEADER RECORD")
    if transport and (len(raw) % 80 or raw.count(b"HEADER RECORD*******MEMB") > 1):
        raise DataError(f"{path} is cut short, or holds several datasets. Save one whole dataset in it.")
    read: Any = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    try:
        frame, _ = read(str(path), row_limit=limits.MAX_ROWS + 1)
    except (UnicodeError, pyreadstat.ReadstatError):
        frame, _ = read(str(path), row_limit=limits.MAX_ROWS + 1, encoding=options.encoding or WESTERN)
    return numbered(str(path), frame)


def read_parquet(source: str, raw: bytes, wanted: Sequence[str]) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(raw))
    header = file.schema_arrow.names
    names = [name for name in header if not wanted or key(name) in map(key, wanted)]
    limits.check_shape(source, file.metadata.num_rows, len(header))
    limits.within(source, file.metadata.num_rows * len(names), limits.MAX_CELLS, "cells")
    return numbered(source, file.read(columns=names).to_pandas(ignore_metadata=True, integer_object_nulls=True), header)


def read_dataset_json(source: str, raw: bytes) -> Table:
    """Versions 1.0 and 1.1, the latter also with one row a line."""
    text = decode(raw).strip()
    content, end = json.JSONDecoder().raw_decode(text)
    if "columns" in content:
        columns = content["columns"]
        rows = content.get("rows", []) + [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    elif (
        len(groups := (content.get("clinicalData") or content.get("referenceData") or {}).get("itemGroupData", {})) == 1
    ):
        (content,) = groups.values()
        columns, rows = content["items"], content["itemData"]
    else:
        raise DataError(f"{source} is JSON, but not one dataset in CDISC Dataset-JSON.")
    if content.get("records", len(rows)) != len(rows) or any(len(row) != len(columns) for row in rows):
        raise DataError(f"{source} does not have the records or columns that it declares. It may have been cut short.")
    if any(isinstance(cell, list | dict) for row in rows for cell in row):
        raise DataError(f"{source} has a list or an object where a value should be.")
    return numbered(source, pd.DataFrame(rows, columns=[column["name"] for column in columns], dtype=object))
