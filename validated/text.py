"""Bytes to text, and names to keys, for every file that a user saves."""

import codecs
import re
import unicodedata

WESTERN = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = re.compile("[\udc80-\udcff]")
"""Stands in a text for a byte that its encoding does not have."""


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark states, or that the zeros of UTF-16 show."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def decode_as(raw: bytes, encoding: str) -> str:
    """Text with plain line ends. A byte that the encoding does not have is kept, as `UNDECODED`."""
    text = raw.decode(encoding, "surrogateescape").lstrip("\ufeff").rstrip("\x1a\x00")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(raw: bytes) -> str:
    """For text of which only the ASCII counts: whatever is neither marked nor UTF-8 is taken to be Western."""
    text = decode_as(raw, marked_encoding(raw) or "utf-8")
    return decode_as(raw, WESTERN) if UNDECODED.search(text) else text


def tidy(text: str) -> str:
    """Text without padding, doubled spaces or invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.split())


def key(text: str) -> str:
    """The form in which two names or labels are compared: padding, case and full width do not count."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def label_key(text: str) -> str:
    """As `key`, and a whole number matches itself however many zero decimals it was saved with."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", key(text))
