"""The plans and scenarios of the performance qualification: §4.3's sizes, with 258 of 478 complete and 638 planned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import log
from typing import Any, TypeAlias

from validated.paper.designs import plan_of, with_reassessment, with_short_term

Content: TypeAlias = dict[str, Any]
Design: TypeAlias = tuple[Content, Content]
AT_478 = {"when": "recruited", "value": 478}
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
SMALL_TRIALS = (("binary", 1), ("binary", 3), ("binary", 6), ("continuous", 1), ("continuous", 6))
WITH_INTERACTIONS = {
    "X": {"Intercept": -0.3984, "Z1": 0.2},
    "Y": {"Intercept": -1.7816, "X": 3.1362, "Z1": -0.1188, "Z3[c]": 1.727, "Z1:Z2": 1.5765, "Z1:Z3[c]": -0.3658},
}
"""They give the total R² of the paper's Table 3, and the information fractions of its Table 4, under the null."""


def null_design(model: str, effect: str = "trend", **sections: Content) -> Design:
    """The truth has interactions, which only the paper's model "correct" has too."""
    plan, scenario = with_short_term("null", model, AT_478)
    plan["design"]["sample_size"], scenario["recruitment"]["per_day"] = 638, 0.523
    for endpoint in scenario["endpoints"]:
        endpoint["coefficients"] = dict(WITH_INTERACTIONS[endpoint["column"]])
    return plan | {"reassessment": {"effect": effect, "maximum": 1276}} | sections, scenario


def with_missing(rule: str, effect: str) -> Design:
    """Losses depend on prognosis, and on the arm where the null allows, so that mishandling them shows as bias."""
    plan, scenario = with_reassessment(effect, AT_478)
    early, late = scenario["endpoints"]
    scenario["interim"], fill = AT_478, rule if rule in ("mean", "indicator") else "mean"
    plan["missing"] = {"short_term": fill, "covariate": fill}
    if rule == fill:
        early["missed"], scenario["covariates"] = 0.15, {"Z1": scenario["covariates"]["Z1"] | {"missing": 0.15}}
    else:
        plan["missing"]["primary"] = rule
        by_arm = {} if (rule, effect) == ("failure", "0") else {"A": 0.7, "A:X": -1}
        early["dropout"], late["dropout"] = 0.05, {"Intercept": -1.5, "X": -1} | by_arm
    return plan, scenario


def failure_in_a_window(kind: str, *, short_term: bool = False) -> Design:
    """A quarter of one arm drops out, and 5% of the other. Completers do better there, by just enough for no effect."""
    plan: Content = plan_of(600, "1", short_term=short_term) | {
        "missing": {"primary": "failure", "short_term": "mean"},
        "estimator": {"variance": "small-sample"},
        "sequential": {"looks": [0.3, 0.5, 0.7], "efficacy": "pocock"},
        "futility": {"rule": "none"},
    }
    plan["endpoint"] |= {"type": kind, "day": 84, "window": 28}
    plan["short_term"] = [each | {"day": 28, "window": 14} for each in plan["short_term"]]
    dropout = {"Intercept": _logit(0.05), "A": _logit(0.25) - _logit(0.05)}
    means = 0.6 / 0.95, 0.6 / 0.75
    if kind == "continuous":
        plan["missing"]["failure_value"] = 0
        endpoints: list[Content] = [{"sd": 0.5, "coefficients": {"Intercept": means[0], "A": means[1] - means[0]}}]
    elif short_term:  # X is 1 with the chance that gives those means, if it makes Y 1 in nine cases of ten
        control, experimental = (_logit((mean - 0.1) / 0.8) for mean in means)
        early = {"column": "X", "day": 28, "coefficients": {"Intercept": control, "A": experimental - control}}
        endpoints = [early, {"coefficients": {"Intercept": _logit(0.1), "X": 2 * _logit(0.9)}}]
    else:
        endpoints = [{"coefficients": {"Intercept": _logit(means[0]), "A": _logit(means[1]) - _logit(means[0])}}]
    endpoints[-1] |= {"column": "Y", "day": 84}
    endpoints[0]["dropout"] = dropout
    timing = {"when": "day", "value": [150, 190, 230]}
    return plan, {"recruitment": {"per_day": 3}, "interim": timing, "endpoints": endpoints}


def _logit(chance: float) -> float:
    return log(chance / (1 - chance))


def small_trial(kind: str, covariates: int, complete: int = 70) -> Design:
    """The same shares of subjects in each cohort, in a smaller trial. Only the first covariate is prognostic."""
    names, scale = [f"Z{i + 1}" for i in range(covariates)], complete / 258
    plan = plan_of(round(638 * scale), " + ".join(names)) | {"estimator": {"variance": "small-sample"}}
    plan["endpoint"]["type"] = kind
    outcome = {"column": "Y", "day": 420, "coefficients": {"Intercept": -1.4, "X": 2.2, "Z1": 0.6}}
    return plan, {
        "recruitment": {"per_day": 0.523 * scale},
        "interim": {"when": "recruited", "value": round(478 * scale)},
        "covariates": dict.fromkeys(names, NORMAL),
        "endpoints": [
            {"column": "X", "day": 112, "coefficients": {"Intercept": 0.2, "Z1": 0.6}},
            outcome | ({"sd": 2} if kind == "continuous" else {}),
        ],
    }


