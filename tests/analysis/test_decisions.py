import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import norm

import validated
from tests.support import binary_trial, codes, expected, worked_data, worked_plan
from validated import DataError, PlanError


def look(case="binary", **sections):
    return validated.interim(worked_plan(case, **sections), worked_data(case))


@pytest.mark.parametrize(("effect", "power"), [("design", 0.699401744289), ("trend", 0.1991572243)])
def test_a_conditional_power_rule_stops_just_above_the_worked_power(effect, power):
    for shift, decision in ((1e-6, "stop-futility"), (-1e-6, "continue")):
        rule = {"rule": "conditional-power", "threshold": power + shift, "effect": effect}
        assert look(futility=rule).decision == decision


def test_without_a_futility_rule_a_harmful_trend_goes_to_the_maximum():
    result = look("futile", futility={"rule": "none"})
    assert (result.decision, result.futility_bound, result.sample_size) == ("continue", None, 600)
    assert result.sample_size_unrounded is None


@pytest.mark.parametrize(
    ("rule", "size"),
    [
        ({"maximum": 800}, 800),
        ({"minimum": 900}, 900),
        ({"promising_zone": [0.3, 0.8]}, 897),
        ({"promising_zone": [0.7, 0.8]}, 638),
        ({"effect": "trend", "promising_zone": [0.3, 0.8]}, 638),
        ({"effect": "none", "maximum": None}, 638),
    ],
)
def test_limits_on_the_new_size(rule, size):
    assert look(reassessment=rule).sample_size == size


def test_a_decrease_stops_at_the_recruited_and_can_be_forbidden():
    data = binary_trial(1, size=478, complete=258, early=420, effect=1.5)
    assert validated.interim(worked_plan(), data).sample_size == 478
    assert validated.interim(worked_plan(reassessment={"minimum": 638}), data).sample_size == 638


def test_past_the_planned_size_and_information():
    result = look(design={"sample_size": 200}, reassessment={"maximum": 400}, futility={"rule": "none"})
    assert result.information_fraction > 1
    assert (result.conditional_power_design, result.conditional_power_trend, result.sample_size) == (0, 0, 478)
    assert {"information-complete", "over-recruited"} <= codes(result)
    assert look(design={"sample_size": 200}).futility_bound == pytest.approx(norm.isf(0.025))


def test_without_reassessment_the_final_test_is_the_plain_one():
    plan = worked_plan(reassessment=None)
    data = worked_data(name="final")[["USUBJID", "ARM", "CURE60"]]
    result = validated.final(plan, data, interim=validated.interim(plan, worked_data()))
    assert (result.test, result.second_stage_z) == ("wald", None)
    assert result.z == pytest.approx(expected()["final"]["naive_z"], abs=1e-10)
    assert "259 more than the target of 638" in result.summary()


def test_when_the_increment_does_not_exist_the_new_subjects_are_the_second_stage():
    plan, data = worked_plan("continuous"), worked_data("continuous", "final")
    data.loc[230:, "WEEK12"] *= 6
    result = validated.final(plan, data, interim=look("continuous"))
    new = data[230:].groupby("ARM").WEEK12
    z = (new.mean()["Reference"] - new.mean()["Test"] + 1.2) / np.sqrt((new.var() / new.size()).sum())
    assert result.interim_share > 1
    assert (result.test, result.second_stage_z) == ("new-subjects", pytest.approx(z))
    assert result.z == pytest.approx((result.first_stage_z + z) / np.sqrt(2))


def test_with_no_second_stage_nothing_is_rejected_and_nothing_is_nan():
    data = binary_trial(1, complete=300, early=300, effect=1.5)
    first = validated.interim(worked_plan(), data)
    result = validated.final(worked_plan(), data, interim=first)
    assert first.sample_size > first.recruited  # stopping here is against the advice
    assert (result.test, result.reject, result.p_value, result.z) == ("none", False, 1, None)
    assert "NaN" not in result.to_json()


def test_a_final_analysis_after_a_futility_stop_says_so():
    result = validated.final(worked_plan("futile"), worked_data("futile", "final"), interim=look("futile"))
    assert "after-futility" in codes(result)


def test_final_refuses_unfinished_data_and_a_missing_interim():
    with pytest.raises(DataError, match="220 subjects"):
        validated.final(worked_plan(), worked_data(), interim=look())
    with pytest.raises(PlanError, match="needs the interim"):
        validated.final(worked_plan(), worked_data(name="final"))


def test_results_are_frozen_and_describe_themselves():
    result = look()
    with pytest.raises(ValidationError):
        result.z = 3
    assert all(description for _, _, description in result.flatten())
    assert set(result.describe()) == set(result.to_dict())


def test_design_gives_the_papers_size_and_the_bound_on_each_scale():
    """§4.2.2 of the paper: 0.60 against 0.49 needs 421 an arm; its rates are rounded, and these give 426."""
    plan = worked_plan(design={"sample_size": 852}, assumptions={"experimental": 0.6, "control": 0.49})
    result = validated.design(plan)
    theta = norm.isf(0.025) + norm.ppf(0.9)
    assert result.sample_size_unpooled == 2 * np.ceil(theta**2 * (0.24 + 0.2499) / 0.11**2) == 852
    bound = result.bounds[2]
    assert bound.z == result.futility_bound == pytest.approx(0.238540, abs=5e-7)  # specs/rulings, six decimals
    assert bound.effect == pytest.approx(bound.z * np.sqrt((0.24 + 0.2499) / 213))
    assert bound.conditional_power_trend == pytest.approx(norm.sf((norm.isf(0.025) - bound.z * 2**0.5) * 2**0.5))
