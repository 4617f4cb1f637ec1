"""Bytes to text, in the encodings that Windows and spreadsheets save."""

import codecs
import re

from semsettle.gateway.grids import refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_PAIR = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_ANOTHER_SCRIPT = re.compile(r"[^\x00-\x7f\xa0]{4}")
"""Western words have an accent here and there. A run of them is some other code page, misread."""


def decoded(name: str, content: bytes, notices: list[str]) -> str:
    """The text, without a byte-order mark and with every line ended by a line feed alone."""
    encoding = _marked(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _UTF8_PAIR.search(content):
            cause = f"is damaged or mixes encodings: byte {error.start:,} is not {error.encoding.upper()}"
            raise refusal(name, cause, content.count(b"\n", 0, error.start) + 1) from None
        text = _windows_text(name, content, notices)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise refusal(name, "is not text, a workbook or an archive")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Headers are ASCII, so UTF-16 without a mark shows as a zero in every other byte.
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def _windows_text(name: str, content: bytes, notices: list[str]) -> str:
    text = content.decode("cp1252", errors="replace")
    if "\ufffd" in text or _ANOTHER_SCRIPT.search(text):
        raise refusal(name, "is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV UTF-8")
    if accent := re.search(r"[^\x00-\x7f]", text):
        around = text[max(accent.start() - 12, 0) : accent.end() + 12]
        notices.append(f"{name}: is not UTF-8, so it was read as Windows-1252, as in {around!r}")
    return text
