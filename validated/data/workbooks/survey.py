"""What a sheet's values do not show: its errors, the state of its formulas, its hidden rows and its size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from validated.data.faults import UNCALCULATED, Fault

Area = tuple[range, range]
"""Rows and columns, counted from 0."""
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""As the binary formats store errors."""


def cell(row: int, column: int) -> Area:
    return range(row, row + 1), range(column, column + 1)


@dataclass
class Survey:
    stale: bool = False
    """The file itself says that its formulas are yet to be calculated."""
    calculated: bool = False
    """There is a sign of calculation. Without one, a stored 0 or empty text is what writers put in for no result."""
    height: int = 0
    width: int = 0
    hidden_rows: list[range] = field(default_factory=list)
    errors: list[tuple[Area, Fault]] = field(default_factory=list)
    formulas: list[Area] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)

    def formula(self, area: Area, result: str | float | None) -> None:
        """A formula and the result stored with it, if any."""
        if result is None:
            self.errors.append((area, UNCALCULATED))
            return
        self.formulas.append(area)
        self.calculated |= str(result).strip().lower() not in ("", "0", "0.0", "false")

    def faults(self) -> Iterator[tuple[Area, Fault]]:
        if self.stale or not self.calculated:
            yield from ((area, UNCALCULATED) for area in self.formulas)
        yield from self.errors


class Walker:
    """Streams through XML. Tags come without their namespace, and attributes too if `local` is applied."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True

    def walk(
        self,
        file: IO[bytes],
        start: Callable[[str, dict[str, str]], None],
        end: Callable[[str], None] = lambda tag: None,
        text: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(" ")[2], attributes)
        self.parser.EndElementHandler = lambda tag: end(tag.rpartition(" ")[2])
        self.parser.CharacterDataHandler = text
        self.parser.ParseFile(file)


def local(attributes: dict[str, str]) -> dict[str, str]:
    return {name.rpartition(" ")[2]: value for name, value in attributes.items()}
