"""Each published figure beside ours, which the ordinary rules work out with the published series hidden."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.one_period import OnePeriod
from semsettle.engine.periods import Periods
from semsettle.engine.sheet import Sheet, status_and_note
from semsettle.engine.terms import given
from semsettle.market.kinds import DISPATCH_QUANTITY, MARKET, PRICE
from semsettle.market.lines import PENDING, DayResult
from semsettle.market.money import amount_text, quantity_text
from semsettle.market.periods import Instant, Span
from semsettle.market.rulebook import ASSUMED
from semsettle.market.unit_facts import UnitFacts
from semsettle.processor.loop import Processor
from semsettle.processor.work import Work, parcels
from semsettle.quantities.dispatch import DISPATCH_READS, dispatch_quantity
from semsettle.quantities.prices import market_price
from semsettle.quantities.units import SETPOINT_SERIES, Unit, holders, units_during
from semsettle.reports.accuracy.blindfold import Blindfold
from semsettle.reports.books import Books

DISPATCH = "dispatch quantity"
PRICES = "price"

EVERY_PERIOD = "all"
AFTER_A_SETPOINT = "once the unit has had a setpoint instruction"
BEFORE_ANY_SETPOINT = "before any setpoint instruction"

_OURS = Charge("OURS", "Our figure", "MWh", ASSUMED, "")
_STATUS = Charge("STATUS", "Whether our figure is known", "", ASSUMED, "")
_ONE = given(1, "one period")
_ZERO = "0.000"


class Subject(NamedTuple):
    """What a figure is, and whose. A price is nobody's."""

    figure: str
    kind: str = ""
    jurisdiction: str = ""
    scope: str = EVERY_PERIOD
    account: str = ""
    unit: str = ""


class Pair(NamedTuple):
    """Both are rounded as the operator publishes them. While `status` is pending, `ours` means nothing."""

    subject: Subject
    start: Instant
    theirs: str
    ours: str
    status: str
    note: str


def price_pairs(books: Books) -> Iterator[Pair]:
    blind = UnitFacts(Blindfold(books.index, PRICE), MARKET, rulebook=books.rulebook)
    subject = Subject(PRICES)
    for day in filter(books.within.holds, books.market.days(PRICE, books.span)):
        sheet = Sheet(blind, books.rulebook, day, holders)
        for published in books.market.on(PRICE, day):
            price = market_price(OnePeriod(sheet, published.start))
            ours = amount_text(price.decimal) if price.known else ""
            state = status_and_note(_OURS, price.missing, price.doubts)
            yield Pair(subject, published.start, amount_text(published.price), ours, *state)


def _work_out(periods: Periods[N]) -> None:
    """A line of zero is left out, so a second line, of 1, carries the status of every period."""
    ours = dispatch_quantity(periods)
    periods.line(_OURS, ours, where=ours.known)
    periods.line(_STATUS, periods.everywhere(_ONE).needing(ours))


_BLIND = Family("accuracy", (_OURS, _STATUS), (), DISPATCH_READS, holders, period_rule=_work_out)


def dispatch_pairs(books: Books) -> Iterator[Pair]:
    """Unit by unit, in the periods in which the books' accounts held it."""
    processor = Processor([_BLIND], Blindfold(books.index, DISPATCH_QUANTITY), books.rulebook)
    plan = (Work(unit, {_BLIND.name: _days_wanted(books, unit)}) for unit in books.units())
    for parcel in parcels(work for work in plan if work.size):
        for unit, results in groupby(processor.settle(*parcel), attrgetter("unit")):
            for pair in _of_unit(books.facts(unit), list(results)):
                if books.accounts is None or pair.subject.account in books.accounts:
                    yield pair


def _days_wanted(books: Books, unit: str) -> list[date]:
    facts = books.facts(unit)
    days = list(filter(books.within.holds, facts.days(DISPATCH_QUANTITY, books.span)))
    if days and books.accounts is not None:
        held = holders(facts, Span(days[0], days[-1])).values
        return days if any(holder.account in books.accounts for holder in held) else []
    return days


def _of_unit(facts: UnitFacts, results: list[DayResult]) -> Iterator[Pair]:
    span = Span(results[0].day, results[-1].day)
    facts.expect(span)
    units, first_setpoint = units_during(facts, span), _first_setpoint(facts)
    for result in results:
        ours = {start: mwh for start, mwh, _, _ in _lines(result, _OURS)}
        states = {start: (status, note) for start, _, status, note in _lines(result, _STATUS)}
        for published in facts.on(DISPATCH_QUANTITY, result.day):
            start = published.start
            instructed = first_setpoint is not None and first_setpoint <= start
            subject = _subject(facts.unit, units.standing_at(start), instructed=instructed)
            # A day whose numbers are out of range has one pending line, and no others.
            state = states.get(start, (PENDING, "the day's numbers are out of range"))
            yield Pair(subject, start, quantity_text(published.dispatch_mwh), ours.get(start, _ZERO), *state)


def _lines(result: DayResult, charge: Charge) -> Iterable[tuple[Instant, str, str, str]]:
    return (
        (start, quantity, group.status, group.note)
        for group in result.groups
        if group.charge == charge.name
        for start, quantity in zip(group.starts, group.quantities, strict=True)
    )


def _first_setpoint(facts: UnitFacts) -> Instant | None:
    first_days = (next(facts.after(series, date.min), ()) for series in SETPOINT_SERIES)
    return min((instruction.effective for day in first_days for instruction in day), default=None)


def _subject(name: str, unit: Unit, *, instructed: bool) -> Subject:
    scope = (AFTER_A_SETPOINT if instructed else BEFORE_ANY_SETPOINT) if unit.variable else EVERY_PERIOD
    jurisdiction = "NI" if unit.currency == "GBP" else "ROI"
    return Subject(DISPATCH, unit.kind or "unknown", jurisdiction, scope, unit.account, name)
