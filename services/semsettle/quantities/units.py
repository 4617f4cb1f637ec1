"""Who a unit belongs to and what it is: the register first, then what SEMO's reports and identifiers say."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from semsettle.engine.formulas import N
from semsettle.engine.periods import Lookup, Periods
from semsettle.engine.reach import Reach, onward, that_day, until_next
from semsettle.engine.sheet import Holder
from semsettle.engine.terms import Cited, Term, cite, fact_term
from semsettle.market import kinds
from semsettle.market.facts import Listing, Registration
from semsettle.market.periods import ALL_TIME, EARLIEST, PERIOD, Instant, Span, day_of, day_start, period_of
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

T = TypeVar("T")

UNASSIGNED = "UNASSIGNED"
"""The account of a unit whose participant nothing names."""

SETPOINT_SERIES = (kinds.CONSTRAINT_INSTRUCTION, kinds.CURTAILMENT_INSTRUCTION, kinds.WIND_INSTRUCTION)

KIND_FROM_IDENTIFIER = Parameter[bool]("units.kind_from_identifier")

WITHOUT_PLANT = ("supplier", "assetless")
"""The kinds that trade, and are never dispatched."""

_PREFIXES = {"SU": "supplier", "AU": "assetless", "DSU": "demand", "I": "interconnector"}
_LISTED = {
    kinds.LISTED_PARTICIPANT: "participant",
    kinds.LISTED_JURISDICTION: "jurisdiction",
    kinds.LISTED_KIND: "kind",
    kinds.LISTED_MEMBER: "participant",
}
_UNREGISTERED = Registration(0, "", "")


class Unit(NamedTuple):
    """`kind` is empty where it is not known. An unregistered unit's `register` has every column empty."""

    account: str
    currency: str
    kind: str
    register: Registration

    @property
    def variable(self) -> bool:
        """Wind or solar."""
        return self.kind in ("wind", "solar")

    def term(self, column: str, missing: str = "") -> Term:
        """A number of its register row."""
        return fact_term(kinds.REGISTER, self.register if self.register.kind else None, column, missing)


@derived
def units_during(facts: UnitFacts, span: Span) -> Timeline[Unit]:
    """The unit at each instant of some days."""
    register = Timeline((row.valid_from, row) for row in facts.through(kinds.REGISTER, span))
    start, end = span.instants
    times = {start, *register.changes(start, end)}
    if span.first < span.last:
        listings = (listing for series in _LISTED for listing in facts.through(series, span))
        times.update(listing.date for listing in listings if listing.date > start)
        switches = facts.rulebook.entries[KIND_FROM_IDENTIFIER.name]
        times.update(day_start(entry.start) for entry in switches if span.holds(entry.start))
    return Timeline((time, _unit(facts, day_of(time), register.at(time) or _UNREGISTERED)) for time in times)


@derived
def unit_through(facts: UnitFacts, day: date) -> Timeline[Unit]:
    return units_during(facts, Span(day, day))


def unit_at(facts: UnitFacts, instant: Instant) -> Unit:
    return unit_through(facts, day_of(instant)).standing_at(instant)


@derived
def holders(facts: UnitFacts, span: Span) -> Timeline[Holder]:
    units = units_during(facts, span)
    return Timeline(
        (time, holder_of(facts, unit, time)) for time, unit in zip(units.times, units.values, strict=True)
    )


@derived
def _changes_hands(facts: UnitFacts, span: Span) -> Timeline[bool]:
    units, steps = units_during(facts, span), {0: False}
    for time, (old, new) in zip(units.times[1:], pairwise(units.values), strict=True):
        if time % PERIOD and (old.account, old.currency) != (new.account, new.currency):
            steps |= {period_of(time): True, period_of(time) + PERIOD: False}
    return Timeline(steps.items())


def owed_to_one_holder(periods: Periods[N], amount: N) -> N:
    """A period's money goes to whoever held the unit at its start, which is a guess if it changed hands."""
    return amount.doubted("the unit changed hands inside the period", periods.flag(_changes_hands))


def holder_of(facts: UnitFacts, unit: Unit, instant: Instant) -> Holder:
    return Holder(unit.account, unit.currency, partial(unit_grounds, facts, instant))


