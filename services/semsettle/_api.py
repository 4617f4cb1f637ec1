"""The public Python API."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from os import PathLike
from typing import Literal, TypeAlias, cast

from semsettle.gateway.typed_days import typed_day
from semsettle.market.errors import SemsettleError
from semsettle.market.lines import Row

_Path: TypeAlias = str | PathLike[str]
_Status: TypeAlias = Literal["ok", "estimated", "pending"]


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
    status: _Status
    note: str


def settle(
    paths: _Path | Iterable[_Path],
    *,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    rules: _Path | None = None,
) -> list[Line]:
    """Settles files and folders, keeps nothing, and returns the lines by unit, charge and start.

    Both days are included. Without them, it settles the days on which the units' facts fall. `rules` is an
    overlay on the rulebook, as TOML or a table. A bad file raises `InputError`; a notice or a warning
    on a file is a `UserWarning`.
    """
    from semsettle.app.settling import Settlement, read_overlay
    from semsettle.app.surveying.survey import survey
    from semsettle.gateway.reading import read_paths
    from semsettle.gateway.remarks import Remarks

    reading = read_paths([paths] if isinstance(paths, str | PathLike) else list(paths))
    remarks = Remarks(reading.notices, reading.warnings)
    settlement = Settlement(reading.sources, _day(first_day), _day(last_day), read_overlay(rules, remarks))
    doubts = survey(reading.sources).warnings()
    for remark in (*remarks.warnings, *doubts, *settlement.warnings, *remarks.notices):
        warnings.warn(remark, stacklevel=2)
    return list(map(_line, settlement.rows()))


def _day(day: date | str | None) -> date | None:
    try:
        return None if day is None else typed_day(str(day))
    except ValueError as error:
        raise SemsettleError(str(error)) from None


def _line(row: Row) -> Line:
    return Line(
        account=row.account,
        unit=row.unit,
        charge=row.charge,
        start=datetime.fromisoformat(row.start),
        quantity=Decimal(row.quantity) if row.quantity else None,
        amount=Decimal(row.amount) if row.amount else None,
        currency=row.currency or None,
        status=cast(_Status, row.status),
        note=row.note,
    )
