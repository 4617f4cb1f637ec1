"""What a wind or solar unit is allowed to give: the lowest of its availability and its open setpoints."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Generic

from semsettle.engine.expressions import Step, larger, let, smaller
from semsettle.engine.formulas import N, X, formula
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import Periods, Stretches, shared
from semsettle.engine.reach import combined, that_day
from semsettle.engine.terms import given
from semsettle.market.kinds import DISPATCH_QUANTITY, METER_READ
from semsettle.market.money import ZERO
from semsettle.market.rulebook import Parameter
from semsettle.quantities.availability import (
    AVAILABILITY_READS,
    available,
    declared_availability,
    published_availability,
)
from semsettle.quantities.metering import metered
from semsettle.quantities.setpoints import AMBIGUOUS, SETPOINT_READS, SETPOINTS, ambiguous_zeros

HELD_AT_ZERO = Parameter[Decimal]("dispatch.held_at_zero_mwh")

CONSTRAINT, CURTAILMENT, UNKNOWN_CAUSE = CAUSES = range(3)
"""In the order in which they take energy off."""

NOT_OPEN = given(0, "the setpoint is not open")

SETPOINT_CUTS = (*SETPOINTS, ambiguous_zeros)
ALLOWANCE_CUTS = (declared_availability, *SETPOINT_CUTS)
ALLOWANCE_READS = combined(
    AVAILABILITY_READS, SETPOINT_READS, dict.fromkeys((DISPATCH_QUANTITY, METER_READ), that_day)
)


@formula("SEM-11-105 note, Appendix 2, for each open setpoint in turn")
def held_down(*, level: X, setpoint: X) -> Step:
    return let("allowed", smaller(level, setpoint), "MW")


@formula("An ambiguous WIND of 0 MW is a setpoint where this is 0 (assumed)")
def output_above_calm(*, delivered: X, calm: X) -> Step:
    return let("above_calm", larger(delivered - calm, 0), "MWh")


class Allowance(Generic[N]):
    """Answers for stretches of these periods that `ALLOWANCE_CUTS` cuts, or for setpoints `SETPOINT_CUTS`."""

    def __init__(self, periods: Periods[N]) -> None:
        self._periods = periods

    def setpoint(self, stretches: Stretches[N], cause: int) -> N:
        """Missing where it is not open."""
        setpoint = stretches.standing(SETPOINTS[cause])
        if cause != UNKNOWN_CAUSE or not stretches.any((zero := stretches.standing(ambiguous_zeros)).known):
            return setpoint
        above_calm = stretches.of_period(self._above_calm)
        setpoint = setpoint.citing(zero.its_facts(), above_calm.its_facts())
        return setpoint.replaced(zero.known & above_calm.size_is("<=", ZERO), zero.citing(above_calm))

    def level(self, stretches: Stretches[N], causes: Sequence[int] = CAUSES) -> N:
        """Under the setpoints of these causes."""
        level = available(stretches, published_availability(self._periods))
        for cause in causes:
            setpoint = self.setpoint(stretches, cause)
            if stretches.any(setpoint.known):
                level = level.replaced(setpoint.known, held_down(level=level, setpoint=setpoint))
            level = level.citing(setpoint.its_facts())
        if UNKNOWN_CAUSE in causes:
            return level.doubted(AMBIGUOUS, stretches.standing(ambiguous_zeros).known)
        return level

    @cached_property
    def _above_calm(self) -> N:
        periods = self._periods
        delivered = periods.fact(DISPATCH_QUANTITY, "dispatch_mwh", "no dispatch quantity").otherwise(
            metered(periods)[0]
        )
        return output_above_calm(delivered=delivered, calm=periods.parameter(HELD_AT_ZERO))


def seconds_open(periods: Periods[N]) -> Sequence[N]:
    """For how long the setpoint of each cause is open."""
    return _seconds(periods)[:-1]


def is_ambiguous(periods: Periods[N]) -> Flag:
    """Whether a WIND that may be a setpoint or a release stands in any of the period."""
    return _seconds(periods)[-1].size_is(">", ZERO)


@shared
def _seconds(periods: Periods[N]) -> Sequence[N]:
    allowed = Allowance(periods)

    def parts(stretches: Stretches[N]) -> list[N]:
        setpoints = (
            *(allowed.setpoint(stretches, cause) for cause in CAUSES),
            stretches.standing(ambiguous_zeros),
        )
        not_open = stretches.everywhere(NOT_OPEN)
        return [stretches.seconds.needing(own.named("setpoint")).otherwise(not_open) for own in setpoints]

    return periods.over_stretches(parts, SETPOINT_CUTS, True)
