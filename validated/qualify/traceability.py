"""Requirement - equation - function - checks - result fields: the matrix, its gaps, and a look-up from any end."""

import inspect
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from validated.analysis import results
from validated.analysis.results.base import Part, Result
from validated.bundle import SPECS
from validated.errors import PlanError, suggestion
from validated.qualify.check import Check
from validated.qualify.checks import all_checks
from validated.qualify.inventory import formula_functions
from validated.simulation.results import SimulationResult
from validated.simulation.stress import StressResult
from validated.specification import Specification, specification

RESULTS: dict[str, type[Result]] = {
    "design": results.DesignResult,
    "monitor": results.MonitorResult,
    "interim": results.InterimResult,
    "decide": results.DecisionResult,
    "final": results.FinalResult,
    "simulate": SimulationResult,
    "stress": StressResult,
}


@dataclass(frozen=True)
class Link:
    """One row of the matrix. A row with no function holds what bears on the requirement as a whole."""

    requirement: str
    equation: str
    function: str
    checks: list[str]
    fields: list[str]


def result_fields() -> dict[str, str]:
    """Every field that a result computes, with its description."""

    def inside(model: type[Part], prefix: str) -> Iterator[tuple[str, str]]:
        for name, field in model.model_fields.items():
            if name in Result.model_fields or name == "arm":
                continue
            yield f"{prefix}.{name}", field.description or ""
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, Part):
                    yield from inside(kind, f"{prefix}.{name}")

    return dict(pair for command, model in RESULTS.items() for pair in inside(model, command))


def matrix(spec: Specification, checks: Sequence[Check]) -> list[Link]:
    links = []
    for requirement in spec.requirements.values():
        for equation in spec.equations.values():
            if equation.requirement == requirement.id:
                for formula in spec.formulas_of(equation.id):
                    ids = [check.id for check in checks if formula.function in check.functions]
                    links.append(Link(requirement.id, equation.id, formula.function, ids, formula.fields))
        ids = [check.id for check in checks if requirement.id in check.requirements]
        if ids or requirement.fields:
            links.append(Link(requirement.id, "", "", ids, requirement.fields))
    return links


def gaps(spec: Specification, checks: Sequence[Check]) -> Iterator[str]:
    """Every broken link. CI fails on any."""
    functions, fields, links = formula_functions(), result_fields(), matrix(spec, checks)
    rulings = set(re.findall(r"^\| (\d+) \|", (SPECS / "rulings.md").read_text(encoding="utf-8"), re.MULTILINE))
    for equation in spec.equations.values():
        if not spec.formulas_of(equation.id):
            yield f"{equation.id} has no function"
        if equation.requirement not in spec.requirements:
            yield f"{equation.id} cites no existing requirement"
    for name in functions.keys() - spec.formulas.keys():
        yield f"{name} has no specification"
    for name, formula in spec.formulas.items():
        if name not in functions or formula.equation not in spec.equations or set(map(str, formula.rulings)) - rulings:
            yield f"the specification of {name} cites a function, equation or ruling that does not exist"
        if not any(name in check.functions and not (check.optional or check.performance) for check in checks):
            yield f"{name} has no independent check that runs everywhere"
    for check in checks:
        cited = {*check.functions, *check.requirements}
        if not cited or cited - functions.keys() - spec.requirements.keys():
            yield f"the check {check.id} cites nothing, or something that does not exist"
    for name in spec.requirements:
        own = {each for link in links if link.requirement == name for each in link.checks}
        if not any(check.id in own and not (check.optional or check.performance) for check in checks):
            yield f"{name} has no check that runs everywhere"
    traced = {field for link in links for field in link.fields}
    yield from (f"the field {field} does not exist" for field in traced - fields.keys())
    yield from (f"the field {field} is not traced" for field in fields if not any(_related(field, t) for t in traced))


def _related(field: str, other: str) -> bool:
    """The same field, or one inside the other."""
    return f"{field}.".startswith(f"{other}.") or other.startswith(f"{field}.")


def matrix_page() -> str:
    """The text of specs/traceability.md."""
    spec = specification()
    rows = [
        (
            link.requirement,
            spec.requirements[link.requirement].risk,
            link.equation,
            link.function,
            *map(", ".join, (link.checks, link.fields)),
        )
        for link in matrix(spec, all_checks())
    ]
    table = [("Requirement", "Risk", "Equation", "Function", "Checks", "Result fields"), ("---",) * 6, *rows]
    head = "# Traceability matrix\n\nGenerated by `make matrix` from the specifications and the checks.\n\n"
    return head + "".join(f"| {' | '.join(row)} |\n" for row in table)


def _simple(name: str) -> str:
    return re.sub(r"equation|eq\.?|appendix|app\.?|section|[\s()§]", "", name.casefold())


def trace(name: str) -> str:
    """Everything that is linked to a name: its requirement, equation, code, checks and fields.

    Parameters
    ----------
    name : str
        A result's field, a function, an equation, a requirement or a check.

    Examples
    --------
    >>> "Eq. (1)" in validated.trace("interim.standard_error")
    True
    """
    spec, checks, fields = specification(), {check.id: check for check in all_checks()}, result_fields()
    wanted = re.sub(r"\[\d+\]", "", name.strip()).removeprefix("validated.").removeprefix("formulas.")
    named = [field for field in fields if f".{field}".endswith(f".{wanted}")]
    places = {each.id for each in spec.equations.values() if _simple(wanted) in map(_simple, [each.id, *each.also])}
    found = [
        link
        for link in matrix(spec, all_checks())
        if wanted.upper() == link.requirement
        or wanted in filter(None, [link.function, *link.checks])
        or link.equation in places
        or any(_related(field, own) for field in named for own in link.fields)
    ]
    if not found:
        known = [*spec.formulas, *spec.equations, *spec.requirements, *checks, *(f.split(".", 1)[1] for f in fields)]
        raise PlanError(
            f"{name!r} is no result field, function, equation, requirement or check. {suggestion(name, known)}"
        )
    found.sort(key=lambda link: link.function != wanted)
    blocks = ["\n".join(f"{field}: {fields[field]}" for field in named), *(_describe(link, checks) for link in found)]
    return "\n\n".join(filter(None, blocks))


def _describe(link: Link, checks: dict[str, Check]) -> str:
    spec = specification()
    requirement = spec.requirements[link.requirement]
    rows = [("Requirement", f"{requirement.id} ({requirement.risk} risk): {requirement.text}")]
    if link.function:
        formula, code = spec.formulas[link.function], formula_functions()[link.function]
        rows += [
            ("Equation", f"{link.equation}: {spec.equations[link.equation].title}"),
            ("Mathematics", " ".join((inspect.getdoc(code) or "").split("Parameters\n")[0].split())),
            ("Domain", formula.domain),
            ("Edge cases", formula.edges),
            ("Rulings", ", ".join(map(str, formula.rulings)) + " in specs/rulings.md" * bool(formula.rulings)),
            ("Code", f"{code.__module__.replace('.', '/')}.py, line {code.__code__.co_firstlineno}"),
        ]
    rows += [("Check", f"{name}: {checks[name].source}") for name in link.checks]
    rows += [("Tests", ", ".join(requirement.tests)), ("Fields", ", ".join(link.fields))]
    return "\n".join([link.function or requirement.id, *(f"  {label:12} {text}" for label, text in rows if text)])
