"""The setpoints that hold a wind or solar unit below its availability (SEM-11-105 note, Appendix 2)."""

from collections.abc import Sequence
from typing import Any

from semsettle.engine.expressions import Step, let, smaller
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.periods import Lookup, Stretches
from semsettle.engine.reach import Reach, until_next
from semsettle.engine.terms import Term, cite, fact_term, lacking
from semsettle.market.facts import Instruction
from semsettle.market.kinds import Series
from semsettle.market.periods import Span
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.availability import AVAILABILITY_READS, available
from semsettle.quantities.units import SETPOINT_SERIES

SETPOINT_READS: dict[Series[Any], Reach] = {
    **AVAILABILITY_READS,
    **dict.fromkeys(SETPOINT_SERIES, until_next),
}

_NOT_OPEN = "no setpoint"


def _setpoints(series: Series[Instruction]) -> Lookup[Term]:
    @derived
    def lookup(facts: UnitFacts, span: Span) -> Timeline[Term]:
        steps = ((order.effective, _setpoint(series, order)) for order in facts.through(series, span))
        return Timeline(((0, lacking(_NOT_OPEN)), *steps))

    return lookup


def _setpoint(series: Series[Instruction], instruction: Instruction) -> Term:
    if instruction.code in ("LCLO", "CRLO") or (instruction.code == "WIND" and not instruction.mw):
        return lacking(_NOT_OPEN, cite(series, instruction))
    setpoint = fact_term(series, instruction, "mw")
    return setpoint.doubted("a setpoint of unknown cause is open", instruction.code == "WIND")


SETPOINTS = tuple(map(_setpoints, SETPOINT_SERIES))
"""Look up the MW of a constraint, of curtailment and of an unknown cause. One that is not open is missing."""


@formula("SEM-11-105 note, Appendix 2, for each open setpoint in turn")
def held_down(*, level: X, setpoint: X) -> Step:
    return let("allowed", smaller(level, setpoint), "MW")


def allowed(stretches: Stretches[N], published: N, setpoints: Sequence[Lookup[Term]]) -> N:
    """The lowest of availability and those of the setpoints that are open."""
    level = available(stretches, published)
    for setpoint in map(stretches.standing, setpoints):
        if stretches.any(setpoint.known):
            level = level.replaced(setpoint.known, held_down(level=level, setpoint=setpoint))
        level = level.citing(setpoint.its_facts())
    return level
