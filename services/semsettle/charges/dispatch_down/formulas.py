"""What each setpoint takes off (EirGrid's note on SEM-11-105, Appendix 2). One not open is infinite."""

from decimal import Decimal

from semsettle.market.money import ZERO
from semsettle.market.rulebook import Parameter
from semsettle.quantities.setpoints import Stretch

USE_METER = Parameter[bool]("dispatch_down.use_meter")


def constrained(available: Decimal, setpoints: Stretch) -> tuple[Decimal, Decimal]:
    """The MW allowed before this setpoint and after it. Constraints are dealt with first."""
    return available, min(available, setpoints.constraint)


def curtailed(available: Decimal, setpoints: Stretch) -> tuple[Decimal, Decimal]:
    before = min(available, setpoints.constraint)
    return before, min(before, setpoints.curtailment)


def lost_to_unknown_cause(available: Decimal, setpoints: Stretch) -> tuple[Decimal, Decimal]:
    before = min(available, setpoints.constraint, setpoints.curtailment)
    return before, min(before, setpoints.unknown_cause)


def metered_volume(available_mwh: Decimal, metered_mwh: Decimal) -> Decimal:
    """With one kind of setpoint alone, all that was available and not delivered is put down to it."""
    return max(available_mwh - metered_mwh, ZERO)
