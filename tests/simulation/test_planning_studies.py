import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import validated
from tests.support import ROOT, codes, run, with_endpoints, with_models, worked_data, worked_plan, worked_scenario
from validated import PlanError
from validated.qualify.checks._pages import Page
from validated.qualify.checks._simulated import exported_rows
from validated.simulation.chunks import draw_batch
from validated.simulation.preparation import truths_of

CASE = ROOT / "tests/cases/pilot-ignores-plan"
ASSUMED = {"experimental": 0.6, "control": 0.45, "per_day": 1}
FITTED = with_endpoints(
    early={"fit": "Z1", "coefficients": {}},
    late={"fit": "CURE16 + Z1", "coefficients": {}},
    covariates={"Z1": {"distribution": "pilot"}},
)


def truth(plan, scenario, pilot=None):
    return truths_of(validated.load_plan(plan), scenario, pilot, alone=True)[0]


def simulate(plan, scenario=None, trials=200, **options):
    return validated.simulate(plan, scenario, trials=trials, seed=1, **{"methods": "plan"} | options)


@pytest.mark.parametrize("number", ["", "2"])
def test_a_pilot_is_read_by_the_plan(number):
    result = simulate(CASE / f"plan{number}.toml", CASE / f"scenario{number}.toml", 10)
    assert "subjects in Low are left out" in result.warnings[0].message


def test_a_pilots_gaps_become_dropout_and_missed_visits():
    pilot = worked_data(name="final")[:500]
    pilot.loc[:49, ["CURE16", "CURE60"]] = pilot.loc[50:94, "CURE16"] = pilot.loc[95:184, "CURE60"] = np.nan
    pilot.loc[490:, "Z1"] = np.nan
    rules = {"primary": "missing-at-random", "short_term": "mean", "covariate": "mean"}
    found = truth(with_models("Z1", "CURE16 + Z1", missing=rules), FITTED, pilot)
    early, late = found.scenario.endpoints
    assert [early.dropout, early.missed, late.dropout] == pytest.approx([0.1, 0.1, 0.2])
    assert found.scenario.covariates["Z1"].missing == 0.02
    assert "195 of the pilot's 500 subjects lack a value, and are not in the fit of CURE60." in found.notes
    with pytest.raises(PlanError, match=r"needs missing\.covariate"):
        truth(with_models("Z1", "CURE16 + Z1"), FITTED, pilot)


@pytest.mark.parametrize("levels", [["low", "mid: fair", "top"], [1, 2, 5]])
def test_a_short_term_endpoint_with_levels_has_the_pilots_shares(levels):
    pilot = worked_data(name="final")
    pilot["CURE16"] = np.array(levels)[np.digitize(pilot.Z1 + pilot.CURE16 + np.sin(pilot.index), [0, 1])]
    scenario = FITTED | {"endpoints": [FITTED["endpoints"][0], FITTED["endpoints"][1] | {"fit": "C(CURE16) + Z1"}]}
    plan = with_models("Z1", "C(CURE16) + Z1")
    found = truth(plan, scenario, pilot)
    drawn = draw_batch(found, 1, 0).variables
    shares = np.unique(drawn["CURE16"].values, return_counts=True)[1] / drawn["CURE16"].values.size
    assert shares == pytest.approx(
        pilot.CURE16.value_counts(normalize=True).sort_index(), abs=0.01
    )  # the model's misfit
    assert drawn["CURE60"].values.mean() == pytest.approx(pilot.CURE60.mean(), abs=0.01)
    stated = found.scenario.model_dump(
        mode="json", exclude_unset=True, exclude={"pilot": True, "endpoints": {"__all__": {"fit"}}}
    )
    stated["covariates"] = {"Z1": {"distribution": "normal", "mean": 0, "sd": 1}}
    for row in exported_rows("levels", plan, stated, 1):
        assert row.observed == pytest.approx(row.expected, abs=1e-6), row  # the two fitters' convergence


def test_a_formula_that_cannot_be_fitted_gives_way_with_a_note():
    pilot = worked_data(name="final").assign(CURE16=lambda data: data.CURE60)
    with pytest.raises(PlanError, match="no unique fit"):
        truth(with_models("Z1", "CURE16 + Z1"), FITTED, pilot)
    result = simulate(with_models("Z1", "CURE16 + Z1", assumptions=ASSUMED), pilot=pilot, trials=5)
    assert "The next formula is used" in result.warnings[0].message


def test_a_pilot_of_one_arm_keeps_its_predictors():
    pilot = worked_data(name="final").query("ARM == 'Active'")
    fitted = truth(with_models("Z1", "CURE16 + Z1", assumptions=ASSUMED), None, pilot).scenario.endpoints[-1]
    reference = smf.logit("CURE60 ~ CURE16 + Z1", pilot).fit(disp=0).params
    assert fitted.coefficients["CURE16"] == pytest.approx(reference["CURE16"], abs=1e-7)  # the fits' convergence


