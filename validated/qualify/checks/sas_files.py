"""SAS datasets, and what the headers of a transport file do and do not state."""

from collections.abc import Iterator

from validated.qualify.check import Check
from validated.qualify.checks._reading import File, reading
from validated.qualify.checks._typed_files import sas7bdat, xpt

NONE, UTF_8, CYRILLIC = 0, 20, 61
"""SAS's numbers for encodings."""


def _datasets() -> Iterator[File]:
    content = sas7bdat({"ID": [b"a", b"b"], "Y": [1.5, -2]})
    yield File("numbers", content, ["1.5", "-2"])
    yield File("cut short", content[:-1], "is damaged or cut short")
    yield File("dates", sas7bdat({"Y": [23012]}, style="DATE"), ["2023-01-02"])
    south, western = "Юг".encode("cp1251"), "Süd".encode("cp1252")
    yield File("a stated code page", sas7bdat({"Y": [south]}, CYRILLIC), ["Юг"])
    yield File("before the plan's", sas7bdat({"Y": [south]}, CYRILLIC), ["Юг"], options={"encoding": "cp1250"})
    for name, code_page in (("none stated", NONE), ("UTF-8 wrongly stated", UTF_8)):
        yield File(f"{name}, Western", sas7bdat({"Y": [western]}, code_page), ["Süd"], ["the text of Y ('Süd')"])
        yield File(f"{name}, named", sas7bdat({"Y": [south]}, code_page), ["Юг"], options={"encoding": "cp1251"})


def _counting(content: bytes, count: bytes) -> bytes:
    """With this where version 8 states its number of rows."""
    at = content.index(b"HEADER RECORD*******OBS") + 48
    return content[:at] + count.rjust(15) + content[at + 15 :]


def _headers() -> Iterator[File]:
    five, eight = (xpt({"Y": [7]}, version) for version in (5, 8))
    for part in (b"NAMESTR", b"OBS"):
        end = five.index(b"HEADER RECORD*******" + part)
        yield File(f"cut before {part.decode()}", five[:end], "has been cut short … before its data")
    yield File("version 8 with no count", _counting(eight, b"0"), ["7"])
    yield File("version 5 has none, whatever stands there", _counting(five, b"99"), ["7"])
    yield File("rows of one byte", xpt({"Y": ["a"] * 80}, 8), ["a"] * 80)
    yield File("a whole record of padding", xpt({"ID": ["a" * 152], "Y": [7]}) + b" " * 80, ["7"])


def checks() -> Iterator[Check]:
    yield reading("sas7bdat", "SAS datasets, and their code pages", _datasets)
    yield reading("xpt-headers", "The headers of SAS transport files", _headers)
