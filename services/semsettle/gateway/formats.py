"""What a file holds, told from its content and never from its name."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple, TypeAlias

from semsettle.gateway import limits
from semsettle.gateway.archives import Unpacker
from semsettle.gateway.auction_files import text_auction
from semsettle.gateway.content import Content, excerpt, from_the_start, size_of
from semsettle.gateway.decoding import decoded
from semsettle.gateway.delimited import delimited_grid
from semsettle.gateway.documents import json_grid, xml_grid
from semsettle.gateway.grids import Grid
from semsettle.gateway.refusals import refusal
from semsettle.market.errors import InputError

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_FOR_THE_EYE = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff")
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.|~\$|Thumbs\.db$|desktop\.ini$)")

_WEB_PAGE = re.compile(r"\s*<(?:!doctype html|html|head|body)", re.IGNORECASE)
_XML = re.compile(r"\s*<(?:[?!]|[\w:]+[\s>/])")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{\]])")
_TOML = re.compile(
    r"""(?:\s*+#.*+)*+\s*+(?:\[\[?\s*+["']?[A-Za-z_][\w."' -]*+\]\]?\s*?[#\n]|(?!sep=)[\w.]++ *=)"""
)


class RulebookText(NamedTuple):
    name: str
    digest: str
    text: str


class Part(NamedTuple):
    """One table or overlay of a file, or why it could not be read. `named` if it is the whole file."""

    content: "Grid | RulebookText | InputError"
    named: bool


Advance: TypeAlias = Callable[[float], None]


def is_litter(path: str) -> bool:
    """What an operating system or a spreadsheet leaves beside people's files."""
    return bool(_LITTER.search(path.removeprefix("./")))


@dataclass
class Opener:
    """Opens one file. `vocabulary` holds the plain names by which a header is told from a title.

    With `piece_bytes`, delimited text that is longer is cut into pieces, which wait on disk.
    """

    vocabulary: Collection[str]
    notices: list[str]
    advance: Advance = lambda share: None
    piece_bytes: int | None = None
    _unpacker: Unpacker = field(default_factory=Unpacker)

    def parts(self, name: str, content: Content, *, named: bool = True, depth: int = 0) -> Iterator[Part]:
        try:
            if size_of(content) > limits.MOST_FILE_BYTES:
                raise refusal(name, limits.over("its size", limits.MOST_FILE_BYTES))
            start = excerpt(content, 0, 8)
            if start.startswith((*_ZIP, _GZIP)):
                yield from self._unpacked(name, content, named, depth + 1)
            elif start.startswith(_OLD_OFFICE):
                raise refusal(name, "is an old or password-protected Office file: save it as .xlsx or CSV")
            elif start.startswith(_FOR_THE_EYE):
                self._pass_over(name, "is a PDF or a picture", named)
            else:
                yield Part(self._text(name, content), named)
        except InputError as error:
            yield Part(error, named)

    def _unpacked(self, name: str, content: Content, named: bool, depth: int) -> Iterator[Part]:
        if depth > limits.MOST_ARCHIVE_DEPTH:
            raise refusal(name, f"is an archive nested deeper than the limit of {limits.MOST_ARCHIVE_DEPTH}")
        if excerpt(content, 0, len(_GZIP)) == _GZIP:
            unpacked = self._unpacker.gunzipped(name, content)
            yield from self.parts(name, unpacked.file, named=named, depth=depth)
            return
        listed = self._unpacker.listed(name, content)
        members = self._unpacker.members(name, content)
        if "xl/workbook.xml" in listed:
            from semsettle.gateway.workbooks import workbook_grids

            parts = ((member, b"".join(from_the_start(unpacked.file))) for member, unpacked in members)
            sheets = list(workbook_grids(name, parts, self.vocabulary, self.notices))
            if not sheets:
                self._pass_over(name, "is a workbook with nothing on a visible sheet", named)
            yield from (Part(sheet, named and len(sheets) == 1) for sheet in sheets)
        elif "word/document.xml" in listed:
            self._pass_over(name, "is a Word document", named)
        elif "[Content_Types].xml" in listed or "mimetype" in listed:
            raise refusal(name, "is an office file, but not an XLSX workbook: save it as .xlsx or CSV")
        elif not listed:
            self._pass_over(name, "is an empty archive", named)
        else:
            for member, unpacked in members:
                if not is_litter(member):
                    yield from self.parts(f"{name}/{member}", unpacked.file, named=False, depth=depth)

    def _text(self, name: str, content: Content) -> Grid | RulebookText:
        digest = _digest(content)
        text = decoded(name, content, self.notices)
        opening = text.opening
        if not opening:
            raise refusal(name, "is empty")
        if _WEB_PAGE.match(opening):
            raise refusal(name, "is a web page, not a report: the download may have failed")
        if _TOML.match(opening) and re.search(r"\bfrom\s*=", opening):
            return RulebookText(name, digest, text.whole())
        if document := xml_grid if _XML.match(opening) else json_grid if _JSON.match(opening) else None:
            if text.length > limits.MOST_DOCUMENT_BYTES:
                raise refusal(name, limits.over("its size, for XML or JSON,", limits.MOST_DOCUMENT_BYTES))
            return document(name, digest, text.whole())
        if auction := text_auction(name, digest, text):
            return auction
        return delimited_grid(name, digest, text, self.vocabulary, self.advance, self.piece_bytes)

    def _pass_over(self, name: str, cause: str, named: bool) -> None:
        if named:
            raise refusal(name, f"{cause}, and holds no table")
        self.notices.append(f"{name}: skipped: it {cause}")


def _digest(content: Content) -> str:
    digest = sha256()
    for block in from_the_start(content):
        digest.update(block)
    return digest.hexdigest()