def test_with_no_scenario_the_assumptions_are_simulated():
    plan = worked_plan(
        "continuous", assumptions={"experimental": 1, "control": 2.5, "sd": 4, "r_squared": [0.2, 0.3, 0.6]}
    )
    result = simulate(plan, trials=5)
    assert [(each.null, each.true_effect) for each in result.scenarios] == [(True, pytest.approx(1.2)), (False, -1.5)]
    assert "made-up" in codes(result)
    batch = draw_batch(truth(plan, None), 1, 0)
    drawn = {name: each.values[~batch.arm] for name, each in batch.variables.items()}
    assert [drawn["WEEK12"].mean(), drawn["WEEK12"].std()] == pytest.approx([2.5, 4], abs=0.06)  # three errors
    explained = [np.corrcoef(drawn[name], drawn["WEEK12"])[0, 1] ** 2 for name in ("WEEK4", "WEEK8")]
    assert explained == pytest.approx([0.3, 0.6], abs=0.01)


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (None, {}, "Write a scenario, or state"),
        (worked_scenario(effect="design"), {}, "needs experimental and control"),
        (worked_scenario(effect=0.9), {}, "No arm of this trial can have the mean"),
        (worked_scenario(), {"pilot": "any.csv"}, "No scenario uses the pilot"),
        (worked_scenario(grid={"plan.design.size": [9]}), {}, r"(?s)with size = 9.*not a known key"),
        (worked_scenario(grid={"plan.short_term.X.model": ["1"]}), {}, "has no table 'X'"),
        (with_endpoints(early={"type": "ordinal", "levels": ["a", "b"]}), {}, "a table in beyond"),
        (with_endpoints(early={"levels": ["a", "b"]}), {}, "go with type"),
    ],
)
def test_refusals(scenario, options, words):
    with pytest.raises(PlanError, match=words):
        simulate(worked_plan(assumptions=None), scenario, **options)


def test_a_grid_point_is_the_varied_plan_run_alone():
    changes = {"plan.short_term.CURE16.model": ["CURE16"], "plan.futility": [{"rule": "none"}], "effect": [0.1]}
    alone = worked_plan(short_term=[worked_plan()["short_term"][0] | {"model": "CURE16"}], futility={"rule": "none"})
    varied = simulate(worked_plan(), worked_scenario(grid=changes)).scenarios[0]
    assert varied.figures == simulate(alone, worked_scenario(effect=0.1)).scenarios[0].figures
    assert (varied.truth, varied.true_effect) == ("scenario, effect = 0.1", pytest.approx(0.1, abs=1e-5))


def test_independent_seeds_do_not_depend_on_the_other_scenarios():
    one, other = (worked_scenario(name=name) for name in "ab")
    shared, own = (simulate(worked_plan(), [one, other], independent_seeds=each).scenarios for each in (False, True))
    assert shared[0].figures == shared[1].figures != own[0].figures != own[1].figures
    assert simulate(worked_plan(), other, independent_seeds=True).scenarios[0] == own[1]


def test_a_level_that_is_exceeded_is_said_first():
    plan = with_models(
        "1", design={"sample_size": 90, "allocation": 0.75}, futility={"rule": "none"}, reassessment=None
    )
    rare = {"column": "CURE60", "day": 1}
    scenario = worked_scenario(endpoints=[rare], interim={"value": 80}, effect="null", control=0.06)
    assert "ABOVE the level of 2.5%" in simulate(plan, scenario, 2000).conclusions[0]
    assert "too few trials to judge" in simulate(plan, scenario, 399).conclusions[0]
    assert "No scenario is a null" in simulate(plan, scenario | {"effect": 0.1}).conclusions[0]


def test_the_report_repeats_from_its_own_command(tmp_path):
    several = {"looks": [0.5, 0.75], "efficacy": "pocock"}
    plan, out = with_models("Z1", "CURE16 + Z1", assumptions=ASSUMED, sequential=several), tmp_path / "study"
    worked_data(name="final").to_csv(pilot := tmp_path / "a pilot.csv", index=False)
    scenario = {"format": 1, "rationale": "<b>As in phase 2</b>", "grid": {"plan.design.sample_size": [300, 500]}}
    result = simulate(plan, scenario, 60, pilot=pilot, independent_seeds=True, out=out, export=[1])
    page = Page((out / "report.html").read_bytes())
    assert page.texts["li"][: len(result.conclusions)] == list(result.conclusions)
    assert "Rationale: <b>As in phase 2</b>" in page.texts["p"]
    for index, each in enumerate(result.scenarios, start=1):
        assert sum(each.figure(f"look_{k}_futility_rate").value for k in (1, 2)) == pytest.approx(
            each.figure("futility_rate").value
        )
        exported, first = json.loads((out / f"scenario-{index}/trial-1/figures.json").read_bytes()), each.examples[0]
        assert (first.size, first.z[0], first.look_days[0]) == pytest.approx(
            [exported[k] for k in ("size", "look_1_z", "look_1_day")]
        )
    (command,) = (row[1] for row in page.tables[-1].rows if row[1].startswith("validated simulate"))
    words = [str(pilot) if word == pilot.name else word for word in shlex.split(command)[1:]]
    assert run(*words, "--json", "--workers", 1, cwd=out).stdout.strip() == result.to_json()
    assert validated.verify(out, data=pilot, rerun=True).recomputed > 100
    with pytest.raises(PlanError, match=re.escape("is not the pilot data")):
        simulate(plan, out / "inputs.json", pilot=pd.read_csv(pilot)[1:])
