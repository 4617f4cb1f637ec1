"""Adds up a unit's lines, trades and meter reads, for whoever held it at the start of each period."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from semsettle.charges.balancing.charges import CCURL, CDISCOUNT
from semsettle.charges.catalogue import CHARGES, FAMILIES
from semsettle.charges.dispatch_down.family import CONSTRAINT, CURTAILMENT, DISPATCH_DOWN, UNKNOWN_CAUSE
from semsettle.charges.imbalance.charges import CIMB
from semsettle.charges.imbalance.inputs import REGIME
from semsettle.engine.one_period import OnePeriod
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Term, given
from semsettle.market.facts import MeterRead, Trade
from semsettle.market.kinds import METER_READ, TRADE, TRADED_QUANTITY
from semsettle.market.lines import PENDING, DayResult, LineGroup
from semsettle.market.money import ONE, ZERO
from semsettle.market.periods import Instant, Span, day_of, month_of, period_of
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.losses import loss_factor
from semsettle.quantities.metering import metered
from semsettle.quantities.prices import market_price
from semsettle.quantities.trades import AUCTIONS_ALONE
from semsettle.quantities.units import Unit, holders, unit_at, unit_through
from semsettle.reports.books import Books
from semsettle.reports.earnings.sums import Sum

METERED, TRADED = "metered_mwh", "traded_mwh"
DAY_AHEAD, INTRADAY, EX_ANTE = "day_ahead_eur", "intraday_eur", "ex_ante"
TURNED_DOWN = {
    CONSTRAINT.name: "constrained_mwh",
    CURTAILMENT.name: "curtailed_mwh",
    UNKNOWN_CAUSE.name: "unknown_cause_mwh",
}
WORTH, PAID = "turned_down_worth", "turned_down_paid"

_COMPENSATION = (CDISCOUNT.name, CCURL.name)
_IN_EURO = given(1, "the unit is settled in euro")
_UNPRICED = "a traded quantity is not the sum of its trades, so its price is not known"
_THE_POOL = "the energy and constraint payments of the market before October 2018 are not covered"


class Holding(NamedTuple):
    """What a row of the report is about."""

    account: str
    unit: str
    days: Span
    currency: str


Sums: TypeAlias = defaultdict[str, Sum]


class Gathered:
    """`sums` are by the name of a column. `units` has each holding as it stood at its last figure."""

    def __init__(self, books: Books) -> None:
        self.sums: dict[Holding, Sums] = defaultdict(lambda: defaultdict(Sum))
        self.units: dict[Holding, Unit] = {}
        self._books = books
        with_money = (family for family in FAMILIES.values() if any(each.route for each in family.charges))
        for unit, results in groupby(books.results([*with_money, DISPATCH_DOWN]), attrgetter("unit")):
            by_day = defaultdict(list)
            for result in results:
                by_day[result.day].append(result)
            for sheet in self._sheets(unit, sorted(by_day)):
                self._add_lines(sheet, by_day[sheet.day])
        for unit in books.held_units():
            for sheet in self._sheets(unit, books.settled_days):
                if any(map(self._is_shown, unit_through(sheet.facts, sheet.day).values)):
                    self._add_facts(sheet)

    def _sheets(self, unit: str, days: Sequence[date]) -> Iterator[Sheet]:
        """The facts are let go after each month."""
        for _, grouped in groupby(days, month_of):
            own, facts = list(grouped), self._books.facts(unit)
            facts.expect(Span(own[0], own[-1]))
            yield from (Sheet(facts, facts.rulebook, day, holders) for day in own)

    def _is_shown(self, unit: Unit) -> bool:
        return self._books.accounts is None or unit.account in self._books.accounts

    def _sums_of(self, sheet: Sheet, account: str, currency: str) -> Sums:
        day = sheet.day
        days = self._books.by.holding(day, self._books.span)
        holding = Holding(account, sheet.facts.unit, days, currency)
        for unit in unit_through(sheet.facts, day).values:
            if unit.account == account:
                self.units[holding] = unit
        return self.sums[holding]

    def _add_lines(self, sheet: Sheet, results: Sequence[DayResult]) -> None:
        for lines in (group for result in results for group in result.groups):
            if lines.charge in TURNED_DOWN:
                self._add_turned_down(sheet, lines)
            elif CHARGES[lines.charge].route:
                sums = self._sums_of(sheet, lines.account, lines.currency)
                amount = None if lines.status == PENDING else sum(map(Decimal, lines.amounts), ZERO)
                pays_for_wind = (
                    lines.charge in _COMPENSATION and unit_at(sheet.facts, lines.starts[0]).variable
                )
                for name in (lines.charge, PAID) if pays_for_wind else (lines.charge,):
                    sums[name].add(amount)
                    sums[name].rests_on(lines)

    def _add_turned_down(self, sheet: Sheet, lines: LineGroup) -> None:
        for start, quantity in zip(lines.starts, lines.quantities, strict=True):
            unit = unit_at(sheet.facts, start)
            sums = self._sums_of(sheet, lines.account, unit.currency)
            mwh = None if lines.status == PENDING else Decimal(quantity)
            for name, factors in (
                (TURNED_DOWN[lines.charge], ()),
                (WORTH, _value_of_a_mwh(sheet, unit, start)),
            ):
                sums[name].add(mwh, *factors)
                sums[name].rests_on(lines)
            # A charge that comes to nothing has no line, as for a farm without firm access.
            if _is_todays_market(sheet):
                sums[PAID].add(ZERO)
            else:
                sums[PAID].missing.add(_THE_POOL)

    def _add_facts(self, sheet: Sheet) -> None:
        facts, day = sheet.facts, sheet.day
        trades = {start: list(own) for start, own in groupby(facts.on(TRADE, day), attrgetter("start"))}
        stated, reads = facts.by_time(TRADED_QUANTITY, day), facts.by_time(METER_READ, day)
        starts = sorted({*trades, *stated, *map(period_of, reads)})
        for unit, own in groupby(starts, unit_through(facts, day).standing_at):
            if not self._is_shown(unit):
                continue
            sums = self._sums_of(sheet, unit.account, unit.currency)
            if not _is_todays_market(sheet):
                sums[EX_ANTE].missing.add(_THE_POOL)
            for start in own:
                _add_read(sums[METERED], sheet, start, reads)
                if start in trades or start in stated:
                    quantity = stated[start].traded_mwh if start in stated else None
                    _add_trades(sums, trades.get(start, ()), quantity, _rate(sheet, unit, start))


def _add_read(mwh: Sum, sheet: Sheet, start: Instant, reads: Mapping[Instant, MeterRead]) -> None:
    """A half hour's own read is taken as it is, which is far quicker than asking for QM."""
    if (read := reads.get(start)) and read.minutes == 30:
        mwh.add(read.metered_mwh)
        return
    QM, has_a_read = metered(OnePeriod(sheet, start))
    if has_a_read:
        mwh.add(ONE, QM)


