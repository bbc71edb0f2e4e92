import numpy as np
import pytest

import validated
from tests.support import WORKED, codes, with_models, worked_data, worked_plan
from validated import DataError


def test_all_problems_are_reported_at_once_with_file_column_row_and_subject(tmp_path):
    data = worked_data().astype(object).drop(columns="REGION")
    data.loc[1, "USUBJID"], data.loc[2, "ARM"], data.loc[3, "Z1"], data.loc[4, "CURE60"] = "S0001", "Low", "oops", 2
    data.to_csv(tmp_path / "trial.csv", index=False)
    with pytest.raises(DataError) as error:
        validated.interim(worked_plan(), tmp_path / "trial.csv")
    assert len(error.value.problems) == 5
    for words in (
        "trial.csv has no column REGION",
        "column USUBJID: 'S0001' in row 2 (S0001), 'S0001' in row 3",
        "column ARM: 'Low' in row 4 (S0003)",
        "column Z1: 'oops' in row 5 (S0004)",
        "column CURE60: '2' in row 6 (S0005)",
    ):
        assert words in str(error.value)


@pytest.mark.parametrize(
    ("column", "words"),
    [("USUBJID", "needs a subject id"), ("ARM", "The plan's arms"), ("Z1", "Z1 is empty.*S0001"), ("CURE16", "S0001")],
)
def test_an_empty_cell_is_never_dropped(column, words):
    data = worked_data()
    data.loc[0, column] = np.nan
    with pytest.raises(DataError, match=words):
        validated.interim(worked_plan(), data)


def test_a_frame_gives_the_files_result_and_is_left_as_it_was():
    data = worked_data().convert_dtypes().astype({"REGION": "category"}).set_axis([7] * 478)
    before = data.copy()
    assert validated.interim(worked_plan(), data) == validated.interim(worked_plan(), WORKED / "binary/interim.csv")
    assert data.equals(before)


def test_a_column_of_labels_is_categorical_without_c():
    bare = validated.interim(with_models("Z1 + REGION", "CURE16 + Z1 + REGION"), worked_data())
    assert bare.z == validated.interim(worked_plan(), worked_data()).z


def test_na_is_a_region_and_the_result_says_so():
    result = validated.interim(worked_plan(), worked_data().replace({"REGION": {"Asia": "NA"}}))
    assert result.z == pytest.approx(validated.interim(worked_plan(), worked_data()).z, abs=1e-10)
    assert codes(result) == {"data"}


def test_a_transform_outside_its_domain_names_the_subjects():
    with pytest.raises(DataError, match=r"log\(Z1\) is undefined.*S0002"):
        validated.interim(with_models("log(Z1)"), worked_data())


def test_monitor_gives_the_same_bytes_whatever_the_arm_column_holds():
    blind = validated.monitor(worked_plan(), WORKED / "binary/blinded.csv").to_json()
    assert validated.monitor(worked_plan(), WORKED / "binary/interim.csv").to_json() == blind
    assert validated.monitor(worked_plan(), worked_data().assign(ARM="?")).to_json() == blind


def test_a_stray_word_among_an_endpoints_answers_is_refused_and_letters_stay_labels():
    data = worked_data().astype({"CURE16": object}).replace({"CURE16": {0: "N", 1: "Y"}})
    data.loc[477, "CURE16"] = "pending"
    with pytest.raises(DataError, match="'pending' in row 478"):
        validated.interim(worked_plan(), data)
    lettered = worked_data().replace({"REGION": {"Africa": "F", "Asia": "N", "Europe": "T"}})
    assert validated.interim(worked_plan(), lettered).z == pytest.approx(0.932762984147)
