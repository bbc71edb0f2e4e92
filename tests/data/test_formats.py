"""The same data, however they were saved, give the same bytes; what cannot be read safely is refused."""

import json

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import validated
from tests.support import WORKED, dated_plan, dated_trial, worked_data, worked_plan
from validated import DataError
from validated.data import limits

TEXT = (WORKED / "binary/interim.csv").read_text()


def look(path, plan=None, **options):
    return validated.interim(plan or worked_plan(), path, **options).to_json()


@pytest.fixture(scope="module")
def clean():
    return look(WORKED / "binary/interim.csv")


def dataset_json(data, path, layout):
    rows = json.loads(data.to_json(orient="values", date_format="iso"))
    columns = [{"name": name} for name in data]
    content = {
        "1.1": [{"records": len(rows), "columns": columns, "rows": rows}],
        "lines": [{"records": len(rows), "columns": columns}, *rows],
        "1.0": [
            {"clinicalData": {"itemGroupData": {"IG": {"records": len(rows), "items": columns, "itemData": rows}}}}
        ],
    }[layout]
    path.write_text("\n".join(map(json.dumps, content)))


WRITERS = {
    "csv": lambda data, path: data.to_csv(path, index=False),
    "tsv": lambda data, path: data.to_csv(path, index=False, sep="\t"),
    "xpt": lambda data, path: pyreadstat.write_xport(data, str(path), file_format_version=5),
    "v8.xpt": lambda data, path: pyreadstat.write_xport(data, str(path), file_format_version=8),
    "parquet": lambda data, path: data.to_parquet(path),
    "single.parquet": lambda data, path: data.astype({"Z1": "float32"}).set_index("USUBJID").to_parquet(path),
    "xlsx": lambda data, path: data.to_excel(path, index=False, startrow=3, startcol=1),
    "json": lambda data, path: dataset_json(data, path, "1.1"),
    "ndjson": lambda data, path: dataset_json(data, path, "lines"),
    "old.json": lambda data, path: dataset_json(data, path, "1.0"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_with_and_without_dates(tmp_path, clean, kind):
    path = tmp_path / f"data.{kind}"
    WRITERS[kind](worked_data(), path)
    assert look(path) == clean
    WRITERS[kind](dated_trial(), path)
    assert look(path, dated_plan(), cutoff="2020-08-26") == look(dated_trial(), dated_plan(), cutoff="2020-08-26")


@pytest.mark.parametrize("kind", ["xpt", "parquet", "xlsx", "json", "ndjson"])
def test_a_file_cut_short_is_refused(tmp_path, kind):
    path = tmp_path / f"data.{kind}"
    WRITERS[kind](worked_data(), path)
    path.write_bytes(path.read_bytes()[:-333])
    with pytest.raises(DataError, match=f"data.{kind}"):
        look(path)


def recoded(**mappings):
    return worked_data().replace(mappings).to_csv(index=False)


VARIANTS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Données de l'étude\n\n" + TEXT).encode("cp1252"),
    "decimal commas": ("sep=;\n" + TEXT.replace(",", ";").replace(".", ",")).encode(),
    "quoted decimal commas": worked_data().to_csv(index=False, decimal=",").encode(),
    "padding and case": TEXT.replace("USUBJID,ARM", "usubjid , Arm").replace("Placebo", " PLACEBO\u00a0").encode(),
    "empty rows": TEXT.replace("\nS0100", "\n,,,,,\n\nS0100").encode(),
    "trailing cells dropped": TEXT.replace(",,\n", "\n").encode(),
    "yes and no": recoded(CURE16={0: "N", 1: "Y"}, CURE60={0: "no", 1: "Yes"}).encode(),
    "sas missing": TEXT.replace(",,\n", ",.A,.\n").encode(),
    "r missing": worked_data().to_csv(na_rep="NA").encode(),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(tmp_path, clean, name):
    (tmp_path / "data.csv").write_bytes(VARIANTS[name])
    assert look(tmp_path / "data.csv") == clean


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT.replace("1.681", "1,681"), "row 2 has more cells"),
        (TEXT.replace("1.681", '"1.681'), "unmatched quote"),
        (TEXT.replace("1.681", "<5"), "'<5' in row 2"),
        (TEXT.replace("1.681", "inf"), "'inf' in row 2"),
        (TEXT.replace("1.681", '"1,5"'), "'1,5' in row 2"),
        (TEXT.replace("REGION", "Z1"), "2 columns named Z1"),
        (TEXT[:-12], "cut short"),
        (TEXT.splitlines()[0], "no subjects"),
        ("", "no column USUBJID"),
        ("\x00\x01\x02" * 9 + TEXT, "not in a supported format"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, content, words):
    (tmp_path / "data.csv").write_text(content)
    with pytest.raises(DataError, match=words):
        look(tmp_path / "data.csv")


def test_numbers_that_read_two_ways_need_the_plans_word(tmp_path):
    data = worked_data().assign(Z1=lambda d: (d.Z1 + 5).map("{:.3f}".format).str.replace(".", ","))
    data.astype({"CURE16": "Int64", "CURE60": "Int64"}).to_csv(tmp_path / "data.csv", sep=";", index=False)
    with pytest.raises(DataError, match=r"data\.decimal"):
        look(tmp_path / "data.csv")
    assert validated.interim(worked_plan(data={"decimal": ","}), tmp_path / "data.csv").z == pytest.approx(
        0.932762984147
    )


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+0"])
def test_a_spreadsheet_error_is_not_taken_for_an_outcome_still_to_come(tmp_path, cell):
    worked_data().to_excel(tmp_path / "data.xlsx", index=False)
    book = openpyxl.load_workbook(tmp_path / "data.xlsx")
    book.active["F2"] = cell
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(DataError, match="cell F2"):
        look(tmp_path / "data.xlsx")


def test_the_sheet_with_the_data_is_found_and_two_are_refused(tmp_path, clean):
    for names in (["Data"], ["Data", "Older"]):
        with pd.ExcelWriter(tmp_path / f"{len(names)}.xlsx") as book:
            pd.DataFrame({"Read me": ["text"]}).to_excel(book, sheet_name="Notes")
            for name in names:
                worked_data().to_excel(book, sheet_name=name, index=False)
    assert look(tmp_path / "1.xlsx") == clean
    with pytest.raises(DataError, match=r"data\.sheet"):
        look(tmp_path / "2.xlsx")
    assert validated.interim(worked_plan(data={"sheet": "older"}), tmp_path / "2.xlsx").recruited == 478


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(DataError, match="the limit is 500,000,000"):
        look(tmp_path / "huge.csv")
    with pytest.raises(DataError, match="the limit is 200"):
        look(worked_data(), worked_plan(baseline={"model": "C(Z1)"}))
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    with pytest.raises(DataError, match="rows, and the limit is 100"):
        look(WORKED / "binary/interim.csv")


def test_a_western_code_page_is_assumed_and_any_other_is_asked_for(tmp_path):
    path = tmp_path / "data.csv"
    path.write_bytes(TEXT.replace("Europe", "Réunion").encode("cp1252"))
    assert "R\\u00e9union" in look(path)
    mixed = TEXT.replace("Europe", "Réunion").encode().replace("é".encode(), b"\xe9", 1)
    for content in (mixed, TEXT.replace("Europe", "Европа").encode("cp1251")):
        path.write_bytes(content)
        with pytest.raises(DataError, match=r"data\.encoding"):
            look(path)
    assert "REGION = Европа" in str(validated.interim(worked_plan(data={"encoding": "cp1251"}), path).balance)