def thin_second_stage() -> Design:
    """A look so late that about 18 of 300 outcomes are still to come."""
    plan = plan_of(300, "Z1", short_term=False) | {"reassessment": {"effect": "trend", "maximum": 300}}
    plan["endpoint"]["type"] = "continuous"
    endpoint = {"column": "Y", "day": 8, "sd": 1, "coefficients": {"Z1": 1}}
    timing = {"recruitment": {"per_day": 1}, "interim": {"when": "recruited", "value": 290}}
    return plan, timing | {"covariates": {"Z1": NORMAL}, "endpoints": [endpoint]}


def several_looks(model: str, efficacy: str, *, reassess: bool) -> Design:
    plan, scenario = null_design(model, "design", sequential={"looks": [0.3, 0.5, 0.7], "efficacy": efficacy})
    if efficacy != "obrien-fleming":  # with Eq. (1), spending alpha early misses the level
        plan["estimator"] = {"variance": "small-sample"}
    if efficacy == "hwang-shih-decani":
        plan["sequential"]["gamma"] = -2
    if not reassess:
        del plan["reassessment"]
    return plan, scenario | {"interim": {"when": "day", "value": [720, 930, 1200]}}


def survival(measure: str, covariates: str, effect: float = 0) -> Design:
    """The hazard rises with time, and 10% drop out. Linear and logistic models are both wrong for it."""
    plan, scenario = null_design("wrong 2")
    endpoint = {"type": "survival", "event": "EVENT", "day": 420, "measure": measure}
    plan |= {
        "baseline": {"model": covariates},
        "short_term": [{"column": "X", "day": 112, "model": f"X + {covariates}"}],
    }
    plan["endpoint"] |= endpoint
    hazard = {"Intercept": 0.2, "X": -1.5, "Z1": -0.5, "A": effect}
    scenario["endpoints"][1] = {"column": "Y", "day": 420, "shape": 1.5, "coefficients": hazard, "dropout": 0.1}
    return plan, scenario


def drifting(covariates: str, effect: float = 0, *, weighted: bool = True) -> Design:
    """Z1 rises by 0.4 SD a year, and the outcome is curved in it. With an effect, Z1 modifies it."""
    plan, scenario = small_trial("binary", 1, 258)
    plan = plan_of(638, covariates) | {"reassessment": {"effect": "trend", "maximum": 1276}}
    if weighted:
        plan["baseline"]["follow_up"] = plan["short_term"][0]["follow_up"] = "Z1"
    scenario["covariates"]["Z1"] = NORMAL | {"mean": -0.5, "drift": 0.4}
    scenario["endpoints"][1]["coefficients"] |= {"I(Z1^2)": -0.2, "A:Z1": effect}
    return plan, scenario


def together(base: str, *options: str) -> Design:
    """A null design with several options. G is strongly prognostic, and in no model: only strata can allow for it."""
    plan, scenario = survival("probability", "Z1") if base == "survival" else small_trial("binary", 1, 258)
    plan |= {"estimator": {}, "reassessment": {"effect": "trend", "maximum": 1276}}
    early, late = scenario["endpoints"]
    scenario["covariates"] = scenario["covariates"] | {"G": {"distribution": "bernoulli", "probability": 0.5}}
    if base == "missing-at-random":
        plan["missing"] = {"primary": base}
        early["dropout"], late["dropout"] = {"Intercept": -2.5, "Z1": 0.5}, {"Intercept": -1.5, "X": -1, "A": 0.4}
    if base == "missed-visits":
        plan["missing"], early["missed"] = {"short_term": "mean"}, 0.15
    if base == "weighted":
        plan["baseline"]["follow_up"] = plan["short_term"][0]["follow_up"] = "Z1"
        scenario["covariates"]["Z1"] = NORMAL | {"mean": -0.3, "drift": 0.25}
    if "strata" in options:
        late["coefficients"] |= {"G": 2.0, "Intercept": late["coefficients"]["Intercept"] - 1}
    for option in options:
        plan["estimator"] |= _OPTIONS[option]
    return plan, scenario


_OPTIONS: dict[str, Content] = {
    "strata": {"strata": ["G"]},
    "small-sample": {"variance": "small-sample"},
    "standardised": {"final": "standardised"},
    "common-slopes": {"final": "standardised", "slopes": "common"},
}
_TOGETHER = (
    *((base, "strata") for base in ("unadjusted", "missing-at-random", "survival")),
    *((base, "common-slopes") for base in ("missing-at-random", "missed-visits")),
    *((base, option) for base in ("survival", "weighted") for option in ("small-sample", "standardised")),
    *((base, "common-slopes", "small-sample", "strata") for base in ("survival", "weighted")),
)


