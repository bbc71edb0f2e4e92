"""Design matrices, built once on all subjects so that codings agree between arms and cohorts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import prod

import numpy as np

from validated.data.arithmetic import evaluate
from validated.data.variables import Variable
from validated.errors import DataError
from validated.formulas._domain import Bools, Floats, floats
from validated.plan.grammar import Factor, Model

MAX_COLUMNS = 200
LARGEST = 1e100
"""A factor beyond this counts as undefined."""


@dataclass(frozen=True)
class Matrix:
    """A model's columns, without the intercept, as (trial, column, subject)."""

    values: Floats
    names: tuple[str, ...]


def _levels(factor: Factor, variables: Mapping[str, Variable]) -> dict[str, float] | None:
    """Label and code of each level; None for a numeric factor."""
    if not isinstance(factor.expression, str):
        return None
    variable = variables[factor.expression]
    if variable.levels is not None:
        return {label: float(code) for code, label in enumerate(variable.levels)}
    if not factor.categorical:
        return None
    codes = np.unique(variable.values[~np.isnan(variable.values)])
    return {variable.label(code): float(code) for code in codes}


def build(
    model: Model,
    variables: Mapping[str, Variable],
    rows: Bools,
    fills: Mapping[str, str],
    *,
    fill_undefined: bool = False,
) -> Matrix:
    """The model's matrix. ``rows`` marks the subjects who have reached its step; the rest are never read.

    As in R, a categorical factor leaves out its first level when the model has the rest of the term, and
    keeps every level otherwise. ``fills`` names the variables that may be missing: a factor of theirs then takes its
    mean over both arms, and under the rule "indicator" a column marks who lacked it. ``fill_undefined`` gives
    that mean to a subject for whom a factor is undefined, too.
    """
    levels = {factor: _levels(factor, variables) for factor in model.factors}
    layout = []
    for term in model.terms:
        parts: list[list[tuple[Factor, str | None]]] = []
        for factor in term:
            own = levels[factor]
            rest = tuple(other for other in term if other != factor)
            labels = [None] if own is None else list(own)[model.contains(rest) :]
            parts.append([(factor, label) for label in labels])
        layout.append(parts)
    width = sum(prod(map(len, parts)) for parts in layout)
    if width > MAX_COLUMNS:
        raise DataError(
            f"The model {str(model)!r} has {width:,} columns on these data, and the limit is {MAX_COLUMNS}. "
            "Pool the levels of its categorical covariates, or treat them as numbers."
        )

    def column(factor: Factor, label: str | None) -> Floats | Bools:
        values = evaluate(factor.expression, variables)
        coded = values if label is None else values == (levels[factor] or {})[label]
        lacking = [absent[name] for name in factor.columns if name in absent]
        if fill_undefined and not isinstance(factor.expression, str):
            lacking.append(~(np.abs(coded) < LARGEST))
        if not lacking:
            return coded
        known = rows & ~np.any(lacking, axis=0)
        total = np.where(known, coded, 0.0).sum(axis=-1, keepdims=True)
        return np.where(known, coded, total / np.maximum(known.sum(axis=-1, keepdims=True), 1))

    absent = {name: rows & np.isnan(variables[name].values) for name in model.columns if name in fills}
    marked = [name for name in absent if fills[name] == "indicator" and absent[name].any()]
    cells = [cell for parts in layout for cell in product(*parts)]
    names = [
        ":".join(str(factor) if label is None else f"{factor}[{label}]" for factor, label in each) for each in cells
    ]
    columns = [reduce(np.multiply, (column(*part) for part in cell)) for cell in cells]
    return Matrix(
        _stacked([*columns, *(absent[name] for name in marked)], rows.shape),
        (*names, *(f"missing({name})" for name in marked)),
    )


def _stacked(columns: Sequence[Floats | Bools], shape: tuple[int, ...]) -> Floats:
    if len(columns) == 1 and columns[0].shape == shape:  # it needs no copy
        return floats(columns[0])[:, None]
    matrix = np.empty((shape[0], len(columns), shape[1]))
    for j, column in enumerate(columns):
        matrix[:, j] = column
    return matrix
