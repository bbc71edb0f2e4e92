"""The one rule by which numbers are printed (docs/reports.md). Files for programs keep every digit."""

import math
from collections.abc import Sequence

WHOLE = 10.0
"""The precision at which a number has no decimals."""


class Relative(float):
    """A precision as a share of whichever value is shown: the standard error of a logarithm."""


def _fixed(value: float, decimals: int) -> str:
    """Rounding noise goes first, so that a tie falls the same way on every processor."""
    if decimals > 9 or abs(value) >= 1e12:
        return f"{value:z.3e}"
    return f"{round(value, decimals + 5):z.{decimals}f}"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(value) + 1e-9)


def show(value: object, precision: float | None = None) -> str:
    """To the second digit of its ``precision``, such as a standard error; or to 4 digits, and at most 3 decimals."""
    if value is None:
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "-" * (value < 0) + "infinity"
    if isinstance(precision, Relative):  # three digits at least
        precision = abs(value) * min(precision, 0.1) or 1
    decimals = 1 - _magnitude(precision) if precision else 3 - _magnitude(max(abs(value), 1))
    return _fixed(value, max(decimals, 0))


def show_p(p: float) -> str:
    """A p-value, or a share of α or β."""
    return "<0.0001" if p < 0.0001 else _fixed(p, 4)


def p_is(p: float) -> str:
    """In a sentence."""
    return f"p = {show_p(p)}".replace("= <", "< ")


def show_chance(chance: float) -> str:
    """As a percentage, which rounding never makes impossible or certain."""
    if 0 < chance < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < chance < 1 else f"{_fixed(100 * chance, 1)}%"


def align(rows: Sequence[Sequence[str]]) -> str:
    """A plain-text table: labels to the left, values to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  " + "  ".join(cell.rjust(widths[j]) if j else cell.ljust(widths[j]) for j, cell in enumerate(row))
        for row in rows
    )


def shorten(words: str, limit: int) -> str:
    """Long names tend to differ at their ends, so the middle goes."""
    return words if len(words) <= limit else f"{words[: limit // 3]}…{words[-(2 * limit // 3) :]}"
