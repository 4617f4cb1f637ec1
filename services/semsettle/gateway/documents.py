"""SEMO's XML and JSON, whose rows name their own values and leave out those that they lack."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import chain, pairwise
from typing import Any

from semsettle.gateway import limits
from semsettle.gateway.grids import Grid
from semsettle.gateway.pieces import Piece, frame_of
from semsettle.gateway.refusals import refusal

_NEXT_BRACKET = re.compile(r'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.)*+"?)*+(?:([\[{])|([\]}])|\Z)', re.DOTALL)
TOO_DEEP = f"is nested deeper than the limit of {limits.MOST_NESTING}"
_DIGITS_OF_A_DOUBLE = 17
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")


def xml_grid(name: str, digest: str, text: str) -> Grid:
    parse_xml(name, text, report := _Report(name))
    grid = rows_grid(name, digest, report.rows, _stated_numbers(report.rows))
    return replace(
        grid, report=report.root.get("DatasetName", ""), published=report.root.get("PublishTime", "")
    )


def parse_xml(name: str, text: str, target: object) -> None:
    """Calls the target's `start` and `end` for each element, and builds no tree."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    parser = DefusedXMLParser(target=target, forbid_dtd=True)
    try:
        parser.feed(text.lstrip())
        parser.close()
    except DefusedXmlException:
        raise refusal(name, "declares a DOCTYPE or an entity, which SEMO's reports never do") from None
    except ParseError as error:
        raise refusal(name, f"is damaged or incomplete XML: {error}") from None


def json_grid(name: str, digest: str, text: str) -> Grid:
    document = parsed_json(name, text)
    about = document if isinstance(document, dict) else {"rows": document}
    rows = about.get("rows", about.get("items"))
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise refusal(name, "is JSON, but not a report: it needs `rows` or `items`, a list of objects")
    report = _cell(about.get("DPuG_ID") or about.get("DatasetName"))
    return replace(rows_grid(name, digest, rows), report=report, published=_cell(about.get("PublishTime")))


def parsed_json(name: str, text: str) -> Any:
    """With every number as its text."""
    depth = 0
    for bracket in _NEXT_BRACKET.finditer(text):
        depth += bool(bracket[1]) - bool(bracket[2])
        if depth > limits.MOST_NESTING:
            raise refusal(name, TOO_DEEP)
        if depth < 0:
            break
    try:
        return json.loads(
            text, parse_float=_float, parse_int=str, parse_constant=str, object_pairs_hook=_object
        )
    except ValueError as error:
        raise refusal(name, f"is damaged or incomplete JSON: {error}") from None


def rows_grid(name: str, digest: str, rows: Sequence[Mapping[str, Any]], numbers: Sequence[int] = ()) -> Grid:
    header = list(dict.fromkeys(chain.from_iterable(rows)))
    if len(header) > limits.MOST_COLUMNS:
        raise refusal(name, f"has more than the limit of {limits.MOST_COLUMNS} columns")
    if len(header) * len(rows) > limits.MOST_CELLS:
        raise refusal(name, f"has more than the limit of {limits.MOST_CELLS:,} cells: split it")
    columns = (_storable([_cell(row.get(key)) for row in rows]) for key in header)
    frame = frame_of(numbers or list(range(1, len(rows) + 1)), columns)
    return Grid(name, digest, header, None, len(rows), [Piece(frame)])


class _Report:
    """What the XML parser calls for each element."""

    def __init__(self, name: str) -> None:
        self.root: dict[str, str] = {}
        self.rows: list[dict[str, str]] = []
        self._name = name
        self._depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.MOST_NESTING:
            raise refusal(self._name, TOO_DEEP)
        if self._depth == 2:
            self.rows.append(attributes)
        elif self._depth == 1:
            if (root := tag.rpartition("}")[2]) != "OutboundData":
                raise refusal(self._name, f"is XML, but its root is {root[:40]!r}, not SEMO's OutboundData")
            self.root = attributes

    def end(self, tag: str) -> None:
        self._depth -= 1

    def close(self) -> None:
        pass


def _stated_numbers(rows: Sequence[Mapping[str, str]]) -> list[int]:
    """SEMO's ROW, which a user can search for, as long as it keeps the rows' order."""
    stated = [row.get("ROW", "") for row in rows]
    if all(re.fullmatch("[0-9]{1,9}", text) for text in stated):
        numbers = list(map(int, stated))
        if all(before < after for before, after in pairwise(numbers)):
            return numbers
    return []


def _storable(cells: list[str]) -> list[str]:
    """JSON can spell half a character, which Polars cannot hold. A control character is refused as it is."""
    return [cell if cell.isascii() else _HALF_A_CHARACTER.sub("\x7f", cell) for cell in cells]


def _float(text: str) -> str:
    """SEMO's JSON prints doubles in full, so the -4.884 of its XML and CSV is -4.8840000000000003."""
    if len(text) > _DIGITS_OF_A_DOUBLE and not re.search("[eE][-+]?[0-9]{3}", text):
        double = float(text)
        if Decimal(f"{double:.{_DIGITS_OF_A_DOUBLE}g}") == Decimal(text):
            return repr(double)
    return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object gives one name twice")
    return found


def _cell(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)
