"""Each printed figure of the paper beside ours."""

import json
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from math import sqrt
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from validated._version import __version__
from validated.analysis.results.base import Part, Shown, about, frame
from validated.bundle import VALIDATION
from validated.console import Progress
from validated.paper import designs
from validated.paper.designs import BY_INFORMATION, Content, truth_of
from validated.paper.explained import misspecification, variation
from validated.printing import align
from validated.simulation.methods import COMPLETE, FIXED
from validated.simulation.results import TITLES, ScenarioResult
from validated.simulation.study import run_study

if TYPE_CHECKING:
    import pandas as pd

Basis: TypeAlias = Literal["printed inputs", "stand-in"]
HYPOTHESES, FRACTIONS = ("effect", "null"), (0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
PAPER_TRIALS = {
    "1": 10_000,
    "2": 2_500,
    "3": 10_000,
    "4": 2_500,
    "5": 2_500,
    "6": 10_000,
    "7": 10_000,
    "figure 3": 2_500,
}
EXPLANATIONS = {
    "a": "An extreme depends on the number of trials, and has no Monte Carlo error.",
    "b": "This rests on a stand-in for the private data, which matches them only roughly.",
    "c": "The paper prints neither its true recruitment rate nor how entry days vary or information is "
    "watched. Ours are evenly spaced and watched daily, so our days, and the numbers recruited by then, have almost "
    "no Monte Carlo error. They differ from the paper's by about 2% at most.",
    "d": "Ours is complete subjects over planned, 258/638. The paper's own stopping rate fits that, "
    "not its printed 0.41.",
    "e": "We size and test with one weight, the observed fraction. A Brownian-motion calculation then gives ours. "
    "Sizing at that fraction and testing with a weight of 0.5, it gives the paper's, which may be what was done.",
    "f": "The event, or its opposite, occurred five times or fewer: too seldom to estimate an error. Run more trials.",
}
LIMITS = {"a": (0.25, 0), "b": (0.1, 0.03), "c": (0.021, 0), "d": (0, 0.006), "e": (0.05, 0.03)}
"""How much each can explain beyond Monte Carlo error: a share of the paper's figure, or an amount if that is more."""
LARGEST = 1276
"""The most that one trial's size can be."""


class Compared(Part):
    table: str = about("Table", "The paper's table or figure.")
    basis: Basis = about("Basis", "Whether the row needs the private data.")
    setting: str = about("Setting", "The hypothesis, and c, the model or the effect.")
    method: str = about("Method", "'plan' is the paper's proposal, and 'complete cases' its standard method.")
    figure: str = about("Figure", "What is compared.")
    printed: str = about("Paper", "As printed.")
    paper: float = about("Paper's value", "As a number.")
    ours: float = about("Ours", "From this run.")
    error: float | None = about("Monte Carlo error", "Ours.")
    combined_error: float | None = about("Combined error", "Ours and the paper's, at its number of trials.")
    agrees: bool = about("Agrees", "Within three combined errors, plus half a unit of the last printed digit.")
    note: str = about("Note", "The key of the explanation, where it does not agree.")

    def cells(self) -> list[str]:
        scale, unit = (100, "%") if self.printed.endswith("%") else (1, "")
        digits = len(self.printed.rstrip("%").partition(".")[2]) + 1
        errors = ["" if e is None else f"{e * scale:.{digits}f}" for e in (self.error, self.combined_error)]
        verdict = "yes" if self.agrees else f"no [{self.note or 'unexplained'}]"
        return [
            self.setting,
            self.method,
            self.figure,
            self.printed,
            f"{self.ours * scale:.{digits}f}{unit}",
            *errors,
            verdict,
        ]


class Reproduction(Shown):
    head: ClassVar = ("Setting", "Method", "Figure", "Paper", "Ours", "MC error", "Combined", "Agrees")

    format: int = 1
    version: str = __version__
    trials: int
    seed: int
    rows: tuple[Compared, ...]
    simulated: dict[str, ScenarioResult]
    curves: dict[str, tuple[list[float], list[float]]]
    explanations: dict[str, str]

    def sections(self) -> Iterator[tuple[Basis, str, list[Compared]]]:
        ordered = sorted(self.rows, key=lambda row: (row.basis, row.table))
        for (basis, table), rows in groupby(ordered, key=lambda row: (row.basis, row.table)):
            yield basis, f"Table {table}" if table.isdigit() else table.capitalize(), list(rows)

    def counts(self) -> list[list[str]]:
        return [
            [title, basis, str(sum(r.agrees for r in rows)), str(len(rows))] for basis, title, rows in self.sections()
        ]

    def summary(self) -> str:
        blocks = [
            f"{title}, from {basis}\n" + align([self.head, *(row.cells() for row in rows)])
            for basis, title, rows in self.sections()
        ]
        notes = "\n".join(f"[{key}] {text}" for key, text in self.explanations.items())
        return "\n\n".join([*blocks, notes, align([["", "Basis", "Agree", "Of"], *self.counts()])])

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def to_frame(self) -> "pd.DataFrame":
        return frame(self.rows, Compared)

    def __repr__(self) -> str:
        return f"<Reproduction of the paper: {sum(row.agrees for row in self.rows)} of {len(self.rows)} figures agree>"


def _settings() -> Iterator[tuple[str, tuple[Content, Content]]]:
    for h in HYPOTHESES:
        for c in range(6):
            yield f"2: {h}, c = {c}", designs.without_short_term(h, c, BY_INFORMATION)
            yield f"figure 1: {h}, c = {c}", designs.without_short_term(h, c, {"when": "recruited", "value": 340})
        for model in list(designs.WORKING_MODELS)[:-1]:
            yield f"4: {h}, {model}", designs.with_short_term(h, model, {"when": "recruited", "value": 631})
            yield f"5: {h}, {model}", designs.with_short_term(h, model, BY_INFORMATION)
    for effect in ("0", "0.09", "0.13", "0.16"):
        yield f"6: {effect}", designs.with_reassessment(effect, {"when": "recruited", "value": 478})
        yield f"7: {effect}", designs.with_reassessment(effect, BY_INFORMATION)
    for rate, t in [(0.26, t) for t in FRACTIONS] + [(0.52, 0.3)]:
        yield (
            f"figure 3: {rate} a day, t = {t}",
            designs.without_short_term("null", 2, BY_INFORMATION | {"value": t}, rate),
        )


def _basis(table: str, setting: str, method: str) -> Basis:
    """Complete cases need only the success rates; with c = 0 the private covariate plays no part."""
    rates_known = table in ("4", "5", "6", "7", "figure 3") or setting.startswith("null")
    return "printed inputs" if "c = 0" in setting or (method in (COMPLETE, FIXED) and rates_known) else "stand-in"


def _note(table: str, setting: str, method: str, figure: str, ours: tuple[float, float | None]) -> str:
    """The known reason for a difference in this row, if there is one."""
    if figure.endswith(("minimum", "maximum")):
        return "a"
    value, error = ours
    # A rate over its error is about the square root of its count.
    if error is not None and 0 <= min(value, 1 - value) <= sqrt(5) * error:
        return "f"
    if _basis(table, setting, method) == "stand-in":
        return "b"
    sizes = table == "7" and figure.endswith(("quartile", "median", "without reassessment, sd"))
    if sizes or figure in (TITLES["interim_day"], TITLES["share_recruited"]):
        return "c"
    if table == "6" and figure == TITLES["information_fraction"]:
        return "d"
    disputed = (TITLES[name] for name in ("rejection_rate", "lost_by_reassessment", "sample_size_median"))
    return "e" if table == "6" and setting != "0" and method == COMPLETE and figure in disputed else ""


def _compared(
    table: str,
    setting: str,
    method: str,
    figure: str,
    printed: str,
    ours: tuple[float, float | None],
    trials: int,
    among: int = 1,
) -> Compared:
    """``among`` is the number of our trials that have the figure."""
    number = Decimal(printed.rstrip("%")).scaleb(-2 * printed.endswith("%"))
    value, error = ours
    theirs = 100_000 if table in ("6", "7") and setting == "0" else PAPER_TRIALS[table]
    combined = None if error is None else error * sqrt(1 + trials / theirs)
    gap = abs(value - float(number)) - 3 * (combined or 0) - 10.0 ** int(number.as_tuple().exponent) / 2
    note = _note(table, setting, method, figure, ours) if gap > 0 else ""
    share, amount = LIMITS.get(note, (0, 0))
    if note == "f":  # a chance above this would have shown itself in all but one run in 750, as three errors would
        amount = 6.6 / among if abs(number) <= 1 else LARGEST * sqrt(6.6 / among)
    return Compared(
        table=table,
        basis=_basis(table, setting, method),
        setting=setting,
        method=method,
        figure=figure,
        printed=printed,
        paper=float(number),
        ours=value,
        error=error,
        combined_error=combined,
        agrees=gap <= 0,
        note=note if gap <= max(share * abs(float(number)), amount) else "",
    )


def _descriptive(printed: dict[str, Any], trials: int, seed: int) -> Iterator[Compared]:
    for c, (setting, row) in enumerate(printed["1"].items()):
        for h in HYPOTHESES:
            tally = variation(truth_of(*designs.without_short_term(h, c, BY_INFORMATION)), trials, seed)
            for arm, rate in (("experimental", "P1"), ("control", "P0")):
                yield _compared(
                    "1", f"{h}, {setting}", arm, "R²", row[f"{h} {arm}"], tally.mean(f"{arm} total"), trials
                )
                if h == "effect":
                    yield _compared("1", f"{h}, {setting}", arm, rate, row[rate], tally.mean(f"{arm} rate"), trials)
    for setting, row in printed["3"].items():
        h, model = setting.split(", ")
        tally = variation(truth_of(*designs.with_short_term(h, model, BY_INFORMATION)), trials, seed)
        for part, title in (("baseline", "R² of Z"), ("short_term", "R² of X"), ("total", "R²")):
            if tally.size(series := f"experimental {part}"):
                yield _compared("3", setting, "experimental", title, row[part], tally.mean(series), trials)


def reproduce(*, trials: int, seed: int, workers: int, progress: Progress | None) -> Reproduction:
    printed = json.loads((VALIDATION / "paper" / "printed.json").read_bytes())["tables"]
    truths = [truth_of(plan, scenario | {"name": name}) for name, (plan, scenario) in _settings()]
    simulated = {
        each.name: each for each in run_study(truths, trials=trials, seed=seed, workers=workers, progress=progress)
    }
    rows = list(_descriptive(printed, min(trials, 2_000), seed))
    for name, result in simulated.items():
        table, setting = name.split(": ")
        for method, figures in printed.get(table, {}).get(setting, {}).items():
            for figure, text in figures.items():
                if ours := result.find(figure, method):
                    rows.append(
                        _compared(
                            table, setting, method, TITLES[figure], text, (ours.value, ours.error), trials, ours.trials
                        )
                    )
    return Reproduction(
        trials=trials,
        seed=seed,
        rows=tuple(rows),
        simulated=simulated,
        curves=misspecification(seed),
        explanations=EXPLANATIONS,
    )
