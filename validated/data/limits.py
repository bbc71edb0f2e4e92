"""Limits on a data file, far above any trial's, so that a wrong file is refused before it fills the memory."""

from validated.errors import DataError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
"""Of a sheet, or of the columns read from a SAS or Parquet file, whose size says little about its contents."""


def within(source: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(f"{source} has {count:,} {what}, and the limit is {limit:,}. Keep only what the plan uses.")


def check_shape(source: str, rows: int, columns: int) -> None:
    within(source, rows, MAX_ROWS, "rows")
    within(source, columns, MAX_COLUMNS, "columns")
