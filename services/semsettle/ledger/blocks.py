"""A block: one family's lines for a unit-day, as the ledger stores them, with their totals beside."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

from semsettle.market.errors import DamagedError
from semsettle.market.lines import DayResult
from semsettle.market.totals import Total, totals_of
from semsettle.storage.avro import UndecodableError
from semsettle.storage.records import decode_result, encode_result

_TEXTS_AT_ONCE = 1000


class Block(NamedTuple):
    """`totals` and `lines` are None where the day has no line."""

    unit: str
    day: date
    family: str
    totals: str | None
    lines: bytes | None
    accounts: frozenset[str]


def packed(result: DayResult) -> Block:
    if not result.groups:
        return Block(result.unit, result.day, result.family, None, None, frozenset())
    totals, accounts = (
        json.dumps(totals_of(result.groups)),
        frozenset(group.account for group in result.groups),
    )
    return Block(result.unit, result.day, result.family, totals, encode_result(result), accounts)


def unpacked(lines: bytes) -> DayResult:
    try:
        return decode_result(lines)
    except UndecodableError as error:
        raise DamagedError(f"the ledger holds {error}: run `semsettle verify`") from None


def unpacked_totals(texts: Iterable[str]) -> Iterator[Total]:
    return (Total(*total) for totals in parsed_together(texts) for total in totals)


def parsed_together(texts: Iterable[str]) -> Iterator[Any]:
    """Each text's JSON. A call of the parser costs more than a short text does, so many share one."""
    remaining = iter(texts)
    while some := list(islice(remaining, _TEXTS_AT_ONCE)):
        yield from json.loads(f"[{','.join(some)}]")
