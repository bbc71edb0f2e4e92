"""The contents of specs/: requirements, the equations under them, the function for each, and the errata."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

from validated.bundle import SPECS


@dataclass(frozen=True)
class Requirement:
    id: str
    risk: str
    text: str
    fields: list[str] = field(default_factory=list)
    tests: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Equation:
    id: str
    title: str
    requirement: str
    also: list[str] = field(default_factory=list)
    """Other places in the paper that it answers to."""


@dataclass(frozen=True)
class Formula:
    function: str
    equation: str
    math: str
    domain: str
    edges: str
    fields: list[str]
    rulings: list[int] = field(default_factory=list)
    when: list[str] = field(default_factory=list)
    """The options of a plan, any of which brings the formula into use. Empty means always."""
    unless: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Erratum:
    id: str
    versions: list[str]
    corrected_in: str
    step: Literal["analysis", "reading", "design"]
    when: list[list[str]]
    affects: str
    fault: str
    remedy: str


@dataclass(frozen=True)
class Specification:
    requirements: dict[str, Requirement]
    equations: dict[str, Equation]
    formulas: dict[str, Formula]
    errata: list[Erratum]
    worked: dict[str, list[str]]
    """For some functions, their equation with places for a look's numbers."""

    def formulas_of(self, equation: str) -> list[Formula]:
        return [formula for formula in self.formulas.values() if formula.equation == equation]


@cache
def specification() -> Specification:
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(SPECS.glob("*.toml"), reverse=True)]
    return Specification(
        {entry["id"]: Requirement(**entry) for file in files for entry in file.get("requirement", [])},
        {entry["id"]: Equation(**entry) for file in files for entry in file.get("equation", [])},
        {entry["function"]: Formula(**entry) for file in files for entry in file.get("formula", [])},
        [Erratum(**entry) for file in files for entry in file.get("erratum", [])],
        {name: lines for file in files for name, lines in file.get("worked", {}).items()},
    )
