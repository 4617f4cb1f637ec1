"""Pounds for a euro: the tariff year's fixed rate, or an option of the consultation's section 2.1."""

from calendar import SATURDAY
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from semsettle.charges.system_charges.limits import at_most
from semsettle.engine.expressions import Step, let, total
from semsettle.engine.formulas import Xs, formula
from semsettle.engine.reach import Reach
from semsettle.engine.terms import Term, fact_term, lacking, parameter_term
from semsettle.market.facts import ExchangeRate
from semsettle.market.kinds import DAILY_RATE, FORWARD_RATE, Series
from semsettle.market.periods import (
    EARLIEST,
    LATEST,
    ONE_DAY,
    Span,
    days_of_tariff_year,
    month_of,
    tariff_year,
)
from semsettle.market.rulebook import Entry, Parameter, Rules
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import unit_through

METHOD = Parameter[str]("osc.exchange_method")
FIXED_RATE = Parameter[Decimal]("osc.exchange_rate")
FIXING_DATE = Parameter[date]("osc.exchange_fixing_date")
AVERAGE_FROM = Parameter[Decimal]("osc.exchange_average_from")
AVERAGE_TO = Parameter[Decimal]("osc.exchange_average_to")
WEEK_STARTS = Parameter[str]("osc.exchange_week_starts")
CARRY_DAYS = Parameter[Decimal]("osc.exchange_carry_days")
CALENDAR = Parameter[str]("osc.exchange_calendar")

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
        rate, used = _forward_rate(market, year, rules.entry(FIXING_DATE)), (FIXING_DATE,)
    elif method == "five_day_average":
        first, last = (date(year, _AUGUST, int(rules[end])) for end in (AVERAGE_FROM, AVERAGE_TO))
        rate, used = (
            _whole_curves(market, year, Span(first, last), rules[CALENDAR]),
            (AVERAGE_FROM, AVERAGE_TO, CALENDAR),
        )
    else:
        rate = _daily_rates(market, _span(method, day, rules[WEEK_STARTS]), rules[CALENDAR])
        used = {"daily": (), "weekly": (WEEK_STARTS, CALENDAR), "monthly": (CALENDAR,)}[method]
        if rate.absent:
            rate, used = _carried(market, day, int(rules[CARRY_DAYS])), (*used, CARRY_DAYS)
    return rate.citing(*map(rules.entry, (METHOD, *used)))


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
def _daily_rates(market: UnitFacts, span: Span, calendar: str) -> Term:
    """Option 3."""
    rates = [rate for day in span.days() for rate in market.on(DAILY_RATE, day)]
    if not rates:
        return lacking("no exchange rate")
    needed = _quoting_days(span, calendar) if span.first < span.last else ()
    incomplete = not all(market.on(DAILY_RATE, day) for day in needed)
    return _mean(DAILY_RATE, rates).doubted("the exchange rate is the mean so far", incomplete)


def _carried(market: UnitFacts, day: date, days: int) -> Term:
    for back in range(1, days + 1):
        if rates := market.on(DAILY_RATE, day - timedelta(back)):
            return _mean(DAILY_RATE, rates).doubted("an earlier day's exchange rate stood in")
    return lacking("no exchange rate")


def _forward_rate(market: UnitFacts, year: int, fixing: Entry | None) -> Term:
    if fixing is None or _year_fixed_by(fixing) != year:
        return lacking("no fixing date for the tariff year")
    return _last_quotes(market, year, fixing.value)


def _year_fixed_by(fixing: Entry) -> int:
    """The year in which the entry starts, unless that was over by its date: then the next to begin."""
    starts, falls = tariff_year(fixing.start), tariff_year(fixing.value)
    return starts if falls <= starts else falls + 1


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
def _whole_curves(market: UnitFacts, year: int, window: Span, calendar: str) -> Term:
    """Option 2. Each day has twelve quotes, so their mean is the mean of the days' means."""
    months = _months(year)
    curves = [
        [quote for quote in market.on(FORWARD_RATE, day) if quote.forward_month in months]
        for day in window.days()
    ]
    if any(0 < len(curve) < len(months) for curve in curves):
        return lacking("no forward exchange rate for a month of the tariff year")
    quotes = [quote for curve in curves for quote in curve]
    if not quotes:
        return lacking("no forward exchange rates from August")
    too_few = sum(map(bool, curves)) < len(_quoting_days(window, calendar))
    return _mean(FORWARD_RATE, quotes).doubted("the exchange rate is the mean of too few days", too_few)


def _quoting_days(span: Span, calendar: str) -> list[date]:
    import holidays

    closed = holidays.financial_holidays("ECB") if calendar == "ecb" else ()
    return [day for day in span.days() if day.weekday() < SATURDAY and day not in closed]


def _mean(series: Series[ExchangeRate], rates: Sequence[ExchangeRate]) -> Term:
    return mean_rate(quote=[fact_term(series, rate, "eur_gbp") for rate in rates])


def _daily_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    first, last = month_of(day)
    last = max(last, day + _REST_OF_WEEK, day + timedelta(at_most(CARRY_DAYS)))
    return _if_in_pounds(facts, day, min(first, day - _REST_OF_WEEK), last)


def _forward_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """The tariff years of the months quoted that day, even in a quote since withdrawn."""
    quoted = [
        min(max(month, f"{EARLIEST:%Y-%m}"), f"{LATEST:%Y-%m}") for _, month in facts.histories(series, day)
    ]
    years = [tariff_year(date.fromisoformat(f"{month}-01")) for month in quoted] or [tariff_year(day)]
    first, last = days_of_tariff_year(min(years)).first, days_of_tariff_year(max(years)).last
    return _if_in_pounds(facts, day, first, last)


def _if_in_pounds(facts: UnitFacts, day: date, first: date, last: date) -> Span:
    span = Span(max(first, EARLIEST), min(last, LATEST))
    units = (unit for other in facts.open_days(span) for unit in unit_through(facts, other).values)
    return span if any(unit.currency == "GBP" for unit in units) else Span(day, day)


EXCHANGE_READS: dict[Series[Any], Reach] = {DAILY_RATE: _daily_reach, FORWARD_RATE: _forward_reach}