def _of_unit(find: Callable[[Unit], T]) -> Lookup[T]:
    @derived
    def lookup(facts: UnitFacts, span: Span) -> Timeline[T]:
        units = units_during(facts, span)
        return Timeline(zip(units.times, map(find, units.values), strict=True))

    return lookup


@cache
def is_of_kind(*names: str) -> Lookup[bool]:
    return _of_unit(lambda unit: unit.kind in names)


@cache
def is_not_of_kind(*names: str) -> Lookup[bool]:
    return _of_unit(lambda unit: unit.kind not in names)


is_variable = _of_unit(lambda unit: unit.variable)
is_of_unknown_kind = is_of_kind("")
is_dispatchable = _of_unit(lambda unit: not unit.variable)
has_no_plant = is_of_kind(*WITHOUT_PLANT)


@cache
def registered(column: str) -> Lookup[Term]:
    """Looks up a number of the register."""
    return _of_unit(lambda unit: unit.term(column))


@derived
def was_ever(facts: UnitFacts, kind: str) -> bool:
    """By any version of any fact. So it stays true after a revision, whose old lines must be taken back."""
    stated = (
        value
        for series, column in ((kinds.REGISTER, "kind"), (kinds.LISTED_KIND, "value"))
        for batch in facts.batches(series, ALL_TIME)
        for value in batch.columns.get(column, ())
    )
    return _PREFIXES.get(facts.unit.partition("_")[0]) == kind or kind in stated


def unit_grounds(facts: UnitFacts, instant: Instant) -> Iterator[Cited]:
    """The facts that say what the unit was, and whose."""
    register = unit_at(facts, instant).register
    if register is not _UNREGISTERED:
        yield cite(kinds.REGISTER, register)
    known = {column for column in _LISTED.values() if getattr(register, column)}
    for series, column in _LISTED.items():
        if column not in known:
            if listing := _listing(facts, series, day_of(instant)):
                known.add(column)
            yield cite(series, listing)


def _unit(facts: UnitFacts, day: date, register: Registration) -> Unit:
    jurisdiction = register.jurisdiction or _listed(facts, kinds.LISTED_JURISDICTION, day)
    kind = register.kind or ("wind" if _has_setpoints(facts) else _listed(facts, kinds.LISTED_KIND, day))
    participant = register.participant or _listed(facts, kinds.LISTED_PARTICIPANT, day)
    return Unit(
        account=participant or _listed(facts, kinds.LISTED_MEMBER, day) or UNASSIGNED,
        currency="GBP" if jurisdiction == "NI" else "EUR",
        kind=kind or _kind_of_identifier(facts, day),
        register=register,
    )


def _kind_of_identifier(facts: UnitFacts, day: date) -> str:
    prefix, underscore, _ = facts.unit.partition("_")
    switch = facts.rulebook.on(day).entry(KIND_FROM_IDENTIFIER)
    return _PREFIXES.get(prefix, "") if underscore and switch and switch.value else ""


def _listed(facts: UnitFacts, series: kinds.Series[Listing], day: date) -> str:
    listing = _listing(facts, series, day)
    return listing.value if listing else ""


def _listing(facts: UnitFacts, series: kinds.Series[Listing], day: date) -> Listing | None:
    """The day's, else the last before it, else the first after it."""
    found = facts.on(series, day) or next(facts.before(series, day), ()) or next(facts.after(series, day), ())
    return found[0] if found else None


@derived
def _has_setpoints(facts: UnitFacts) -> bool:
    return any(next(facts.after(series, date.min), None) for series in SETPOINT_SERIES)


def _listing_reach(facts: UnitFacts, series: kinds.Series[Any], day: date) -> Span:
    first = day if next(facts.before(series, day), None) else EARLIEST
    return Span(first, until_next(facts, series, day).last)


def _setpoint_reach(facts: UnitFacts, series: kinds.Series[Any], day: date) -> Span:
    """A unit's first setpoint shows it to be wind, on every day that the register does not cover."""
    return that_day(facts, series, day) if next(facts.before(series, day), None) else ALL_TIME


UNIT_READS: dict[kinds.Series[Any], Reach] = {
    kinds.REGISTER: onward,
    **dict.fromkeys(_LISTED, _listing_reach),
    **dict.fromkeys(SETPOINT_SERIES, _setpoint_reach),
}
