"""Who a unit belongs to and what it is: the register first, then what SEMO's reports say."""

from datetime import date
from typing import Any, NamedTuple

from semsettle.engine.reach import Reach, onward, that_day, until_next
from semsettle.engine.workings import Workings
from semsettle.market import kinds
from semsettle.market.facts import Listing, Registration
from semsettle.market.periods import ALL_TIME, EARLIEST, Instant, Span, day_of, day_start
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived

UNASSIGNED = "UNASSIGNED"
"""The account of a unit whose participant nothing names."""

SETPOINT_SERIES = (kinds.CONSTRAINT_INSTRUCTION, kinds.CURTAILMENT_INSTRUCTION, kinds.WIND_INSTRUCTION)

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


@derived
def unit_through(facts: UnitFacts, day: date) -> Timeline[Unit]:
    """The unit at each instant of the day. It is never None within the day."""
    register = facts.standing(kinds.REGISTER, day)
    midnight = day_start(day)
    times = (midnight, *(time for time in register.times if time > midnight))
    return Timeline((time, _unit(facts, day, register.at(time) or _UNREGISTERED)) for time in times)


def unit_at(facts: UnitFacts, instant: Instant) -> Unit:
    return unit_through(facts, day_of(instant)).during(instant, instant + 1)[0]


def cite_unit(why: Workings, facts: UnitFacts, instant: Instant) -> None:
    register, day = unit_at(facts, instant).register, day_of(instant)
    if register is not _UNREGISTERED:
        why.cite(kinds.REGISTER, register)
    for series, registered in (
        (kinds.LISTED_PARTICIPANT, register.participant),
        (kinds.LISTED_JURISDICTION, register.jurisdiction),
        (kinds.LISTED_KIND, register.kind),
    ):
        if not registered:
            why.cite(series, _listing(facts, series, day))


def _unit(facts: UnitFacts, day: date, register: Registration) -> Unit:
    jurisdiction = register.jurisdiction or _listed(facts, kinds.LISTED_JURISDICTION, day)
    return Unit(
        account=register.participant or _listed(facts, kinds.LISTED_PARTICIPANT, day) or UNASSIGNED,
        currency="GBP" if jurisdiction == "NI" else "EUR",
        kind=register.kind or ("wind" if _has_setpoints(facts) else _listed(facts, kinds.LISTED_KIND, day)),
        register=register,
    )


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
    kinds.LISTED_PARTICIPANT: _listing_reach,
    kinds.LISTED_JURISDICTION: _listing_reach,
    kinds.LISTED_KIND: _listing_reach,
    **dict.fromkeys(SETPOINT_SERIES, _setpoint_reach),
}
