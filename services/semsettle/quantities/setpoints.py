"""The setpoints that hold a wind or solar unit below its availability (SEM-11-105 note, Appendix 2)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from semsettle.engine.periods import Lookup
from semsettle.engine.reach import Reach, until_next
from semsettle.engine.terms import Term, cite, fact_term, lacking
from semsettle.market.facts import Instruction
from semsettle.market.kinds import PROFILE_INSTRUCTION, WIND_INSTRUCTION, Series
from semsettle.market.periods import LATEST, Instant, Span, day_of
from semsettle.market.rulebook import Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.instructions import takes_hold, why_it_took_hold
from semsettle.quantities.staleness import going_stale
from semsettle.quantities.units import SETPOINT_SERIES

FROM_MWOF = Parameter[bool]("dispatch.setpoint_from_mwof")
AMBIGUOUS_AFTER = Parameter[Decimal]("dispatch.ambiguous_after_mw")

AMBIGUOUS = "a WIND of 0 MW may be a setpoint or a release"

_NOT_OPEN = "no setpoint"
_NEVER_SET = (0, lacking(_NOT_OPEN))


def _setpoints(series: Series[Instruction]) -> Lookup[Term]:
    @derived
    def lookup(facts: UnitFacts, span: Span) -> Timeline[Term]:
        orders = facts.through(series, span)
        steps = [(takes_hold(facts, order), _setpoint(facts, series, order)) for order in orders]
        return Timeline((_NEVER_SET, *going_stale(facts, steps, "a setpoint")))

    return lookup


SETPOINTS = tuple(map(_setpoints, SETPOINT_SERIES))
"""Look up the MW of a constraint, of curtailment and of an unknown cause. One that is not open is missing."""


@derived
def ambiguous_zeros(facts: UnitFacts, span: Span) -> Timeline[Term]:
    """A setpoint of 0 while the WIND that stands may be one, though it has the form of a release."""
    orders = facts.through(WIND_INSTRUCTION, span)
    earlier = next(facts.before(WIND_INSTRUCTION, day_of(orders[0].effective)), ()) if orders else ()
    return Timeline((_NEVER_SET, *_zeros(facts, [*earlier, *orders])))


def _zeros(facts: UnitFacts, orders: list[Instruction]) -> Iterator[tuple[Instant, Term]]:
    last: Term | None = None
    for order in {order.effective: order for order in orders}.values():
        level, rules = _megawatts(facts, WIND_INSTRUCTION, order), facts.rulebook.on(day_of(order.effective))
        if level.value == 0 and (last is None or last.decimal < rules[AMBIGUOUS_AFTER]):
            zero = level.citing(last and last.its_facts(), rules.entry(AMBIGUOUS_AFTER))
            yield takes_hold(facts, order), zero.doubted(AMBIGUOUS)
        else:
            yield takes_hold(facts, order), _NEVER_SET[1]
        last = level


def _setpoint(facts: UnitFacts, series: Series[Instruction], order: Instruction) -> Term:
    if order.code in ("LCLO", "CRLO"):
        return lacking(_NOT_OPEN, cite(series, order))
    level = _megawatts(facts, series, order)
    if order.code != "WIND":
        return level
    return (
        level.doubted("a setpoint of unknown cause is open")
        if level.value
        else lacking(_NOT_OPEN, level.its_facts())
    )


def _megawatts(facts: UnitFacts, series: Series[Instruction], order: Instruction) -> Term:
    """Its own or, for one of 0 MW, those of an MWOF with the same two times."""
    level = fact_term(series, order, "mw")
    if level.value == 0 and (rules := facts.rulebook.on(day := day_of(order.effective)))[FROM_MWOF]:
        for other in facts.on(PROFILE_INSTRUCTION, day):
            if (other.code, other.effective, other.issued) == ("MWOF", order.effective, order.issued):
                level = fact_term(PROFILE_INSTRUCTION, other, "mw").citing(
                    cite(series, order), rules.entry(FROM_MWOF)
                )
    timing = why_it_took_hold(facts, order)
    return level.citing(timing) if timing else level


def _wind_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """A WIND decides whether the next is ambiguous, and so matters until the one after that."""
    later = list(islice(facts.after(WIND_INSTRUCTION, day), 2))
    return Span(day, day_of(later[1][0].effective) if len(later) == 2 else LATEST)


def _mwof_reach(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """An MWOF can give its MW to a setpoint of the same day, and then reaches as far as that does."""
    spans = (SETPOINT_READS[own](facts, own, day) for own in SETPOINT_SERIES if facts.on(own, day))
    return Span(day, max((span.last for span in spans), default=day))


SETPOINT_READS: dict[Series[Any], Reach] = {
    **dict.fromkeys(SETPOINT_SERIES, until_next),
    WIND_INSTRUCTION: _wind_reach,
    PROFILE_INSTRUCTION: _mwof_reach,
}
