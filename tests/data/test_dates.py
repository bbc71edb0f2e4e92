import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import validated
from tests.support import changed, codes, dated_plan, dated_trial, worked_data, worked_plan
from validated import DataError, PlanError

CUTOFF, DATES = "2020-08-26", ["RANDDT", "DT16", "DT60"]


def z(data, plan=None):
    return validated.interim(plan or dated_plan(), data, cutoff=CUTOFF).z


def spelled(spell):
    return dated_trial().assign(**{name: lambda d, name=name: spell(d[name]) for name in DATES})


def test_a_cut_off_gives_the_data_as_they_stood():
    data = dated_trial()
    stood = data.assign(CURE16=data.CURE16.where(data.DT16 <= CUTOFF), CURE60=data.CURE60.where(data.DT60 <= CUTOFF))
    result = validated.interim(dated_plan(), data, cutoff=datetime.date(2020, 8, 26))
    assert result.z == validated.interim(worked_plan(), stood[stood.RANDDT <= CUTOFF]).z
    assert (result.recruited, result.cutoff) == (478, CUTOFF)
    assert "419 subjects randomized" in result.summary()


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT08:30:00", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%d%b%y:00:00:00", "%b %d, %Y", "%Y%m%d"],
)
def test_dates_in_any_spelling(form):
    assert z(spelled(lambda dates: dates.dt.strftime(form))) == z(dated_trial())


@pytest.mark.parametrize(("origin", "unit"), [("1960-01-01", 1), ("1960-01-01", 86400), ("1899-12-30", 1)])
def test_sas_and_excel_numbers(origin, unit):
    assert z(spelled(lambda dates: (dates - pd.Timestamp(origin)).dt.days * unit)) == z(dated_trial())


def test_an_ambiguous_date_gets_a_message_and_the_plan_can_settle_it():
    data = spelled(lambda dates: dates.dt.strftime("03/%m/%Y"))
    with pytest.raises(DataError, match=r"'03/01/2020' in row 1 is ambiguous.*data\.dates"):
        z(data)
    assert z(data, dated_plan(data={"dates": "dmy"})) == z(spelled(lambda dates: dates.dt.strftime("%Y-%m-03")))


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("RANDDT", "", "needs a randomization date"),
        ("RANDDT", "2020-02", "whole date"),
        ("DT60", "2020-02-30", "whole date"),
        ("DT60", "", "needs its date"),
        ("DT16", "2019-01-01", "cannot precede"),
    ],
)
def test_a_faulty_date_names_the_subject(column, value, words):
    data = spelled(lambda dates: dates.astype(str))
    data.loc[4, column] = value
    with pytest.raises(DataError, match=f"{column}.*S0005.*{words}"):
        z(data)


def test_a_cut_off_needs_dates_and_one_spelling():
    with pytest.raises(PlanError, match=r"subjects\.randomized"):
        validated.monitor(worked_plan(), worked_data(), cutoff=CUTOFF)
    with pytest.raises(PlanError, match="year-month-day"):
        validated.monitor(dated_plan(), dated_trial(), cutoff="01/02/2020")


def test_overdue_is_told_from_not_yet_due():
    data = dated_trial()
    data.loc[243:244, "CURE60"] = np.nan  # on days 118 and 117 of 110, with 7 of grace
    data.loc[243, "RANDDT"] = pd.Timestamp(CUTOFF) - pd.Timedelta(days=118)
    data.loc[244, "RANDDT"] = pd.Timestamp(CUTOFF) - pd.Timedelta(days=117)
    with pytest.raises(DataError, match=r"overdue for 1 subject \(S0244\).*missing\.primary"):
        z(data)
    failure = dated_plan(missing={"primary": "failure"})
    assert z(data, failure) == z(data.assign(CURE60=data.CURE60.mask(data.index == 243, 0)), failure)
    assert sum(row.overdue for row in validated.interim(failure, data, cutoff=CUTOFF).cohorts) == 1
    with pytest.raises(DataError, match="not yet due"):
        validated.final(changed(failure, reassessment=None), data, cutoff=CUTOFF)


def test_the_history_is_what_monitor_said_then_and_the_forecast_comes_true():
    early = validated.monitor(dated_plan(), dated_trial(), cutoff="2020-07-01")
    moment = early.history[-3]
    then = validated.monitor(dated_plan(), dated_trial(), cutoff=moment.date)
    assert moment.information_fraction == pytest.approx(then.information_fraction)
    on_the_day = validated.monitor(dated_plan(), dated_trial(), cutoff=early.forecast)
    assert on_the_day.information_fraction == pytest.approx(0.5, abs=0.02)  # a week's information


def test_the_cohort_comparison_is_scipys_and_warns_of_drift():
    data = worked_data()
    cohort = data.CURE16.isna() * 1 + data.CURE60.isna()
    result = validated.monitor(worked_plan(), data)
    found = {row.variable: row.p_value for row in result.balance}
    assert found["Z1"] == pytest.approx(stats.f_oneway(*(z for _, z in data.Z1.groupby(cohort))).pvalue)
    assert found["REGION = Asia"] == pytest.approx(stats.chi2_contingency(pd.crosstab(data.REGION, cohort)).pvalue)
    assert "cohorts-differ" not in codes(result)
    assert "cohorts-differ" in codes(validated.monitor(worked_plan(), data.assign(Z1=data.Z1 + data.index / 300)))
