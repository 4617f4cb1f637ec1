"""What a file holds, told from its content and never from its name."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from semsettle.gateway import limits
from semsettle.gateway.archives import Unpacker
from semsettle.gateway.auction_files import text_auction
from semsettle.gateway.content import Content, excerpt, from_the_start, line_at, size_of
from semsettle.gateway.decoding import decoded
from semsettle.gateway.delimited import delimited_grid
from semsettle.gateway.documents import json_grid, xml_grid
from semsettle.gateway.grids import Grid
from semsettle.gateway.own_output import is_our_json
from semsettle.gateway.refusals import refusal
from semsettle.gateway.remarks import Remarks
from semsettle.market.errors import InputError

if TYPE_CHECKING:
    from semsettle.gateway.sheets.sheet import Sheet

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_FOR_THE_EYE = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff")
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.|~\$|Thumbs\.db$|desktop\.ini$)")

_WEB_PAGE = re.compile(r"\s*<(?:!doctype html|html|head|body)", re.IGNORECASE)
_XML = re.compile(r"\s*<(?:[?!]|[\w:]+[\s>/])")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{\]])")
_RECORD = re.compile(r'\s*\{(?!.*"(?:rows|items)":)', re.DOTALL)
_TOML = re.compile(
    r"""(?:\s*+#.*+)*+\s*+(?:\[\[?\s*+["']?[A-Za-z_][\w."' -]*+\]\]?\s*?[#\n]|(?!sep=)[\w.]++ *=)"""
)
_TOML_KEY = re.compile(
    r"\bfrom\s*=|^[ \t]*(?:kind *=|format *= *\d|\[\[[\w.]+\]\]|\[columns\])", re.MULTILINE
)
_ROWS_AROUND = 2 * limits.MOST_ROWS_ABOVE_HEADER
_OPEN_SHEET = b"application/vnd.oasis.opendocument.spreadsheet"


class TomlText(NamedTuple):
    """An overlay on the rulebook, or a mapping."""

    name: str
    digest: str
    text: str


class Part(NamedTuple):
    """One table or overlay of a file, or why it could not be read. `named` if it is the whole file.

    `siblings` are the other sheets of its workbook.
    """

    content: "Grid | TomlText | InputError"
    named: bool
    siblings: Sequence[Grid] = ()


Advance: TypeAlias = Callable[[float], None]


def is_litter(path: str) -> bool:
    """What an operating system or a spreadsheet leaves beside people's files."""
    return bool(_LITTER.search(path.removeprefix("./")))


def is_toml(opening: str) -> bool:
    return bool(_TOML.match(opening) and _TOML_KEY.search(opening))


@dataclass
class Opener:
    """Opens one file. `vocabulary` holds the plain names by which a header is told from a title.

    With `piece_bytes`, delimited text that is longer is cut into pieces, which wait on disk. Text of more
    than `most_rows` is refused before it is cut. `read_xml` takes a name, a digest and the text.
    """

    vocabulary: Collection[str]
    remarks: Remarks
    advance: Advance = lambda share: None
    piece_bytes: int | None = None
    most_rows: int | None = None
    read_xml: Callable[[str, str, str], Grid] = xml_grid
    _unpacker: Unpacker = field(default_factory=Unpacker)

    def parts(self, name: str, content: Content, *, named: bool = True, depth: int = 0) -> Iterator[Part]:
        try:
            if size_of(content) > limits.MOST_FILE_BYTES:
                raise refusal(name, limits.over("its size", limits.MOST_FILE_BYTES))
            start = excerpt(content, 0, 8)
            if start.startswith((*_ZIP, _GZIP)):
                yield from self._unpacked(name, content, named, depth + 1)
            elif start.startswith(_OLD_OFFICE):
                from semsettle.gateway.sheets.xls import xls_sheets

                yield from self._workbook(name, xls_sheets(name, b"".join(from_the_start(content))), named)
            elif start.startswith(_FOR_THE_EYE):
                self._pass_over(name, "is a PDF or a picture", named)
            elif not start and not named:
                self.remarks.warn(name, "skipped: it is empty")
            elif found := self._text(name, content, named):
                yield Part(found, named)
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
        if "xl/workbook.xml" in listed or "mimetype" in listed:
            from semsettle.gateway.sheets.ods import ods_sheets
            from semsettle.gateway.sheets.xlsx import xlsx_sheets

            parts = {member: b"".join(from_the_start(unpacked.file)) for member, unpacked in members}
            if "xl/workbook.xml" in parts:
                yield from self._workbook(name, xlsx_sheets(name, parts), named)
            elif parts.get("mimetype", b"").startswith(_OPEN_SHEET):
                yield from self._workbook(name, ods_sheets(name, parts), named)
            else:
                self._pass_over(name, "is a document", named)
        elif "word/document.xml" in listed:
            self._pass_over(name, "is a Word document", named)
        elif "[Content_Types].xml" in listed:
            raise refusal(name, "is an office file, but not an XLSX workbook: save it as .xlsx or CSV")
        elif not listed:
            self._pass_over(name, "is an empty archive", named)
        else:
            for member, unpacked in members:
                if not is_litter(member):
                    yield from self.parts(f"{name}/{member}", unpacked.file, named=False, depth=depth)

    def _workbook(self, name: str, sheets: Iterable["Sheet"], named: bool) -> Iterator[Part]:
        from semsettle.gateway.sheets.workbooks import workbook_grids

        found = list(workbook_grids(name, sheets, self.vocabulary, self.remarks))
        if not found:
            self._pass_over(name, "is a workbook with nothing on a visible sheet", named)
        for sheet in found:
            siblings = [other for other in found if other is not sheet and isinstance(other, Grid)]
            yield Part(sheet, named and len(found) == 1, siblings)

    def _text(self, name: str, content: Content, named: bool) -> Grid | TomlText | None:
        digest = _digest(content)
        text = decoded(name, content, self.remarks.notices)
        opening = text.opening
        if not opening:
            raise refusal(name, "is empty")
        if _WEB_PAGE.match(opening):
            raise refusal(name, "is a web page, not a report: the download may have failed")
        if is_toml(opening):
            return TomlText(name, digest, text.whole())
        if not named and _RECORD.match(opening) and is_our_json(opening):
            self.remarks.note(name, "skipped: it is a result, such as semsettle writes")
            return None
        if document := self.read_xml if _XML.match(opening) else json_grid if _JSON.match(opening) else None:
            if text.length > limits.MOST_DOCUMENT_BYTES:
                raise refusal(name, limits.over("its size, for XML or JSON,", limits.MOST_DOCUMENT_BYTES))
            return document(name, digest, text.whole())
        if self.most_rows and line_at(content, size_of(content)) > self.most_rows + _ROWS_AROUND:
            raise refusal(name, limits.too_many_rows(self.most_rows))
        if auction := text_auction(name, digest, text):
            return auction
        return delimited_grid(name, digest, text, self.vocabulary, self.advance, self.piece_bytes)

    def _pass_over(self, name: str, cause: str, named: bool) -> None:
        if named:
            raise refusal(name, f"{cause}, and holds no table")
        self.remarks.note(name, f"skipped: it {cause}")


def _digest(content: Content) -> str:
    digest = sha256()
    for block in from_the_start(content):
        digest.update(block)
    return digest.hexdigest()
