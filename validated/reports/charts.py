"""What a chart shows. `validated.reports.drawing` draws it, so that nothing else needs matplotlib."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

Style: TypeAlias = Literal["line", "dashed", "points", "both", "bound", "steps"]
Colour: TypeAlias = Literal["blue", "orange", "green", "grey", "pink", "yellow"]
COLOURS: tuple[Colour, ...] = ("blue", "orange", "green", "grey", "pink", "yellow")


@dataclass(frozen=True)
class Axis:
    """It never runs past the least or the most that its quantity can be."""

    label: str
    least: float | None = None
    most: float | None = None
    whole: bool = False
    """Whether it runs to those, however far the data are from them."""
    ticks: tuple[float, ...] = ()
    logarithmic: bool = False


class Series(NamedTuple):
    label: str
    points: tuple[tuple[float, float], ...]
    style: Style
    colour: Colour
    tags: tuple[str, ...] = ()
    """Written beside the points."""


def series(label: str, x: Iterable[float], y: Iterable[float | None], style: Style, colour: Colour) -> Series:
    """Without the points that have no value."""
    return Series(label, tuple((float(a), float(b)) for a, b in zip(x, y, strict=True) if b is not None), style, colour)


class Mark(NamedTuple):
    """A value that a line across the chart stands for."""

    label: str
    value: float
    colour: Colour


@dataclass(frozen=True)
class Lines:
    series: tuple[Series, ...]
    x: Axis
    y: Axis
    marks: tuple[Mark, ...] = ()


class Interval(NamedTuple):
    value: float
    low: float
    high: float


class Row(NamedTuple):
    label: str
    intervals: tuple[Interval | None, ...]
    """One for each of the chart's groups, or just one."""
    note: str = ""


@dataclass(frozen=True)
class Forest:
    rows: tuple[Row, ...]
    x: Axis
    marks: tuple[Mark, ...] = ()
    groups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bars:
    rows: tuple[str, ...]
    segments: tuple[tuple[str, tuple[int, ...]], ...]
    """Each one's label, and its count in each row."""
    x: Axis


Chart: TypeAlias = Lines | Forest | Bars
