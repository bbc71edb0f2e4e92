import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import validated
from tests.support import WORKED, codes, run, with_endpoints, with_models, worked_data, worked_plan, worked_scenario
from validated import PlanError
from validated.paper.designs import truth_of
from validated.qualify.checks._simulated import exported_rows
from validated.simulation.chunks import draw_batch
from validated.simulation.tally import Tally

CONTINUOUS = {
    "recruitment": {"per_day": [0.5, 2], "from_day": [0, 100], "spacing": "poisson"},
    "interim": {"when": "information"},
    "covariates": {"BASE": {"distribution": "uniform", "low": 10, "high": 30, "drift": 2}},
    "endpoints": [
        {"column": "WEEK4", "day": 28, "sd": 3, "coefficients": {"BASE": 0.8}},
        {"column": "WEEK8", "day": 56, "sd": 3, "coefficients": {"WEEK4": 0.9, "A": -0.5}},
        {"column": "WEEK12", "day": 84, "sd": 3, "coefficients": {"WEEK8": 0.9, "I(BASE^2)": 0.01}},
    ],
}
DESIGNS = {
    "worked": (worked_plan(), worked_scenario(), 3),
    "continuous": (worked_plan("continuous"), CONTINUOUS, 3),
    "no early cure": (
        worked_plan(),
        with_endpoints(late={"coefficients": {"Intercept": -60, "CURE16": 61, "Z1": 0.6}}),
        5,
    ),
    "tiny": (
        with_models("Z1 + C(REGION)", "CURE16 + Z1 + C(REGION)", fallback=["Z1"], design={"sample_size": 90}),
        worked_scenario(interim={"value": 45}, recruitment={"per_day": 0.06}),
        40,
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_exported_trials_give_the_simulators_figures(name):
    rows = list(exported_rows(name, *DESIGNS[name]))
    for row in rows:
        assert row.observed == pytest.approx(row.expected, abs=1e-6), row  # the two fitters' convergence
    seen = {row.quantity for row in rows if row.expected is True}
    assert {"tiny": {"separated", "fell_back"}, "no early cure": {"separated"}}.get(name, set()) <= seen


def test_failed_trials_are_counted_and_stay_in_every_rate():
    plan = worked_plan(design={"sample_size": 90})
    result = validated.simulate(
        plan, worked_scenario(interim={"value": 38}, recruitment={"per_day": 0.06}), trials=300, seed=1
    )
    scenario = result.scenarios[0]
    assert 30 < result.failed_trials < 300
    assert scenario.figure("rejection_rate").trials == 300
    assert scenario.figure("information_fraction").trials == 300 - result.failed_trials
    assert "failed-trials" in codes(result)


def test_an_interim_before_any_outcome_fails_every_trial_without_nan():
    result = validated.simulate(worked_plan(), worked_scenario(interim={"when": "day", "value": 1}), trials=20, seed=1)
    assert (result.failed_trials, result.mean_sample_size, result.futility_rate) == (20, 638, 0)


def test_a_grid_runs_every_combination_and_knows_the_true_effect():
    grid = {"endpoints.CURE60.coefficients.A": [0.0, 0.5], "interim.value": [400, 478]}
    scenario = with_endpoints(late={"coefficients": {"Intercept": -0.2}}, grid=grid)
    results = validated.simulate(worked_plan(), scenario, trials=50, seed=1).scenarios
    assert [each.true_effect for each in results] == pytest.approx([0, 0] + [expit(0.3) - expit(-0.2)] * 2)
    assert results[3].name == "scenario, CURE60.A = 0.5, interim.value = 478"
    assert results[0].figure("share_recruited").value == pytest.approx(400 / 638)
    assert results[0].methods == ["plan", "short-term only", "complete cases", "no interim"]


def test_piecewise_recruitment_and_drift():
    truth = truth_of(
        worked_plan("continuous"), CONTINUOUS | {"recruitment": {"per_day": [0.5, 2], "from_day": [0, 100]}}
    )
    population = draw_batch(truth, 1, 0)
    assert population.entry[0, [0, 49, 50, 599]].tolist() == [2, 100, 100.5, 375]
    slope = np.polyfit(population.entry[0] / 365.25, population.variables["BASE"].values.mean(axis=0), 1)[0]
    assert slope == pytest.approx(2, abs=0.2)  # about four standard errors


def test_the_interim_by_information_falls_where_monitor_says_it_is_due(tmp_path):
    scenario = worked_scenario(interim={"when": "information", "value": None})
    validated.simulate(worked_plan(), scenario, trials=3, seed=1, out=tmp_path / "out", export=[1, 2, 3])
    for folder in (tmp_path / "out/scenario-1").iterdir():
        assert 0.5 <= validated.monitor(folder / "plan.toml", folder / "interim.csv").information_fraction < 0.51


def test_a_pilot_is_resampled_by_rows_and_fitted():
    scenario = with_endpoints(
        early={"fit": "Z1", "coefficients": {}},
        late={"fit": "CURE16 + A*Z1 + C(REGION)", "coefficients": {"Z1:A": 0.0}},
        pilot={"file": str(WORKED / "binary/final.csv")},
        covariates={"Z1": {"distribution": "pilot"}, "REGION": {"distribution": "pilot"}},
    )
    truth = truth_of(worked_plan(), scenario)
    pilot = worked_data(name="final").assign(A=lambda d: 1 * (d.ARM == "Active"))
    reference = smf.logit("CURE60 ~ CURE16 + A*Z1 + C(REGION)", pilot).fit(disp=0).params
    wanted = {name.replace("T.", ""): value for name, value in reference.drop("A:Z1").items()} | {"Z1:A": 0}
    assert truth.endpoints[1].stated.coefficients == pytest.approx(wanted, abs=1e-7)
    z, region = (draw_batch(truth, 1, 0).variables[name] for name in ("Z1", "REGION"))
    drawn = zip(z.values[0], (region.levels[int(code)] for code in region.values[0]), strict=True)
    assert set(drawn) <= set(zip(pilot.Z1, pilot.REGION, strict=True))


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (worked_scenario(covariates={"Z1": None}), "plan uses Z1"),
        (worked_scenario(covariates={"Z1": {"distribution": "normal", "men": 0}}), "Did you mean 'mean'"),
        (worked_scenario(covariates={"Z1": {"distribution": "gamma", "mean": 0, "sd": 1}}), "takes mean, sd, shape"),
        (worked_scenario(interim={"value": 700}), "at most the planned"),
        (worked_scenario(grid={"endpoints.CURE6.day": [1]}), "Did you mean 'CURE60'"),
        (with_endpoints(early={"coefficients": {"CURE60": 1}}), "not drawn before it"),
        (with_endpoints(early={"coefficients": {"REGION": 1}}), r"REGION\[Europe\]"),
        (with_endpoints(early={"coefficients": {"__import__('os')": 1}}), "cannot be used"),
        (with_endpoints(early={"coefficients": {"log(Z1)": 1}}), "undefined"),
        (with_endpoints(late={"sd": 1}), "binary one has none"),
        (with_endpoints(late={"dropout": 0.1}), "needs missing.primary"),
    ],
)
def test_a_faulty_scenario_is_refused(scenario, words):
    with pytest.raises(PlanError, match=words):
        validated.simulate(worked_plan(), scenario, trials=5, seed=1)


def test_the_tally_agrees_with_numpy_on_all_the_values():
    values = np.random.default_rng(1).integers(400, 1300, 1001).astype(float)
    total = Tally()
    for part in np.array_split(values, 3):
        tally = Tally()
        tally.add_sizes("n", part)
        total.merge(Tally.from_plain(json.loads(json.dumps(tally.to_plain()))))
    assert total.mean("n") == pytest.approx((values.mean(), values.std() / 1001**0.5))
    assert total.sd("n")[0] == pytest.approx(values.std())
    assert [q for q, _ in total.quartiles("n")] == np.quantile(
        values, [0, 0.25, 0.5, 0.75, 1], method="inverted_cdf"
    ).tolist()


def test_the_command_writes_json_csv_and_a_report(tmp_path):
    files = WORKED / "binary/plan.toml", WORKED / "binary/scenario.toml"
    done = run("simulate", *files, "--trials", 200, "--seed", 3, "--json", "--out", tmp_path / "out")
    assert {"trials", "rejection_rate", "futility_rate", "mean_sample_size", "failed_trials"} <= json.loads(
        done.stdout
    ).keys()
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert table.mc_error.notna().equals(~table.figure.str.endswith(("minimum", "maximum")))
    assert "--seed 3" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
