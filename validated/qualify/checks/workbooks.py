"""No error, uncalculated formula or hidden sheet changes a result silently, and none that is unused is refused."""

import re
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from validated.data.workbooks.compound import Compound
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._binary_workbooks import END, compound, xls, xls_part, xls_record, xlsb, xlsb_record
from validated.qualify.checks._reading import File, reading
from validated.qualify.checks._workbooks import FORMULA, Odd, Rows, ods, ods_cell, sheet_xml, xlsx

HEAD = ["ID", "Y", "OTHER"]
UNCALCULATED = "(sheet 'Data'), column Y: cell B3 holds a formula that may never have been calculated."
STALE = "cell B2 holds a formula"


def _data(*cells: object) -> dict[str, Any]:
    """One sheet, with these in the column Y."""
    return {"Data": [HEAD, *([f"s{i}", cell, 2] for i, cell in enumerate(cells))]}


def _any_format(write: Callable[..., bytes]) -> Iterator[File]:
    faults = {
        Odd.ERROR: "cell B3 holds the spreadsheet error #N/A.",
        Odd.FAILED: "B3 holds the spreadsheet error #DIV/0!.",
    }
    for cell, words in (faults | dict.fromkeys((Odd.ZERO, Odd.EMPTY, Odd.FALSE), UNCALCULATED)).items():
        yield File(f"{cell.name}, used", write(_data(1, cell, 1)), words)
        book = write({"Notes": [["x", cell]], "Data": [["Title", cell], HEAD, [cell, 1, cell], ["b", 0, 2]]})
        yield File(f"{cell.name}, unused", book, ["1", "0"], wanted=["Y", "Z"])
    for cell, text in ((Odd.ONE, "1"), (Odd.TEXT, "x"), (Odd.TRUE, "1")):
        yield File(f"calculated, as {cell.name} shows", write(_data(cell, Odd.ZERO, Odd.EMPTY)), [text, "0", ""])
    yield File("true", write(_data(Odd.TRUTH)), ["1"])
    yield File("an error in the last cell", write({"Data": [HEAD, ["a", 1], ["", Odd.FAILED]]}), "cell B3 holds")
    wide: Rows = [["ID", *"x" * 25, "Y"], ["a", *[1] * 25, Odd.ERROR], ["b", *[1] * 25, Odd.ERROR]]
    yield File("the 27th column", write({"Data": wide}), "cell AA2, AA3 holds")
    yield File("a long text", write(_data("y" * 150, Odd.ERROR)), "cell B3 holds")
    yield File("a text of 58 letters, 128 bytes in xlsb", write(_data("y" * 58, Odd.ERROR)), "cell B3 holds")
    yield File("margins", write({"Data": [[""], ["", "ID", "Y"], ["", "a", Odd.ERROR]]}), "cell C3 holds")
    hidden = "In data, row 3 of the sheet 'Data' is hidden, and is read like the rest."
    yield File("a hidden row", write(_data(1, 0, 1), hidden_row=2), ["1", "0", "1"], [hidden])
    yield File("a hidden header", write(_data(1, 0), hidden_row=0), ["1", "0"])
    book = write({"Old": _data(Odd.ERROR)["Data"]} | _data(1), hidden=["Old"])
    yield File("a hidden sheet", book, ["1"], ["In data, the sheet 'Data' is read. The hidden sheet 'Old' is passed"])
    yield File("a hidden sheet, named", book, "(sheet 'Old'), column Y: cell B2", options={"sheet": "old"})
    book = write(_data(*range(150)))
    yield File("150 rows", book, list(map(str, range(150))))
    for share in (0.04, 0.2, 0.6, 0.9):
        yield File(f"cut at {share:.0%}", book[: int(share * len(book))], "has been cut short")


