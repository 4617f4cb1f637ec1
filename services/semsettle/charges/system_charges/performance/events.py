"""The four incentives by event, and their formulas."""

from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.system_charges.levy import system_charge
from semsettle.charges.system_charges.performance.searches import last_stop
from semsettle.engine.charge import Charge
from semsettle.market.facts import Instruction, Registration
from semsettle.market.money import ZERO
from semsettle.market.periods import HOUR, MINUTE, Instant
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts

MARK_SHARE = Parameter[Decimal]("gpi.mark.tolerance_share")
MARK_FLOOR = Parameter[Decimal]("gpi.mark.tolerance_floor_mw")


class Ramp(NamedTuple):
    """Loading or de-loading (consultation, sections 1.3.3 and 1.3.4)."""

    charge: Charge
    rate: Parameter[Decimal]
    factor_1: Parameter[Decimal]
    factor_2: Parameter[Decimal]
    rate_tolerance: Parameter[Decimal]
    tolerant_mark: Parameter[bool]

    def mark(self, rules: Rules, min_gen: Decimal) -> Decimal:
        """The output that counts as minimum generation."""
        if rules[self.tolerant_mark]:
            return min_gen - max(min_gen * rules[MARK_SHARE], rules[MARK_FLOOR])
        return min_gen

    def actual(self, rules: Rules, min_gen: Decimal, seconds: int) -> Decimal:
        """The actual rate with its tolerance (ALR, ADLR), in MW a minute."""
        return min_gen * rules[self.rate_tolerance] * MINUTE / seconds

    def quantity(
        self, rules: Rules, required: Decimal, actual: Decimal, available: Decimal, seconds: int
    ) -> Decimal:
        shortfall = (required - actual) * available * seconds * rules[self.factor_2]
        return shortfall / (required * MINUTE * rules[self.factor_1])


class Timing(NamedTuple):
    """Early or late synchronisation (constants: paper; formula: assumed)."""

    charge: Charge
    rate: Parameter[Decimal]
    tolerance: Parameter[Decimal]
    factor: Parameter[Decimal]

    def excess(self, rules: Rules, seconds: int) -> Decimal:
        """The seconds beyond the tolerance."""
        return max(seconds - rules[self.tolerance] * MINUTE, ZERO)

    def quantity(self, rules: Rules, seconds: int, available: Decimal) -> Decimal:
        return self.excess(rules, seconds) * available / (rules[self.factor] * MINUTE)


class Required(NamedTuple):
    """The rate that a unit must ramp at (R), and the stop from which its heat state was timed."""

    mw_a_minute: Decimal | None
    state: str = ""
    stop: Instruction | None = None


def required_loading(facts: UnitFacts, register: Registration, instant: Instant) -> Required:
    states = [
        (state, rate, hours)
        for state, rate, hours in (
            ("cold", register.loading_cold_mw_min, register.cold_after_hours),
            ("warm", register.loading_warm_mw_min, register.warm_after_hours),
        )
        if rate is not None and hours is not None
    ]
    if not states or not (stop := last_stop(facts, instant)):
        return Required(register.loading_mw_min)
    for state, rate, hours in states:
        if instant - stop.effective >= hours * HOUR:
            return Required(rate, state, stop)
    return Required(register.loading_mw_min, "hot", stop)


def _ramp(name: str, title: str, section: str) -> Ramp:
    citation = f"section {section}; how its times are read from the samples is assumed"
    return Ramp(
        system_charge(f"GPI_{name.upper()}", title, "MWh", citation),
        Parameter(f"gpi.{name}.rate"),
        Parameter(f"gpi.{name}.factor_1"),
        Parameter(f"gpi.{name}.factor_2"),
        Parameter(f"gpi.{name}.rate_tolerance"),
        Parameter(f"gpi.{name}.tolerant_mark"),
    )


def _timing(name: str, title: str) -> Timing:
    return Timing(
        system_charge(f"GPI_{name.upper()}", title, "MWh", "tables 2.6 and 2.8; the formula is assumed"),
        Parameter(f"gpi.{name}.rate"),
        Parameter(f"gpi.{name}.tolerance_minutes"),
        Parameter(f"gpi.{name}.factor_minutes"),
    )


LOADING = _ramp("loading", "Slow loading", "1.3.3")
DELOADING = _ramp("deloading", "Slow de-loading", "1.3.4")
EARLY_SYNC = _timing("early_sync", "Early synchronisation")
LATE_SYNC = _timing("late_sync", "Late synchronisation")
