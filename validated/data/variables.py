"""The checked subject table that every analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from validated.formulas._domain import Bools, Floats


@dataclass(frozen=True)
class Variable:
    """Numbers, or positions in ``levels`` for a column of labels. NaN where there is no value."""

    values: Floats
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Subjects:
    """One entry a subject, in order of id, so that the file's row order cannot reach a result."""

    source: str
    ids: NDArray[np.object_]
    arm: Bools | None
    """True for experimental; None when the data were read blind."""
    variables: Mapping[str, Variable]
    notes: tuple[str, ...] = ()
    """What was done to the data on the way in."""

    def seen(self, column: str) -> Bools:
        return ~np.isnan(self.variables[column].values)
