"""The eleven incentives by declaration: what each requires, and how its shortfall is measured."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from semsettle.charges.system_charges.levy import LIABLE_KINDS, exempt, system_charge
from semsettle.charges.system_charges.performance import formulas
from semsettle.charges.system_charges.performance.conditions import Conditions
from semsettle.charges.system_charges.performance.formulas import gap_above, gap_below, gap_in_size
from semsettle.engine.charge import Charge
from semsettle.engine.formulas import Formula
from semsettle.engine.terms import Term, given, parameter_term
from semsettle.market.facts import Declaration
from semsettle.market.kinds import DECLARATION, Series
from semsettle.market.rulebook import Parameter, Rules

FUEL_APPLIES = Parameter[bool]("gpi.secondary_fuel.applies")
FUEL_SHARE = Parameter[Decimal]("gpi.secondary_fuel.share")
FUEL_SHARE_OF = Parameter[str]("gpi.secondary_fuel.share_of")
FUEL_DOUBLES = Parameter[bool]("gpi.secondary_fuel.doubles")

Requirement: TypeAlias = Callable[[Conditions, Rules], Term | None]
"""None where nothing is required."""

_YES = given(1, "the register's `secondary_fuel`")


class Scale(Enum):
    """How a gap becomes a shortfall."""

    GAP = auto()
    SHARE_OF_AVAILABILITY = auto()
    SHARE_OF_MIN_GEN = auto()
    WHOLE_AVAILABILITY = auto()


_QUANTITIES = {
    Scale.GAP: "the gap times the hours that it lasted",
    Scale.SHARE_OF_AVAILABILITY: "the relative gap times its available MWh",
    Scale.SHARE_OF_MIN_GEN: "the relative gap times its MWh at minimum generation",
}


class Standard(NamedTuple):
    """One declared parameter, what it must be, and the `gap` that is above 0 where it is not."""

    series: Series[Declaration]
    gap: Formula
    required: Requirement


class Incentive(NamedTuple):
    """A unit falls short of an incentive while it fails any of its standards."""

    charge: Charge
    rate: Parameter[Decimal]
    scale: Scale
    standards: Sequence[Standard]

    def shortfall(self, standard: Standard, declared: Term, now: Conditions, rules: Rules) -> Term:
        """In MW or Mvar, and never below 0. A unit that complies needs no more inputs to show it."""
        required, A = standard.required(now, rules), now.available
        if exempt(now.unit, rules):
            return _none("the unit is not liable", declared.named("declared")).citing(
                rules.entry(LIABLE_KINDS)
            )
        if required is None:
            return _none("nothing is required", declared.named("declared"))
        if A.known and A.decimal <= 0:
            return _none("the unit is not available", declared.named("declared"), A)
        gap = standard.gap(declared=declared, required=required)
        if gap.absent:
            return gap
        if gap.decimal <= 0:
            return _none("the declaration complies", gap)
        if self.scale is Scale.GAP or A.absent:
            return gap.needing(A)
        if self.scale is Scale.WHOLE_AVAILABILITY:
            return A.citing(gap)
        size = A if self.scale is Scale.SHARE_OF_AVAILABILITY else now.min_gen.citing(A)
        required = required.withheld("the register requires 0", size.known and not required.value)
        return formulas.scaled_shortfall(size=size, gap=gap, required=required)


def _none(why: str, *grounds: Term) -> Term:
    return given(0, why, *grounds).named("shortfall")


def _incentive(
    name: str, title: str, required: Requirement, gap: Formula, scale: Scale = Scale.GAP, measure: str = "MWh"
) -> Incentive:
    side = "above" if gap is gap_above else "below"
    meaning = (
        f"The unit pays for declaring {title.lower()} {side} what is required; "
        f"the quantity is {_QUANTITIES[scale]}."
    )
    charge = system_charge(
        f"GPI_{name.upper()}", title, measure, "table 2.7; the formula is assumed", meaning
    )
    standard = Standard(DECLARATION.part(name), gap, required)
    return Incentive(charge, Parameter(f"gpi.{name}.rate"), scale, (standard,))


def _registered(column: str) -> Requirement:
    return lambda now, rules: required if (required := now.unit.term(column)).known else None


def _fuel_megawatts(now: Conditions, rules: Rules) -> Term | None:
    if not now.unit.register.secondary_fuel:
        return None
    whole = now.available
    if rules[FUEL_SHARE_OF] == "capacity":
        whole = now.unit.term("capacity_mw", "no registered capacity").named("capacity")
    required = formulas.fuel_required(share=parameter_term(rules, FUEL_SHARE), A=whole)
    return required.citing(rules.entry(FUEL_APPLIES), rules.entry(FUEL_SHARE_OF))


def _fuel_flag(now: Conditions, rules: Rules) -> Term | None:
    return _YES.citing(rules.entry(FUEL_APPLIES)) if now.unit.register.secondary_fuel else None


SECONDARY_FUEL = Incentive(
    system_charge(
        "GPI_SECONDARY_FUEL",
        "Secondary fuel",
        "MWh",
        "section 1.4.1; that its 90 % is of availability, and that it never doubles, are assumed",
        "The unit pays for declaring less ability to run on its secondary fuel than is required; "
        "the quantity is its available MWh meanwhile.",
    ),
    Parameter("gpi.secondary_fuel.rate"),
    Scale.WHOLE_AVAILABILITY,
    (
        Standard(DECLARATION.part("secondary_fuel"), gap_below, _fuel_megawatts),
        Standard(DECLARATION.part("secondary_fuel_start"), gap_below, _fuel_flag),
        Standard(DECLARATION.part("secondary_fuel_switch"), gap_below, _fuel_flag),
    ),
)

INCENTIVES = (
    _incentive("min_gen", "Minimum generation", _registered("min_gen_mw"), gap_above),
    _incentive("por", "Primary operating reserve", _registered("por_mw"), gap_below),
    _incentive("sor", "Secondary operating reserve", _registered("sor_mw"), gap_below),
    _incentive("tor1", "Tertiary operating reserve 1", _registered("tor1_mw"), gap_below),
    _incentive("tor2", "Tertiary operating reserve 2", _registered("tor2_mw"), gap_below),
    _incentive(
        "leading", "Leading reactive power", _registered("leading_mvar"), gap_in_size, measure="Mvarh"
    ),
    _incentive(
        "lagging", "Lagging reactive power", _registered("lagging_mvar"), gap_in_size, measure="Mvarh"
    ),
    _incentive(
        "droop", "Governor droop", _registered("droop_percent"), gap_above, Scale.SHARE_OF_AVAILABILITY
    ),
    _incentive(
        "min_on_time", "Minimum on time", _registered("min_on_minutes"), gap_above, Scale.SHARE_OF_MIN_GEN
    ),
    _incentive("max_starts", "Maximum starts", _registered("max_starts"), gap_below, Scale.SHARE_OF_MIN_GEN),
    SECONDARY_FUEL,
)

DECLARED = tuple(standard.series for incentive in INCENTIVES for standard in incentive.standards)
