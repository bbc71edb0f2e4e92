"""Times to an event as ADaM writes them. Reference values are those of R's survfit on the same files."""

import pandas as pd
import pytest

import validated
from tests.support import case_file, changed, reference_file
from validated import DataError
from validated.data.subjects import load_subjects

CUTOFF = "2023-10-31"


def study(name="adtte-cutoff-day"):
    plan = validated.load_plan(case_file(f"{name}/plan.toml")).content()
    return plan, {table: pd.read_csv(case_file(f"{name}/{table}.csv")) for table in ("adsl", "adtte")}


def test_an_event_on_the_day_of_the_cut_off_counts_and_any_positive_code_is_censored():
    plan, data = study()
    coded = data | {"adtte": data["adtte"].assign(CNSR=lambda d: d.CNSR * (1 + d.index % 3))}
    for tables, cutoff in ((data, CUTOFF), (data, None), (coded, CUTOFF)):
        result = validated.interim(plan, tables, cutoff=cutoff)
        assert (round(result.z, 3), round(result.estimate, 4), result.cutoff) == (0.603, 0.0592, CUTOFF)
    for code in (-1, 0.5):
        with pytest.raises(DataError, match="positive whole number"):
            validated.interim(plan, data | {"adtte": data["adtte"].assign(CNSR=code)})


def test_without_dates_the_plan_states_the_first_day_or_the_result_says_what_was_assumed():
    plan, data = study()
    data["adtte"] = data["adtte"].drop(columns=["ADT", "STARTDT"])
    assumed = validated.interim(plan, data, cutoff=CUTOFF).summary()
    assert "assumed to be in days (endpoint.unit) and to be 0 on the day" in assumed
    stated = validated.interim(changed(plan, endpoint={"unit": "days", "first_day": 1}), data, cutoff=CUTOFF)
    assert (round(stated.z, 3), "assumed" in stated.summary()) == (0.603, False)


def test_times_are_checked_against_their_dates():
    plan, data = study()
    with pytest.raises(DataError, match="first day as 0"):
        validated.interim(changed(plan, endpoint={"first_day": 0}), data)
    data["adtte"].loc[3, "AVAL"] += 5
    with pytest.raises(DataError, match=r"does not agree with its dates.*S003"):
        validated.interim(plan, data)


@pytest.mark.parametrize("unlabelled", [[], ["AVALU"], ["ADT"]])
def test_months_are_refused_until_the_plan_states_them(unlabelled):
    plan, data = study("adtte-months")
    data["adtte"] = data["adtte"].drop(columns=unlabelled)
    with pytest.raises(DataError, match=r'endpoint\.unit = "months"'):
        validated.interim(plan, data, cutoff="2023-04-01")
    with pytest.raises(DataError, match=r"endpoint\.unit"):
        validated.interim(changed(plan, endpoint={"unit": "weeks"}), data, cutoff="2023-04-01")
    result = validated.interim(changed(plan, endpoint={"unit": "months"}), data, cutoff="2023-04-01")
    assert (round(result.estimate, 4), round(result.standard_error, 4)) == (0.1688, 0.1671)


def test_a_curve_that_reaches_zero():
    result = validated.final(
        case_file("rmst-curve-reaches-zero/plan.toml"), case_file("rmst-curve-reaches-zero/data.csv")
    )
    assert (round(result.estimate, 3), round(result.naive_standard_error, 3)) == (-9.733, 2.244)


def test_a_screen_failure_gets_the_remedy():
    plan, data = study()
    data["adsl"].loc[0, "RANDDT"] = ""
    with pytest.raises(DataError, match=r"subjects\.population"):
        validated.monitor(plan, data)


def test_on_the_cdisc_pilot_every_cut_off_keeps_the_events_dated_by_then():
    read = {
        name: pd.read_sas(reference_file(f"data/cdisc_pilot/{name}.xpt"), encoding="ascii")
        for name in ("adsl", "adtte")
    }
    read["adtte"] = read["adtte"].assign(CNSR=lambda d: d.CNSR.round())  # pandas reads IBM's 0 as 5e-79
    source = {"dataset": "adtte", "parameter": "TTDE"}
    plan = changed(
        study()[0], subjects={"randomized": "TRTSDT"}, columns={"TIME": source, "CNSR": source | {"value": "CNSR"}}
    )
    plan, events = validated.load_plan(plan | {"data": {"dates": "sas"}}), read["adtte"].query("CNSR == 0")
    assert events.ADT.nunique() > 100
    for day in events.ADT.unique():
        subjects = load_subjects(plan, read, blinded=True, cutoff=pd.Timestamp("1960-01-01") + pd.Timedelta(days=day))
        assert set(subjects.ids[subjects.variables["CNSR"].values == 0]) == set(events.USUBJID[day >= events.ADT])
