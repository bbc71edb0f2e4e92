import numpy as np
import pandas as pd
import pytest
from scipy import stats

import validated
from tests.support import binary_trial, changed, reference_file, worked_plan
from validated import AnalysisError, DataError, PlanError

ENDPOINT = {"column": "TIME", "type": "survival", "event": "DIED", "day": 200, "measure": "probability"}
PLAN = worked_plan(
    endpoint=ENDPOINT, short_term=[{"column": "CURE16", "day": 60, "model": "CURE16 + Z1"}], baseline={"model": "Z1"}
)
DATED, CUTOFF = changed(PLAN, subjects={"randomized": "RANDDT"}), "2021-03-01"


def whole_trial():
    data, rng = binary_trial(3, size=638, complete=638, early=638), np.random.default_rng(3)
    event, leaves = rng.exponential(150 * np.exp(data.CURE16 + 0.5 * data.Z1)), rng.exponential(2000, 638)
    data = data.assign(
        TIME=np.ceil(np.minimum(event, leaves)),
        DIED=1 * (event < leaves),
        CURE16=data.CURE16.where(np.minimum(event, leaves) > 60),
    )
    return data.assign(RANDDT=pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index, "D"))


def at_the_cutoff():
    data = whole_trial().assign(ELAPSED=lambda d: (pd.Timestamp(CUTOFF) - d.RANDDT).dt.days).query("ELAPSED >= 0")
    return data.assign(
        TIME=np.minimum(data.TIME, data.ELAPSED),
        DIED=data.DIED * (data.TIME <= data.ELAPSED),
        CURE16=data.CURE16.where(data.ELAPSED >= 60),
    )


@pytest.mark.parametrize("apart", [0, 1e-6])  # times that nearly tie take the slower way to be sorted
def test_with_no_covariates_it_is_scipys_kaplan_meier(apart):
    data = at_the_cutoff()
    data["TIME"] += apart * np.random.default_rng(1).random(len(data)) * (data.TIME != 200)
    control = data[data.ARM == "Placebo"]
    curve = stats.ecdf(stats.CensoredData.right_censored(control.TIME, control.DIED == 0)).sf
    result = validated.interim(changed(PLAN, baseline=None, short_term=None), data)
    assert result.mean_control == pytest.approx(curve.evaluate(200), abs=1e-12)
    assert result.information_gain == pytest.approx(0, abs=1e-12)


def test_a_cut_off_censors_and_either_flag_serves():
    by_hand = validated.interim(PLAN, at_the_cutoff())
    assert validated.interim(DATED, whole_trial(), cutoff=CUTOFF).z == by_hand.z
    plan = changed(DATED, endpoint={"event": None, "censored": "CNSR"})
    assert validated.interim(plan, whole_trial().assign(CNSR=lambda d: 1 - d.DIED), cutoff=CUTOFF).z == by_hand.z
    assert by_hand.information_gain > 0


@pytest.mark.parametrize("measure", ["probability", "restricted-mean"])
def test_from_monitor_to_final_where_longer_follow_up_is_no_change_of_data(tmp_path, measure):
    plan, data = changed(DATED, endpoint={"measure": measure}), whole_trial()
    blinded = validated.monitor(plan, data, cutoff="2020-11-01", out=tmp_path / "monitor")
    assert blinded.complete_case_fraction < blinded.information_fraction < 0.5
    assert validated.monitor(plan, data, cutoff=blinded.forecast).information_fraction == pytest.approx(0.5, abs=0.06)
    look = validated.interim(plan, data, cutoff=CUTOFF, out=tmp_path / "interim")
    assert validated.final(plan, data, interim=look, out=tmp_path / "final").changes == ()
    assert validated.verify(tmp_path / "final").intact
    first_death = data.index[(data.DIED == 1) & (data.TIME < 50)][0]
    data.loc[first_death, "TIME"] += 1
    assert [change.column for change in validated.final(plan, data, interim=look).changes] == ["TIME"]


def test_refusals():
    with pytest.raises(AnalysisError, match="followed to day 200"):
        validated.interim(DATED, whole_trial(), cutoff="2020-06-01")
    for column, value, words in (("TIME", -1, "negative"), ("TIME", np.nan, "follow-up time"), ("DIED", 2, "0 or 1")):
        with pytest.raises(DataError, match=words):
            validated.interim(PLAN, at_the_cutoff().assign(**{column: value}))
    with pytest.raises(DataError, match=r"missing\.short_term"):
        validated.interim(PLAN, at_the_cutoff().assign(CURE16=lambda d: d.CURE16.mask(d.index < 20)))
    with pytest.raises(PlanError, match="horizon"):
        validated.load_plan(changed(PLAN, endpoint={"day": None}))
    with pytest.raises(PlanError, match="flag"):
        validated.load_plan(changed(PLAN, baseline={"model": "DIED"}))


def test_the_cdisc_pilots_time_to_event_file():
    source = {"dataset": "adtte", "parameter": "TTDE"}
    arms = {"arm": "TRT01P", "experimental": "Xanomeline High Dose", "other_arms": {"Xanomeline Low Dose": 0.33}}
    plan = changed(
        PLAN,
        subjects=arms | {"randomized": "TRTSDT"},
        endpoint={"event": None, "censored": "CNSR", "day": 90},
        baseline={"model": "AGE"},
        short_term=None,
        columns={"TIME": source, "CNSR": source | {"value": "CNSR"}},
    )
    result = validated.interim(plan, reference_file("data/cdisc_pilot"), cutoff="2014-01-31")
    assert result.estimate == pytest.approx(result.standard.estimate, abs=0.02)  # age says little
    assert result.z < -3  # skin reactions were far more common on xanomeline
