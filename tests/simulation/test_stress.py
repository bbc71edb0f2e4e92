"""`stress` finds a level that is lost, and its nulls are nulls."""

import json

import numpy as np
import pandas as pd
import pytest

import validated
from tests.options import PLANS
from tests.support import case_file, codes, run, worked_plan
from validated.qualify.checks._plans import simple_plan
from validated.simulation.draws import true_effect
from validated.simulation.nulls import null_truth
from validated.simulation.stress import grid


def test_the_command_finds_the_wald_test_failing_at_high_rates():
    done = run("stress", case_file("ni-wald-high-rates/plan.toml"), "--trials", 4000, "--workers", 1, "--json")
    result = json.loads(done.stdout)
    assert result["type_i_error"] > 0.0275 + 2 * result["error"]
    assert [note["code"] for note in result["warnings"]] == ["level-at-risk"]
    assumed = next(each for each in result["nulls"] if each["name"] == "control 0.98")
    assert assumed["type_i_error"] == pytest.approx(0.0411, abs=3 * assumed["error"])  # exact, by enumeration


@pytest.mark.parametrize("name", ["failure-value", "missing-at-random", "restricted-mean", "survival", "weighted"])
def test_the_hardest_null_of_the_grid_has_no_effect(name):
    plan = validated.load_plan(PLANS[name])
    effect, error = true_effect(null_truth(plan, [null for _, null in grid(plan)][-1]))
    assert effect == pytest.approx(plan.endpoint.null, abs=4 * error + 1e-3)  # the null's own root is Monte Carlo too


def test_pilot_data_set_the_shape_and_need_no_arm():
    plan = simple_plan("continuous", design={"allocation": 0.75})
    pilot = pd.DataFrame({"ID": range(500), "Y": np.random.default_rng(1).lognormal(size=500)})
    result = validated.stress(plan, pilot=pilot, trials=2000)
    assert (result.type_i_error > 0.04, "level-at-risk" in codes(result)) == (True, True)
    assert "500 of the pilot's 500" in result.summary()
    with pytest.raises(validated.DataError, match="at least 20"):
        validated.stress(plan, pilot=pilot[:10])
    with pytest.raises(validated.PlanError, match="at least 1"):
        validated.stress(worked_plan(), trials=0)
