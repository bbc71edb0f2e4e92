"""Pilot data: covariates to resample, and endpoints to fit."""

import re
from collections.abc import Mapping

import numpy as np
from scipy.special import logit

from validated.data.subjects import load_columns
from validated.data.variables import Variable
from validated.errors import PlanError
from validated.models.glm import fit_glm
from validated.models.matrices import build
from validated.plan import Plan
from validated.plan.grammar import Model, parse_model
from validated.simulation.scenario import Scenario


def _model(text: str) -> Model:
    try:
        return parse_model(text)
    except ValueError as error:
        raise PlanError(f"The scenario's fit = {text!r} cannot be used: {error}.") from None


def read_pilot(plan: Plan, scenario: Scenario) -> dict[str, Variable]:
    """The columns that the scenario uses. "A" is read from the plan's arm column."""
    assert scenario.pilot
    resampled = [name for name, each in scenario.covariates.items() if each.distribution == "pilot"]
    models = {each.column: _model(each.fit) for each in scenario.endpoints if each.fit}
    used = list(dict.fromkeys([*resampled, *models, *(name for model in models.values() for name in model.columns)]))
    names = [plan.subjects.arm if name == "A" else name for name in used]
    columns = load_columns(plan, scenario.pilot.file, names, [*plan.models, *models.values()])
    pilot = {name: columns[own] for name, own in zip(used, names, strict=True)}
    for name, variable in pilot.items():
        if empty := int(np.isnan(variable.values).sum()):
            raise PlanError(f"{scenario.pilot.file}: {name} is empty in {empty} rows. Fill them, or remove those rows.")
    return pilot


def is_binary(variable: Variable) -> bool:
    return bool(np.isin(variable.values, (0, 1)).all())


def fit_endpoint(
    pilot: Mapping[str, Variable], column: str, formula: str, *, logistic: bool
) -> tuple[dict[str, float], float | None]:
    """Coefficients, and the residual SD of a continuous endpoint."""
    y = pilot[column].values[None]
    if pilot[column].levels or (logistic and not is_binary(pilot[column])):
        raise PlanError(f"In the pilot data, {column} must be {'0 or 1' if logistic else 'numbers'}.")
    everyone = np.ones(y.shape, dtype=bool)
    matrix = build(
        _model(formula), {name: Variable(v.values[None], v.levels) for name, v in pilot.items()}, everyone, {}
    )
    fit = (
        fit_glm(matrix.values, y, np.ones(y.shape), everyone, logistic=logistic)
        if np.isfinite(matrix.values).all()
        else None
    )
    if fit is None or fit.status[0] or fit.dropped.any():
        raise PlanError(
            f"{column} ~ {formula} has no unique fit to the pilot data: it is undefined, separated or collinear. "
            "Simplify it, or state the coefficients."
        )
    columns = np.vstack([np.ones(y.shape), matrix.values[0]]).T
    coefficients = np.linalg.lstsq(columns, logit(fit.prediction[0]) if logistic else fit.prediction[0])[0]
    sd = float(np.sqrt(np.sum((y - fit.prediction) ** 2) / (columns.shape[0] - columns.shape[1])))
    return dict(zip(("Intercept", *matrix.names), coefficients.tolist(), strict=True)), None if logistic else sd


def override(fitted: Mapping[str, float], stated: Mapping[str, float]) -> dict[str, float]:
    """Stated coefficients replace fitted ones, however the term is spelled: A:Z1 is Z1:A, and C(G)[x] is G[x]."""

    def term(name: str) -> frozenset[str]:
        return frozenset(re.sub(r"\bC\(([^)]*)\)", r"\1", name.replace(" ", "").replace("**", "^")).split(":"))

    replaced = set(map(term, stated))
    return {name: value for name, value in fitted.items() if term(name) not in replaced} | dict(stated)
