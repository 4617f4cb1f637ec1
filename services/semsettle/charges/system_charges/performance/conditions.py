"""What stands at an instant, apart from the declaration or the instruction being judged."""

from datetime import date
from typing import NamedTuple

from semsettle.engine.terms import Term, fact_term
from semsettle.market.kinds import DECLARATION
from semsettle.market.periods import Instant, day_end, day_of, day_start
from semsettle.market.timelines import Timeline, stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import availability, availability_at
from semsettle.quantities.units import Unit, unit_at, unit_through

MIN_GEN = DECLARATION.part("min_gen")


class Conditions(NamedTuple):
    """`available` is A, and `min_gen` the declared minimum generation (DMG), else the register's."""

    unit: Unit
    available: Term
    min_gen: Term


@derived
def conditions_through(facts: UnitFacts, day: date) -> Timeline[Conditions]:
    timelines = (unit_through(facts, day), availability(facts, day), facts.standing(MIN_GEN, day))
    begins = (begin for begin, _ in stretches(day_start(day), day_end(day), *timelines))
    return Timeline((begin, conditions_at(facts, begin)) for begin in begins)


def conditions_at(facts: UnitFacts, instant: Instant) -> Conditions:
    available = availability_at(facts, instant).named("A")
    return Conditions(unit_at(facts, instant), available, min_gen_at(facts, instant))


def min_gen_at(facts: UnitFacts, instant: Instant) -> Term:
    if declared := facts.standing(MIN_GEN, day_of(instant)).at(instant):
        return fact_term(MIN_GEN, declared, "value").named("DMG")
    return unit_at(facts, instant).term("min_gen_mw", "no minimum generation").named("DMG")
