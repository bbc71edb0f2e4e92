"""Link each printed number to the equation that gave it, under this plan."""

from collections.abc import Iterator, Sequence

from validated.analysis.results.base import Part, Result, show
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
        "strata": plan.estimator.strata,
        "sequential": plan.sequential,
        "promising-zone": plan.reassessment.promising_zone,
        "retimed": plan.reassesses and len(plan.looks) > 1,
        "sandwich": getattr(result, "sandwich", False),
    }
    spending = {f"spend-{rule}", f"spend-{plan.sequential.efficacy}"} if plan.sequential else set()
    words = {
        rule,
        plan.endpoint.type,
        plan.missing.primary or "",
        plan.estimator.variance,
        plan.estimator.final,
        plan.estimator.test,
    }
    return words | spending | {name for name, chosen in options.items() if chosen}


class Links:
    """Makes linked cells, and afterwards the appendix that they point to."""

    def __init__(self, plan: Plan, result: Result) -> None:
        own = features(plan, result)
        formulas = specification().formulas.values()
        self.formulas = [f for f in formulas if (not f.when or own & set(f.when)) and not own & set(f.unless)]
        self.analysis, self.used = result.analysis, set[str]()

    def _behind(self, field: str) -> Formula | None:
        """The last of the formulas that lead to the field. All of them go into the appendix."""
        found = [formula for formula in self.formulas if f"{self.analysis}.{field}" in formula.fields]
        self.used |= {formula.function for formula in found}
        return found[-1] if found else None

    def value(self, value: object, field: str) -> Cell:
        formula = None if value is None else self._behind(field)
        return Cell(show(value), link=formula.function if formula else None)

    def place(self, field: str) -> Cell:
        formula = self._behind(field)
        return Cell(formula.equation, link=formula.function) if formula else Cell("")

    def rows(self, result: Part, names: tuple[str, ...], prefix: str = "") -> list[list[Cell | str]]:
        """Title, value, meaning and equation of each field that has a value."""
        fields = type(result).model_fields
        return [
            [
                str(fields[name].title),
                self.value(value, prefix + name),
                str(fields[name].description),
                self.place(prefix + name),
            ]
            for name in names
            if (value := getattr(result, name)) is not None
        ]

    def table(self, parts: Sequence[Part], prefix: str) -> Table:
        """One row of linked numbers for each part."""
        head = [str(field.title) for field in type(parts[0]).model_fields.values()]
        rows = [[self.value(value, prefix + name) for name, value in part] for part in parts]
        return Table(head, rows, [1] * len(head), numeric=range(len(head)))

    def appendix(self) -> Iterator[Block]:
        yield Heading("Equations")
        yield Paragraph(
            "Places are those of the preprint of Van Lancker, Vandebosch and Vansteelandt (Pharmaceutical Statistics "
            "2020;19:583-601); E1 and so on are this package's extensions. "
            "'validated trace' with a function's name gives its code and its checks.",
            small=True,
        )
        for formula in self.formulas:
            if formula.function in self.used:
                yield Equation(formula.math, f"{formula.equation}: {formula.function}", anchor=formula.function)