def _sheets() -> Iterator[File]:
    one, fewer = _data(0)["Data"], [HEAD[:2], ["a", "2"]]
    yield File("two sheets alike", xlsx({"A": one, "B": one}), "the plan's columns on the sheets A, B. Set data.sheet")
    book = xlsx({"A": one, "B": _data(1)["Data"]}, hidden=["A"])
    yield File("a sheet by name", book, ["1"], options={"sheet": "b"})
    yield File("a hidden one by name", book, ["0"], ["'A', which the plan names, is hidden."], options={"sheet": "A"})
    yield File("no such sheet", book, "has no sheet 'Z'. Choose from: A, B.", options={"sheet": "Z"})
    yield File("no visible sheet", xlsx({"A": one}, hidden=["A"]), "has no visible sheet")
    book = xlsx({"New": fewer, "Ids": [["ID"]], "Data": one})
    yield File("fewer columns", book, ["0"], ["'Data' is read. The sheet 'New' has fewer of the plan's"], HEAD)
    book = xlsx({"A": [["P", "Q"]], "B": [["S", "T"]]})
    yield File("no column", book, "(sheet 'A') has no column Y. Choose from: P, Q. To read another sheet")
    yield File("the first of equals", xlsx({"A": [["P", "Q"]], "B": [["Title"], ["S", "T"]]}), "(sheet 'A') has no")
    yield File("empty margins", xlsx({"A": [[], [None, "Y"], [None, Odd.ERROR]]}), "cell B3 holds")
    yield File("no column in one sheet", xlsx({"A": [["P", "Q"]]}), "Choose from: P, Q. ∎")
    yield File("the fullest sheet", xlsx({"A": [["P"]], "Data": one}), ["0"], wanted=[])
    yield File("an empty sheet", xlsx({"A": []}), "has no column Y")
    book = xlsx({"Data": [HEAD, ["a", 1, 2, "checked"], ["", "", "total"]]})
    yield File("remarks", book, ["1"], ["row 3 is empty in every column that the plan uses"])
    vast = [HEAD, ['<c r="ALM50000"><v>1</v></c>']]
    yield File("a vast sheet", xlsx({"Ids": [["ID"]], "Data": vast}), "has 50,050,000 cells … limit is 50,000,000")
    yield File("a vast other sheet", xlsx({"Vast": vast, "Data": one}), ["0"], ["'Vast' is too large"])
    book = xlsx({"Torn": "<worksheet", "Data": [["Y"], [1]]})
    yield File("a damaged other sheet", book, ["1"], ["'Torn' is too large or too damaged"], ["Y"])
    book = xlsx({"Torn": "<worksheet", "Data": one})
    yield File("two of three columns beside it", book, ["0"], ["'Torn' is too large"], ["ID", "Y", "Z"])
    yield File("a damaged sheet", xlsx({"Torn": "<worksheet"}), "(sheet 'Torn') is damaged")
    yield File("5,001 columns", xlsx({"Data": [[*HEAD, '<c r="GJI1"><v>1</v></c>']]}), "has 5,001 columns")


