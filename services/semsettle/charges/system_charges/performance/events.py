"""The four incentives by event, and their parameters."""

from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.system_charges.levy import system_charge
from semsettle.charges.system_charges.performance import formulas
from semsettle.charges.system_charges.performance.conditions import min_gen_at
from semsettle.charges.system_charges.performance.searches import STOP_CODES, last_before
from semsettle.engine.charge import Charge
from semsettle.engine.terms import Term, cite, lacking, parameter_term
from semsettle.market.facts import Instruction
from semsettle.market.kinds import PROFILE_INSTRUCTION
from semsettle.market.money import number_text
from semsettle.market.periods import HOUR, Instant
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import Unit

MARK_SHARE = Parameter[Decimal]("gpi.mark.tolerance_share")
MARK_FLOOR = Parameter[Decimal]("gpi.mark.tolerance_floor_mw")
DELOADING_MIN_GEN = Parameter[str]("gpi.deloading.min_gen_at")

_UNKNOWN_HEAT = "the heat state is not known"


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


def required_loading(facts: UnitFacts, unit: Unit, instant: Instant) -> Term | None:
    """R, by the heat state that the unit has reached since it last stopped. None if no rate is required."""
    register, hot = unit.register, unit.term("loading_mw_min")
    warm, cold = unit.term("loading_warm_mw_min"), unit.term("loading_cold_mw_min")
    if warm.absent and cold.absent:
        return hot if hot.value else None
    if not (stop := last_before(facts, instant, STOP_CODES)):
        return _in_doubt(hot.citing("no DESY or TRIP is on record, so the unit is taken as hot"))
    idle = Decimal(instant - stop.effective) / HOUR
    state, rate, unsure = "hot", hot, False
    for colder, its_rate, hours in (
        ("warm", warm, register.warm_after_hours),
        ("cold", cold, register.cold_after_hours),
    ):
        if hours is None:
            unsure = unsure or its_rate.known
        elif idle < hours:
            break
        elif its_rate.known:
            state, rate, unsure = colder, its_rate, False
    remark = f"the unit is {'taken as ' * unsure}{state}, {number_text(idle)} hours after its {stop.code}"
    rate = rate.citing(cite(PROFILE_INSTRUCTION, stop), remark)
    if unsure:
        return _in_doubt(rate)
    return rate if rate.value else None


def _in_doubt(rate: Term) -> Term:
    return rate.doubted(_UNKNOWN_HEAT) if rate.value else lacking(_UNKNOWN_HEAT, *rate.grounds)


def deloading_min_gen(facts: UnitFacts, rules: Rules, desy: Instruction) -> Term:
    switch = rules.entry(DELOADING_MIN_GEN)
    if rules[DELOADING_MIN_GEN] == "desy":
        return min_gen_at(facts, desy.issued).citing(switch)
    if sync := last_before(facts, desy.effective, ("SYNC",)):
        return min_gen_at(facts, sync.issued).citing(switch, cite(PROFILE_INSTRUCTION, sync))
    return lacking("no SYNC before the DESY", switch).named("DMG")


def _ramp(name: str, title: str, section: str) -> Ramp:
    meaning = (
        f"The unit pays the system operator for {title.lower()}; "
        "the quantity is its availability weighted by how slow and long the ramp was."
    )
    citation = f"section {section}; how its times are read from the samples is assumed"
    return Ramp(
        system_charge(f"GPI_{name.upper()}", title, "MWh", citation, meaning),
        Parameter(f"gpi.{name}.rate"),
        Parameter(f"gpi.{name}.factor_1"),
        Parameter(f"gpi.{name}.factor_2"),
        Parameter(f"gpi.{name}.rate_tolerance"),
        Parameter(f"gpi.{name}.tolerant_mark"),
    )


def _timing(name: str, title: str) -> Timing:
    meaning = (
        f"The unit pays the system operator for {title.lower()}; "
        "the quantity is availability weighted by the minutes beyond tolerance."
    )
    return Timing(
        system_charge(
            f"GPI_{name.upper()}", title, "MWh", "tables 2.6 and 2.8; the formula is assumed", meaning
        ),
        Parameter(f"gpi.{name}.rate"),
        Parameter(f"gpi.{name}.tolerance_minutes"),
        Parameter(f"gpi.{name}.factor_minutes"),
    )


LOADING = _ramp("loading", "Slow loading", "1.3.3")
DELOADING = _ramp("deloading", "Slow de-loading", "1.3.4")
EARLY_SYNC = _timing("early_sync", "Early synchronisation")
LATE_SYNC = _timing("late_sync", "Late synchronisation")
