"""The trades in SEMOpx's auction results. There a sale is negative MW, the opposite of ours."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal, localcontext
from typing import NamedTuple

import polars as pl

from semsettle.gateway import times
from semsettle.gateway.auction_files import HEADER, TITLE
from semsettle.gateway.cells import Cells, Gap
from semsettle.gateway.drafts import Draft
from semsettle.gateway.layouts import TEXT, TIME, Layout
from semsettle.market import checks, kinds
from semsettle.market.columns import MOST_MW, Domain, Form, number
from semsettle.market.money import ARITHMETIC, ZERO
from semsettle.market.periods import MINUTE, PERIOD, PERIOD_HOURS, Instant, day_of, day_start, utc_text

_AUCTION, _UNIT, _MEMBER, _AREA, _START, _MINUTES, _MW, _PRICE = HEADER
_DOMAINS = {
    **dict.fromkeys((_AUCTION, _UNIT, _MEMBER, _AREA), TEXT),
    _START: TIME,
    _MINUTES: Domain(Form.INTEGER),
    _MW: number(-MOST_MW, MOST_MW),
    _PRICE: kinds.TRADE.columns[3].domain,
}
_KEYS = {"row": pl.Int64, "unit": pl.String}
_TRADES = {**_KEYS, "start": pl.Int64, "auction": pl.String, "trade_mwh": pl.String, "trade_price": pl.String}
_LISTINGS = {**_KEYS, "date": pl.Int64, "attribute": pl.String, "value": pl.String}


class _Entry(NamedTuple):
    """A half hour of an order, or with no unit its price."""

    row: int
    auction: str
    unit: str
    member: str
    area: str
    start: Instant
    value: str


def _drafts(cells: Cells) -> Iterator[Draft]:
    prices: dict[Instant, dict[str, str]] = defaultdict(dict)
    orders: dict[tuple[str, Instant], list[_Entry]] = defaultdict(list)
    for entry in _entries(cells):
        if entry.unit:
            orders[entry.unit, entry.start].append(entry)
        elif entry.value:
            prices[entry.start][entry.area] = entry.value
    published = times.microseconds(cells.grid.published, utc=True) if cells.grid.published else None
    recorded = pl.lit(published, pl.Int64)
    trades = pl.DataFrame(list(_trades(cells, orders, prices)), _TRADES, orient="row")
    headers = {"unit": _UNIT, "auction": _AUCTION, "trade_mwh": _MW, "value": _MEMBER}
    yield Draft(kinds.TRADE, trades.with_columns(from_semo=True, recorded=recorded), headers)
    listings = pl.DataFrame(list(_listings(orders)), _LISTINGS, orient="row")
    yield Draft(kinds.LISTING, listings.with_columns(recorded=recorded), headers)


def _entries(cells: Cells) -> Iterator[_Entry]:
    rows = zip(cells.rows.to_list(), *(cells[header].to_list() for header in HEADER), strict=True)
    for row, auction, unit, member, area, start, minutes, megawatts, price in rows:
        header, value = (_MW, megawatts) if unit else (_PRICE, price)
        if not (start and minutes in (30, 60)) or (unit and not value):
            cells.refuse(row, header, "has an empty cell")
        elif value and (cause := checks.outside(_DOMAINS[header], value)):
            cells.refuse(row, header, cause)
        else:
            for half_hour in range(start, start + minutes * MINUTE, PERIOD):
                yield _Entry(row, auction, unit, member, area, half_hour, value)


def _trades(
    cells: Cells, orders: dict[tuple[str, Instant], list[_Entry]], prices: dict[Instant, dict[str, str]]
) -> Iterator[tuple[int, str, Instant, str, str, str]]:
    """A unit's orders add up to one trade, at its own area's price in euro, or else at the other's."""
    unpriced, spoilt = [], any(fault.column == _PRICE for fault in cells.faults)
    for (unit, start), entries in orders.items():
        first, by_area = entries[0], prices[start]
        with localcontext(ARITHMETIC):
            sold = ZERO - sum(Decimal(entry.value) for entry in entries) * PERIOD_HOURS
        if price := by_area.get(first.area) or next(iter(by_area.values()), ""):
            yield first.row, unit, start, first.auction, f"{sold:f}", price
        elif not sold:
            unpriced.append(first.row)
        elif not spoilt:
            cells.refuse(first.row, _MW, f"the file has no index price in EUR for {utc_text(start)}")
    cells.gaps["MW and no price"] = Gap(len(unpriced), min(unpriced, default=0))


def _listings(orders: dict[tuple[str, Instant], list[_Entry]]) -> Iterator[tuple[int, str, int, str, str]]:
    """Pounds show a Northern unit, but euro shows nothing. A member is not always the participant."""
    days = {(unit, day_start(day_of(start))): entries[0] for (unit, start), entries in orders.items()}
    for (unit, date), entry in days.items():
        if entry.area == "NI":
            yield entry.row, unit, date, "jurisdiction", entry.area
        if entry.member:
            yield entry.row, unit, date, "member", entry.member


AUCTION_RESULTS = Layout(
    TITLE, _DOMAINS, {}, _drafts, bound=(_UNIT,), from_semo=True, unit=_UNIT, whole_units=True
)
