import pandas as pd
import pytest

import validated
from tests.support import changed, dated_plan, dated_trial
from validated import DataError

CUTOFF = "2020-08-26"


def study():
    """The dated trial as ADSL and a long file, with a third arm, a screen failure and rows that must not be used."""
    wide = dated_trial()
    extra = wide[470:472].assign(USUBJID=["X1", "X2"], ARM=["Low", ""], ITTFL=["Y", "N"])
    adsl = pd.concat([wide.assign(ITTFL="Y"), extra])[["USUBJID", "ARM", "ITTFL", "RANDDT", "Z1", "REGION"]]
    visits = [
        pd.DataFrame(
            {"USUBJID": wide.USUBJID, "AVISIT": f"Week {w}", "AVAL": 7 - 3 * wide[f"CURE{w}"], "ADT": wide[f"DT{w}"]}
        )
        for w in (16, 60)
    ]
    long = pd.concat(visits).assign(PARAMCD="SCORE", ANL01FL="Y", DTYPE="")
    decoys = [long.assign(AVAL=1, **change) for change in ({"PARAMCD": "OTHER"}, {"ANL01FL": ""}, {"DTYPE": "LOCF"})]
    return {"ADSL": adsl, "ADEFF": pd.concat([*decoys, long])}


def plan(**source):
    base = {
        "dataset": "adeff",
        "parameter": "SCORE",
        "where": {"ANL01FL": "Y"},
        "derived": "exclude",
        "responder": "<= 4",
    }
    columns = {f"CURE{w}": {k: v for k, v in (base | {"visit": f"Week {w}"} | source).items() if v} for w in (16, 60)}
    content = dated_plan(
        columns=columns, endpoint={"date": None}, subjects={"population": "ITTFL", "other_arms": {"Low": 0.2}}
    )
    del content["short_term"][0]["date"]
    return content


def test_long_files_give_the_wide_tables_result_and_say_what_was_left_out(tmp_path):
    for name, table in study().items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    wide = validated.interim(dated_plan(), dated_trial(), cutoff=CUTOFF)
    for data in (study(), tmp_path, tmp_path / "ADSL.csv"):
        result = validated.interim(plan(), data, cutoff=CUTOFF)
        assert (result.z, result.cohorts) == (wide.z, wide.cohorts)
    for words in ("outside the population ITTFL", "1 subjects in Low", "897 derived (DTYPE) rows are left out"):
        assert words in result.summary()


def test_monitor_scales_for_the_arms_that_it_cannot_see():
    blind = study() | {"ADSL": study()["ADSL"].drop(columns="ARM")}
    result = validated.monitor(plan(), blind, cutoff=CUTOFF)
    assert result.to_json() == validated.monitor(plan(), study(), cutoff=CUTOFF).to_json()
    everyone = validated.monitor(changed(plan(), subjects={"other_arms": None}), blind, cutoff=CUTOFF)
    assert result.information_fraction == pytest.approx(0.8 * everyone.information_fraction)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"derived": None}, "DTYPE LOCF"),
        ({"derived": ["LOCF"]}, "several rows"),
        ({"where": None}, "several rows"),
        ({"parameter": "SCOR"}, "Did you mean 'SCORE'"),
        ({"dataset": "adef"}, "Did you mean 'ADEFF'"),
        ({"value": "CHG"}, "no column CHG"),
        ({"responder": None}, "responder rule"),
        ({"responder": [4], "non_responder": [6]}, "List each value"),
    ],
)
def test_a_doubtful_selection_is_refused(source, words):
    with pytest.raises(DataError, match=words):
        validated.interim(plan(**source), study(), cutoff=CUTOFF)


def test_an_outcome_of_a_subject_who_is_not_in_adsl_is_refused():
    with pytest.raises(DataError, match=r"S0001.*not in"):
        validated.interim(plan(), study() | {"ADSL": study()["ADSL"][1:]}, cutoff=CUTOFF)
