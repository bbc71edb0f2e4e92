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


def decode(raw: bytes) -> str:
    return decode_naming(raw, None)[0]


def decode_naming(raw: bytes, code_page: str | None) -> tuple[str, bool]:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8 if the bytes say so, else by the code page.

    The flag says that none was given, and that Windows's Western one was assumed.
    """
    assumed = False
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text, assumed = raw.decode(code_page or WESTERN), code_page is None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise UnicodeError("it holds binary data")
    return text.replace("\r\n", "\n").replace("\r", "\n"), assumed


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
