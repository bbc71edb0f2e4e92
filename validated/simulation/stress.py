"""A plan's type I error over a grid of nulls around what it assumes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from validated.analysis.results.base import Note, Part, Result, about, stamp
from validated.analysis.warnings.level import TOLERATED
from validated.console import Progress
from validated.data.pilot import spared
from validated.data.read import DataSource
from validated.data.subjects import load_subjects
from validated.errors import DataError, PlanError
from validated.plan import Plan
from validated.printing import align, show_chance
from validated.simulation.assumed import spared_plan
from validated.simulation.nulls import Null, null_truth, tail_with_skewness
from validated.simulation.study import run_study
from validated.simulation.truth import Truth

WORST, AGAIN = 2, 4
"""So many nulls are run again, with so many times the trials: the largest of several noisy rates is too large."""
LEAST_PILOT = 20


class StressedNull(Part):
    name: str = about("Null", "What was varied.")
    type_i_error: float = about("Type I error", "With futility stops ignored, since they do not bind.", "p")
    error: float = about("Monte Carlo error", "One standard error.", "p")
    trials: int = about("Trials", "That it rests on.")
    failure_rate: float = about("Failed", "The share of trials in which an analysis would have been refused.")


class StressResult(Result):
    """A plan's worst type I error over a grid of nulls."""

    brief: ClassVar = ("type_i_error", "error")
    headline: ClassVar = ("worst", "type_i_error", "error", "seed")

    seed: int = about("Seed", "Fixes every random number.")
    alpha: float = about("Nominal level", "The plan's.", "p")
    worst: str = about("Worst null", "Of those that were run again.")
    type_i_error: float = about("Its type I error", "From the second run alone, so free of selection.", "p")
    error: float = about("Monte Carlo error", "One standard error.", "p")
    nulls: tuple[StressedNull, ...] = about("Nulls", "The first run of every null.")

    def _main_table(self) -> pd.DataFrame:
        return self.to_frame("nulls")

    def _details(self) -> list[str]:
        rows = [
            (each.name, f"{each._shown('type_i_error')} ({each._shown('error')})", show_chance(each.failure_rate))
            for each in self.nulls
        ]
        return [align([(f"First run, {self.nulls[0].trials} trials each", "Type I error", "Failed"), *rows])]


def _from_pilot(plan: Plan, pilot: DataSource) -> tuple[Null, Note]:
    """Of both arms together: the arm is never read."""
    if plan.survival:
        raise PlanError("Censored times do not give their own mean. State assumptions.control in place of pilot data.")
    subjects = load_subjects(plan, pilot, blinded=True)
    values = subjects.variables[plan.endpoint.column].values[spared(plan, subjects)]
    known = values[~np.isnan(values)]
    if len(known) < LEAST_PILOT or not known.std():
        raise DataError(f"Pilot data need at least {LEAST_PILOT} values of {plan.endpoint.column}, not all the same.")
    mean, sd = float(known.mean()), float(known.std())
    skewness = float(np.mean((known - mean) ** 3) / sd**3)
    message = f"{len(known)} of the pilot's {len(values)} subjects have an outcome: mean {mean:.4g}, SD {sd:.4g}, "
    return Null(mean, sd, tail_with_skewness(skewness)), Note(code="data", message=f"{message}skewness {skewness:.2f}.")


def _outcomes(plan: Plan, seen: Null | None) -> dict[str, Null]:
    """Three: the rate moves by 0.5 on its logit, and a continuous outcome varies in its skewness."""
    control = seen.mean if seen else spared_plan(plan).assumptions.control
    if plan.endpoint.type == "continuous":
        centre = seen or Null(control or 0, plan.assumptions.sd or max(1, 3 * abs(plan.endpoint.null)))
        if plan.endpoint.ratio and control is None:  # an SD of half the mean
            centre = Null(2, 1)
        tails = (0.5 * seen.tail, seen.tail, 1.25 * seen.tail) if seen else (-0.7, 0, 0.7)
        return {f"lognormal tail {tail:z.3g}": replace(centre, tail=tail) for tail in tails}
    top = 1 if plan.proportions else plan.endpoint.day or 1
    unknown = (0.1, 0.5, 0.9) if plan.proportions else (0.4, 0.65, 0.9)
    shares = unknown if control is None else expit(logit(control / top) + np.array([-0.5, 0, 0.5]))
    return {f"control {share * top:.3g}": Null(float(share * top)) for share in shares}


