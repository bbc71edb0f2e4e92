"""One simulated trial as the files that a real trial would have."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import NDArray

from validated.data.dates import cutoff_day, iso
from validated.data.variables import Variable
from validated.formulas._domain import Floats
from validated.reports.spreadsheet import inert, to_csv
from validated.simulation.chunks import batch_size, draw_batch
from validated.simulation.methods import PLAN, Method
from validated.simulation.outcomes import Trials
from validated.simulation.population import Population
from validated.simulation.trials import Runner
from validated.simulation.truth import Truth

RANDOMIZED, CUTOFF, END = "RANDOMIZED_ON", "2030-01-01", 3650
"""In a file with dates, they count back from this cut-off. At the end, everyone joined at least END days before it."""


def export_trial(truth: Truth, seed: int, number: int) -> dict[str, bytes]:
    """Trials are numbered from 1. final.csv holds the trial run to its end, even if it would stop for futility."""
    batch, position = divmod(number - 1, batch_size(truth))
    population = draw_batch(truth, seed, batch).take(slice(position, position + 1))
    trials = Runner(replace(truth, with_fixed=True), population).run(Method(PLAN, truth.plan))
    figures = {
        name: values[0].item() if np.isfinite(values[0]) else None for name, values in figures_of(trials).items()
    }
    about = {"format": 1, "seed": seed, "trial": number, "cutoff": CUTOFF if _dated(truth) else None}
    return {
        "plan.toml": tomli_w.dumps(_flat_plan(truth)).encode(),
        **{
            f"interim-{k}.csv" if truth.plan.sequential else "interim.csv": _table(
                truth, population, each.day, each.look.recruited
            )
            for k, each in enumerate(trials.interims, start=1)
        },
        "final.csv": _table(truth, population, None, trials.size_if_continued),
        "figures.json": json.dumps(about | figures, indent=2).encode(),
    }


def figures_of(trials: Trials) -> dict[str, NDArray[Any]]:
    """The keys of figures.json. Those of an interim without a number are of the look at the plan's weight."""
    assert trials.fixed
    look, verdict, planned, final = (
        trials.weighted.look,
        trials.verdict,
        trials.fixed.data.estimation.effect,
        trials.final,
    )
    effect, futile, tested, shown = look.effect, trials.futile, verdict.concluded, look.plan.endpoint.shown
    at_the_look = {
        "estimate": shown(effect.estimate),
        "standard_error": np.sqrt(effect.variance),
        "z": effect.z,
        "information_fraction": effect.information_fraction,
        "increment": np.where(
            planned.usable & trials.fixed.increment.from_increment, trials.fixed.increment.effect.z, np.nan
        ),
    }
    figures: dict[str, NDArray[Any]] = {
        name: np.where(effect.usable, values, np.nan) for name, values in at_the_look.items()
    }
    for k, each in enumerate(trials.interims, start=1):
        bounds = {"efficacy_bound": each.look.efficacy_bound, "futility_bound": each.look.futility_bound}
        own = {"day": each.day, "recruited": each.look.recruited, "z": each.look.evidence.z, **bounds}
        figures |= {f"look_{k}_{name}": values for name, values in own.items()}
    return figures | {
        "day": trials.weighted.day,
        "recruited": look.recruited,
        "estimate_at_planned_size": shown(planned.estimate),
        "final_z": verdict.z,
        "final_estimate": shown(verdict.estimate),
        "final_p_value": verdict.p_value,
        **dict(zip(("final_lower", "final_upper"), shown(verdict.interval), strict=True)),
        "final_naive_estimate": np.where(tested, shown(final.estimation.effect.estimate), np.nan),
        "covered_from": shown(verdict.covered[0]),
        "covered_to": shown(verdict.covered[1]),
        **{
            name: getattr(trials, name)
            for name in ("failed", "separated", "fell_back", "futile", "won_early", "size", "size_if_continued")
        },
        "rejects": verdict.rejects & ~futile,
        "rejects_if_continued": verdict.rejects,
        "no_increment": trials.no_increment,
        "rejects_at_planned_size": trials.fixed.verdict.rejects & ~futile,
        "size_without_reassessment": np.where(futile, look.recruited, trials.fixed.data.size),
    }


def _dated(truth: Truth) -> bool:
    return truth.loses_values or bool(truth.plan.status or truth.plan.missing.primary or truth.plan.intercurrent)


def _flat_plan(truth: Truth) -> dict[str, Any]:
    """The plan for one flat table. It has dates only if it needs them, to tell overdue from not yet due."""
    content = {name: section for name, section in truth.plan.content().items() if name not in ("columns", "data")}
    roles = truth.plan.subjects
    content["subjects"] = {
        "id": roles.id,
        "arm": roles.arm,
        "experimental": inert(roles.experimental),
        "control": inert(roles.control),
    }
    days = {each.stated.column: each.stated.day for each in truth.endpoints}
    for each in (content["endpoint"], *content.get("short_term", [])):
        each.pop("date", None)
        each["day"] = days[each["column"]]
    for each in content.get("intercurrent", []):
        each.pop("where", None)
        each["date"] = f"date of {each['event']}"
    if truth.plan.status:
        content["endpoint"] |= {"unit": truth.plan.endpoint.unit or "days", "first_day": 0}
    if _dated(truth):
        content["subjects"]["randomized"] = RANDOMIZED
    return content


def _cells(variable: Variable) -> list[object]:
    return [
        None if np.isnan(v) else variable.levels[int(v)] if variable.levels else v for v in variable.values[0].tolist()
    ]


def _table(truth: Truth, population: Population, day: Floats | None, size: Floats) -> bytes:
    plan, count = truth.plan, int(size[0])
    variables = population.observe(plan, day, size)
    columns: dict[str, list[object]] = {
        plan.subjects.id: [f"S{i + 1:06}" for i in range(count)],
        plan.subjects.arm: [
            plan.subjects.experimental if a else plan.subjects.control for a in population.arm[0, :count]
        ],
        **{name: _cells(variables[name]) for name in plan.variables},
    }
    if _dated(truth):
        elapsed = np.ceil(
            (population.entry[0, count - 1] + END if day is None else day[0]) - population.entry[0, :count] - 1e-9
        )
        columns[RANDOMIZED] = [iso(cutoff_day(CUTOFF) - days) for days in elapsed]
        for each in plan.intercurrent:
            dates = cutoff_day(CUTOFF) - elapsed + variables[each.variable].values[0]
            columns[f"date of {each.event}"] = [None if np.isnan(date) else iso(date) for date in dates]
    return to_csv(list(columns), zip(*columns.values(), strict=True))
