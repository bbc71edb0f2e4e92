"""One value a subject from a long dataset, such as an ADaM BDS file."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from validated.data.noise import snap
from validated.data.table import Cells, Table
from validated.data.values import is_absent, read_number
from validated.errors import DataError, some, suggestion
from validated.formulas._domain import Bools, Ints, floats
from validated.plan.sources import Source
from validated.text import label_key

_FLAGS = {"yes": "y", "no": "n", "true": "y", "false": "n"}


def matching(cells: Cells, labels: Sequence[str]) -> Bools:
    def plain(text: str) -> str:
        return _FLAGS.get(label_key(text), label_key(text))

    wanted, texts = set(map(plain, labels)), list(set(cells.texts))
    found = [text for text in texts if plain(text) in wanted]
    if codes := [number for label in labels if np.isfinite(number := read_number(label, "."))]:
        numbers = floats([read_number(text, ".") for text in texts])
        noisy = np.isin(snap(numbers, codes), codes) & ~np.isin(numbers, codes)  # "01" and "1.10" stay labels
        found += compress(texts, noisy)
    return np.fromiter(map(set(found).__contains__, cells.texts), dtype=bool)


def select(table: Table, name: str, source: Source) -> tuple[Table, list[str]]:
    """The rows that the plan asks for, and a note on any derived ones."""
    for column, label in source.selection.items():
        cells = table.cells(column)
        if not (kept := matching(cells, [label])).any():
            others = sorted(set(cells.texts) - {""})
            hint = suggestion(label, others) if others else f"{column} is empty in all {len(kept)} rows that are left."
            raise DataError(f"{table.source} has no row for {name} with {column} = {label!r}. {hint}")
        table = table.rows(kept)
    if not table.positions("DTYPE"):
        return table, []
    cells = table.cells("DTYPE")
    derived = np.array([not is_absent(text) for text in cells.texts], dtype=bool)
    if not derived.any():
        return table, []
    if source.derived is None:
        raise DataError(
            f"{table.source} has {derived.sum()} derived rows for {name} (DTYPE "
            f"{some(sorted(set(cells.texts[derived])))}; row {some(list(cells.rows[derived]))}). A value carried "
            "forward would pass an earlier endpoint off as this "
            f'one. Under [columns.{name}] set derived = "exclude", or list the DTYPE values to keep.'
        )
    kept = derived & matching(cells, () if source.derived == "exclude" else source.derived)
    note = f"For {name}, {(derived & ~kept).sum()} derived (DTYPE) rows are left out and {kept.sum()} are kept."
    return table.rows(~derived | kept), [note]


def locate(ids: Cells, subjects: Cells, everyone: Cells, name: str) -> Ints:
    """For each subject, the position of their row among ``ids``, or -1."""
    own, known = (pd.Index([text.casefold() for text in cells.texts]) for cells in (ids, everyone))
    problems = [
        f"{ids.source}: {some([f'{ids.texts[i]!r} in row {ids.rows[i]}' for i in np.flatnonzero(faulty)])}. {remedy}"
        for faulty, remedy in (
            (~own.isin(known), f"These subjects are not in {everyone.source}."),
            (own.duplicated(keep=False), 'A subject has several rows. Select one, as with where = { ANL01FL = "Y" }.'),
        )
        if faulty.any()
    ]
    if problems:
        raise DataError(f"The rows for {name} do not give one value a subject:", problems)
    return np.asarray(own.get_indexer(pd.Index([text.casefold() for text in subjects.texts])))


def first_rows(table: Table, subject: str, columns: Sequence[str]) -> Table:
    """A long file as a table of its subjects. Each of those columns must be the same in all of a subject's rows."""
    ids = table.cells(subject)
    _, first, own = np.unique([text.casefold() for text in ids.texts], return_index=True, return_inverse=True)
    problems = [
        f"{name} changes within subject {some(list(dict.fromkeys(ids.texts[changed])))}."
        for name in dict.fromkeys(columns)
        if name != subject and table.positions(name)
        for texts in [table.cells(name).texts]
        if (changed := texts != texts[first][own]).any()
    ]
    if problems:
        raise DataError(
            f"{table.source} has several rows a subject. Correct these columns, or select one row under [columns]:",
            problems,
        )
    return table.rows(np.isin(np.arange(len(own)), first) | (ids.texts == ""))