def _xlsx() -> Iterator[File]:
    for cell, words in (
        ("<c><f>1</f></c>", "a formula"),
        ("<c><f>1</f><v/></c>", "a formula"),
        ('<c t="str"><f>1</f></c>', "a formula"),
        ('<c><f t="shared" ref="B3:B9" si="0"/></c>', "a formula"),
        ('<c t="e"><f>1</f><v>#SPILL!</v></c>', "the spreadsheet error #SPILL!"),
        ('<c t="e"/>', "a spreadsheet error"),
        ("<c><v>NA</v></c>", "something else"),
    ):
        yield File(cell, xlsx({"Data": [HEAD, ["a", 1, Odd.ONE], [None, cell], ["c", 1]]}), f"cell B3 holds {words}")
        yield File(f"{cell}, last", xlsx({"Data": [HEAD, ["a", 1, Odd.ONE], [None, cell]]}), f"cell B3 holds {words}")
        yield File(f"{cell}, unused", xlsx({"Data": [HEAD, [cell, 1, cell]]}), ["1"], wanted=["Y"])
    for settings in ('fullCalcOnLoad="true"', 'calcMode="manual" calcOnSave="0"', 'calcCompleted="0"'):
        yield File(settings, xlsx(_data(Odd.ONE), calculation=settings), STALE)
    for settings in ('calcMode="manual"', 'calcOnSave="0"'):
        yield File(settings, xlsx(_data(Odd.ONE), calculation=settings), ["1"])
    sheet = sheet_xml(_data(Odd.ONE)["Data"]).replace("</sheetData>", '</sheetData><sheetCalcPr fullCalcOnLoad="1"/>')
    yield File("a sheet to be calculated", xlsx({"Data": sheet}), STALE)
    yield File("zeros that Excel calculated", xlsx(_data(Odd.ZERO), extra=["calcChain.xml"]), ["0"])
    yield File("padded numbers", xlsx(_data('<c t="n"><v> 41</v></c>', "<c><v>7 </v></c>")), ["41", "7"])
    yield File("inline text", xlsx(_data('<c t="inlineStr"><f>1</f><is><t>x</t></is></c>')), ["x"])
    runs = '<c t="inlineStr"><f>1</f><is><r><t>x</t></r><r><t>0</t></r></is></c>'
    yield File("inline text in two runs", xlsx(_data(runs)), ["x0"])
    for area in ("A2", "A2:A3"):
        anchor = f'<c><f t="array" ref="{area}">1</f><v>0</v></c>'
        yield File(f"an array in {area}, beside the column", xlsx({"Data": [HEAD, [anchor, 1], [0, 2]]}), ["1", "2"])
    for result, kind, words in (("0", "n", "a formula"), ("#REF!", "e", "the spreadsheet error")):
        anchor = f'<c t="{kind}"><f t="array" ref="$B2:C3">1</f><v>{result}</v></c>'
        book = xlsx({"Data": [["ID", "OTHER", "Y"], ["a", anchor, 0], ["b", 0, 0], ["c", 0, 0]]})
        yield File(f"an array of {result}", book, f"cell C2, C3 holds {words}")
    sheet = sheet_xml(_data(1)["Data"]).replace("</sheetData>", '<row r="5"><c/><c t="e"/></row></sheetData>')
    yield File("a numbered row", xlsx({"Data": sheet}), "cell B5 holds")
    yield File("a named cell", xlsx({"Data": [[*"x" * 27, "Y"], ['<c r="AB4" t="e"/>']]}), "cell AB4 holds")
    sheet = re.sub("<(/?)", r"<\1x:", sheet_xml(_data(Odd.ERROR)["Data"])).replace("xmlns=", "xmlns:x=")
    yield File("XML with a prefix", xlsx({"Data": sheet}), "cell B2")
    yield File("a password", compound("EncryptionInfo", b"x"), "a password-protected workbook. Save a copy")


def _xls() -> Iterator[File]:
    yield File("zeros that Excel calculated", xls(_data(Odd.ZERO), extra=[0x1C1]), ["0"])
    yield File("a sheet to be calculated", xls(_data(Odd.ONE, xls_record(0x5E, bytes(2)))), STALE)
    yield File("a password", xls(_data(1), extra=[0x2F]), "a password-protected workbook")
    yield File("another document", compound("WordDocument", b"x"), "an Office document other than a workbook")
    yield File("no end", compound("Workbook", xls_part(5, b"")[:-4]), "has been cut short")
    text = xls_record(0x06, struct.pack("<3H6xHHIHBH", 2, 1, 0, 0xFFFF, 0, 0, 3, 0x1E, 1))
    yield File("a formula whose text never comes", xls(_data(Odd.ONE, text)), UNCALCULATED)
    yield File("a formula of empty text", xls(_data(1, text + xls_record(0x207, b"\0\0\1"))), UNCALCULATED)
    stray, grouped = xls_record(0x207, b"\2\0\0ID"), xls_record(0x208, struct.pack("<2H8xI", 1, 1, 0x101))
    yield File("text that no formula awaits", xls({"Data": [[stray, "Y"], [Odd.TEXT, 1, stray]]}), ["1"])
    yield File("a row that is grouped, and shown", xls({"Data": [HEAD, ["a", 1, grouped]]}), ["1"])
    chart = xls_part(0x20, xls_record(0x205, struct.pack("<3H2B", 1, 1, 0, 42, 1)))
    yield File("an error in a chart", xls({"Data": [*_data(1)["Data"], [chart]]}), ["1"])


