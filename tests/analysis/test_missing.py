"""The rules for missing values. The performance qualification checks each by simulation."""

import numpy as np
import pytest

import validated
from tests.support import codes, with_endpoints, with_models, worked_data, worked_plan
from validated.qualify.checks._simulated import exported_rows


@pytest.mark.parametrize(("column", "rule"), [("Z1", "covariate"), ("CURE16", "short_term")])
def test_filling_equals_doing_it_by_hand_and_keeps_every_outcome(column, rule):
    data = worked_data()[:420]  # everyone has reached the short-term visit
    data.loc[:240:9, column] = np.nan
    by_hand = data.fillna({column: data[column].mean()}).assign(FLAG=data[column].isna())
    for fill, model in (("mean", "CURE16 + Z1"), ("indicator", "CURE16 + Z1 + FLAG")):
        result = validated.interim(with_models("Z1", "CURE16 + Z1", missing={rule: fill}), data)
        assert result.estimate == pytest.approx(validated.interim(with_models("Z1", model), by_hand).estimate)
        assert result.sandwich == (rule == "short_term")
        assert sum(row.complete for row in result.cohorts) == 258
        assert "missing" in codes(result)


def test_failure_is_the_bad_outcome_in_either_direction():
    data = worked_data(name="final")
    data.loc[::10, "CURE60"] = np.nan
    for better, value in (("higher", 0), ("lower", 1)):
        plan = worked_plan(reassessment=None, endpoint={"better": better}, missing={"primary": "failure"})
        assert validated.final(plan, data).z == validated.final(plan, data.fillna(value)).z


def test_missing_at_random_predicts_at_the_end_too():
    data = worked_data(name="final")
    data.loc[::5, "CURE60"] = np.nan
    plan = worked_plan(reassessment=None, missing={"primary": "missing-at-random"})
    final, look = validated.final(plan, data), validated.interim(plan, data)
    assert (final.estimate, final.sandwich, final.analysed) == (look.estimate, True, 897)
    assert "no-dates" in codes(look) - codes(final)


@pytest.mark.parametrize("primary", ["failure", "missing-at-random"])
def test_simulated_dropouts_are_analysed_as_real_ones_are(primary):
    plan = worked_plan(
        endpoint={"window": 14}, missing={"primary": primary, "short_term": "indicator", "covariate": "mean"}
    )
    scenario = with_endpoints({"dropout": 0.05, "missed": 0.1}, {"dropout": {"Intercept": -1.5, "CURE16": -1}})
    scenario["covariates"]["REGION"]["missing"] = 0.05
    rows = list(exported_rows(primary, plan, scenario, 3))
    assert len(rows) > 30
    for row in rows:
        assert row.observed == pytest.approx(row.expected, abs=1e-6), row  # the two fitters' convergence