def _add_trades(sums: Sums, trades: Sequence[Trade], stated: Decimal | None, rate: Term) -> None:
    """A period's trades, and its `traded_mwh` if it has one."""
    traded = sum((trade.trade_mwh for trade in trades), ZERO)
    sums[TRADED].add(traded if stated is None else stated)
    for trade in trades:
        euro = trade.trade_mwh * trade.trade_price
        sums[DAY_AHEAD if trade.auction == "DA" else INTRADAY].add(euro)
        sums[EX_ANTE].add(euro, rate if euro else _IN_EURO)
    if stated is None:
        if all(trade.from_semo for trade in trades):
            for name in (TRADED, EX_ANTE):
                sums[name].doubts.add(AUCTIONS_ALONE)
    elif stated != traded:
        sums[EX_ANTE].missing.add(_UNPRICED)
    else:
        sums[EX_ANTE].add(ZERO)


def _value_of_a_mwh(sheet: Sheet, unit: Unit, start: Instant) -> Sequence[Term]:
    """Factors, whose product is in the unit's currency. Without a contract it is what CIMB would pay."""
    if (contract := unit.term("contract_price")).known:
        return (contract,)
    period = OnePeriod(sheet, start)
    return market_price(period), loss_factor(period), _rate(sheet, unit, start)


def _rate(sheet: Sheet, unit: Unit, start: Instant) -> Term:
    return _pounds_for_a_euro(sheet.facts.market, start) if unit.currency == "GBP" else _IN_EURO


@derived
def _pounds_for_a_euro(market: UnitFacts, start: Instant) -> Term:
    return CIMB.exchange_rate(market, market.rulebook.on(day_of(start)), start)


def _is_todays_market(sheet: Sheet) -> bool:
    return sheet.rules[REGIME] == "part_b"
