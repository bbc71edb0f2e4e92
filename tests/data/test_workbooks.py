"""No error, uncalculated formula or hidden sheet changes a result silently, and none that is unused is refused."""

import re

import pytest

from tests.data.workbooks import EMPTY, ERROR, ONE, ZERO, compound, ods, xls, xlsb
from validated import DataError
from validated.data.read import Library
from validated.plan.sources import FileOptions
from validated.qualify.checks import _workbooks
from validated.qualify.checks._workbooks import sheet_xml

HEAD = ["ID", "Y", "OTHER"]
XML = {
    ERROR: '<c t="e"><v>#N/A</v></c>',
    ZERO: "<c><f>1</f><v>0</v></c>",
    ONE: "<c><f>1</f><v>1</v></c>",
    EMPTY: '<c t="str"><f>1</f><v></v></c>',
}


def xlsx(sheets, hidden=(), hidden_row=None, state="hidden", **options):
    parts = {name: sheet_xml([[XML.get(each, each) for each in row] for row in rows]) for name, rows in sheets.items()}
    if hidden_row:
        parts = {
            name: part.replace("</row><row>", '</row><row hidden="1">', hidden_row) for name, part in parts.items()
        }
    return _workbooks.xlsx(parts, states=dict.fromkeys(hidden, state), **options)


every_format = pytest.mark.parametrize("write", [xlsx, xlsb, xls, ods])


@pytest.fixture
def read(tmp_path):
    def column(content, wanted=("ID", "Y"), **options):
        (tmp_path / "book").write_bytes(content)
        library = Library(tmp_path / "book", FileOptions(**options))
        return library.table(wanted).cells("Y").texts.tolist(), library.notes

    return column


@every_format
@pytest.mark.parametrize(("cell", "words"), [(ERROR, "error #N/A"), (ZERO, "formula"), (EMPTY, "formula")])
def test_a_faulty_cell_is_refused_only_where_it_is_used(read, write, cell, words):
    with pytest.raises(DataError, match=rf"sheet 'Data'\), column Y: cell B3 holds .*{words}"):
        read(write({"Data": [HEAD, ["a", 1, 2], ["b", cell, 2]]}))
    book = write({"Notes": [["x", cell]], "Data": [HEAD, ["a", 1, cell], ["b", 0, 2]]})
    assert read(book) == read(book, wanted=[]) == read(book, sheet="data") == (["1", "0"], [])


@every_format
def test_calculated_formulas_are_read(read, write):
    assert read(write({"Data": [HEAD, ["a", ONE], ["b", ZERO], ["c", EMPTY]]})) == (["1", "0", ""], [])


@every_format
def test_a_hidden_sheet_is_read_only_by_name(read, write):
    old = [HEAD, ["a", 0]]
    book = write({"Old": old, "Data": [HEAD, ["a", 1]]}, hidden=["Old"])
    assert read(book) == (["1"], ["In book, the sheet 'Data' is read. The hidden sheet 'Old' is passed over."])
    assert read(book, sheet="Old") == (["0"], ["In book, the sheet 'Old', which the plan names, is hidden."])
    with pytest.raises(DataError, match=r"sheet 'Data'\) has no column Y.*hidden sheet 'Old'.*data\.sheet"):
        read(write({"Old": old, "Data": [["ID", "Outcome"], ["a", 1]]}, hidden=["Old"]))


@every_format
def test_hidden_rows_count_and_are_noted(read, write):
    values, notes = read(write({"Data": [HEAD, ["a", 1], ["b", 0]]}, hidden_row=1))
    assert (values, notes) == (["1", "0"], ["In book, row 2 of the sheet 'Data' is hidden, and is read like the rest."])


@every_format
def test_remarks_beside_and_below_the_data(read, write):
    values, notes = read(write({"Data": [HEAD, ["a", 1, 2, "checked"], ["", "", "total"]]}))
    assert (values, notes) == (["1"], ["In book, row 3 is empty in every column that the plan uses, and is left out."])


