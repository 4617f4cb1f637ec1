"""Pounds for a euro: the tariff year's fixed rate, or an option of the consultation's section 2.1."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from semsettle.engine.expressions import Step, let, total
from semsettle.engine.formulas import Xs, formula
from semsettle.engine.reach import Reach
from semsettle.engine.terms import Term, fact_term, lacking, parameter_term
from semsettle.market.facts import ExchangeRate
from semsettle.market.kinds import DAILY_RATE, FORWARD_RATE, Series
from semsettle.market.periods import EARLIEST, LATEST, ONE_DAY, Span
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import unit_through

METHOD = Parameter[str]("osc.exchange_method")
FIXED_RATE = Parameter[Decimal]("osc.exchange_rate")
FIXING_DATE = Parameter[date]("osc.exchange_fixing_date")
AVERAGE_FROM = Parameter[Decimal]("osc.exchange_average_from")
AVERAGE_TO = Parameter[Decimal]("osc.exchange_average_to")
WEEK_STARTS = Parameter[str]("osc.exchange_week_starts")

_AUGUST, _OCTOBER = 8, 10
_REST_OF_WEEK = timedelta(days=6)


@formula("Other System Charges consultation 2011/12, section 2.1")
def mean_rate(*, quote: Xs) -> Step:
    return let("eur_gbp", total(quote) / len(quote))


@derived
def exchange_rate(market: UnitFacts, rules: Rules, day: date) -> Term:
    method, year = rules[METHOD], tariff_year(day)
    used: tuple[Parameter[Any], ...]
    if method == "fixed":
        lapsed = tariff_year(rules.entries[FIXED_RATE.name].start) != year
        rate = parameter_term(rules, FIXED_RATE).withheld("no exchange rate for the tariff year", lapsed)
        used = ()
    elif method == "forward":
        rate, used = _last_quotes(market, year, rules[FIXING_DATE]), (FIXING_DATE,)
    elif method == "five_day_average":
        first, last = (date(year, _AUGUST, int(rules[end])) for end in (AVERAGE_FROM, AVERAGE_TO))
        rate, used = _whole_curves(market, year, Span(first, last)), (AVERAGE_FROM, AVERAGE_TO)
    else:
        rate = _daily_rates(market, _span(method, day, rules[WEEK_STARTS]))
        used = (WEEK_STARTS,) if method == "weekly" else ()
    return rate.citing(*map(rules.entry, (METHOD, *used)))


def tariff_year(day: date) -> int:
    """A tariff year runs from 1 October, and is known here by the year of that day."""
    return day.year - (day.month < _OCTOBER)


def month_of(day: date) -> Span:
    return Span(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))


def _months(year: int) -> list[str]:
    return [
        f"{year + (month < _OCTOBER)}-{month:02}" for month in (*range(_OCTOBER, 13), *range(1, _OCTOBER))
    ]


def _span(method: str, day: date, week_starts: str) -> Span:
    if method == "weekly":
        first = day - timedelta(days=day.weekday() if week_starts == "monday" else day.isoweekday() % 7)
        return Span(first, first + _REST_OF_WEEK)
    return month_of(day) if method == "monthly" else Span(day, day)


@derived
def _daily_rates(market: UnitFacts, span: Span) -> Term:
    rates = [rate for day in span.days() for rate in market.on(DAILY_RATE, day)]
    return _mean(DAILY_RATE, rates) if rates else lacking("no exchange rate")


@derived
def _last_quotes(market: UnitFacts, year: int, fixing: date) -> Term:
    """Option 1: each of the year's months, as last quoted by the fixing date."""
    months = _months(year)
    latest: dict[str, ExchangeRate] = {}
    for quotes in market.before(FORWARD_RATE, min(fixing, LATEST) + ONE_DAY):
        latest = {quote.forward_month: quote for quote in quotes} | latest
        if all(month in latest for month in months):
            return _mean(FORWARD_RATE, [latest[month] for month in months])
    return lacking("no forward exchange rate for a month of the tariff year")


@derived
def _whole_curves(market: UnitFacts, year: int, window: Span) -> Term:
    """Option 2. Each day has twelve quotes, so their mean is the mean of the days' means."""
    months = _months(year)
    curves = [
        [quote for quote in market.on(FORWARD_RATE, day) if quote.forward_month in months]
        for day in window.days()
    ]
    if any(0 < len(curve) < len(months) for curve in curves):
        return lacking("no forward exchange rate for a month of the tariff year")
    quotes = [quote for curve in curves for quote in curve]
    return _mean(FORWARD_RATE, quotes) if quotes else lacking("no forward exchange rates from August")


def _mean(series: Series[ExchangeRate], rates: Sequence[ExchangeRate]) -> Term:
    return mean_rate(quote=[fact_term(series, rate, "eur_gbp") for rate in rates])


def _daily_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    first, last = month_of(day)
    return _if_in_pounds(facts, day, min(first, day - _REST_OF_WEEK), max(last, day + _REST_OF_WEEK))


def _forward_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """The tariff years of the months quoted that day, even in a quote since withdrawn."""
    quoted = [
        min(max(month, f"{EARLIEST:%Y-%m}"), f"{LATEST:%Y-%m}") for _, month in facts.histories(series, day)
    ]
    years = [tariff_year(date.fromisoformat(f"{month}-01")) for month in quoted] or [tariff_year(day)]
    return _if_in_pounds(facts, day, date(min(years), _OCTOBER, 1), date(max(years) + 1, _OCTOBER - 1, 30))


def _if_in_pounds(facts: UnitFacts, day: date, first: date, last: date) -> Span:
    span = Span(max(first, EARLIEST), min(last, LATEST))
    units = (unit for other in facts.open_days(span) for unit in unit_through(facts, other).values)
    return span if any(unit.currency == "GBP" for unit in units) else Span(day, day)


EXCHANGE_READS: dict[Series[Any], Reach] = {DAILY_RATE: _daily_reach, FORWARD_RATE: _forward_reach}
