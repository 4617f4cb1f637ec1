"""The dispatch quantity (DQ), in MWh: the operator's own, else the integral of what was instructed."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.engine.reach import combined, that_day
from semsettle.engine.sheet import Notes
from semsettle.engine.workings import Workings
from semsettle.market.kinds import DISPATCH_QUANTITY, PROFILE_INSTRUCTION
from semsettle.market.money import ZERO
from semsettle.market.periods import HOUR, PERIOD, Instant, day_of, periods, utc_text
from semsettle.market.timelines import stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.profile import megawatt_seconds, profile, profile_reach
from semsettle.quantities.setpoints import NOT_OPEN, SETPOINT_READS, cite_setpoints, period_stretches
from semsettle.quantities.units import UNIT_READS, unit_at, unit_through

DISPATCH_READS = combined(
    UNIT_READS, SETPOINT_READS, {DISPATCH_QUANTITY: that_day, PROFILE_INSTRUCTION: profile_reach}
)


class Dispatch(NamedTuple):
    """A day's DQ for each period in which it is known, and the doubts on those that have any."""

    mwh: Mapping[Instant, Decimal]
    doubts: Mapping[Instant, Notes]


@derived
def dispatch_quantities(facts: UnitFacts, day: date) -> Dispatch:
    mwh = dict(facts.on(DISPATCH_QUANTITY, day))
    doubts: dict[Instant, Notes] = {}
    starts = periods(day)
    if len(mwh) < len(starts):
        legs = profile(facts, day)
        for start, unit in zip(starts, unit_through(facts, day).by_period(starts), strict=True):
            if start in mwh:
                continue
            if unit and unit.variable:
                energy, doubt = _allowed(facts, start)
                if doubt:
                    doubts[start] = doubt
            else:
                energy = megawatt_seconds(legs, start, start + PERIOD)
            if energy is not None:
                mwh[start] = energy / HOUR
    return Dispatch(mwh, doubts)


def explain_dispatch(why: Workings, facts: UnitFacts, start: Instant) -> None:
    mwh = dispatch_quantities(facts, day_of(start)).mwh.get(start)
    if published := facts.between(DISPATCH_QUANTITY, start, start + PERIOD):
        why.cite(DISPATCH_QUANTITY, *published)
        why.step("DQ = {} MWh, as published", mwh)
        return
    (_explain_allowed if unit_at(facts, start).variable else _explain_profile)(why, facts, start)
    if mwh is not None:
        why.step("DQ = the integral of that over the period = {} MWh", mwh)


def _allowed(facts: UnitFacts, start: Instant) -> tuple[Decimal | None, Notes]:
    """Wind and solar: the lowest of availability and the open setpoints, in MW-seconds."""
    total = ZERO
    doubts: Notes = ()
    for _, seconds, available, constraint, curtailment, unknown_cause in period_stretches(facts, start):
        if available is None:
            return None, ()
        total += min(available, constraint, curtailment, unknown_cause) * seconds
        if unknown_cause != NOT_OPEN:
            doubts = ("a setpoint of unknown cause is open",)
    return total, doubts


def _explain_allowed(why: Workings, facts: UnitFacts, start: Instant) -> None:
    cite_setpoints(why, facts, start)
    for begin, seconds, available, *setpoints in period_stretches(facts, start):
        if available is None:
            why.step("from {}, availability is not known", utc_text(begin))
        else:
            lowest = min(available, *setpoints)
            formula = "from {} for {} s, the lowest of availability {} and the open setpoints = {} MW"
            why.step(formula, utc_text(begin), seconds, available, lowest)


def _explain_profile(why: Workings, facts: UnitFacts, start: Instant) -> None:
    legs = profile(facts, day_of(start))
    for begin, seconds in stretches(start, start + PERIOD, legs):
        if (leg := legs.at(begin)) is None:
            why.step("from {}, no instruction gives a known level", utc_text(begin))
            continue
        first, last = leg.at(begin), leg.at(begin + seconds)
        why.cite(PROFILE_INSTRUCTION, leg.instruction)
        stretch = f"from {utc_text(begin)} for {seconds} s, {leg.instruction.code}"
        if first == last:
            why.step(stretch + " holds {} MW", first)
        else:
            why.step(stretch + " ramps from {} to {} MW at {} MW/min", first, last, leg.rate)
            if earlier := legs.at(leg.instruction.effective - 1):
                why.cite(PROFILE_INSTRUCTION, earlier.instruction)
