"""Who counts as complete must not depend on their outcome, and a trial with nobody left to follow is at its end."""

import numpy as np
import pandas as pd
import pytest

import validated
from tests.options import END, PLANS, tables
from tests.support import case_file, changed, codes
from validated import AnalysisError, DataError
from validated.qualify.checks._plans import simple_plan, two_arms

CUTOFF = pd.Timestamp("2024-12-31")


def daily_trial(delay_of_success, delay_of_failure):
    """Each day two subjects join each arm, of whom one succeeds. Only the experimental arm's visits are off time."""
    elapsed, y, arm = (each.ravel() for each in np.meshgrid(np.arange(120), [0, 1], [0, 1]))
    delay = np.where(arm == 1, np.where(y == 1, delay_of_success, delay_of_failure), 40)
    joined = CUTOFF - pd.to_timedelta(elapsed, "D")
    dates = {"DAY": joined, "SEEN": joined + pd.to_timedelta(delay, "D")}
    return pd.DataFrame({"ID": range(len(y)), "ARM": arm, "Y": y, "X": y, **dates})


@pytest.mark.parametrize("rule", [None, "failure", "missing-at-random"])
@pytest.mark.parametrize("delays", [(40, 5), (25, 40), (50, 40), (40, 50), (70, 40)])
@pytest.mark.parametrize("early", [False, True])
def test_visits_that_are_early_or_late_by_outcome_cause_no_bias(rule, delays, early):
    timing = {"day": 40, "date": "SEEN", "window": 10 if rule else 30}
    plan = simple_plan(subjects={"randomized": "DAY"}, endpoint=timing, design={"sample_size": 600})
    if early:
        plan["short_term"] = [{"column": "X", "model": "X", **timing}]
        plan["endpoint"] |= {"day": 90, "date": None}
    plan["missing"] = {"primary": rule, "short_term": "mean"}
    data = daily_trial(*delays)
    result = validated.interim(plan, data, cutoff=CUTOFF)
    assert (result.mean_experimental, result.mean_control) == pytest.approx((0.5, 0.5), abs=1e-9)
    assert result.cohorts[0].model_dump(exclude={"arm"}) == result.cohorts[1].model_dump(exclude={"arm"})
    assert validated.monitor(plan, data, cutoff=CUTOFF).cohorts[0].complete == 2 * result.cohorts[0].complete


def test_without_a_cut_off_an_undated_outcome_that_jumps_the_queue_waits():
    data = daily_trial(40, 40).drop(columns="SEEN")
    elapsed = (CUTOFF - data.DAY).dt.days
    plan = simple_plan(subjects={"randomized": "DAY"}, endpoint={"day": 40, "window": 5})
    early_failures = validated.interim(plan, data.assign(Y=data.Y.where((elapsed >= 40) | (data.Y == 0))))
    assert (early_failures.mean_control, "held-back" in codes(early_failures)) == (0.5, True)
    in_order = validated.interim(plan, data.assign(Y=data.Y.where(elapsed >= 20)))
    assert (in_order.cohorts[0].complete, "held-back" in codes(in_order)) == (200, False)


def test_dropout_as_failure_with_a_window():
    plan, data = case_file("failure-window/plan.toml"), case_file("failure-window/data.csv")
    result = validated.interim(plan, data, cutoff="2024-06-02")
    assert result.estimate == pytest.approx(0, abs=1e-12)  # by construction
    assert {"held-back", "unequal-dropout"} <= codes(result)
    blinded = validated.monitor(plan, data, cutoff="2024-06-02")
    assert validated.monitor(plan, data, cutoff=blinded.forecast).information_fraction == pytest.approx(0.3, abs=0.01)
    undated = changed(validated.load_plan(plan).content(), subjects={"randomized": None})
    for command in (validated.interim, validated.monitor):
        with pytest.raises(DataError, match=r"subjects\.randomized"):
            command(undated, data)


@pytest.mark.parametrize("name", [name for name in PLANS if "undated" not in name and "weeks" not in name])
def test_with_nobody_left_to_follow_the_fraction_is_the_share_recruited(name):
    data = tables()
    result = validated.interim(PLANS[name], data, cutoff=END)
    share = 1 if result.recruited == 160 else pytest.approx(result.recruited / 160)
    assert (result.information_fraction, result.standard.information_fraction) == (share, share)
    if name != "other-arm-population":
        assert validated.monitor(PLANS[name], data, cutoff=END).information_fraction == 1


