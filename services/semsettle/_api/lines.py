"""Lines as a caller gets them: as objects, or as a frame."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from semsettle.market.errors import SemsettleError
from semsettle.market.lines import Row

if TYPE_CHECKING:
    import polars as pl

    from semsettle.ledger.statements import StatementRow

Status: TypeAlias = Literal["ok", "estimated", "pending"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """One charge for one unit and time. A positive amount is paid to the participant.

    `start` is in UTC. `amount` is None on a pending line and on one that is only a quantity. `note` says
    what is missing or estimated.
    """

    account: str
    unit: str
    charge: str
    start: datetime
    quantity: Decimal | None
    amount: Decimal | None
    currency: str | None
    status: Status
    note: str


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementLine(Line):
    """With the amount that the latest earlier run had, and the change that this run posted.

    Both are None on a line that has no amount and had none.
    """

    previous: Decimal | None
    change: Decimal | None


class _Statement(list[StatementLine]):
    """So that the frame of an empty statement still has a statement's columns."""


def to_frame(lines: Iterable[Line]) -> "pl.DataFrame":
    """A Polars frame with exact decimals and UTC times. A statement's also has `previous` and `change`."""
    import polars as pl

    listed = list(lines)
    if strays := {type(line).__name__ for line in listed if not isinstance(line, Line)}:
        raise SemsettleError(f"to_frame takes lines, not {min(strays)}")
    text, money = pl.String(), pl.Decimal(38, 2)
    schema: dict[str, pl.DataType] = {
        "account": text,
        "unit": text,
        "charge": text,
        "start": pl.Datetime("us", "UTC"),
        "quantity": pl.Decimal(38, 3),
        "amount": money,
        "currency": text,
        "status": text,
        "note": text,
    }
    if isinstance(lines, _Statement) or any(isinstance(line, StatementLine) for line in listed):
        schema |= {"previous": money, "change": money}
    return pl.DataFrame({name: [getattr(line, name, None) for line in listed] for name in schema}, schema)


def line_of(row: Row) -> Line:
    return Line(**_typed(row))


def statement_of(rows: Iterable["StatementRow"]) -> list[StatementLine]:
    return _Statement(
        StatementLine(**_typed(row), previous=number(row.previous), change=number(row.change)) for row in rows
    )


def number(text: str) -> Decimal | None:
    return Decimal(text) if text else None


def _typed(row: "Row | StatementRow") -> dict[str, Any]:
    return {
        "account": row.account,
        "unit": row.unit,
        "charge": row.charge,
        "start": datetime.fromisoformat(row.start),
        "quantity": number(row.quantity),
        "amount": number(row.amount),
        "currency": row.currency or None,
        "status": row.status,
        "note": row.note,
    }
