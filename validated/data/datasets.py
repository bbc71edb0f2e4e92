"""Tables that carry their own column names and types: data frames, Parquet and CDISC Dataset-JSON."""

import io
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from validated.data import formats, limits
from validated.data.code_pages import printable, read_encoded
from validated.data.faults import Fault
from validated.data.grid import chosen
from validated.data.table import Table
from validated.data.values import read_number
from validated.errors import DataError
from validated.formulas._domain import Ints
from validated.plan.sources import FileOptions

Column: TypeAlias = "pd.Series[Any]"
_FRACTIONAL = ("decimal", "float", "double")


def _still_empty(rows: Ints, columns: Iterable[Column]) -> Ints:
    """Those of the rows that are empty in every column. No more columns are fetched than it takes to tell."""
    remaining = iter(columns)
    while len(rows) and (column := next(remaining, None)) is not None:
        cells = column.iloc[rows]
        empty = cells.isna().to_numpy()
        if cells.dtype.kind == "O":
            empty = empty | [isinstance(cell, str | bytes) and not cell.strip() for cell in cells.tolist()]
        rows = rows[empty]
    return rows


def assemble(
    source: str, names: Sequence[object], wanted: Sequence[str], read: Callable[[list[int]], Iterable[Column]]
) -> Table:
    """The wanted columns without their empty rows. ``read`` gives the columns at some positions."""
    header = printable(names)
    kept = chosen(header, wanted)
    columns = [column.reset_index(drop=True) for column in read(kept)]
    if not columns:
        return Table(source, pd.DataFrame(), header=header)
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis([header[j] for j in kept], axis=1)
    frame = frame.set_axis(range(1, len(frame) + 1))
    unused = _still_empty(np.arange(len(frame)), columns)
    if not len(unused):
        return Table(source, frame, header=header)
    empty = _still_empty(unused, read(sorted(set(range(len(header))) - set(kept))))
    return Table(
        source,
        frame.drop(index=(unused + 1).tolist()),
        header=header,
        passed_over=(np.setdiff1d(unused, empty) + 1).tolist(),
    )


def read_frame(source: str, frame: pd.DataFrame, wanted: Sequence[str]) -> Table:
    levels = [i for i, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    columns = [pd.Series(frame.index.get_level_values(i)) for i in levels]

    def read(positions: list[int]) -> Iterator[Column]:
        return (columns[j] if j < len(levels) else frame.iloc[:, j - len(levels)] for j in positions)

    return assemble(source, [*(frame.index.names[i] for i in levels), *frame.columns], wanted, read)


def read_parquet(source: str, raw: bytes, wanted: Sequence[str]) -> Table:
    import pyarrow
    from pyarrow import parquet

    if not raw.endswith(b"PAR1"):
        raise formats.cut_short(source, "it lacks the end of a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(raw))
    header, size = file.schema_arrow.names, file.metadata.num_rows
    limits.check_shape(source, size, len(header))
    used = {header[j] for j in chosen(printable(header), wanted)}
    limits.within(source, size * len(used), limits.MAX_CELLS, "cells")
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    parts = (group.column(j) for group in groups for j in range(group.num_columns))
    unpacked = sum(part.total_uncompressed_size for part in parts if part.path_in_schema in used)
    limits.within(source, unpacked, limits.MAX_BYTES, "bytes when unpacked")

    def read(positions: list[int]) -> Iterator[Column]:
        for j in positions:
            try:
                column = file.read(columns=[header[j]]).select([0] if repeats[header[j]] > 1 else [header[j]])
                column.validate(full=True)
                yield column.to_pandas(ignore_metadata=True, integer_object_nulls=True).iloc[:, 0]
            except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
                fault = Fault(f"what cannot be read ({error})", "Save the column again, as numbers, dates or text.")
                yield pd.Series([fault] * size, dtype=object)

    repeats = Counter(header)
    return assemble(source, header, wanted, read)


def read_dataset_json(source: str, raw: bytes, wanted: Sequence[str], options: FileOptions) -> Table:
    """Versions 1.0 and 1.1, the latter also with one row a line."""
    try:
        return read_encoded(source, raw, lambda text: _dataset_json(source, text.strip(), wanted), options.encoding)
    except json.JSONDecodeError as error:
        raise DataError(f"{source} is not valid JSON ({error.msg}). It may have been cut short.") from None


def _dataset_json(source: str, text: str, wanted: Sequence[str]) -> Table:
    decoder = json.JSONDecoder(strict=False)
    content, end = decoder.raw_decode(text)
    groups = (content.get("clinicalData") or content.get("referenceData") or {}).get("itemGroupData", {})
    if "columns" in content and all(isinstance(each, dict) and "name" in each for each in content["columns"]):
        columns, rows = content["columns"], content.get("rows", [])
    elif len(groups) == 1:
        (content,) = groups.values()
        columns, rows = content["items"], content["itemData"]
    else:
        raise formats.not_read(source, "JSON, but not one dataset in CDISC Dataset-JSON")
    declared = content.get("records")
    limits.check_shape(source, max(declared if isinstance(declared, int) else 0, len(rows)), len(columns))
    lines = [line for line in text[end:].split("\n") if line.strip()]
    limits.check_shape(source, len(rows) + len(lines), 0)
    rows += map(decoder.decode, lines)
    if declared not in (None, len(rows)) or any(not isinstance(row, list) or len(row) != len(columns) for row in rows):
        raise DataError(f"{source} does not have the records or columns that it declares. It may have been cut short.")

    def read(positions: list[int]) -> Iterator[Column]:
        for j in positions:
            cells = [row[j] for row in rows]
            fractional = columns[j].get("dataType", columns[j].get("type")) in _FRACTIONAL
            yield pd.Series(_decimals(cells) if fractional else cells, dtype=object)

    return assemble(source, [column["name"] for column in columns], wanted, read)


def _decimals(cells: list[Any]) -> list[Any]:
    """The standard writes a decimal as text, with a point and perhaps commas for thousands, whatever the locale."""
    numbers = {text: read_number(text.strip(), ".") for text in {cell for cell in cells if isinstance(cell, str)}}
    if np.isinf(list(numbers.values())).any():
        return cells
    return [numbers[cell] if isinstance(cell, str) else cell for cell in cells]