def estimand(*options: str, effect: bool) -> Design:
    """G is prognostic. So are the covariate and the short-term endpoint, for the events too."""
    plan, scenario = together(
        "missing-at-random" if "hypothetical" in options else "unadjusted", *["strata"] * ("stratified" in options)
    )
    plan["estimator"] |= {"test": "corrected-score", "variance": "small-sample"} if "score" in options else {}
    plan["estimator"] |= {"final": "stratified"} if "stratified" in options else {}
    plan["endpoint"]["contrast"] = next((each for each in options if each.endswith("ratio")), "difference")
    if events := [each for each in options if each in _EVENTS]:
        plan["subjects"]["randomized"], plan["endpoint"]["day"], plan["short_term"][0]["day"] = "RANDDT", 420, 112
        plan["intercurrent"] = [{"event": each, "date": each, "strategy": each} for each in events]
        plan["missing"] = plan.get("missing", {}) | {"short_term": "mean"}
        scenario["intercurrent"] = [{"event": each, **_EVENTS[each]} for each in events]
    shown = 1.25 if "ratio" in options else 1.6 if "odds-ratio" in options else 0.12
    return plan, scenario | {"effect": shown if effect else "null"}


_EVENTS: dict[str, Content] = {
    "composite": {"chance": {"Intercept": -1.2, "Z1": -0.5, "A": -0.3}},
    "hypothetical": {"chance": {"Intercept": -1.5, "X": -1, "A": -0.5}, "after": "X"},
}
_ESTIMANDS = {
    "R-40": (("ratio",), ("ratio", "score"), ("odds-ratio",), ("odds-ratio", "score")),
    "R-41": (("stratified",), ("stratified", "score"), ("stratified", "ratio", "score")),
    "R-42": (
        *((event, *test) for event in ("composite", "hypothetical") for test in ((), ("score",))),
        ("composite", "hypothetical"),
    ),
}


@dataclass(frozen=True)
class Study:
    requirement: str
    title: str
    design: Callable[[], Design]


_MODELS = {"right": "correct", "no-interactions": "wrong 1", "absolute": "wrong 3"}
_STANDARDISED = {"final": "standardised"}
STUDIES = {
    **{
        f"{name}.{effect}": Study(
            "R-15", f"The paper's model '{model}', reassessing under the {effect}", partial(null_design, model, effect)
        )
        for name, model in _MODELS.items()
        for effect in ("design", "trend")
    },
    **{
        f"{rule}.{name}": Study("R-18", f"The rule '{rule}' for missing values", partial(with_missing, rule, effect))
        for rule in ("missing-at-random", "failure", "mean", "indicator")
        for name, effect in (("null", "0"), ("effect", "0.13"))
    },
    **{
        f"{option}.{name}": Study(
            requirement,
            f"The option {option}, with the model '{_MODELS[name]}'",
            partial(null_design, _MODELS[name], estimator=estimator),
        )
        for requirement, option, estimator, names in (
            ("R-22", "small-sample", {"variance": "small-sample"}, ("right", "absolute")),
            ("R-23", "standardised", _STANDARDISED, ("no-interactions", "absolute")),
            ("R-23", "standardised-small-sample", _STANDARDISED | {"variance": "small-sample"}, ("right",)),
            ("R-23", "common-slopes", _STANDARDISED | {"slopes": "common"}, ("right",)),
            ("R-23", "strata", _STANDARDISED | {"strata": ["Z3"]}, ("absolute",)),
        )
        for name in names
    },
    "looks.obrien-fleming": Study(
        "R-24", "Three looks, a wrong model", partial(several_looks, "wrong 3", "obrien-fleming", reassess=False)
    ),
    "looks.pocock": Study(
        "R-24",
        "Three looks, a wrong model, the small-sample variance",
        partial(several_looks, "wrong 2", "pocock", reassess=False),
    ),
    "looks.hwang-shih-decani": Study(
        "R-24",
        "Three looks, a wrong model, the small-sample variance",
        partial(several_looks, "wrong 1", "hwang-shih-decani", reassess=False),
    ),
    "looks.reassessed": Study(
        "R-24",
        "Three looks, reassessing at the second",
        partial(several_looks, "wrong 1", "obrien-fleming", reassess=True),
    ),
    "survival.probability": Study("R-25", "Survival to a horizon", partial(survival, "probability", "Z1")),
    "survival.restricted-mean": Study(
        "R-25", "Restricted mean, a wrong covariate", partial(survival, "restricted-mean", "abs(Z1)")
    ),
    "survival.effect": Study(
        "R-25", "Survival to a horizon, with an effect", partial(survival, "probability", "Z1", -0.4)
    ),
    **{"+".join(each): Study("R-29", f"Together: {', '.join(each)}", partial(together, *each)) for each in _TOGETHER},
    **{
        f"{'+'.join(each)}.{name}": Study(
            requirement, f"The estimand's options: {', '.join(each)}", partial(estimand, *each, effect=name == "effect")
        )
        for requirement, options in _ESTIMANDS.items()
        for each in options
        for name in ("null", "effect")
    },
    "weighted.right": Study("R-26", "Weighting under drift, a right model", partial(drifting, "Z1 + I(Z1^2)")),
    "weighted.wrong": Study("R-26", "Weighting under drift, a model without the covariate", partial(drifting, "1")),
}
