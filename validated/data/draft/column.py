"""What a column holds, as far as a draft needs to know."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from validated.data.table import Cells
from validated.data.values import is_absent, read_answers, read_numbers
from validated.formulas._domain import Bools, Floats
from validated.text import label_key


@dataclass(frozen=True)
class Column:
    cells: Cells

    @property
    def name(self) -> str:
        return self.cells.name

    def among(self, kept: Bools) -> "Column":
        return Column(self.cells.take(np.flatnonzero(kept)))

    @cached_property
    def empty(self) -> Bools:
        return np.array([is_absent(text) for text in self.cells.texts], dtype=bool)

    @cached_property
    def levels(self) -> dict[str, int]:
        """Each label in its commonest spelling, with its count, in order of appearance."""
        spellings: dict[str, Counter[str]] = {}
        for text, count in Counter(self.cells.texts[~self.empty]).items():
            spellings.setdefault(label_key(text), Counter())[text] = count
        return {group.most_common(1)[0][0]: group.total() for group in spellings.values()}

    @cached_property
    def values(self) -> Floats:
        """Numbers, with 1 and 0 for yes and no; infinite where a cell is neither."""
        reading = read_numbers(self.cells)
        numbers = min(reading.point, reading.comma, key=lambda found: int(np.isinf(found).sum()))
        return np.where(np.isinf(numbers), read_answers(self.cells), numbers) if np.isinf(numbers).any() else numbers

    @property
    def numeric(self) -> bool:
        return not np.isinf(self.values).any()

    @property
    def labels(self) -> bool:
        """Words, and not numbers with a stray word among them."""
        return bool(self.levels) and np.isinf(self.values[~self.empty]).mean() > 0.5

    @property
    def binary(self) -> bool:
        return bool(self.levels) and bool(np.isin(self.values[~self.empty], (0, 1)).all())

    @property
    def unique(self) -> bool:
        return len(self.levels) == len(self.empty)
