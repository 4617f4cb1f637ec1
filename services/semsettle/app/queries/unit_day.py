"""A unit's day as an analyst pictures it: what it could do, was told to do and did, and what happened."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal, localcontext
from typing import NamedTuple

from semsettle.app.queries.views import View
from semsettle.charges.imbalance.inputs import tolerances
from semsettle.charges.system_charges.trips.family import TRIPS
from semsettle.engine.one_period import OnePeriod
from semsettle.engine.sheet import Sheet
from semsettle.market.errors import NotFoundError
from semsettle.market.facts import DECLARED_PARAMETERS
from semsettle.market.kinds import AVAILABILITY, DECLARATION, PROFILE_INSTRUCTION
from semsettle.market.lines import Row
from semsettle.market.money import ARITHMETIC, ZERO, number_text
from semsettle.market.periods import MINUTE, PERIOD, PERIOD_HOURS, Instant, Span, day_end, day_start, periods
from semsettle.market.spelling import known
from semsettle.market.timelines import stretches
from semsettle.quantities.availability import actual_availability
from semsettle.quantities.dispatch import dispatch_quantity
from semsettle.quantities.metering import metered
from semsettle.quantities.notifications import notifications, notified_level
from semsettle.quantities.prices import prices_on
from semsettle.quantities.units import SETPOINT_SERIES, Unit, holders, unit_through

TRIP, DECLARED, SETPOINT = "trip", "declaration", "setpoint"

_SETPOINTS = {
    "LOCL": "Constraint",
    "LCLO": "Constraint lifted",
    "CURL": "Curtailment",
    "CRLO": "Curtailment lifted",
    "WIND": "Setpoint of unknown cause",
}


class Period(NamedTuple):
    """Means over a half hour, in MW and before losses. None is not known."""

    start: Instant
    available: Decimal | None
    notified: Decimal | None
    dispatch: Decimal | None
    lowest: Decimal | None
    highest: Decimal | None
    metered: Decimal | None


class Event(NamedTuple):
    time: Instant
    kind: str
    words: str


class UnitDay(NamedTuple):
    """Only for the times at which one of the view's accounts held the unit. `prices` are the market's."""

    holdings: Sequence[Unit]
    periods: Sequence[Period]
    events: Sequence[Event]
    lines: Sequence[Row]
    prices: Mapping[Instant, Decimal]


def unit_day(view: View, unit: str, day: date) -> UnitDay:
    known("unit", unit, view.units())
    if view.run and not view.run.span.holds(day):
        raise NotFoundError(f"run {view.run.name} is of {view.run.span}, and does not hold {day}")

    def shown(holding: Unit) -> bool:
        return view.accounts is None or holding.account in view.accounts

    with localcontext(ARITHMETIC):
        sheet = Sheet(view.processor.facts(unit), view.processor.rulebook, day, holders)
        units = unit_through(sheet.facts, day)
        events = sorted((*_instructed(sheet), *_declared(sheet), *_measured_trips(view, sheet)))
        return UnitDay(
            list(filter(shown, units.during(day_start(day), day_end(day)))),
            [period for period in _periods(sheet) if shown(units.standing_at(period.start))],
            [event for event in events if shown(units.standing_at(event.time))],
            list(view.rows(Span(day, day), [unit])),
            prices_on(sheet.facts.market, day),
        )


def _periods(sheet: Sheet) -> Iterator[Period]:
    for start in periods(sheet.day):
        period = OnePeriod(sheet, start)
        DQ, (QM, _) = dispatch_quantity(period), metered(period)
        dispatch = lowest = highest = None
        if DQ.known:
            dispatch, (over, under) = DQ.decimal / PERIOD_HOURS, tolerances(period, DQ)
            lowest, highest = dispatch - under.decimal, dispatch + over.decimal
        available = actual_availability(period).value
        output = QM.decimal / PERIOD_HOURS if QM.known else None
        yield Period(start, available, _notified(sheet, start), dispatch, lowest, highest, output)


def _notified(sheet: Sheet, start: Instant) -> Decimal | None:
    """None unless the whole period has a notification."""
    plan, area = notifications(sheet.facts, Span(sheet.day, sheet.day)), ZERO
    for begin, seconds in stretches(start, start + PERIOD, plan):
        if (line := plan.at(begin)) is None:
            return None
        area += (notified_level(line, begin) + notified_level(line, begin + seconds)) * seconds / 2
    return area / PERIOD


def _instructed(sheet: Sheet) -> Iterator[Event]:
    for order in sheet.facts.on(PROFILE_INSTRUCTION, sheet.day):
        if order.code == "TRIP":
            yield Event(order.effective, TRIP, "Trip, as the system operator logged it")
    for order in (order for series in SETPOINT_SERIES for order in sheet.facts.on(series, sheet.day)):
        words = _SETPOINTS[order.code]
        if order.mw is not None and not words.endswith("lifted"):
            words += f", {number_text(order.mw)} MW"
        yield Event(order.effective, SETPOINT, words)


def _declared(sheet: Sheet) -> Iterator[Event]:
    for series in map(DECLARATION.part, DECLARED_PARAMETERS):
        for declared in sheet.facts.on(series, sheet.day):
            value = number_text(declared.value) + (" MW" if series is AVAILABILITY else "")
            notice = f"{max(declared.effective - declared.issued, 0) // MINUTE:,} minutes' notice"
            words = f"Declared {declared.parameter} of {value}, with {notice}"
            yield Event(
                declared.effective, DECLARED, f"{words} ({declared.reason})" if declared.reason else words
            )


def _measured_trips(view: View, sheet: Sheet) -> Iterator[Event]:
    titles = {charge.name: charge.title for charge in TRIPS.charges}
    for result in view.stored.of_unit(sheet.facts.unit, Span(sheet.day, sheet.day), [TRIPS.name]):
        for group in result.groups:
            for start, loss in zip(group.starts, group.quantities, strict=True):
                lost = f", losing {number_text(Decimal(loss))} MW" if loss else ""
                yield Event(start, TRIP, titles[group.charge] + lost)
