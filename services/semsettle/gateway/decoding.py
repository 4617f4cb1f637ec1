"""Bytes to text, in the encodings that Windows and spreadsheets save."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from semsettle.gateway import limits
from semsettle.gateway.content import Content, excerpt, from_the_start, line_at, offset_of
from semsettle.gateway.refusals import refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_PAIR = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_ACCENT = re.compile(rb"[\x80-\xff]")
_NOT_IN_WINDOWS_1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_ANOTHER_SCRIPT = re.compile(rb"[^\x00-\x7f\xa0]{4}")
"""Western words have an accent here and there. A run of them is some other code page, misread."""
_END_OF_FILE = "\x1a"
_OPENING = 1 << 18


@dataclass(frozen=True)
class Text:
    """Content that is known to decode. `opening` is enough of it to tell its format, or empty if blank."""

    content: Content
    encoding: str
    length: int
    opening: str

    def blocks(self) -> Iterator[str]:
        return _tidied(_decoded_blocks(self.content, self.encoding))

    def whole(self) -> str:
        return "".join(self.blocks())


class _UndecodableError(Exception):
    def __init__(self, offset: int, encoding: str) -> None:
        self.offset = offset
        self.encoding = encoding


def decoded(name: str, content: Content, notices: list[str]) -> Text:
    """The text, without a byte-order mark and with every line ended by a line feed alone."""
    encoding = _marked(excerpt(content, 0, 200))
    try:
        return _text(name, content, encoding or "utf-8")
    except _UndecodableError as error:
        if encoding or offset_of(content, _UTF8_PAIR) is not None:
            cause = f"is damaged or mixes encodings: byte {error.offset:,} is not {error.encoding.upper()}"
            raise refusal(name, cause, line_at(content, error.offset)) from None
    return _windows_text(name, content, notices)


def _text(name: str, content: Content, encoding: str) -> Text:
    length, opening, binary = 0, "", False
    for block in _tidied(_decoded_blocks(content, encoding)):
        length += len(block)
        binary = binary or "\0" in block
        if len(opening) < _OPENING and (opening or not block.isspace()):
            opening += block
    if binary:
        raise refusal(name, "is not text, a workbook or an archive")
    return Text(content, encoding, length, opening)


def _decoded_blocks(content: Content, encoding: str) -> Iterator[str]:
    decoder, end = codecs.getincrementaldecoder(encoding)(), 0
    for block in chain(from_the_start(content), [b""]):
        end += len(block)
        try:
            yield decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            raise _UndecodableError(end - len(error.object) + error.start, error.encoding) from None


def _tidied(blocks: Iterator[str]) -> Iterator[str]:
    begun, undecided = False, ""
    for block in blocks:
        text = undecided + block if begun else block.lstrip("\ufeff")
        begun = begun or bool(text)
        # What these two characters mean depends on what follows them.
        end = max(len(text.rstrip("\r" + _END_OF_FILE)), len(text) - limits.LONGEST_ROW)
        undecided = text[end:]
        yield _with_line_feeds(text[:end])
    yield _with_line_feeds(undecided.rstrip(_END_OF_FILE))


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Headers are ASCII, so UTF-16 without a mark shows as a zero in every other byte.
    even, odd = start[0::2], start[1::2]
    if odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def _windows_text(name: str, content: Content, notices: list[str]) -> Text:
    if any(offset_of(content, sign) is not None for sign in (_NOT_IN_WINDOWS_1252, _ANOTHER_SCRIPT)):
        raise refusal(name, "is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV UTF-8")
    if (accent := offset_of(content, _ACCENT)) is not None:
        around = excerpt(content, max(accent - 12, 0), accent + 13).decode("cp1252")
        notices.append(f"{name}: is not UTF-8, so it was read as Windows-1252, as in {around!r}")
    return _text(name, content, "cp1252")
