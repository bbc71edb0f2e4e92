"""Small trials as the estimators take them, alone or in a batch; and a quick fitter for them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.special import expit

import validated
from validated.data.variables import Variable
from validated.estimators.endpoints import endpoint_of
from validated.estimators.snapshot import Snapshot, Timing
from validated.formulas._domain import Bools, Floats, floats
from validated.models.fitter import Fit, Status
from validated.models.glm import STATSMODELS, fit_each, fit_logistic
from validated.plan import Plan
from validated.qualify.checks._plans import simple_plan

Trial: TypeAlias = Mapping[str, Any]
"""Columns by name. ELAPSED, if it is there, is the time since randomization."""
DAYS = {"W": 4.0, "Y": 10.0}
SURVIVAL = {"type": "survival", "event": "E", "day": DAYS["Y"]}


def plan_of(kind: str = "continuous", **sections: Any) -> Plan:
    return validated.load_plan(simple_plan(kind, **sections))


def snapshot_of(plan: Plan, *trials: Trial, final: bool = False, under_way: bool = False) -> Snapshot:
    """The places that a shorter trial leaves over hold values, as in a simulation, but are not recruited."""
    sizes = np.array([len(each["ARM"]) for each in trials])
    columns = {name: floats([np.resize(each[name], sizes.max()) for each in trials]) for name in trials[0]}
    arm, timing = columns.pop("ARM") > 0, Timing(columns.pop("ELAPSED", None), DAYS)
    if plan.composite and timing.elapsed is not None:
        timing = replace(timing, closed={name: timing.elapsed > day for name, day in DAYS.items()})
    variables = {name: Variable(values) for name, values in columns.items()}
    snapshot = endpoint_of(plan).snapshot(variables, arm, np.arange(sizes.max()) < sizes[:, None], timing)
    return replace(snapshot, final=final, under_way=under_way)


def edited(trial: Trial, **changes: tuple[Sequence[int] | slice, Any]) -> Trial:
    """A copy in which, in each column named, those subjects have these values."""
    columns = {name: np.array(values, dtype=float) for name, values in trial.items()}
    for name, (subjects, values) in changes.items():
        columns[name][subjects] = values
    return columns


def visits() -> Trial:
    """Subjects 0 to 12 are experimental and 13 to 23 controls.

    Subjects 8, 9, 20 and 21 have only the short-term endpoint W; 10 to 12, 22 and 23 have neither. U and V are 0.
    """
    i = np.arange(24)
    x, arm = np.sin(2.0 * i), i < 13
    w = x + np.cos(5.0 * i)
    columns = {"ARM": arm, "X": x, "W": w, "Y": arm + x + w + np.sin(i**2), "G": i % 2, "U": 0 * i, "V": 0 * i}
    early = [10, 11, 12, 22, 23]
    return edited(columns | {"ELAPSED": 0 * i}, W=(early, np.nan), Y=([8, 9, 20, 21, *early], np.nan))


def times() -> Trial:
    """Subjects 0 to 9 are experimental and 10 to 18 controls.

    Subjects 1 and 11 are censored before the landmark, and 4 and 14 after it. U is 0.
    """
    time = floats([1, 2, 3, 5, 6, 7, 9, 10, 10, 10, 0.5, 1.5, 3.5, 4.5, 6.5, 8, 10, 10, 10])
    i = np.arange(len(time))
    censored = np.isin(i, [1, 4, 11, 14])
    columns = {"ARM": i < 10, "Y": time, "E": (time < 10) & ~censored, "ELAPSED": np.where(censored, time, 12)}
    return columns | {"X": np.sin(2.0 * i), "W": np.cos(5.0 * i), "U": 0 * i}


def _least_squares(basis: Floats, fitted: Bools, y: Floats, w: Floats) -> tuple[Floats, Status]:
    rows = basis[fitted]
    return basis @ np.linalg.solve((rows.T * w) @ rows, (w * y) @ rows), Status(0)


def _newton(rows: Floats, y: Floats, w: Floats) -> tuple[Floats, Status]:
    coefficients = np.zeros(rows.shape[1])
    for _ in range(30):
        p = expit(rows @ coefficients)
        if np.all(np.abs(score := (w * (y - p)) @ rows) < 1e-11):
            return coefficients, Status(0)
        coefficients += np.linalg.solve((rows.T * w * p * (1 - p)) @ rows, score)
    return coefficients, Status.NOT_CONVERGED


def _fit(
    matrix: Floats,
    response: Floats,
    weight: Floats,
    target: Bools,
    *,
    logistic: bool,
    persist: bool = False,
    into: Floats | None = None,
) -> Fit:
    solve = partial(fit_logistic, _newton) if logistic else _least_squares
    fit = fit_each(matrix, response, weight, target, solve, into)
    if not persist:
        fit.prediction[target & (fit.status == Status.NOT_ESTIMABLE)[:, None]] = np.nan
    return fit


QUICK = replace(STATSMODELS, fit=_fit)
"""It solves the normal equations itself, and gives up on a trial whenever a fitter is allowed to."""
