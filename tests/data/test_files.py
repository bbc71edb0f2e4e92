"""Encodings, files cut short, unused columns and foreign formats."""

import datetime
import gzip
import json
import zlib
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

import validated
from tests.support import reference_file, worked_data, worked_plan
from validated import DataError
from validated.data import limits
from validated.data.dates import cutoff_day, iso, read_dates
from validated.data.read import Library
from validated.data.values import read_numbers
from validated.plan.sources import FileOptions


@pytest.fixture
def read(tmp_path):
    def column(content, wanted=("ID", "Y"), **options):
        if isinstance(content, bytes):
            (tmp_path / "data").write_bytes(content)
        library = Library(tmp_path / "data" if isinstance(content, bytes) else content, FileOptions(**options))
        return library.table(wanted).cells("Y"), library.notes

    return column


@pytest.fixture
def xpt(tmp_path):
    def write(columns, version=5, **options):
        pyreadstat.write_xport(pd.DataFrame(columns), str(tmp_path / "made"), file_format_version=version, **options)
        return (tmp_path / "made").read_bytes()

    return write


def ndjson(names, rows, **about):
    about = {"records": len(rows), "columns": [{"name": name, "dataType": "string"} for name in names]} | about
    return "\n".join(map(json.dumps, [about, *rows])).encode()


def as_parquet(columns):
    sink = pa.BufferOutputStream()
    parquet.write_table(pa.table(columns), sink)
    return sink.getvalue().to_pybytes()


@pytest.fixture(params=["csv", "json", "xpt"])
def with_bytes(request, xpt):
    """A file whose columns Y and OTHER hold the given bytes."""

    def write(used, unused=b"x"):
        y, other = "y" * len(used), "o" * len(unused)
        content = {
            "csv": f"ID,Y,OTHER\n1,<{y},<{other}\n".encode(),
            "json": ndjson(["ID", "Y", "OTHER"], [["1", f"<{y}", f"<{other}"]]),
            "xpt": xpt({"ID": ["1"], "Y": [f"<{y}"], "OTHER": [f"<{other}"]}),
        }[request.param]
        return content.replace(f"<{y}".encode(), used + b" ").replace(f"<{other}".encode(), unused + b" ")

    return write


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Север", "cp1251"), ("Юг", "cp1251"), ("東日本", "shift_jis"), ("西日本", "EUC-JP"), ("서울", "euc_kr")],
)
def test_another_code_page_is_asked_for_and_then_read(read, with_bytes, label, encoding):
    content = with_bytes(label.encode(encoding))
    with pytest.raises(DataError, match=r"column Y: row \d .*data\.encoding"):
        read(content)
    cells, notes = read(content, encoding=encoding)
    assert (cells.texts[0], notes) == (label, [])


@pytest.mark.parametrize("unused", [b"\xc3", b"\x81\x8d", "Север".encode("cp1251"), b"a\x00b"])
def test_bytes_in_an_unused_column_do_not_choose_the_encoding(read, with_bytes, unused):
    content = with_bytes("Süd".encode(), unused)
    cells, notes = read(content)
    assert (cells.texts[0], notes) == ("Süd", [])


@pytest.mark.parametrize("text", ["#N/A", "#DIV/0!", "#WERT!", "#¡REF!", "#ЗНАЧ!", "Err:502", "####", "=IF(A2<4;1;0)"])
def test_an_exported_error_is_neither_missing_nor_a_label(read, text):
    for source in (f"ID,Y\n1,North\n2,{text}\n".encode(), pd.DataFrame({"ID": [1, 2], "Y": ["North", text]})):
        with pytest.raises(DataError, match=r"column Y: row \d holds"):
            read(source)
    assert read(f"ID,Y,OTHER\n1,#1,{text}\n".encode())[0].texts.tolist() == ["#1"]


def test_other_oddities_in_unused_columns(read):
    broken = pa.array([b"\xff"]).view(pa.string())
    sources = [
        as_parquet({"ID": ["a"], "Y": [b"1"], "TEXT": broken, "DAY": pa.array([2**30], pa.date32())}),
        b"ID,Y,X,X\na,1," + b"long" * 50_000 + b",2\n",
        b"ID,Y,\na,1,remark\n",
        ndjson(["ID", "Y", "X", "X"], [["a", 1, 2, 3]]),
    ]
    for source in sources:
        assert read(source)[0].texts.tolist() == read(source, wanted=[])[0].texts.tolist() == ["1"]


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_cut_at_any_record(read, xpt, version):
    content = xpt({"ID": [f"S{i:03}" for i in range(100)], "Y": range(100)}, version)
    start = content.index(b"S000")
    for end in range(80, len(content), 80):
        if version == 5 and end >= start and (end - start) % 12 == 0:
            continue  # a whole file of fewer rows has the very same bytes
        with pytest.raises(DataError, match="cut short"):
            read(content[:end])