def test_a_fraction_far_from_the_plans_and_unequal_dropout_are_warned_of():
    plan, data = case_file("fraction-gap/plan.toml"), case_file("fraction-gap/data.csv")
    text = validated.interim(plan, data, cutoff="2021-09-01").summary()
    assert "far from the planned 0.700 and the blinded 0.713" in text
    assert "33 of the 56 subjects due in A, and 14 of 55 in P" in text
    last = pd.to_datetime(pd.read_csv(data).RANDDT).max()
    nearly = validated.interim(plan, data, cutoff=last + pd.Timedelta(days=167))
    assert 168 / 170 <= nearly.information_fraction <= 1


def test_undated_survival_is_finished_only_if_nothing_speaks_against_it():
    plan = validated.load_plan(case_file("survival-dropout-information/plan.toml")).content()
    data = pd.read_csv(case_file("survival-dropout-information/data.csv"))
    result = validated.interim(plan, data)
    assert (result.information_fraction, result.conditional_power_design) == (1, 0)
    assert "taken for dropouts" in result.summary()
    followed = data.assign(Y=data.Y.where((data.EV == 1) | (data.Y == 365), 150 + data.Y / 2))
    on_time = changed(plan, design={"information_fraction": 0.7})
    for going_on in ((plan, data[:600]), (plan, followed), (on_time, data)):
        result = validated.interim(*going_on)
        assert result.information_fraction < 0.85
        assert "taken for still being followed" in result.summary()


@pytest.mark.parametrize("slopes", ["by-arm", "common"])
def test_a_level_that_is_new_after_the_look_is_no_dead_end(slopes, tmp_path):
    plan = validated.load_plan(case_file("standardised-dead-end/plan.toml")).content()
    plan = changed(plan, estimator={"slopes": slopes}, sequential={"looks": [0.5, 0.8]})
    look = validated.interim(plan, case_file("standardised-dead-end/interim.csv"))
    data = pd.read_csv(case_file("standardised-dead-end/final.csv"))
    result = validated.final(plan, data, interim=look, out=tmp_path)
    assert ("last-resort" in codes(result)) == (slopes == "by-arm")
    assert validated.verify(tmp_path).intact
    waiting = data.assign(Y=data.Y.mask(data.REGION == "West"))
    assert "last-resort" in codes(validated.interim(plan, waiting, previous=look))
    with pytest.raises(AnalysisError, match="pool rare levels") as refusal:
        validated.interim(plan, waiting)
    assert "fallback" not in str(refusal.value)


def test_other_ways_to_fail_at_the_end_are_no_dead_end():
    data = tables()["adsl"].assign(DOSE=lambda d: np.where(d.index == 150, 0, 2 + d.index % 5))
    logged = changed(PLANS["standardised"], baseline={"model": "log(DOSE)"}, short_term=None)
    rare = changed(PLANS["weighted-dropout"], baseline={"follow_up": "DOSE"}, short_term=None)
    lost = data.assign(DOSE=data.DOSE.mask(data.index == 150, 400), YM=data.YM.mask(data.index == 150))
    for plan, table in ((logged, data), (rare, lost)):
        look = validated.interim(plan, table, cutoff="2024-05-05")
        assert "last-resort" in codes(validated.final(plan, table, interim=look))

    plan = simple_plan("survival", endpoint={"censored": "C", "day": 28, "measure": "restricted-mean"})
    look = validated.interim(plan, two_arms([2, 4, 6], [3, 28, 28], C=[0, 0, 0, 0, 1, 1]))
    later = two_arms([2, 4, 6, 10], [3, 28, 28], C=[0, 0, 0, 1, 0, 1, 1]).assign(ID=[0, 1, 2, 6, 3, 4, 5])
    result = validated.final(plan, later, interim=look)
    assert (result.mean_experimental, "last-resort" in codes(result)) == (pytest.approx((2 + 4 + 6 + 28) / 4), True)
    with pytest.raises(AnalysisError, match="No more outcomes are to come"):
        validated.final(plan, later)


def test_waiting_is_advised_only_if_it_can_help():
    constant = two_arms([1] * 50, [1] * 50)
    for command, data, waits in (
        (validated.interim, constant[25:75], True),
        (validated.interim, constant, False),
        (validated.monitor, constant, False),
        (validated.final, constant[25:75], False),
    ):
        with pytest.raises(AnalysisError) as refusal:
            command(simple_plan(), data)
        assert ("Wait" in str(refusal.value)) == waits
    for plan, words in (("plan", "120 rows of .*advs.csv were selected, and CHG is empty"), ("plan2", "FL is empty")):
        with pytest.raises(DataError, match=words):
            validated.monitor(case_file(f"empty-chg/{plan}.toml"), case_file("empty-chg/adsl.csv"))
