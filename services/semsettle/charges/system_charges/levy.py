"""Who pays an Other System Charge, from when, and how sure its rate is."""

from datetime import date
from decimal import Decimal

from semsettle.charges.system_charges.exchange import EXCHANGE_READS, exchange_rate
from semsettle.engine.charge import Charge
from semsettle.engine.reach import combined
from semsettle.engine.sheet import Notes, Sheet
from semsettle.market.money import amount_text, quantity_text
from semsettle.market.periods import Instant
from semsettle.market.rulebook import ASSUMED, Parameter, built_in
from semsettle.quantities.units import UNIT_READS

IN_FORCE = Parameter[bool]("osc.in_force")
RATES_KNOWN_UNTIL = Parameter[date]("osc.rates_known_until")

CONSULTATION = "Other System Charges consultation 2011/12"
LEVY_READS = combined(UNIT_READS, EXCHANGE_READS)

_UNKNOWN_KIND = ("the unit's kind is not known",)
_STALE_RATE = ("an earlier tariff year's rate stood in",)


def system_charge(name: str, title: str, measure: str, citation: str) -> Charge:
    """Each is assumed: the consultation gives every constant, but leaves part of every formula open."""
    route = ("ring-fenced:{operator}", "imperfections")
    return Charge(name, title, measure, ASSUMED, f"{CONSULTATION}, {citation}", route, exchange_rate)


def first_day() -> date:
    """No overlay can start the charges before this, as they have no constants until then."""
    return built_in().entries[IN_FORCE.name][0].start


def chargeable(sheet: Sheet) -> bool:
    """Whether anything can be charged to this unit on this day."""
    if all(unit.variable for unit in sheet.units.values):
        return False
    return sheet.day >= first_day() and sheet.rules[IN_FORCE]


def levy(
    sheet: Sheet,
    charge: Charge,
    start: Instant,
    quantity: Decimal,
    euro: Decimal,
    rate: Parameter[Decimal],
    doubts: Notes = (),
) -> None:
    """Charges `euro`, which was worked out at `rate`, to the unit."""
    unit = sheet.unit_at(start)
    if unit.variable:
        return
    if sheet.explaining:
        sheet.why(charge, start).rule(IN_FORCE, rate, RATES_KNOWN_UNTIL)
    if unit.kind:
        stale = sheet.rules.entries[rate.name].start <= sheet.rules[RATES_KNOWN_UNTIL] < sheet.day
        sheet.money(charge, start, quantity, -euro, doubts + _STALE_RATE if stale else doubts)
    elif quantity_text(quantity) != "0.000" or amount_text(euro) != "0.00":
        sheet.pending(charge, start, _UNKNOWN_KIND, quantity)


def withhold(sheet: Sheet, charge: Charge, start: Instant, missing: Notes) -> None:
    """A pending line, for a charge that may be due and cannot be worked out."""
    unit = sheet.unit_at(start)
    if not unit.variable:
        sheet.pending(charge, start, missing if unit.kind else missing + _UNKNOWN_KIND)