def test_a_sas7bdat_file_cut_short(read):
    content = reference_file("sas/whas500.sas7bdat").read_bytes()
    for end in (4096, len(content) - 8192, len(content) - 1):
        with pytest.raises(DataError, match="cut short"):
            read(content[:end], wanted=["ID"])


@pytest.mark.parametrize(
    ("style", "number"), [("DTDATE9.", 1988272800), ("E8601DN.", 1988272800), ("DATE9.", 23012), ("DATE9.", 1988272800)]
)
def test_sas_dates_and_datetimes(read, xpt, style, number):
    content = xpt({"ID": [1], "Y": [number], "OTHER": [1e30]}, variable_format={"Y": style, "OTHER": style})
    expected = datetime.date(1960, 1, 1) + datetime.timedelta(days=23012)
    assert iso(read_dates([read(content)[0]], None)[0][0]) == str(expected) == "2023-01-02"


def test_limits_are_checked_before_the_data_are_read(read, xpt, monkeypatch):
    content = xpt({f"C{i}": [1.0] * 3 for i in range(9)})
    monkeypatch.setattr(pyreadstat, "read_xport", None)
    monkeypatch.setattr(limits, "MAX_COLUMNS", 8)
    with pytest.raises(DataError, match="9 columns, and the limit is 8"):
        read(content)
    with pytest.raises(DataError, match="9,000,000 rows"):
        read(ndjson(["Y"], [], records=9_000_000) + b"\nnot JSON")
    monkeypatch.setattr(limits, "MAX_BYTES", 9000)
    with pytest.raises(DataError, match="when unpacked"):
        read(zlib.compress(b"{" + b" " * 99_999))


@pytest.mark.parametrize("mark", [None, ".", ","])
def test_typed_decimals_do_not_follow_the_plans_mark(read, mark):
    columns = [{"name": "ID"}, {"name": "Y", "dataType": "decimal"}]
    decimals = as_parquet({"ID": [1, 2], "Y": [Decimal("70.400"), Decimal("7040.000")]})
    for source in (ndjson([], [[1, "70.400"], [2, "7,040"]], columns=columns), decimals):
        assert read_numbers(read(source)[0]).settle(mark).tolist() == [70.4, 7040]


@pytest.mark.parametrize("pack", [zlib.compress, gzip.compress, lambda raw: zlib.compress(raw, 3)])
def test_compressed_dataset_json(tmp_path, pack):
    data = worked_data()
    (tmp_path / "adsl.dsjc").write_bytes(pack(ndjson(data, json.loads(data.to_json(orient="values")))))
    assert validated.interim(worked_plan(), tmp_path).to_json() == validated.interim(worked_plan(), data).to_json()


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("SPSS", pyreadstat.write_sav),
        ("SPSS", pyreadstat.write_por),
        ("Stata", pyreadstat.write_dta),
        ("Stata", pd.DataFrame.to_stata),
        ("Feather", pd.DataFrame.to_feather),
    ],
)
def test_other_programs_files_are_named(read, tmp_path, name, write):
    write(pd.DataFrame({"Y": [1.0]}), str(tmp_path / "made"))
    with pytest.raises(DataError, match=name):
        read(tmp_path / "made")


@pytest.mark.parametrize(
    "text",
    [
        '"","ID","X","Y"\n"1","a",2,-1.5\n"2","b",3,4\n',
        '"ID" "X" "Y"\n"1" "a" 2 -1.5\n"2" "b" 3 4\n',
        '"ID","X","Y"\n"1","a",2,-1.5\n"2","b",3,4\n',
        "ID\tX\tY\n1\ta\t2\t-1.5\n2\tb\t3\t4\n",
    ],
)
@pytest.mark.parametrize("wanted", [[], ["ID", "Y"]])
def test_rs_row_names(read, text, wanted):
    assert read(text.encode(), wanted)[0].texts.tolist() == ["-1.5", "4"]


@pytest.mark.parametrize(
    "time",
    ["T10", "T-:30", "T10:-:15", "T10:30:00+01", "T1030", "T103000Z", "T10.5", " 10", "T23:59:59.123456789-05:00"],
)
def test_an_iso_time_of_any_precision(read, time):
    cells = read(pd.DataFrame({"Y": [f"2023-01-02{time}", f"20230102{time}", f"2023-01{time}"]}))[0]
    day = (datetime.date(2023, 1, 2) - datetime.date(1970, 1, 1)).days
    assert read_dates([cells], None)[0].tolist() == [day, day, np.inf]
    assert cutoff_day(f"2023-01-02{time}") == cutoff_day(np.datetime64("2023-01-02")) == day
