"""One reader for every source of a table."""

import csv
import io
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from validated.data.table import Table
from validated.errors import DataError
from validated.text import decode

DataSource: TypeAlias = pd.DataFrame | str | PathLike[str]


def read_table(source: DataSource) -> Table:
    if isinstance(source, pd.DataFrame):
        return Table("the data frame", source.set_axis(range(1, len(source) + 1)))
    try:
        rows = list(csv.reader(io.StringIO(decode(Path(source).read_bytes()))))
        return Table(str(source), pd.DataFrame(rows[1:], columns=rows[0], index=range(2, len(rows) + 1), dtype=object))
    except (OSError, ValueError, IndexError, csv.Error) as error:
        raise DataError(f"{source} cannot be read as a CSV file: {error}.") from None