@every_format
@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
def test_a_workbook_cut_short(read, write, share):
    book = write({"Data": [HEAD, *([f"s{i}", 1] for i in range(200))]})
    with pytest.raises(DataError, match="has been cut short"):
        read(book[: int(share * len(book))])


@pytest.mark.parametrize(
    ("cell", "calculation"),
    [
        ("<c><f>1</f></c>", ""),
        ("<c><f>1</f><v/></c>", ""),
        ('<c t="str"><f>1</f></c>', ""),
        ('<c><f t="shared" si="0"/></c>', ""),
        ('<c t="e"><f>1</f><v>#SPILL!</v></c>', ""),
        ('<c t="e"/>', ""),
        ("<c><v>NA</v></c>", ""),
        ("#DIV/0!", ""),
        (ZERO, 'fullCalcOnLoad="1"'),
        (ONE, 'fullCalcOnLoad="true"'),
        (ZERO, 'calcMode="manual" calcOnSave="0"'),
        (ZERO, 'calcCompleted="0"'),
    ],
)
def test_the_ways_that_writers_store_a_faulty_cell(read, cell, calculation):
    with pytest.raises(DataError, match="cell B3 holds"):
        read(xlsx({"Data": [HEAD, ["a", 1, ONE], [None, cell]]}, calculation=calculation))
    assert read(xlsx({"Data": [HEAD, ["a", 1, cell]]}, calculation=calculation)) == (["1"], [])


def test_an_array_formula_covers_its_range_from_an_unused_column(read):
    anchor = '<c><f t="array" ref="B2:C1048576">1</f><v>0</v></c>'
    with pytest.raises(DataError, match="cell C2, C3 holds a formula"):
        read(xlsx({"Data": [["ID", "OTHER", "Y"], ["a", anchor, 0], ["b", 0, 0]]}))


def test_xml_with_a_prefix(read):
    sheet = re.sub("<(/?)", r"<\1x:", sheet_xml([HEAD, ["a", XML[ERROR]]])).replace("xmlns=", "xmlns:x=")
    with pytest.raises(DataError, match="cell B2"):
        read(_workbooks.xlsx({"Data": sheet}))


def test_padded_numbers(read):
    assert read(xlsx({"Data": [HEAD, ["a", '<c t="n"><v> 41</v></c>']]})) == (["41"], [])


def test_zeros_that_excel_calculated_are_read(read):
    assert read(xls({"Data": [HEAD, ["a", ZERO]]}, extra=[0x1C1])) == (["0"], [])


def test_a_very_hidden_sheet_and_a_visible_one_with_fewer_columns(read):
    sheets = {"Old": [HEAD, ["a", 0, 0]], "Data": [HEAD, ["a", 1, 0]], "New": [HEAD[:2], ["a", 2]]}
    values, (note,) = read(xlsx(sheets, hidden=["Old"], state="veryHidden"), wanted=HEAD)
    assert values == ["1"] and "'New' has fewer" in note and "hidden sheet 'Old'" in note


def test_a_vast_sheet_is_not_unpacked(read):
    vast = [HEAD, ['<c r="XFD1048576"><v>1</v></c>']]
    with pytest.raises(DataError, match="the limit is 50,000,000"):
        read(xlsx({"Notes": [["x"]], "Data": vast}))
    values, (note,) = read(xlsx({"Vast": vast, "Data": [HEAD, ["a", 1]]}))
    assert values == ["1"] and "'Vast' is too large" in note


@pytest.mark.parametrize(
    "book", [compound("EncryptionInfo", b"x"), xls({"Data": [HEAD]}, extra=[0x2F])], ids=["xlsx", "xls"]
)
def test_a_password_is_named(read, book):
    with pytest.raises(DataError, match=r"password-protected workbook\. Save a copy without"):
        read(book)
