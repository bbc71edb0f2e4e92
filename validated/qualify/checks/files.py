"""Files other than workbooks: what is in them is read, what is faulty is refused, and what is unused is ignored."""

import bz2
import csv
import gzip
import json
import lzma
import pickle
import zlib
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._reading import File, read, reading
from validated.qualify.checks._typed_files import SAS7BDAT, ndjson, parquet, xpt
from validated.qualify.checks._workbooks import zipped

NOTED = "row 3 is empty in every column that the plan uses"


def _code_pages() -> Iterator[File]:
    for write in (ndjson, xpt):

        def holding(used: bytes, unused: bytes = b"x", write: Any = write) -> bytes:
            y, other = "<" + "y" * len(used), "<" + "o" * len(unused)
            content: bytes = write({"ID": ["1"], "Y": [y], "OTHER": [other]})
            return content.replace(y.encode(), used + b" ").replace(other.encode(), unused + b" ")

        for label, encoding in (("Юг", "cp1251"), ("東日本", "shift_jis")):
            content = holding(label.encode(encoding))
            yield File(f"{write.__name__}, {encoding}", content, "column Y: row 1 holds … data.encoding")
            yield File(f"{write.__name__}, {encoding} named", content, [label], options={"encoding": encoding})
        yield File(f"{write.__name__}, Western", holding("Süd".encode("cp1252")), ["Süd"], ["the text of Y ('Süd')"])
        yield File(f"{write.__name__}, stray bytes unused", holding("Süd".encode(), b"\x81\x8d"), ["Süd"])


def _tables() -> Iterator[File]:
    gaps: dict[str, list[Any]] = {
        "ID": ["a", " ", "", "b"],
        "Y": [1, None, None, 0],
        "NOTE": ["", "", "total", ""],
        "MORE": [""] * 4,
    }
    for write in (pd.DataFrame, xpt, parquet, ndjson):
        yield File(f"{write.__name__}, empty rows", write(gaps), ["1", "0"], [NOTED])
        yield File(f"{write.__name__}, no wanted column", write({"P": [1]}), "has no column Y. Choose from: P.")
    for write in (pd.DataFrame, parquet, ndjson):
        yield File(f"{write.__name__}, a list unused", write({"ID": ["a"], "Y": [1], "OTHER": [[1, 2]]}), ["1"])
        yield File(f"{write.__name__}, a list used", write({"ID": ["a"], "Y": [[1, 2]]}), "row 1 holds a list")
    yield File("a named index", pd.DataFrame({"Y": [3], "ID": [1], "Z": [5]}).set_index(["Z", "Y"]), ["3"])
    yield File("a column after an index", pd.DataFrame({"ID": [1], "Z": [5], "Y": [3]}).set_index("ID"), ["3"])
    yield File("an index that is a column too", pd.DataFrame({"Y": [3]}).set_index("Y", drop=False), ["3"])
    yield File("single precision", pd.DataFrame({"Y": np.array([1.681, -0.0], np.float32)}), ["1.681", "0"])
    yield File("truth and bytes", pd.DataFrame({"Y": [True, b"x", Decimal("1.50")]}), ["1", "x", "1.50"])
    yield File("a zero with a sign, among texts", pd.DataFrame({"Y": ["x", -0.0]}), ["x", "0"])
    yield File("a list among every other kind", pd.DataFrame({"Y": ["x", 1.5, 2, [1]]}), "row 4 holds a list")
    yield File("bytes that are no text", pd.DataFrame({"Y": [b"\xff"]}), "bytes that are not UTF-8")
    yield File("5,001 columns", pd.DataFrame(np.ones((1, 5001))), "has 5,001 columns, and the limit is 5,000")


def _parquet_files() -> Iterator[File]:
    import pyarrow

    broken = pyarrow.array([b"\xff"]).view(pyarrow.string())
    yield File("a broken column, unused", parquet({"Y": [1], "TEXT": broken}), ["1"], wanted=[])
    yield File("a broken column, used", parquet({"Y": broken}), "row 1 holds what cannot be read")
    yield File("large whole numbers", parquet({"ID": [1, 2], "Y": [2**60 + 1, None]}), [str(2**60 + 1), ""])
    yield File(
        "a column that was pandas' index", pd.DataFrame({"ID": [1], "Y": [3]}).set_index("Y").to_parquet(), ["3"]
    )
    yield File("a doubled name", parquet(pyarrow.table([[1], [2]], names=["Y", "Y"])), "has 2 columns named Y")
    yield File("cut short", parquet({"Y": [1]})[:-1], "lacks the end of a Parquet file")
    yield File("too many rows", parquet({"Y": pyarrow.nulls(5_000_001)}), "has 5,000,001 rows")
    nothing = parquet({f"C{i}": pyarrow.nulls(2_600_000) for i in range(20)})
    yield File("too many cells", nothing, "has 52,000,000 cells", wanted=[])
    yield File("text that begins alike", b"PAR1,Y\n1,2\n", ["2"])


