"""The eleven incentives by declaration: what each requires, and how its shortfall is measured."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import Enum
from typing import NamedTuple, TypeAlias

from semsettle.charges.system_charges.levy import system_charge
from semsettle.charges.system_charges.performance.conditions import NO_AVAILABILITY, NO_MIN_GEN, Conditions
from semsettle.engine.charge import Charge, Missing
from semsettle.market.facts import Declaration
from semsettle.market.kinds import DECLARATION, Series
from semsettle.market.money import ONE, ZERO
from semsettle.market.rulebook import Parameter, Rules

FUEL_APPLIES = Parameter[bool]("gpi.secondary_fuel.applies")
FUEL_SHARE = Parameter[Decimal]("gpi.secondary_fuel.share")
FUEL_SHARE_OF = Parameter[str]("gpi.secondary_fuel.share_of")
FUEL_DOUBLES = Parameter[bool]("gpi.secondary_fuel.doubles")

Requirement: TypeAlias = Callable[[Conditions, Rules], Decimal | Missing | None]
"""None where nothing is required."""


class Bound(Enum):
    """Which way a requirement binds, and the gap that it leaves."""

    AT_MOST = "{declared} − {required}"
    AT_LEAST = "{required} − {declared}"
    MAGNITUDE_AT_LEAST = "|{required}| − |{declared}|"


class Scale(Enum):
    """How a gap becomes a shortfall."""

    GAP = "{gap}"
    SHARE_OF_AVAILABILITY = "{available} × ({gap}) / {required}"
    SHARE_OF_MIN_GEN = "{min_gen} × ({gap}) / {required}"
    WHOLE_AVAILABILITY = "{available}, while {gap} > 0"


class Standard(NamedTuple):
    """One declared parameter, and what it must be."""

    series: Series[Declaration]
    bound: Bound
    required: Requirement

    def gap(self, declared: Decimal, required: Decimal) -> Decimal:
        """Above 0 where the declaration does not comply."""
        if self.bound is Bound.AT_MOST:
            return declared - required
        return required - declared if self.bound is Bound.AT_LEAST else abs(required) - abs(declared)


class Incentive(NamedTuple):
    """A unit falls short of an incentive while it fails any of its standards."""

    charge: Charge
    rate: Parameter[Decimal]
    scale: Scale
    standards: Sequence[Standard]

    def shortfall(
        self, standard: Standard, declared: Decimal, now: Conditions, rules: Rules
    ) -> Decimal | Missing:
        """In MW or Mvar, and never below 0."""
        required = standard.required(now, rules)
        if required is None or now.unit.variable or (now.available is not None and now.available <= 0):
            return ZERO
        if isinstance(required, Missing):
            return required
        if (gap := standard.gap(declared, required)) <= 0:
            return ZERO
        if now.available is None:
            return NO_AVAILABILITY
        if self.scale is Scale.GAP:
            return gap
        if self.scale is Scale.WHOLE_AVAILABILITY:
            return now.available
        size = now.available if self.scale is Scale.SHARE_OF_AVAILABILITY else now.min_gen
        if size is None:
            return NO_MIN_GEN
        return max(size * gap / required, ZERO) if required else Missing("the register requires 0")


def _incentive(
    name: str, title: str, required: Requirement, bound: Bound, scale: Scale = Scale.GAP, measure: str = "MWh"
) -> Incentive:
    charge = system_charge(f"GPI_{name.upper()}", title, measure, "table 2.7; the formula is assumed")
    standard = Standard(DECLARATION.part(name), bound, required)
    return Incentive(charge, Parameter(f"gpi.{name}.rate"), scale, (standard,))


def _registered(column: str) -> Requirement:
    return lambda now, rules: getattr(now.unit.register, column)


def _fuel_megawatts(now: Conditions, rules: Rules) -> Decimal | Missing | None:
    register = now.unit.register
    if not register.secondary_fuel:
        return None
    if rules[FUEL_SHARE_OF] == "capacity":
        capacity = register.capacity_mw
        return Missing("no registered capacity") if capacity is None else rules[FUEL_SHARE] * capacity
    return NO_AVAILABILITY if now.available is None else rules[FUEL_SHARE] * now.available


def _fuel_flag(now: Conditions, rules: Rules) -> Decimal | None:
    return ONE if now.unit.register.secondary_fuel else None


_SIZE = Bound.MAGNITUDE_AT_LEAST

SECONDARY_FUEL = Incentive(
    system_charge(
        "GPI_SECONDARY_FUEL",
        "Secondary fuel",
        "MWh",
        "section 1.4.1; that its 90 % is of availability, and that it never doubles, are assumed",
    ),
    Parameter("gpi.secondary_fuel.rate"),
    Scale.WHOLE_AVAILABILITY,
    (
        Standard(DECLARATION.part("secondary_fuel"), Bound.AT_LEAST, _fuel_megawatts),
        Standard(DECLARATION.part("secondary_fuel_start"), Bound.AT_LEAST, _fuel_flag),
        Standard(DECLARATION.part("secondary_fuel_switch"), Bound.AT_LEAST, _fuel_flag),
    ),
)

INCENTIVES = (
    _incentive("min_gen", "Minimum generation", _registered("min_gen_mw"), Bound.AT_MOST),
    _incentive("por", "Primary operating reserve", _registered("por_mw"), Bound.AT_LEAST),
    _incentive("sor", "Secondary operating reserve", _registered("sor_mw"), Bound.AT_LEAST),
    _incentive("tor1", "Tertiary operating reserve 1", _registered("tor1_mw"), Bound.AT_LEAST),
    _incentive("tor2", "Tertiary operating reserve 2", _registered("tor2_mw"), Bound.AT_LEAST),
    _incentive("leading", "Leading reactive power", _registered("leading_mvar"), _SIZE, measure="Mvarh"),
    _incentive("lagging", "Lagging reactive power", _registered("lagging_mvar"), _SIZE, measure="Mvarh"),
    _incentive(
        "droop", "Governor droop", _registered("droop_percent"), Bound.AT_MOST, Scale.SHARE_OF_AVAILABILITY
    ),
    _incentive(
        "min_on_time", "Minimum on time", _registered("min_on_minutes"), Bound.AT_MOST, Scale.SHARE_OF_MIN_GEN
    ),
    _incentive(
        "max_starts", "Maximum starts", _registered("max_starts"), Bound.AT_LEAST, Scale.SHARE_OF_MIN_GEN
    ),
    SECONDARY_FUEL,
)

DECLARED = tuple(standard.series for incentive in INCENTIVES for standard in incentive.standards)