def _xlsb() -> Iterator[File]:
    yield File("zeros that Excel calculated", xlsb(_data(Odd.ZERO), extra=["calcChain.bin"]), ["0"])
    for flags, gives in ((b"\1", STALE), (b"\2\1", ["1"]), (b"", ["1"])):
        yield File(f"calculation flags {flags!r}", xlsb(_data(Odd.ONE), calculation=bytes(24) + flags), gives)
    yield File("blank cells", xlsb(_data(None, xlsb_record(12, bytes(4)), 1)), ["", "", "1"])
    endless = xlsb(_data(1, xlsb_record(1, bytes(127))[:2]))
    yield File("a cell that runs past the end", endless, "(sheet 'Data') is damaged … its cells have no end")
    short, rich = xlsb_record(13, bytes(8)), xlsb_record(62, struct.pack("<2I5x", 1, 0))
    for name, row in (("a short cell", ["b", short]), ("two", [short, short]), ("rich text", ["b", rich])):
        yield File(name, xlsb({"Data": [HEAD, ["a", 1], row]}), "cell B3 holds a kind of xlsb cell that is not read")


def _ods() -> Iterator[File]:
    zero = f'{FORMULA} office:value-type="float" office:value="0"'
    yield File("a formula with no result", ods(_data(Odd.ONE, ods_cell(FORMULA))), UNCALCULATED)
    yield File("a formula with text and no type", ods(_data(Odd.ONE, ods_cell(FORMULA, "x"))), UNCALCULATED)
    yield File("a comment", ods(_data(Odd.ONE, ods_cell(zero, note="#N/A"), Odd.ERROR)), "cell B4 holds")
    yield File("repeated rows", ods(_data(1, Odd.ERROR, 1), repeats={1: 2, 2: 3}), "cell B4, B5, B6 holds")
    rows: Rows = [["ID", "A", "B", "Y", "Z"], ["a", ods_cell(f'{zero} table:number-columns-repeated="3"', 0), 1]]
    yield File("repeated columns", ods({"Data": rows}), "cell D2 holds a formula")
    matrix = ods_cell(f'{zero} table:number-matrix-rows-spanned="2" table:number-matrix-columns-spanned="2"', 0)
    yield File("a matrix", ods({"Data": [HEAD, [matrix, 0], [0, 0], [0, 0]]}), "cell B2, B3 holds a formula")
    vast = [[ods_cell('office:value-type="float" office:value="1" table:number-columns-repeated="1001"')]]
    yield File("a vast sheet", ods({"Vast": vast}, repeats={0: 50_000}), "has 50,050,000 cells")
    yield File("a password", ods(_data(1), manifest="<encryption-data/>"), "a password-protected workbook")


def _streams(_: Context) -> Iterator[Row]:
    def found(raw: bytes) -> object:
        try:
            return Compound(raw).stream("name") == stream
        except EOFError:
            return "cut short"

    for length, apart in ((1, False), (65, False), (4095, False), (4096, False), (124 * 512, False), (5000, True)):
        stream, inputs = bytes(i % 251 for i in range(length)), {"bytes": length, "table listed apart": apart}
        raw = compound("Name", stream, listed_apart=apart)
        end = 5 * 512 + length
        yield Row("the stream", inputs, [True, True], [found(raw), found(raw[:end])])
        cuts = (60, 511, 512, 700, 1024, end - 1)
        yield Row(f"cut at {cuts}", inputs, ["cut short"] * len(cuts), [found(raw[:cut]) for cut in cuts])
    for name, next_sector in (("a chain that returns to its start", 4), ("one that leaves the table", 128)):
        raw = compound("Name", stream) + bytes(2**16)
        yield Row(name, {}, "cut short", found(raw[:1044] + struct.pack("<I", next_sector) + raw[1048:]))
    raw = compound("Name", stream := b"x")
    moved = raw[:48] + struct.pack("<I", 5) + raw[52:1044] + struct.pack("<I", END) + raw[1048:] + raw[512:1024]
    observed = [found(moved), found(moved[:-1]), found(raw[:48] + struct.pack("<I", END) + raw[52:])]
    yield Row("a directory at the end; cut; and none", {}, [True, "cut short", "cut short"], observed)


def checks() -> Iterator[Check]:
    def files(write: Callable[..., bytes], own: Callable[[], Iterator[File]]) -> list[File]:
        return [*_any_format(write), *own()]

    for write, own in ((xlsx, _xlsx), (xls, _xls), (xlsb, _xlsb), (ods, _ods)):
        yield reading(
            write.__name__, f"Errors, formulas and hidden parts in {write.__name__}", partial(files, write, own)
        )
    yield reading("sheets", "Which sheet is read", _sheets)
    yield Check("files.streams", "The container of xls", "[MS-CFB]", EXACT, _streams, (), ["R-16"])