def _dataset_json() -> Iterator[File]:
    table: dict[str, list[Any]] = {"ID": [1, 2], "Y": ["70.400", "7,040"]}
    plain, texts = ndjson(table), table["Y"]
    typed = [{"name": "ID"}, {"name": "Y", "dataType": "decimal"}]
    yield File("decimals", ndjson(table, columns=typed), ["70.4", "7040"])
    yield File("words among decimals", ndjson({"ID": [1, 2], "Y": ["1.0", "x"]}, columns=typed), ["1.0", "x"])
    yield File("numbers among decimals", ndjson({"ID": [1, 2], "Y": [" 1.0", 2]}, columns=typed), ["1", "2"])
    group = {"records": 1, "items": [{"name": "Y", "type": "float"}], "itemData": [["1.50"]]}
    for part in ("clinicalData", "referenceData"):
        yield File(f"version 1.0, {part}", json.dumps({part: {"itemGroupData": {"A": group}}}).encode(), ["1.5"])
    both = json.dumps({"clinicalData": {"itemGroupData": {"A": group, "B": group}}}).encode()
    for name, content in (
        ("two datasets", both),
        ("other JSON", b'{"columns": ["Y"]}'),
        ("none", b'{"columns": [{}]}'),
    ):
        yield File(name, content, "not one dataset in CDISC Dataset-JSON")
    yield File("a tab in a text", b'\xef\xbb\xbf {"columns": [{"name": "Y"}], "rows": [["a\tb"]]}', ["a b"])
    yield File("a row too few", ndjson(table, records=3), "does not have the records or columns")
    yield File("a cell too few", plain.replace(b"[2, ", b"["), "does not have the records or columns")
    yield File("a row that is no list", plain.replace(b'[2, "7,040"]', b'"ab"'), "does not have the records")
    yield File("cut in a row", plain[:-3], "is not valid JSON")
    yield File("too many rows", ndjson(table, records=5_000_001), "has 5,000,001 rows, and the limit is 5,000,000")
    yield File("as many as may be", ndjson(table, records=5_000_000), "does not have the records")
    packings = {"zlib": zlib.compress(plain), "zlib, level 3": zlib.compress(plain, 3)}
    packings["gzip, in two members"] = gzip.compress(plain[:20]) + gzip.compress(plain[20:]) + b"\n"
    for name, content in packings.items():
        yield File(name, content, texts)
        yield File(f"{name}, cut", content[:-9], "its compressed data have no end")
    yield File("text that begins as zlib does", "x^2,Y\né,2\n".encode(), ["2"])


def _transport() -> Iterator[File]:
    hundred = {"ID": [f"S{i:03}" for i in range(100)], "Y": range(100)}
    for version in (5, 8):
        content = xpt(hundred, version)
        start = content.index(b"S000")
        yield File(f"version {version}", content, list(map(str, range(100))))
        for end, words in (
            (160, "before its data"),
            (start + 81, "within a record"),
            (start + 160, "middle of row 14"),
        ):
            yield File(f"version {version}, cut at {end}", content[:end], f"has been cut short … {words}")
    yield File("version 8, cut after a row", content[: start + 240], "it has 20 of the 100 rows that it declares")
    many = {"ID": range(999), "Y": range(999)}
    doubt = "the size is that of a copy cut short. Check that it has 95."
    yield File("cut after a row and a block", xpt(many)[:2560], list(map(str, range(95))), [doubt])
    whole = {"ID": range(95), "Y": range(95)}
    yield File("whole, at a block's end, with its count", xpt(whole, 8), list(map(str, range(95))))
    yield File("whole, with padding", xpt({"ID": range(94), "Y": range(94)}), list(map(str, range(94))))
    padded = xpt({"ID": ["a" * 200, " " * 199 + "b"], "Y": [1, 2]})
    yield File("cut within blanks", padded[: padded.index(b"aaa") + 320], "middle of row 2")
    wide = xpt({"ID": ["a" * 300, "b"], "Y": [1, 2]}, 8)
    yield File("a column of 300 bytes", wide, ["1", "2"])
    yield File("two datasets", content + content[240:], "holds 2 datasets")
    quoted = xpt({"ID": [" HEADER RECORD*******MEMBER  HEADER RECORD!!!!!!!"], "Y": [1]})
    yield File("a header's words in a cell", quoted, ["1"])
    yield File("52 columns", xpt({f"C{i}": [i] for i in range(50)} | {"Y": [7], "Z": [8]}), ["7"], wanted=[])
    doubled = xpt({"ID": ["a"], "Y": [1], "QQ": [2], "ZZ": [3]})
    yield File("a doubled name, unused", doubled.replace(b"ZZ", b"QQ"), ["1"])
    yield File("a doubled name, used", doubled.replace(b"ZZ", b"Y "), "2 columns named Y")
    styles: dict[str, dict[float, str]] = {
        "DATE9.": {23012: "2023-01-02", -99999: "1686-03-18", -1e5: "-100000", 1e6: "1000000"},
        "E8601DT.": {
            1988272800: "2023-01-02 10:00:00",
            -100_001: "1959-12-30 20:13:19",
            1e5: "100000",
            1e10: "10000000000",
        },
        "BEST12.": {23012: "23012"},
    }
    for style, cells in styles.items():
        yield File(style, xpt({"Y": list(cells)}, variable_format={"Y": style}), list(cells.values()))


