"""One simulated trial as the files that a real trial would have."""

import json
from collections.abc import Mapping

import numpy as np
import tomli_w

from validated.data.variables import Variable
from validated.formulas._domain import Floats
from validated.reports.spreadsheet import inert, to_csv
from validated.simulation.chunks import batch_size, draw_batch
from validated.simulation.methods import PLAN, Method
from validated.simulation.population import Population
from validated.simulation.trials import run_trials
from validated.simulation.truth import Truth


def export_trial(truth: Truth, seed: int, number: int) -> dict[str, bytes]:
    """Trials are numbered from 1. final.csv holds the trial run to its end, even if it would stop for futility."""
    batch, position = divmod(number - 1, batch_size(truth))
    population = draw_batch(truth, seed, batch).take(slice(position, position + 1))
    figures = run_trials(truth, [Method(PLAN, truth.plan)], population)[PLAN]
    content = truth.plan.content()
    content["subjects"] |= {arm: inert(content["subjects"][arm]) for arm in ("experimental", "control")}
    plain = {name: None if values[0] != values[0] else values[0].item() for name, values in figures.items()}
    return {
        "plan.toml": tomli_w.dumps(content).encode(),
        "interim.csv": _table(truth, population, figures["day"], figures["recruited"]),
        "final.csv": _table(truth, population, None, figures["size_if_continued"]),
        "figures.json": json.dumps({"format": 1, "seed": seed, "trial": number, **plain}, indent=2).encode(),
    }


def _cells(variable: Variable) -> list[object]:
    return [
        None if np.isnan(v) else variable.levels[int(v)] if variable.levels else v for v in variable.values[0].tolist()
    ]


def _table(truth: Truth, population: Population, day: Floats | None, size: Floats) -> bytes:
    plan, count = truth.plan, int(size[0])
    variables, _ = population.observe(plan, day, size)
    columns: Mapping[str, list[object]] = {
        plan.subjects.id: [f"S{i + 1:06}" for i in range(count)],
        plan.subjects.arm: [
            plan.subjects.experimental if a else plan.subjects.control for a in population.arm[0, :count]
        ],
        **{name: _cells(variables[name]) for name in (*plan.covariates, *(each.column for each in plan.measurements))},
    }
    return to_csv(list(columns), zip(*columns.values(), strict=True))
