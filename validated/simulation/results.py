"""The result of a simulation, and the name and title of each figure in it."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import ClassVar

import pandas as pd

from validated.analysis.results.base import Part, Result, about, added, frame
from validated.printing import WHOLE, align, show

QUARTILES = ("minimum", "lower quartile", "median", "upper quartile", "maximum")
SIZES = {"sample_size": "Sample size", "sample_size_no_reassessment": "Size without reassessment"}
MEANS = {
    "rejection_rate": "Null rejected",
    "rejection_rate_futility_ignored": "Rejected, futility ignored",
    "rejection_rate_no_reassessment": "Rejected, no reassessment",
    "power_loss": "Power lost to futility",
    "futility_rate": "Stopped for futility",
    "efficacy_rate": "Stopped for efficacy",
    "gained_by_reassessment": "Rejected only with reassessment, of those not without",
    "lost_by_reassessment": "Not rejected with reassessment, of those rejected without",
    "information_fraction": "Information fraction",
    "interim_day": "Day of the interim",
    "share_recruited": "Share recruited at the interim",
    "duration": "Days to the stop or the end",
    "interim_bias": "Bias, interim estimate",
    "bias": "Bias, final estimate",
    "naive_bias": "Bias, naive final estimate",
    "interim_mean_squared_error": "Mean squared error, interim estimate",
    "mean_squared_error": "Mean squared error, final estimate",
    "coverage": "Coverage of the final interval",
    "interim_coverage": "Coverage of the interim interval",
    "separation_rate": "Trials with separation",
    "fallback_rate": "Trials with a fallback",
    "failure_rate": "Trials with a failed analysis",
    "no_increment_rate": "Trials with no increment",
    "estimate_correlation": "Correlation of final estimate and its change since the interim",
}
TITLES = {
    **MEANS,
    "interim_z_sd": "SD of the interim Z",
    "increment_correlation": "Correlation of interim Z and increment",
    **{
        f"{name}_{part.replace(' ', '_')}": f"{title}, {part}"
        for name, title in SIZES.items()
        for part in ("mean", "sd", *QUARTILES)
    },
}
OF_A_LOOK = {
    "futility_rate": "stopped for futility",
    "efficacy_rate": "stopped for efficacy",
    "day": "day",
    "recruited": "recruited",
}
"""With several looks, each of these is a figure too, such as ``look_2_day``."""
ENDINGS = ("stop for futility", "stop for efficacy", "null rejected at the end", "not rejected at the end")


def title(name: str) -> str:
    if name in TITLES:
        return TITLES[name]
    _, number, figure = name.split("_", 2)
    return f"Look {number}, {OF_A_LOOK[figure]}"


class Characteristic(Part):
    method: str = about("Method", "How the interim was analysed.")
    name: str = about("Figure", "What was measured.")
    value: float = about("Value", "Its estimate.")
    error: float | None = about("Monte Carlo error", "One standard error; none for a minimum or maximum.")
    trials: int = about("Trials", "The trials that it rests on.")


class Example(Part):
    trial: int = about("Trial", "Its number, as --export takes it.")
    ending: str = about("Ending", "It is the first trial to end so.")
    look_days: tuple[float, ...] = about("Days of its looks", "Of those that it took.", "whole")
    z: tuple[float | None, ...] = about("Z at each analysis", "None where one would have been refused.")
    size: int = about("Size", "Those recruited by its stop or its end.")
    duration: float = about("Days", "To its stop or its end.", "whole")


class ScenarioResult(Part):
    name: str = about("Scenario", "Its name, with its place in the grid.")
    true_effect: float = about("True effect", "The difference or ratio, over the planned recruitment.")
    true_effect_error: float = about("Its Monte Carlo error", "It is computed from simulated subjects.")
    figures: tuple[Characteristic, ...] = about("Figures", "One for each method and thing measured.")
    seed: int | None = added("Seed", "Of this scenario.")
    null: bool | None = added("Null", "Whether the true effect is within the null hypothesis.")
    truth: str = added("Truth", "Its name without the grid's changes to the plan.", "")
    family: str = added("Family", "Its name without the grid's changes to the effect.", "")
    design: str = added("Design", "The grid's changes to the plan.", "")
    unbeaten: bool | None = added("Unbeaten", "Whether no other design is as good in every way, and better in one.")
    examples: tuple[Example, ...] = added("Examples", "A few of its trials.", ())

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(figure.method for figure in self.figures))

    @property
    def label(self) -> str:
        """Its name, in fewer words if the plan is varied."""
        return f"{self.truth}, {self.design}" if self.design else self.name

    @property
    def effect(self) -> str:
        """As it is printed."""
        return _with_error(self.true_effect, self.true_effect_error, self.true_effect_error)

    def find(self, name: str, method: str = "plan") -> Characteristic | None:
        return next((each for each in self.figures if (each.name, each.method) == (name, method)), None)

    def figure(self, name: str, method: str = "plan") -> Characteristic:
        if (found := self.find(name, method)) is None:
            raise KeyError((name, method))
        return found

    def printed(self, name: str, method: str = "plan") -> str:
        """With its error; empty if the method lacks it."""
        return _printed(self.find(name, method))

    def rows(self, names: list[str]) -> list[list[str]]:
        """A printed row for each of the figures that any method has."""
        cells = {name: [self.printed(name, method) for method in self.methods] for name in names}
        return [[title(name), *row] for name, row in cells.items() if any(row)]


def averaged(scenarios: Sequence[ScenarioResult], name: str) -> tuple[float, float]:
    """A figure's mean over them; and the mean of its errors, which is the most that its own can be."""
    figures = [each.figure(name) for each in scenarios]
    return fmean(each.value for each in figures), fmean(each.error or 0 for each in figures)


