"""Link each printed number to the equation that gave it, under this plan."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from validated.analysis.results.base import Part, Result
from validated.plan import Plan
from validated.reports.document import Block, Cell, Equation, Heading, Paragraph, Table
from validated.specification import Formula, specification


def features(plan: Plan, result: Result) -> set[str]:
    """The words that a formula's `when` and `unless` may use."""
    futility = plan.futility
    rule = f"threshold-{futility.effect or 'design'}" if futility.threshold else futility.rule
    options = {
        "reassessment": plan.reassesses,
        "weighted": plan.weighted,
        "strata": plan.estimator.strata and not plan.stratified,
        "composite": plan.composite,
        "no-events": any(note.code == "no-events" for note in result.warnings),
        "stratified-score": plan.stratified and plan.score_test,
        f"{plan.endpoint.contrast}-score": plan.score_test,
        "sequential": plan.sequential,
        "promising-zone": plan.reassessment.promising_zone,
        "retimed": plan.reassesses and len(plan.looks) > 1,
        "sandwich": getattr(result, "sandwich", False),
    }
    spending = {f"spend-{rule}", f"spend-{plan.sequential.efficacy}"} if plan.sequential else set()
    words = {
        rule,
        plan.endpoint.type,
        plan.endpoint.contrast,
        plan.missing.primary or "",
        plan.estimator.variance,
        plan.estimator.final,
        plan.estimator.test,
    }
    return words | spending | {name for name, chosen in options.items() if chosen}


def _worked(formula: Formula, values: Mapping[str, float]) -> Iterator[str]:
    """With five digits, for a calculator. A number is text to Typst, so that its exponent is no letter."""
    quoted = {name: f'("{value:.5g}")' if value < 0 else f'"{value:z.5g}"' for name, value in values.items()}
    for line in specification().worked.get(formula.function, ()):
        with suppress(KeyError):
            yield line.format_map(quoted)


class Links:
    """Makes linked cells, and afterwards the appendix that they point to. A notebook has none."""

    def __init__(self, plan: Plan, result: Result, *, linked: bool = True) -> None:
        own = features(plan, result)
        formulas = specification().formulas.values()
        self.formulas = [f for f in formulas if (not f.when or own & set(f.when)) and not own & set(f.unless)]
        self.result, self.linked, self.used = result, linked, set[str]()

    def _behind(self, field: str) -> Formula | None:
        """The last of the formulas that lead to the field. All of them go into the appendix."""
        found = [formula for formula in self.formulas if f"{self.result.analysis}.{field}" in formula.fields]
        self.used |= {formula.function for formula in found}
        return found[-1] if found else None

    def _cell(self, text: str, formula: Formula | None) -> Cell:
        return Cell(text, link=formula.function if formula and self.linked else None)

    def value(self, part: Part, name: str, prefix: str = "") -> Cell:
        formula = None if getattr(part, name) is None else self._behind(prefix + name)
        return self._cell(part._shown(name, self.result._precision), formula)

    def place(self, field: str) -> Cell:
        formula = self._behind(field)
        return self._cell(formula.equation if formula else "", formula)

    def rows(self, part: Part, names: tuple[str, ...], prefix: str = "") -> list[list[Cell | str]]:
        """Title, value, meaning and equation of each field that has a value."""
        fields = type(part).model_fields
        return [
            [
                part._title(name),
                self.value(part, name, prefix),
                str(fields[name].description),
                self.place(prefix + name),
            ]
            for name in names
            if getattr(part, name) is not None
        ]

    def table(self, parts: Sequence[Part], prefix: str) -> Table:
        """One row of linked numbers for each part."""
        names = type(parts[0]).model_fields
        rows = [[self.value(part, name, prefix) for name in names] for part in parts]
        return Table([*map(parts[0]._title, names)], rows, [1] * len(names), numeric=range(len(names)))

    def appendix(self, values: Mapping[str, float]) -> Iterator[Block]:
        """``values`` are put into the equations that specs/worked.toml lists."""
        yield Heading("Equations")
        yield Paragraph(
            "Places are those of the preprint of Van Lancker, Vandebosch and Vansteelandt (Pharmaceutical Statistics "
            "2020;19:583-601); E1 and so on are this package's extensions. "
            "'validated trace' with the name in brackets gives an equation's code and its checks.",
            small=True,
            sticky=True,
        )
        for formula in self.formulas:
            if formula.function in self.used:
                title = specification().equations[formula.equation].title
                math = " \\ ".join([formula.math, *_worked(formula, values)])
                yield Equation(math, f"{formula.equation}. {title} ({formula.function})", anchor=formula.function)
