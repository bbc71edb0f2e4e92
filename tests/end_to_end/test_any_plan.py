"""Plans drawn from all options at once are refused with a reason, or run from `design` to `verify`."""

from unittest.mock import patch

import numpy as np
import pytest

import validated
from tests.options import BASE, CONTINUOUS, SURVIVAL, scenario_for
from tests.support import changed
from validated.paper.designs import truth_of
from validated.qualify.checks._simulated import exported_rows
from validated.reports.exported import CUTOFF, export_trial

REASONS = "because", "only if", "has no slopes", "needs a [sequential]"


def draw_plan(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    endpoint = pick({}, CONTINUOUS, SURVIVAL | {"measure": pick("probability", "restricted-mean")})
    endpoint = endpoint | {"better": pick("higher", "lower"), "margin": pick(0, 0, 0.05), "window": pick(0, 7)}
    primary = (
        pick(None, None, "failure", "missing-at-random") if "event" not in endpoint else pick(*[None] * 9, "failure")
    )
    baseline, follow_up = (
        pick("1", "X", "XM + G"),
        pick(None, None, "X") if "event" not in endpoint else pick(*[None] * 9, "X"),
    )
    steps = [
        {"column": "W", "day": 15, "model": pick(*[f"W + {baseline}"] * 5, "W")},
        {"column": "V", "day": 25, "model": f"V + W + {baseline}"},
    ]
    final, looks = pick("unadjusted", "standardised"), pick(None, [0.6], [0.4, 0.6], [0.4, 0.6, 0.8])
    efficacy = pick("obrien-fleming", "pocock", "hwang-shih-decani", "none")
    rule = pick("obrien-fleming", "none", "conditional-power", *["pocock"] * bool(looks))
    threshold = {"threshold": 0.1, "effect": pick("design", "trend")} if rule == "conditional-power" else {}
    limits = {"effect": pick("design", "trend"), "maximum": 480, "minimum": pick(None, 300), "step": pick(None, 20)}
    means = endpoint.get("type") == "continuous" or endpoint.get("measure") == "restricted-mean"
    return changed(
        BASE,
        endpoint=endpoint,
        design={"sample_size": 300, "allocation": pick(0.5, 0.5, 0.75)},
        baseline={"model": baseline, "follow_up": follow_up, "fallback": pick(*[[]] * 7, ["1"])},
        short_term=steps[: pick(0, 1, 1, 2)],
        missing={
            "primary": primary,
            "failure_value": -2 if primary == "failure" and endpoint.get("type") == "continuous" else None,
            "short_term": pick("mean", None),
            "covariate": pick("mean", "indicator", None),
        },
        estimator={
            "final": final,
            "variance": pick("paper", "small-sample"),
            "slopes": pick("by-arm", "common") if final == "standardised" else pick(*["by-arm"] * 9, "common"),
            "strata": pick([], ["G"]),
            "events_per_term": (0, 10)[seed % 2],
            "test": ("wald", "t" if means else "score", "corrected-t" if means else "corrected-score")[seed % 3],
        },
        sequential=looks
        and {"looks": looks, "efficacy": efficacy, "gamma": -2 if efficacy.startswith("hwang") else None},
        futility={"rule": rule, **threshold},
        reassessment=pick(None, limits, limits | {"promising_zone": [0.2, 0.9]}),
    )


def with_an_estimand(plan, seed):
    """The seed's digits in base 3 choose the contrast, the strata and the events."""
    (rest, contrast), endpoint = divmod(seed, 3), plan["endpoint"]
    contrast, stratified = ("difference", "ratio", "odds-ratio")[contrast], rest % 3 == 0
    if contrast == "odds-ratio" and "score" not in plan["estimator"]["test"] and seed % 10:
        contrast = "odds-ratio" if endpoint["type"] == "binary" else "ratio"
    strategies = (["composite"], ["hypothetical", "composite"], ["treatment-policy"])[(rest // 3 + seed) % 3]
    missing = (
        {"primary": "missing-at-random", "short_term": "mean"} if strategies[1:] and "event" not in endpoint else {}
    )
    fails = endpoint["type"] == "continuous" and (
        strategies[-1] == "composite" or plan["missing"].get("primary") == "failure"
    )
    margin = {"margin": (0.8 if endpoint["better"] == "higher" else 1.25) * bool(endpoint["margin"])}
    return changed(
        plan,
        endpoint={"contrast": contrast} | (margin if contrast != "difference" else {}),
        estimator={"final": "stratified", "strata": ["G"], "slopes": None} if stratified else {},
        baseline={"follow_up": None} if seed % 7 else {},
        missing=missing | {"failure_value": 2 if fails else None},
        intercurrent=[{"event": each, "date": f"{each}_on", "strategy": each} for each in strategies],
    )


def any_plan(seed):
    return draw_plan(seed) if seed < 60 else with_an_estimand(draw_plan(seed), seed + seed // 3)


@pytest.mark.parametrize(
    "seed", [pytest.param(each, marks=[pytest.mark.evidence] * (each >= 30)) for each in range(90)]
)
def test_any_plan_is_refused_with_its_reason_or_runs_from_design_to_verify(seed, tmp_path):
    plan = any_plan(seed)
    try:
        validated.design(plan)
    except validated.PlanError as refusal:
        assert all(any(words in problem for words in REASONS) for problem in refusal.problems)
        return
    scenario = scenario_for(plan)
    rows = list(exported_rows(str(seed), plan, scenario, 1))
    for row in rows:
        close = pytest.approx(row.expected, abs=1e-6) if isinstance(row.expected, float) else row.expected
        assert row.observed == close, row  # the two fitters' convergence
    assert len(rows) > 5

    for name, content in export_trial(truth_of(plan, scenario), 1, 1).items():
        (tmp_path / name).write_bytes(content)
    flat, data = tmp_path / "plan.toml", min(tmp_path.glob("interim*.csv"))
    cutoff = CUTOFF if validated.load_plan(flat).subjects.randomized else None
    assert validated.monitor(flat, data, cutoff=cutoff).information_fraction > 0
    look = validated.interim(flat, data, cutoff=cutoff)
    reports = validated.api.report_files if seed % 10 == 0 else lambda *_: {}
    with patch("validated.api.report_files", reports), patch("validated.verification.report_files", reports):
        validated.final(flat, tmp_path / "final.csv", interim=look, out=tmp_path / "final")
        assert validated.verify(tmp_path / "final").problems == ()


def test_most_of_the_drawn_plans_are_accepted():
    refused = 0
    for seed in range(90):
        try:
            validated.load_plan(any_plan(seed))
        except validated.PlanError:
            refused += 1
    assert 3 <= refused <= 22
