"""ODS. Calamine gives the values; merges, errors and formats are read from the XML."""

import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from io import BytesIO
from itertools import product

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from semsettle.gateway.grids import UNCALCULATED
from semsettle.gateway.refusals import refusal
from semsettle.gateway.sheets.sheet import DAMAGED, Place, Sheet, calamine_sheets, check_extent

_SIGNS = {"GBP": "£", "USD": "$"}
_ERROR = "#VALUE!"


@dataclass
class _Table:
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    marks: dict[Place, str] = field(default_factory=dict)
    errors: list[Place] = field(default_factory=list)


def ods_sheets(name: str, parts: Mapping[str, bytes]) -> Iterator[Sheet]:
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise refusal(name, "is protected by a password: save it without one")
    tables = _Tables(name)
    parser = DefusedXMLParser(target=tables, forbid_dtd=True)
    try:
        parser.feed(parts.get("content.xml", b""))
        parser.close()
    except (ParseError, DefusedXmlException, LookupError, ValueError):
        raise refusal(name, DAMAGED) from None
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part, content in parts.items():
            archive.writestr(zipfile.ZipInfo(part), content)
    packed.seek(0)
    for sheet in calamine_sheets(name, packed):
        table = tables.found.get(sheet.title, _Table())
        for row, column in table.errors:
            if row < len(sheet.cells) and column < len(sheet.cells[row]):
                sheet.cells[row][column] = _ERROR
        yield sheet._replace(merged=table.merged, marks=table.marks)


class _Tables:
    """What the XML parser calls for each element. Like rows and cells are written once, with a count."""

    def __init__(self, name: str) -> None:
        self.found: dict[str, _Table] = {}
        self._name = name
        self._table = _Table()
        self._rows = range(0)
        self._column = self._widest = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        said = {key.rpartition("}")[2]: value for key, value in attributes.items()}
        match tag.rpartition("}")[2]:
            case "table":
                self._table = self.found[said.get("name", "")] = _Table()
                self._rows, self._widest = range(0), 0
            case "table-row":
                self._rows = range(self._rows.stop, self._rows.stop + _count(said, "rows-repeated"))
                self._column = 0
            case "table-cell" | "covered-table-cell":
                columns = range(self._column, self._column + _count(said, "columns-repeated"))
                self._column = columns.stop
                if "value-type" in said or "formula" in said:
                    self._filled(said, columns, is_error="error" in attributes.values())

    def close(self) -> None:
        pass

    def _filled(self, said: Mapping[str, str], columns: range, *, is_error: bool) -> None:
        self._widest = max(self._widest, columns.stop)
        check_extent(self._name, self._rows.stop, self._widest)
        down, across = _count(said, "rows-spanned"), _count(said, "columns-spanned")
        if down * across > 1:
            first = (self._rows.start, columns.start)
            self._table.merged.append((first, (first[0] + down - 1, first[1] + across - 1)))
        mark = "%" if said.get("value-type") == "percentage" else _SIGNS.get(said.get("currency", ""), "")
        if is_error:
            self._table.errors += product(self._rows, columns)
        elif mark := mark if "value-type" in said else UNCALCULATED:
            self._table.marks |= dict.fromkeys(product(self._rows, columns), mark)


def _count(said: Mapping[str, str], what: str) -> int:
    return max(int(said.get(f"number-{what}", 1)), 1)