def _text() -> Iterator[File]:
    lines = b"ID,Y\n" + b"a,12345\n" * 63
    yield File("512 bytes, with no last line end", lines + b"a,1", [*["12345"] * 63, "1"], ["a copy cut short"])
    yield File("512 bytes, with one", lines + b"a,\n", [*["12345"] * 63, ""])
    yield File("zeros where a copy stopped", lines * 4 + bytes(256), "copied only in part")
    yield File("zeros from byte 2,000", b"ID,Y\n" + b"a,12\n" * 399 + bytes(256), "copied only in part")
    yield File("fewer zeros", b"ID,Y\n" + b"a,1\n" * 600 + bytes(255), ["1"] * 600)
    yield File("a long cell", b"ID,Y,X\na,1," + b"long" * 50_000 + b"\n", ["1"])
    yield File("49 title rows", b"Title\n" * 49 + b"ID,Y\na,1\n", ["1"])
    yield File("50", b"Title\n" * 50 + b"ID,Y\na,1\n", "more cells than the 1 names in row 1")
    yield File("too many rows", b"\n" * 5_000_001, "has 5,000,001 rows")
    yield File("every column, wanted by no name", b",Y,X\n1,2,remark\n", ["2"], wanted=[])
    for name, content in {
        "compressed with gzip. Unpack": gzip.compress(b"ID,Y\n"),
        "compressed with zlib": zlib.compress(b"ID,Y\n"),
        "compressed with bzip2": bz2.compress(b"ID,Y\n"),
        "compressed with xz": lzma.compress(b"ID,Y\n"),
        "a zip archive": zipped({"adsl.csv": "ID,Y\n", "mimetype": "application/epub+zip"}),
        "a Word document": zipped({"word/document.xml": ""}),
        "an Apple Numbers document": zipped({"Index/Document.iwa": ""}),
        "an R data file (RDS or RData). In R": gzip.compress(b"X\n\x00\x00\x00\x03"),
        "a SAS CPORT file": b"**COMPRESSED** " * 5,
        "a PDF document": b"%PDF-1.7\n",
        "a Python pickle": pickle.dumps([1]),
        "an HTML page": b"<html><table>",
        "JSON, but not CDISC": b'[{"ID": 1}]',
    }.items():
        yield File(name, content, f"is not in a supported format: it is {name}")
    yield File("the start of a sas7bdat file", SAS7BDAT, "is damaged or cut short")


def _first_bytes() -> Iterator[File]:
    """JSON shows itself within 200 bytes, other formats within 2,000, and a header within 100,000."""
    yield File("JSON after 199 blanks", b" " * 199 + ndjson({"Y": [1]}), ["1"])
    yield File("a title in braces after 200", b" " * 200 + b"{draft}\nID,Y\na,1\n", ["1"])
    for length, kind in ((2000, "an XML spreadsheet"), (2001, "an XML document")):
        yield File(f"XML that shows its kind by {length}", b"<?xml" + b"office:spreadsheet".rjust(length - 5), kind)
    for length, gives in ((100_000, ["1"]), (100_001, "has no column Y")):
        yield File(f"a header that ends at {length}", b"Title" + b"\nY".rjust(length - 5) + b"\n1\n", gives)


def _csv_settings(_: Context) -> Iterator[Row]:
    usual = csv.field_size_limit(1234)
    try:
        read(File("any text", b"Y\n1\n", ["1"]))
    finally:
        left = csv.field_size_limit(usual)
    yield Row("the caller's limit on a field", {}, 1234, left)


def checks() -> Iterator[Check]:
    yield reading("code-pages", "Code pages in Dataset-JSON and XPT", _code_pages)
    yield reading("tables", "Empty rows and odd cells in typed tables", _tables)
    yield reading("parquet", "Parquet", _parquet_files)
    yield reading("json", "CDISC Dataset-JSON", _dataset_json)
    yield reading("xpt", "SAS transport files", _transport)
    yield reading("text", "Text files at their limits, and foreign formats", _text)
    yield reading("first-bytes", "How far into a file its format is looked for", _first_bytes)
    yield Check(
        "files.settings", "Reading changes no setting", "Python's csv module", EXACT, _csv_settings, (), ["R-16"]
    )
