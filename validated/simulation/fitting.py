"""Fit one endpoint of a scenario to pilot data."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy.special import logit

from validated.data.variables import Variable
from validated.errors import PlanError, some
from validated.formulas._domain import Bools, Floats, floats
from validated.models.glm import fit_glm
from validated.models.matrices import build
from validated.plan.grammar import Model
from validated.simulation.scenario import Outcome
from validated.simulation.truth import factors_of

Coefficients: TypeAlias = dict[str, float]
Fitted: TypeAlias = dict[str, Any]
"""Keys of the scenario's endpoint."""


class NoFitError(Exception):
    """The model is undefined, separated or collinear on these data."""


def columns_of(model: Model, pilot: Mapping[str, Variable], rows: Bools) -> tuple[tuple[str, ...], Floats]:
    """The model's terms, and a row of values for each. A level that none of those subjects has gets no term."""
    variables = {name: Variable(pilot[name].values[rows][None], pilot[name].levels) for name in model.columns}
    matrix = build(model, variables, np.ones((1, rows.sum()), dtype=bool), {})
    if not np.isfinite(matrix.values).all():
        raise NoFitError
    kept = [j for j, name in enumerate(matrix.names) if "[" not in name or matrix.values[0, j].any()]
    return tuple(matrix.names[j] for j in kept), matrix.values[0, kept]


def _regress(names: tuple[str, ...], x: Floats, y: Floats, *, logistic: bool) -> tuple[Coefficients, float]:
    """With the residual SD."""
    if len(y) <= len(names) + 1:
        raise NoFitError
    fit = fit_glm(x[None], y[None], np.ones((1, len(y))), np.ones((1, len(y)), dtype=bool), logistic=logistic)
    if fit.status[0] or fit.dropped.any():
        raise NoFitError
    columns, prediction = np.vstack([np.ones(len(y)), x]).T, fit.prediction[0]
    found = np.linalg.lstsq(columns, logit(prediction) if logistic else prediction)[0]
    sd = float(np.sqrt(np.sum((y - prediction) ** 2) / (len(y) - len(found))))
    return dict(zip(("Intercept", *names), found.tolist(), strict=True)), sd


def override(fitted: Coefficients, stated: Coefficients) -> Coefficients:
    """Stated coefficients replace fitted ones, however the term is spelled: A:Z1 is Z1:A, and C(G)[x] is G[x]."""

    def term(name: str) -> frozenset[str]:
        return frozenset(factors_of(re.sub(r"\bC\(([^)]*)\)", r"\1", name.replace(" ", "").replace("**", "^"))))

    replaced = set(map(term, stated))
    return {name: value for name, value in fitted.items() if term(name) not in replaced} | stated


def fit_mean(stated: Outcome, names: tuple[str, ...], x: Floats, y: Floats, *, logistic: bool) -> Fitted:
    coefficients, sd = _regress(names, x, y, logistic=logistic)
    return {"coefficients": override(coefficients, stated.coefficients)} | ({} if logistic else {"sd": stated.sd or sd})


def fit_levels(stated: Outcome, names: tuple[str, ...], x: Floats, outcome: Variable) -> Fitted:
    """Continuation-ratio logits. Ordered levels share their slopes, and unordered ones each have their own."""
    codes = np.unique(outcome.values)
    held = [outcome.label(code) for code in codes]
    levels = stated.levels or tuple(held)
    if sorted(levels) != sorted(held) or len(held) < 2:
        raise PlanError(f"{stated.column} needs two or more levels, which are those of the pilot data: {some(held)}.")
    place = np.array([levels.index(label) for label in held])[np.searchsorted(codes, outcome.values)]
    steps, shared = range(len(levels) - 1), Coefficients()
    if stated.type == "ordinal":
        step, subject = np.nonzero(place >= np.array(steps)[:, None])
        later = tuple(f"step {k}" for k in steps[1:])
        columns = np.vstack([x[:, subject], step == np.array(steps[1:])[:, None]])
        shared, _ = _regress((*names, *later), columns, floats(place[subject] > step), logistic=True)
        beyond = [{"Intercept": shared.pop(f"step {k}", 0.0)} for k in steps]
    else:
        fits = (_regress(names, x[:, place >= k], floats(place[place >= k] > k), logistic=True)[0] for k in steps)
        beyond = [override(each, dict.fromkeys(stated.coefficients, 0.0)) for each in fits]
    coefficients = override(shared, stated.coefficients)
    return {
        "type": stated.type,
        "levels": levels,
        "coefficients": coefficients,
        "beyond": stated.beyond or tuple(beyond),
    }


def fit_weibull(stated: Outcome, names: tuple[str, ...], x: Floats, time: Floats, event: Bools, entry: float) -> Fitted:
    """Proportional hazards by maximum likelihood, to the endpoint's day, among subjects at risk from ``entry``.

    Given its shape, the likelihood is a Poisson regression's. An event at time 0 is put halfway to the next time.
    """
    from scipy.optimize import minimize_scalar
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    columns = np.vstack([np.ones(len(time)), x]).T
    scale = np.maximum(np.abs(columns).max(axis=0, initial=0), 1e-300)
    if event.sum() <= len(scale) or np.linalg.matrix_rank(columns[event] / scale) < len(scale):
        raise NoFitError  # with full rank among the events, the maximum is finite
    share = np.clip(time, np.min(time[time > 0], initial=stated.day) / 2, stated.day) / stated.day

    def fit(shape: float) -> Any:
        exposure = share**shape - (entry / stated.day) ** shape
        return GLM(floats(event), columns / scale, Poisson(), exposure=exposure).fit(tol=1e-11)

    def deviance(log_shape: float) -> float:
        own = fit(shape := np.exp(log_shape))
        log_hazard = columns[event] / scale @ own.params + log_shape + (shape - 1) * np.log(share[event])
        return float(own.mu.sum() - log_hazard.sum())

    shape = stated.shape
    if "shape" not in stated.model_fields_set:
        shape = float(np.exp(minimize_scalar(deviance, bounds=(-2.3, 2.3), options={"xatol": 1e-8}).x))
    coefficients = dict(zip(("Intercept", *names), (fit(shape).params / scale).tolist(), strict=True))
    return {"coefficients": override(coefficients, stated.coefficients), "shape": shape}