def grid(plan: Plan, seen: Null | None = None) -> Iterator[tuple[str, Null]]:
    dropout, events = bool(plan.missing.primary or plan.survival), bool(plan.intercurrent) and not plan.survival
    usual = min(plan.assumptions.early_failure[-1:] or [0.15]) / max(len(plan.events_under("composite")), 1)
    for name, outcome in _outcomes(plan, seen).items():
        null = replace(outcome, events=(usual, usual) if events else (0, 0))
        yield name, replace(null, dropout=(0.1 * dropout, 0.1 * dropout))
        if plan.predictors:
            yield f"{name}, useless predictors", replace(null, strength=0)
        if not (plan.predictors or dropout or events):
            continue
        for effect, lost in ((0.5, (0.2, 0.08)), (-0.5, (0.08, 0.2))):
            traits = ["wrong models"] * bool(plan.covariates) + [f"early effect {effect:+}"] * bool(plan.short_term)
            traits += [f"dropout {lost[0]:.0%} and {lost[1]:.0%}"] * dropout
            varied = replace(null, curved=True, early_effect=effect, dropout=lost if dropout else (0, 0))
            if events:
                traits.append(f"{'more' if effect > 0 else 'fewer'} events on {plan.subjects.experimental}")
                varied = replace(varied, events=(usual + effect * usual * (1 - usual), usual))
            yield ", ".join([name, *traits]), varied


def _run(
    truths: Sequence[Truth], trials: int, seed: int, workers: int, progress: Progress | None
) -> list[StressedNull]:
    return [
        StressedNull(
            name=each.name,
            type_i_error=(level := each.figure("rejection_rate_futility_ignored")).value,
            error=level.error or 0,
            trials=trials,
            failure_rate=each.figure("failure_rate").value,
        )
        for each in run_study(truths, trials=trials, seed=seed, workers=workers, progress=progress)
    ]


def run_stress(
    plan: Plan, pilot: DataSource | None, *, trials: int, seed: int, workers: int, progress: Progress | None
) -> StressResult:
    seen, described = (None, None) if pilot is None else _from_pilot(plan, pilot)
    truths, notes = {}, [described] if described else []
    for name, null in dict(grid(plan, seen)).items():
        try:
            truths[name] = replace(null_truth(plan, null, name), alone=True, with_fixed=False)
        except PlanError as error:
            notes.append(Note(code="null-not-run", message=f"{name}: {error}"))
    if not truths:
        raise PlanError("No null of the grid can be simulated. Write a scenario.", [note.message for note in notes])
    nulls = _run(list(truths.values()), trials, seed, workers, progress)
    highest = sorted(nulls, key=lambda each: -each.type_i_error)[:WORST]
    again = _run([truths[each.name] for each in highest], AGAIN * trials, seed + 1, workers, progress)
    worst, mark = max(again, key=lambda each: each.type_i_error), TOLERATED * plan.design.alpha
    if worst.type_i_error > mark:
        doubt = " That is within two Monte Carlo errors: run more trials." * (
            worst.type_i_error < mark + 2 * worst.error
        )
        notes.append(Note(code="level-at-risk", message=f"The worst type I error is above {mark:.2%}.{doubt}"))
    if failed := sum(each.failure_rate > 0.01 for each in nulls):
        message = (
            f"Under {failed} nulls an analysis would have been refused in over 1% of trials. They are in the rates."
        )
        notes.append(Note(code="failed-trials", message=message))
    return StressResult(
        **stamp(plan, "stress"),
        warnings=tuple(notes),
        seed=seed,
        alpha=plan.design.alpha,
        worst=worst.name,
        type_i_error=worst.type_i_error,
        error=worst.error,
        nulls=tuple(nulls),
    )
