"""What stands at an instant, apart from the declaration or the instruction being judged."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.engine.charge import Missing
from semsettle.engine.workings import Workings
from semsettle.market.facts import Declaration
from semsettle.market.kinds import DECLARATION
from semsettle.market.periods import Instant, day_end, day_of, day_start
from semsettle.market.timelines import Timeline, stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import availability
from semsettle.quantities.units import Unit, cite_unit, unit_at, unit_through

MIN_GEN = DECLARATION.part("min_gen")

NO_AVAILABILITY = Missing("no availability")
NO_MIN_GEN = Missing("no minimum generation")


class Conditions(NamedTuple):
    """`available` is A, and `min_gen` the declared minimum generation (DMG), else the register's."""

    unit: Unit
    available: Decimal | None
    min_gen: Decimal | None


@derived
def conditions_through(facts: UnitFacts, day: date) -> Timeline[Conditions]:
    timelines = (unit_through(facts, day), availability(facts, day), _declared_min_gen(facts, day))
    begins = (begin for begin, _ in stretches(day_start(day), day_end(day), *timelines))
    return Timeline((begin, conditions_at(facts, begin)) for begin in begins)


def conditions_at(facts: UnitFacts, instant: Instant) -> Conditions:
    available = availability(facts, day_of(instant)).at(instant)
    return Conditions(unit_at(facts, instant), available, min_gen_at(facts, instant))


def min_gen_at(facts: UnitFacts, instant: Instant) -> Decimal | None:
    declared = _declared_min_gen(facts, day_of(instant)).at(instant)
    return declared.value if declared else unit_at(facts, instant).register.min_gen_mw


def cite_min_gen(why: Workings, facts: UnitFacts, instant: Instant) -> None:
    if declared := _declared_min_gen(facts, day_of(instant)).at(instant):
        why.cite(MIN_GEN, declared)
    else:
        cite_unit(why, facts, instant)


@derived
def _declared_min_gen(facts: UnitFacts, day: date) -> Timeline[Declaration]:
    return facts.standing(MIN_GEN, day)
