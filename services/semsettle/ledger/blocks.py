"""A block: one family's lines for a unit-day, as the ledger stores them, with their totals beside."""

import json
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from semsettle.market.errors import DamagedError
from semsettle.market.lines import DayResult
from semsettle.market.totals import Total, totals_of
from semsettle.storage.avro import UndecodableError
from semsettle.storage.records import decode_result, encode_result


class Block(NamedTuple):
    """`totals` and `lines` are None where the day has no line."""

    unit: str
    day: date
    family: str
    totals: str | None
    lines: bytes | None
    accounts: frozenset[str]

    def columns(self) -> dict[str, Any]:
        return dict(zip(("unit", "day", "family", "totals", "lines"), self, strict=False))


def packed(result: DayResult) -> Block:
    if not result.groups:
        return Block(result.unit, result.day, result.family, None, None, frozenset())
    totals, accounts = json.dumps(totals_of(result.groups)), frozenset(it.account for it in result.groups)
    return Block(result.unit, result.day, result.family, totals, encode_result(result), accounts)


def unpacked(lines: bytes) -> DayResult:
    try:
        return decode_result(lines)
    except UndecodableError as error:
        raise DamagedError(f"the ledger holds {error}: run `semsettle verify`") from None


def unpacked_totals(texts: Iterable[str]) -> Iterable[Total]:
    return map(Total._make, (total for text in texts for total in json.loads(text)))
