"""Compare what is printed or drawn with what it stands for."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from validated.qualify.checks._pages import Chart

Content: TypeAlias = dict[str, Any]
Found: TypeAlias = Iterator[tuple[str, Any, Any] | tuple[str, Any, Any, float]]
"""A quantity, what it should be and what was read; and the tolerance, for a number."""
_NUMBER = re.compile(r"(?<![\w.])(?:[<>] ?)?-?\d+(?:\.\d+)?%?")


def cell(name: str, value: Any, text: str) -> Found:
    """A number is right to half a unit of its last digit, and a percentage stands for a share."""
    if not isinstance(value, float):
        words = (
            ("no", "yes")[value] if isinstance(value, bool) else ", ".join(value) if isinstance(value, list) else value
        )
        yield name, "n/a" if value is None else str(words), text
        return
    digits, unit = text.strip("<> %"), 0.01 if text.endswith("%") else 1
    if text[0] in "<>":
        yield f"{name} is {text}", True, (value < unit * float(digits)) == (text[0] == "<")
    else:
        yield name, value, unit * float(digits), unit * 10.0 ** -len(digits.partition(".")[2]) / 2 * (1 + 1e-4)


def sentence(name: str, values: Iterable[Any], text: str, names: Iterable[str] = ()) -> Found:
    """Every number in it, in order. ``names`` and dates may have digits of their own."""
    for each in (r"\d{4}-\d\d-\d\d", *(rf"(?<![\w.-]){re.escape(each)}(?![\w%]|\.\d)" for each in names)):
        text = re.sub(each, "", text)
    for place, (value, printed) in enumerate(zip(values, _NUMBER.findall(text), strict=True), start=1):
        yield from cell(f"{name}: number {place}", value, printed)


def drawn(name: str, values: Sequence[float], read: Sequence[float]) -> Found:
    for value, found in zip(values, read, strict=True):
        yield name, value, found, 1e-5 * max(1, abs(value))


def points(chart: Chart, label: str, wanted: Sequence[tuple[float, float]]) -> Found:
    for point, read in zip(wanted, chart.points(label), strict=True):
        yield from drawn(f"a point of {label}", point, read)
