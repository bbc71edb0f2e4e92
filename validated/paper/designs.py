"""The paper's three settings as plans and scenarios.

Its text says 8 subjects a month throughout, but its days and cohort sizes fit 0.26 a day only in §4.2.1. They imply
0.53 in §4.2.2 and 0.523 in §4.3. Its covariate Z1 is private; a standardised gamma of shape 6 gives its powers.
"""

import json
from typing import Any, TypeAlias

from validated.bundle import VALIDATION
from validated.plan import load_plan
from validated.simulation.grid import load_scenarios
from validated.simulation.preparation import prepare
from validated.simulation.truth import Truth

Content: TypeAlias = dict[str, Any]
Z1 = {"distribution": "gamma", "shape": 6, "mean": 0, "sd": 1}
WORKING_MODELS = {
    "correct": "Z1*Z2 + Z1*C(Z3)",
    "wrong 1": "Z1 + Z2 + C(Z3)",
    "wrong 2": "Z1",
    "wrong 3": "abs(Z1)",
    "wrong 4": "C(Z3)",
    "only X": "1",
}
BY_INFORMATION: Content = {"when": "information"}


def plan_of(size: int, covariates: str, *, short_term: bool = True) -> Content:
    return {
        "format": 1,
        "trial": "The paper's simulations",
        "subjects": {"id": "ID", "arm": "ARM", "experimental": "1", "control": "0"},
        "endpoint": {"column": "Y", "type": "binary", "better": "higher"},
        "baseline": {"model": covariates},
        "short_term": [{"column": "X", "model": f"X + {covariates}"}] * short_term,
        "design": {"sample_size": size, "allocation": 0.5, "alpha": 0.025, "power": 0.9, "information_fraction": 0.5},
        "futility": {"rule": "obrien-fleming"},
    }


def truth_of(plan: Content, scenario: Content) -> Truth:
    return prepare(load_plan(plan), load_scenarios({"format": 1} | scenario)[0])


def _stand_in(control: str, experimental: str) -> list[Content]:
    arms = json.loads((VALIDATION / "paper" / "stand-ins.json").read_bytes())["arms"]
    endpoints = []
    for column, day in (("X", 112), ("Y", 420)):
        base, treated = arms[control][column], arms[experimental][column]
        effects = {f"A:{name}".removesuffix(":Intercept"): treated[name] - value for name, value in base.items()}
        endpoints.append({"column": column, "day": day, "coefficients": base | effects})
    return endpoints


def without_short_term(hypothesis: str, c: int, interim: Content, per_day: float = 0.26) -> tuple[Content, Content]:
    """§4.2.1, with its printed coefficients."""
    effects = {"A": 0.75, "A:Z1": 0.17 * c} if hypothesis == "effect" else {}
    endpoint = {"column": "Y", "day": 420, "coefficients": {"Intercept": -0.23, "Z1": 0.39 * c} | effects}
    scenario = {
        "recruitment": {"per_day": per_day},
        "interim": interim,
        "covariates": {"Z1": Z1},
        "endpoints": [endpoint],
    }
    return plan_of(454, "Z1", short_term=False), scenario


def with_short_term(hypothesis: str, model: str, interim: Content) -> tuple[Content, Content]:
    """§4.2.2, on a calibrated stand-in."""
    covariates = {
        "Z1": Z1,
        "Z2": {"distribution": "bernoulli", "probability": 0.5},
        "Z3": {"distribution": "categorical", "levels": ["a", "b", "c"], "probabilities": [1 / 3] * 3},
    }
    scenario = {"recruitment": {"per_day": 0.5325}, "interim": interim, "covariates": covariates}
    return plan_of(842, WORKING_MODELS[model]), scenario | {"endpoints": _stand_in("null", hypothesis)}


def with_reassessment(effect: str, interim: Content) -> tuple[Content, Content]:
    """§4.3, on a calibrated stand-in. Its tables follow the trend, with the observed fraction as the weight."""
    scenario = {
        "recruitment": {"per_day": 0.523},
        "interim": interim | {"weight": "observed"},
        "covariates": {"Z1": Z1},
    }
    plan = plan_of(638, "Z1") | {"reassessment": {"effect": "trend", "maximum": 1276}}
    return plan, scenario | {"endpoints": _stand_in("0", effect)}
