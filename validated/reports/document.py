"""A report as a list of blocks, from which both the page and the PDF are made.

Text is data all the way: the page escapes it, and the PDF template receives it as JSON strings, which Typst never
reads as markup. Only `Equation.math` is markup, and it comes from specs/, with numbers put in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from validated.reports.charts import Chart

Tone: TypeAlias = Literal["good", "bad", "caution", "plain"]


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = "plain"
    link: str | None = None
    """The anchor of a heading or an equation."""
    detail: str = ""
    """A second line, in small type."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    anchor: str | None = None
    new_page: bool = False
    kind: str = "heading"


@dataclass(frozen=True)
class Paragraph:
    text: str
    small: bool = False
    sticky: bool = False
    """Whether it stays on the page of what follows."""
    kind: str = "paragraph"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    kind: str = "bullets"


@dataclass(frozen=True)
class Banner:
    text: str
    detail: str
    tone: Tone = "plain"
    kind: str = "banner"


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    """Empty for a table of labels and values."""
    rows: Sequence[Sequence[Cell | str]]
    widths: Sequence[float]
    """Relative."""
    numeric: Sequence[int] = ()
    """The columns to align right."""
    prose: bool = False
    """Whether its cells are sentences, each row under a label."""
    kind: str = "table"

    def __post_init__(self) -> None:
        cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in self.rows]
        object.__setattr__(self, "rows", cells)
        object.__setattr__(self, "numeric", list(self.numeric))


@dataclass(frozen=True)
class Equation:
    math: str
    caption: str
    anchor: str | None = None
    kind: str = "equation"


@dataclass(frozen=True)
class Figure:
    """Two that follow each other stand side by side, where there is room."""

    chart: Chart
    caption: str


@dataclass(frozen=True)
class Signatures:
    roles: Sequence[str]
    kind: str = "signatures"


Block: TypeAlias = Heading | Paragraph | Bullets | Banner | Table | Equation | Figure | Signatures


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    footer: str
    blocks: list[Block] = field(default_factory=list)
    created: str = ""
    """In UTC, as in a record. The PDF then bears this time and not the clock's, so it can be made again to the byte."""
