"""The market's price in each period."""

from datetime import date
from decimal import Decimal
from typing import Any

from semsettle.engine.expressions import Step, let, to_cents, total
from semsettle.engine.formulas import N, Xs, formula
from semsettle.engine.periods import Periods, shared
from semsettle.engine.reach import Reach, that_day, widened
from semsettle.engine.terms import Term, fact_term, lacking
from semsettle.market.facts import FiveMinutePrice
from semsettle.market.kinds import DAILY_RATE, FIVE_MINUTE_PRICE, PRICE, Series
from semsettle.market.periods import PERIOD, Instant, Span, day_end, periods
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

FROM_FIVE_MINUTES = Parameter[bool]("prices.from_five_minutes")

PRICE_READS: dict[Series[Any], Reach] = dict.fromkeys((PRICE, FIVE_MINUTE_PRICE), that_day)
TRADING_DAY_RATE_READS: dict[Series[Any], Reach] = {DAILY_RATE: widened(that_day, before=1)}
"""For a charge that converts `by_trading_day`."""

_NO_PRICE = "no price"
_FIVE_MINUTES = 300


@formula("The imbalance price of a period, from those of its six five minutes (observed)")
def mean_price(*, five_minute: Xs) -> Step:
    return let("price", to_cents(total(five_minute) / len(five_minute)))


@shared
def market_price(periods: Periods[N]) -> N:
    """SMP or, in today's market, the imbalance price. A published one outranks the 5-minute prices."""
    return periods.filled(periods.fact(PRICE, "price", _NO_PRICE), _from_five_minutes)


@derived
def prices_on(market: UnitFacts, day: date) -> dict[Instant, Decimal]:
    """The same for a report, in each period that has one."""
    means = _mean_prices(market, Span(day, day))
    worked_out = {
        start: mean for start in periods(day) if (mean := means.standing_at(start).value) is not None
    }
    return worked_out | dict(market.on(PRICE, day))


def _from_five_minutes(facts: UnitFacts, span: Span) -> Timeline[Term]:
    return _mean_prices(facts.market, span)


@derived
def _mean_prices(market: UnitFacts, span: Span) -> Timeline[Term]:
    steps = {0: lacking(_NO_PRICE)}
    for day in span.days():
        rules = market.rulebook.on(day)
        rows = market.by_time(FIVE_MINUTE_PRICE, day) if rules[FROM_FIVE_MINUTES] else {}
        if rows:
            for start in periods(day):
                six = [_five_minute(rows.get(time)) for time in range(start, start + PERIOD, _FIVE_MINUTES)]
                steps[start] = mean_price(five_minute=six).citing(rules.entry(FROM_FIVE_MINUTES))
            steps[day_end(day)] = steps[0]
    return Timeline(steps.items())


def _five_minute(row: FiveMinutePrice | None) -> Term:
    column = "backup_price" if row and row.imbalance_price is None else "imbalance_price"
    return fact_term(FIVE_MINUTE_PRICE, row, column, _NO_PRICE)
