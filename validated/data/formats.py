"""Tell a file's format by its content, and name one that is not read."""

import io
import re
import zipfile
import zlib
from typing import Literal, TypeAlias

from validated.data import limits
from validated.errors import DataError

Workbook: TypeAlias = Literal["xlsx", "xlsb", "xls", "ods"]
Format: TypeAlias = Literal["text", "json", "sas", "parquet"] | Workbook
SAVE_AS = "Save the table as CSV in UTF-8, or as XPT, Dataset-JSON, Parquet or xlsx."
_UNPACK = "Unpack it, and name the data file or its folder."
_FROM_R = "In R, save the table with write.csv() or haven::write_xpt()."
_FROM_EXCEL = "Open it in a spreadsheet program and save it as xlsx or CSV."
_SAS7BDAT = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_R = rb"RD[ABX][23]\n|[XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n"
_COMPRESSED = rb"\x1f\x8b|x[\x01\x9c\xda]|x\^.{0,2000}[\x00-\x08\x0e-\x19]"
"""gzip and zlib. A table may begin with "x^" too, but has no control characters."""
_MARKUP = rb"(?is)(?:\xef\xbb\xbf)?\s*"
_NOT_READ = (
    (_R, "an R data file (RDS or RData)", _FROM_R),
    (rb"\$FL[23]@|.{0,400}SPSS PORT FILE", "an SPSS file", SAVE_AS),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "a Stata file", SAVE_AS),
    (
        rb"\*\*COMPRESSED\*\*|LIB CONTROL ",
        "a SAS CPORT file",
        "Restore it with PROC CIMPORT, and use the sas7bdat file or save it as XPT with the XPORT engine.",
    ),
    (rb"\x00{12}\xc2\xea\x81\x63", "a SAS catalog, which holds formats and no data", "Name the sas7bdat file."),
    (rb"%PDF-", "a PDF document", SAVE_AS),
    (rb"\{\\rtf", "an RTF document", SAVE_AS),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", SAVE_AS),
    (rb"ARROW1\x00|FEA1.{0,64}\x00", "an Arrow (Feather) file", SAVE_AS),
    (rb"PARE.{0,64}\x00", "an encrypted Parquet file", "Save a copy without encryption."),
    (rb"SQLite format 3\x00", "an SQLite database", SAVE_AS),
    (rb".{4}Standard (?:Jet|ACE) DB", "an Access database", SAVE_AS),
    (rb"\x89HDF", "an HDF5 file", SAVE_AS),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", SAVE_AS),
    (rb"\x80[\x02-\x05]", "a Python pickle", SAVE_AS),
    (rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00.\x00", "an Excel sheet from before 1995", _FROM_EXCEL),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\x00 ]", "a tar archive", _UNPACK),
    (rb"PK\x05\x06", "an empty zip archive", SAVE_AS),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file itself with git lfs pull."),
    (_MARKUP + rb"(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|table|head|meta)\b", "an HTML page", _FROM_EXCEL),
    (_MARKUP + rb"<\?xml.*office:spreadsheet", "an XML spreadsheet", _FROM_EXCEL),
    (_MARKUP + rb"<(?:\?xml|ODM)\b", "an XML document", SAVE_AS),
    (_MARKUP + rb"\[\s*[\[{]", "JSON, but not CDISC Dataset-JSON", SAVE_AS),
)


def not_read(source: str, what: str, remedy: str = SAVE_AS) -> DataError:
    return DataError(f"{source} is not in a supported format: it is {what}. {remedy}")


def protected(source: str) -> DataError:
    return not_read(source, "a password-protected workbook", "Save a copy without the password, as xlsx or CSV.")


def cut_short(source: str, sign: str) -> DataError:
    return DataError(f"{source} has been cut short: {sign}. Copy it or export it again.")


def identify(source: str, raw: bytes) -> tuple[Format, bytes]:
    """The format, and the bytes to read in it: those of compressed Dataset-JSON (DSJC) are unpacked."""
    if raw.startswith(b"HEADER RECORD*******") or raw[12:32] == _SAS7BDAT:
        return "sas", raw
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return "parquet", raw
    if raw.startswith(b"PK\x03\x04"):
        return _zipped(source, raw), raw
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls", raw
    if re.match(_COMPRESSED, raw, re.DOTALL):
        return "json", _inflated(source, raw)
    for signature, what, remedy in _NOT_READ:
        if re.match(signature, raw[:2000], re.DOTALL):
            raise not_read(source, what, remedy)
    return "json" if _is_json(raw) else "text", raw


def _is_json(raw: bytes) -> bool:
    return raw[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{")


def _inflated(source: str, raw: bytes) -> bytes:
    """DSJC is a zlib stream, which some writers wrap as gzip, in one member or several."""
    either = zlib.MAX_WBITS | 32
    head = zlib.decompressobj(either).decompress(raw, 2000)
    if re.match(_R, head):
        raise not_read(source, *_NOT_READ[0][1:])
    if head and not _is_json(head):
        raise not_read(source, f"compressed with {'gzip' if raw[0] == 0x1F else 'zlib'}", _UNPACK)
    content = bytearray()
    while raw.strip(b"\x00\r\n"):
        stream = zlib.decompressobj(either)
        content += stream.decompress(raw, limits.MAX_BYTES + 1 - len(content))
        limits.within(source, len(content), limits.MAX_BYTES, "bytes or more when unpacked")
        if not stream.eof:
            raise cut_short(source, "its compressed data have no end")
        raw = stream.unused_data
    return bytes(content)


def _zipped(source: str, raw: bytes) -> Workbook:
    if not zipfile.is_zipfile(io.BytesIO(raw)):
        raise cut_short(source, "it begins as a workbook or a zip archive, but lacks the list of contents at the end")
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
        kind: Workbook
        if "xl/workbook.xml" in names:
            kind = "xlsx"
        elif "xl/workbook.bin" in names:
            kind = "xlsb"
        elif "mimetype" in archive.namelist() and b"opendocument.spreadsheet" in archive.open("mimetype").read(99):
            kind = "ods"
        elif "word/document.xml" in names:
            raise not_read(source, "a Word document")
        elif "index/document.iwa" in names:
            raise not_read(source, "an Apple Numbers document", "Export it as xlsx or CSV.")
        else:
            raise not_read(source, "a zip archive", _UNPACK)
        unpacked = sum(each.file_size for each in archive.infolist())
        limits.within(source, unpacked, limits.MAX_BYTES, "bytes when unpacked")
        if kind == "ods" and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise protected(source)
    return kind
