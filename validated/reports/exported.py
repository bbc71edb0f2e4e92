"""One simulated trial as the files that a real trial would have."""

import json
from typing import Any

import numpy as np
import tomli_w

from validated.data.dates import cutoff_day, iso
from validated.data.variables import Variable
from validated.formulas._domain import Floats
from validated.reports.spreadsheet import inert, to_csv
from validated.simulation.chunks import batch_size, draw_batch
from validated.simulation.methods import PLAN, Method
from validated.simulation.population import Population
from validated.simulation.trials import run_trials
from validated.simulation.truth import Truth

RANDOMIZED, CUTOFF, END = "RANDOMIZED_ON", "2030-01-01", 3650
"""In a file with dates, they count back from this cut-off. At the end, everyone joined at least END days before it."""


def export_trial(truth: Truth, seed: int, number: int) -> dict[str, bytes]:
    """Trials are numbered from 1. final.csv holds the trial run to its end, even if it would stop for futility."""
    batch, position = divmod(number - 1, batch_size(truth))
    population = draw_batch(truth, seed, batch).take(slice(position, position + 1))
    figures = run_trials(truth, [Method(PLAN, truth.plan)], population)[PLAN]
    several = {f"interim-{k}.csv": f"look_{k}_" for k in range(1, len(truth.plan.looks) + 1)}
    looks = several if truth.plan.sequential else {"interim.csv": ""}
    plain = {name: values[0].item() if np.isfinite(values[0]) else None for name, values in figures.items()}
    return {
        "plan.toml": tomli_w.dumps(_flat_plan(truth)).encode(),
        **{
            name: _table(truth, population, figures[f"{key}day"], figures[f"{key}recruited"])
            for name, key in looks.items()
        },
        "final.csv": _table(truth, population, None, figures["size_if_continued"]),
        "figures.json": json.dumps(
            {"format": 1, "seed": seed, "trial": number, "cutoff": CUTOFF if _dated(truth) else None, **plain}, indent=2
        ).encode(),
    }


def _dated(truth: Truth) -> bool:
    return truth.loses_values or truth.plan.survival or truth.plan.missing.primary == "failure"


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
    if truth.plan.survival:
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
    return to_csv(list(columns), zip(*columns.values(), strict=True))