def _printed(figure: Characteristic | None) -> str:
    if figure is None:
        return ""
    whole = figure.name.endswith(("minimum", "quartile", "median", "maximum"))
    return _with_error(figure.value, figure.error, WHOLE if whole else figure.error)


def _with_error(value: float, error: float | None, precision: float | None) -> str:
    return show(value, precision) + f" ({show(error, precision)})" * (error is not None)


class SimulationResult(Result):
    """A plan's operating characteristics under each scenario."""

    brief: ClassVar = ("trials", "rejection_rate", "futility_rate", "mean_sample_size")
    headline: ClassVar = ("trials", "seed")

    trials: int = about("Trials", "Simulated for each scenario.")
    seed: int = about("Seed", "Fixes every random number.")
    rejection_rate: float = about("Null rejected", "By the plan's method, in the first scenario.")
    futility_rate: float = about("Stopped for futility", "By the plan's method, in the first scenario.")
    mean_sample_size: float = about("Mean sample size", "By the plan's method, in the first scenario.")
    failed_trials: int = about("Failed trials", "Whose analysis would have been refused, in the first scenario.")
    scenarios: tuple[ScenarioResult, ...] = about("Scenarios", "Every figure of every scenario.")
    conclusions: tuple[str, ...] = added("Conclusions", "What the figures show, in words.", ())

    @property
    def independent_seeds(self) -> bool:
        return any(each.seed not in (None, self.seed) for each in self.scenarios)

    def designs(self) -> list[list[str]]:
        """A printed row for each scenario that varies the plan, under a head; or nothing."""
        names = ("rejection_rate", "sample_size_mean", "duration")
        rows = [
            [each.design, each.truth, *map(each.printed, names), show(each.unbeaten)]
            for each in self.scenarios
            if each.design
        ]
        return [
            ["Design", "Truth", "Null rejected", "Mean size", "Mean days", "Unbeaten"],
            *sorted(rows, key=lambda row: row[1]),
        ] * bool(rows)

    def _main_table(self) -> pd.DataFrame:
        figures = {each.name: frame(each.figures, Characteristic) for each in self.scenarios}
        table = pd.concat(figures, names=["scenario", None]).reset_index("scenario").reset_index(drop=True)
        return table.rename(columns={"name": "figure", "error": "mc_error"})

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        scenarios = super()._tables()["scenarios"]
        return super()._tables() | {
            "scenarios": lambda: scenarios().drop(columns=["figures", "examples"]),
            "figures": self._main_table,
        }

    def _details(self) -> list[str]:
        names = [
            "rejection_rate",
            "rejection_rate_futility_ignored",
            "futility_rate",
            "efficacy_rate",
            "sample_size_mean",
            "duration",
            "information_fraction",
            "interim_day",
            "coverage",
            "separation_rate",
            "fallback_rate",
            "failure_rate",
        ]
        tables = [
            f"{each.name}: true effect {each.effect}; Monte Carlo errors in brackets\n"
            + align([["", *each.methods], *each.rows(names)])
            for each in self.scenarios
        ]
        return [*tables, align(self.designs()), "\n".join(self.conclusions)]
