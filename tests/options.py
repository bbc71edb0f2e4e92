"""One small trial, and a plan for every option. tools/store_records.py runs them to sample what a release stores."""

import numpy as np
import pandas as pd
from scipy.special import expit

import validated
from tests.support import changed

SIZE, START = 160, pd.Timestamp("2024-01-01")
ONE_LOOK, TWO_LOOKS, END = ["2024-05-05"], ["2024-04-15", "2024-05-20"], "2025-01-01"


def _dates(days):
    return (START + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")


def tables():
    """ADSL with every kind of column, and ADTTE. A name that ends in M has missing values; one in DT holds dates."""
    rng = np.random.default_rng(2024)
    day, arm, x = np.arange(SIZE), rng.random(SIZE) < 0.5, rng.normal(size=SIZE).round(2)
    w = 1.0 * (rng.random(SIZE) < expit(x + 0.3 * arm))
    y = 1.0 * (rng.random(SIZE) < expit(-0.9 + 1.5 * w + 0.5 * x + 0.4 * arm))
    score = (x + w + 0.35 * arm + rng.normal(size=SIZE)).round(2)
    gone = rng.random(SIZE) < 0.1 + 0.1 * arm
    event, leaves = np.ceil(rng.exponential(45 * np.exp(0.5 * x + w / 2 + 0.2 * arm))), rng.integers(1, 300, SIZE)
    time, died = np.minimum(np.minimum(event, leaves), 60), (event <= leaves) & (event <= 60)
    time[[100, 110]], died[[100, 110]] = (25, 15), True  # on the day of the look
    base = rng.integers(10, 30, SIZE).astype(float)
    base[0], after = 13.0, np.r_[1.3, (base * (0.1 + 0.1 * rng.normal(size=SIZE) - 0.02 * arm)).round(1)[1:]]
    adsl = pd.DataFrame(
        {
            "ID": [f"S{i:03}" for i in day],
            "ARM": np.where(arm, "E", "C"),
            "ARM3": np.where(day % 8 == 7, "Low", np.where(arm, "E", "C")),
            "ITTFL": np.where(day % 20 == 19, "N", "Y"),
            "RANDDT": _dates(day),
            "X": x,
            "XM": np.where(day % 9 == 4, np.nan, x),
            "G": rng.choice(["North", "South"], SIZE),
            "W": w,
            "WM": np.where(day % 7 == 3, np.nan, w),
            "V": (score + rng.normal(size=SIZE)).round(2),
            "Y": y,
            "YM": np.where(gone, np.nan, y),
            "YDT": _dates(day + 40 + np.where(y == 1, -6, 6)),
            "SCORE": score,
            "SCOREM": np.where(gone, np.nan, score),
            "PCHG": 100 * (after - base) / base,
            "TIME": time,
            "DIED": 1 * died,
            "RESCDT": np.where(37 * day % 170 < 40, _dates(day + 37 * day % 170), None),
        }
    )
    events = {"ID": adsl.ID, "STARTDT": adsl.RANDDT, "ADT": _dates(day + time), "CNSR": 1 - died}
    adtte = pd.concat(
        pd.DataFrame(events | {"PARAMCD": name, "AVAL": value, "AVALU": unit})
        for name, value, unit in (("OS", time + 1, "DAYS"), ("OSW", (time / 7).round(4), "WEEKS"))
    )
    undated = adsl[:125].assign(Y=adsl.Y[:85], YM=adsl.YM[:85], W=adsl.W[:110])
    return {"adsl": adsl, "adtte": adtte, "undated": undated[["ID", "ARM", "X", "G", "W", "Y", "YM"]]}


BASE = {
    "format": 1,
    "trial": "Every option",
    "subjects": {"id": "ID", "arm": "ARM", "experimental": "E", "control": "C", "randomized": "RANDDT"},
    "endpoint": {"column": "Y", "type": "binary", "better": "higher", "day": 40},
    "baseline": {"model": "X"},
    "short_term": [{"column": "W", "day": 15, "model": "W + X"}],
    "design": {"sample_size": SIZE, "allocation": 0.5, "alpha": 0.025, "power": 0.9, "information_fraction": 0.6},
    "futility": {"rule": "obrien-fleming"},
    "reassessment": {"effect": "design", "maximum": 320},
}
CONTINUOUS = {"column": "SCORE", "type": "continuous"}
SURVIVAL = {"column": "TIME", "type": "survival", "event": "DIED", "measure": "probability"}
STANDARDISED, SMALL = {"final": "standardised"}, {"variance": "small-sample"}
RESCUE = {"event": "rescue", "date": "RESCDT"}
FOLLOWED = {
    "baseline": {"follow_up": "X"},
    "short_term": [{"column": "W", "day": 15, "model": "W + X", "follow_up": "W"}],
}


def _looks(efficacy, **more):
    return {"looks": [0.4, 0.6], "efficacy": efficacy, **more}


def _adtte(parameter, day):
    source = {"dataset": "adtte", "parameter": parameter}
    return {
        "endpoint": SURVIVAL | {"column": "AVAL", "event": None, "censored": "CNSR", "day": day},
        "short_term": None,
        "columns": {"AVAL": source, "CNSR": source | {"value": "CNSR"}},
    }


def _filled(rule):
    return {
        "baseline": {"model": "XM"},
        "short_term": [{"column": "WM", "day": 15, "model": "WM + XM"}],
        "missing": {"covariate": rule, "short_term": rule},
    }


CHANGES = {
    "paper": {"assumptions": {"experimental": 0.7, "control": 0.45, "per_day": 1}},
    "undated": {"subjects": {"randomized": None}},
    "continuous-margin": {
        "endpoint": CONTINUOUS | {"better": "lower", "margin": 0.9},
        "futility": {"rule": "conditional-power", "threshold": 0.2},
        "reassessment": None,
    },
    "trend-zone-steps": {
        "futility": {"rule": "conditional-power", "threshold": 0.01, "effect": "trend"},
        "reassessment": {"effect": "trend", "minimum": 160, "step": 20, "promising_zone": [0.01, 0.99]},
    },
    "two-short-terms-fallback": {
        "baseline": {"model": "X * G", "fallback": ["X"]},
        "short_term": [*BASE["short_term"], {"column": "V", "day": 25, "model": "V + W + I(X^2)"}],
        "futility": None,
    },
    "other-arm-population": {"subjects": {"arm": "ARM3", "other_arms": {"Low": 0.125}, "population": "ITTFL"}},
    "responder": {"columns": {"Y": {"value": "PCHG", "responder": "<= -90"}}},
    "fill-mean": _filled("mean"),
    "fill-indicator": _filled("indicator"),
    "early-visits": {"endpoint": {"date": "YDT", "window": 7}},
    "failure": {"endpoint": {"column": "YM"}, "missing": {"primary": "failure"}},
    "failure-window": {"endpoint": {"column": "YM", "window": 14}, "missing": {"primary": "failure"}},
    "failure-value": {
        "endpoint": CONTINUOUS | {"column": "SCOREM", "window": 14},
        "missing": {"primary": "failure", "failure_value": -2},
    },
    "failure-undated": {
        "subjects": {"randomized": None},
        "endpoint": {"column": "YM"},
        "missing": {"primary": "failure"},
    },
    "missing-at-random": {"endpoint": {"column": "YM"}, "missing": {"primary": "missing-at-random"}},
    "finished": {
        "endpoint": CONTINUOUS | {"column": "SCOREM"},
        "missing": {"primary": "missing-at-random"},
        "estimator": SMALL,
        "reassessment": None,
    },
    "small-sample": {"estimator": SMALL},
    "standardised": {"estimator": STANDARDISED | SMALL},
    "common-slopes": {"endpoint": CONTINUOUS, "estimator": STANDARDISED | {"slopes": "common"}},
    "strata": {"estimator": STANDARDISED | {"strata": ["G"]}},
    "weighted": FOLLOWED | {"estimator": {"positivity": 0.02}},
    "weighted-dropout": FOLLOWED | {"endpoint": {"column": "YM"}, "missing": {"primary": "missing-at-random"}},
    "survival": {"endpoint": SURVIVAL},
    "restricted-mean": {"endpoint": SURVIVAL | {"measure": "restricted-mean"}, "reassessment": None},
    "adtte": _adtte("OS", 40),
    "adtte-weeks": _adtte("OSW", 6),
    "ratio": {"endpoint": {"contrast": "ratio", "margin": 0.9}, "estimator": {"test": "corrected-score"}},
    "odds-ratio": {"endpoint": SURVIVAL | {"contrast": "odds-ratio"}},
    "stratified": {"estimator": {"final": "stratified", "strata": ["G"], "test": "score"}},
    "composite": {"intercurrent": [RESCUE | {"strategy": "composite"}]},
    "hypothetical": {
        "intercurrent": [RESCUE | {"strategy": "hypothetical"}],
        "missing": {"primary": "missing-at-random"},
    },
    "looks-obrien-fleming": {"sequential": _looks("obrien-fleming")},
    "looks-pocock": {
        "sequential": _looks("pocock", inflated=True),
        "futility": {"rule": "pocock"},
        "estimator": SMALL,
        "reassessment": None,
    },
    "looks-hwang-shih-decani": {
        "sequential": _looks("hwang-shih-decani", gamma=-2),
        "futility": {"rule": "hwang-shih-decani", "gamma": -4},
        "design": {"information_fraction": 0.4},
    },
    "looks-futility-only": {"sequential": _looks("none"), "futility": {"rule": "conditional-power", "threshold": 0.1}},
    "looks-efficacy-stop": {"endpoint": {"margin": 0.3}, "sequential": _looks("pocock"), "reassessment": None},
}
PLANS = {name: changed(BASE, **sections) for name, sections in CHANGES.items()}


def looks_of(name):
    """The table and the cut-off of each interim look."""
    plan = PLANS[name]
    if "randomized" not in plan["subjects"]:
        return [("undated.csv", None)]
    return [
        ("adsl.csv", day) for day in ([END] if name == "finished" else TWO_LOOKS if "sequential" in plan else ONE_LOOK)
    ]


def scenario_for(plan, timing="day"):
    """A truth with every column that a plan of this trial may use, and as much missing as the plan has rules for."""
    plan = validated.load_plan(plan)
    normal, primary = {"distribution": "normal", "mean": 0, "sd": 1}, plan.endpoint
    covariates = {
        "X": normal,
        "G": {"distribution": "categorical", "levels": ["North", "South"], "probabilities": [0.5, 0.5]},
    }
    covariates["XM"] = normal | {"missing": 0.1 * bool(plan.missing.covariate)}
    coefficients = {"X": 0.5, "XM": 0.3, "G[South]": 0.8, "A": 0.4}
    endpoints = []
    for each in plan.short_term:
        own = {"sd": 1} if each.column == "V" else {"missed": 0.1 * bool(plan.missing.short_term)}
        endpoints.append({"column": each.column, "day": each.day, "coefficients": dict(coefficients), **own})
        coefficients[each.column] = 1.0
    last = {"column": primary.column, "day": primary.day, "coefficients": coefficients | {"Intercept": -1}}
    if primary.type == "survival":
        last["coefficients"] = {name: -value / 2 for name, value in last["coefficients"].items()}
    last |= {"sd": 1.5} if primary.type == "continuous" else {}
    last["coefficients"] |= {"Intercept": 4} if primary.type == "continuous" and primary.ratio else {}
    events = [{"event": each.event, "chance": {"Intercept": -1.5, "X": -0.5}} for each in plan.intercurrent]
    last |= {"dropout": 0.15} if plan.missing.primary or primary.type == "survival" else {}
    days = [round(35 + look * plan.design.sample_size) for look in plan.looks]
    return {
        "format": 1,
        "recruitment": {"per_day": 1},
        "interim": {"when": "day", "value": days} if timing == "day" else {"when": timing},
        "covariates": covariates,
        "endpoints": [*endpoints, last],
    } | ({"intercurrent": events} if events and not plan.survival else {})
