"""The four incentives by event, and their parameters."""

from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.system_charges.levy import system_charge
from semsettle.charges.system_charges.performance import formulas
from semsettle.charges.system_charges.performance.searches import last_stop
from semsettle.engine.charge import Charge
from semsettle.engine.terms import Term, cite, parameter_term
from semsettle.market.kinds import PROFILE_INSTRUCTION
from semsettle.market.money import number_text
from semsettle.market.periods import HOUR, Instant
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import Unit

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

    def mark(self, rules: Rules, min_gen: Term) -> Term:
        """The output that counts as minimum generation."""
        if rules[self.tolerant_mark]:
            share, floor = parameter_term(rules, MARK_SHARE), parameter_term(rules, MARK_FLOOR)
            min_gen = formulas.tolerant_mark(DMG=min_gen, share=share, floor=floor)
        return min_gen.citing(rules.entry(self.tolerant_mark))


class Timing(NamedTuple):
    """Early or late synchronisation (constants: paper; formula: assumed)."""

    charge: Charge
    rate: Parameter[Decimal]
    tolerance: Parameter[Decimal]
    factor: Parameter[Decimal]


def required_loading(facts: UnitFacts, unit: Unit, instant: Instant) -> Term:
    """R, by the heat state that the unit has reached since it last stopped."""
    register, hot = unit.register, unit.term("loading_mw_min")
    states = [
        (state, rate, hours)
        for state, rate, hours in (
            ("cold", unit.term("loading_cold_mw_min"), register.cold_after_hours),
            ("warm", unit.term("loading_warm_mw_min"), register.warm_after_hours),
        )
        if rate.known and hours is not None
    ]
    if not states or not (stop := last_stop(facts, instant)):
        return hot
    idle = instant - stop.effective
    state, rate = next(((state, rate) for state, rate, hours in states if idle >= hours * HOUR), ("hot", hot))
    remark = f"the unit is {state}, {number_text(Decimal(idle) / HOUR)} hours after its {stop.code}"
    return rate.citing(cite(PROFILE_INSTRUCTION, stop), remark)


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
