"""The ex-ante quantity (QEX), in MWh: what a unit sold before the day, or with a minus what it bought."""

from typing import Any

from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods, shared
from semsettle.engine.reach import Reach, that_day, widened
from semsettle.engine.terms import Term, cite, given, lacking
from semsettle.market.kinds import TRADE, TRADED_QUANTITY, Series
from semsettle.market.periods import HOUR, ONE_DAY, Span, day_end, day_start
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

NO_TRADES = Parameter[str]("imbalance.no_trades")

TRADE_READS: dict[Series[Any], Reach] = {
    TRADED_QUANTITY: that_day,
    TRADE: widened(that_day, before=1, after=1),
}

AUCTIONS_ALONE = "the trades are from auction results, which hold no continuous trades"

_NO_QEX = "no traded quantity"
_NOT_KNOWN = lacking(_NO_QEX)
_NOTHING_TRADED = given(0, _NO_QEX).doubted("traded quantity taken as 0")


@shared
def traded_quantity(periods: Periods[N]) -> N:
    """The period's own figure, else the sum of its trades."""
    QEX = periods.fact(TRADED_QUANTITY, "traded_mwh", _NO_QEX)
    if periods.any(QEX.absent):
        summed = periods.over_facts(TRADE, lambda trade: trade.number("trade_mwh"), _NO_QEX)
        QEX = periods.filled(QEX.otherwise(doubting_auctions_alone(periods, summed)), _between_trades)
    if periods.rules[NO_TRADES] == "zero":
        QEX = QEX.otherwise(periods.everywhere(_NOTHING_TRADED.citing(periods.rules.entry(NO_TRADES))))
    return QEX.named("QEX")


def doubting_auctions_alone(periods: Periods[N], number: N) -> N:
    """For a number that comes from a period's trades."""
    doubted = number.doubted(AUCTIONS_ALONE)
    return doubted.replaced(periods.any_fact_has(TRADE, "from_semo", False), number)


@derived
def _between_trades(facts: UnitFacts, span: Span) -> Timeline[Term]:
    """0 through each trading day, from 23:00, on which the unit has any trade."""
    steps = {0: _NOT_KNOWN}
    for day in Span(span.first, span.last + ONE_DAY).days() if facts.has(TRADE) else ():
        start, end = day_start(day) - HOUR, day_end(day) - HOUR
        trades = facts.between(TRADE, start, end)
        steps[start] = _NOTHING_TRADED.citing(cite(TRADE, trades[0])) if trades else _NOT_KNOWN
    return Timeline(steps.items())
