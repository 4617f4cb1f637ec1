"""Who pays an Other System Charge, from when, and how sure its rate is."""

from datetime import date
from decimal import Decimal

from semsettle.charges.system_charges.exchange import EXCHANGE_READS, exchange_rate
from semsettle.engine.charge import Charge
from semsettle.engine.pricing import is_due
from semsettle.engine.reach import combined
from semsettle.engine.sheet import Sheet, Starts
from semsettle.engine.terms import Term, parameter_term
from semsettle.market.rulebook import ASSUMED, Parameter, built_in
from semsettle.quantities.units import UNIT_READS, unit_at, unit_through

IN_FORCE = Parameter[bool]("osc.in_force")
RATES_KNOWN_UNTIL = Parameter[date]("osc.rates_known_until")

CONSULTATION = "Other System Charges consultation 2011/12"
LEVY_READS = combined(UNIT_READS, EXCHANGE_READS)

_STALE_RATE = "an earlier tariff year's rate stood in"
_NOTE_ORDER = ("no ", "the ", _STALE_RATE)


def system_charge(name: str, title: str, measure: str, citation: str) -> Charge:
    """Each is assumed: the consultation gives every constant, but leaves part of every formula open."""
    route = ("ring-fenced:{operator}", "imperfections")
    return Charge(
        name, title, measure, ASSUMED, f"{CONSULTATION}, {citation}", route, exchange_rate, _NOTE_ORDER
    )


def first_day() -> date:
    """No overlay can start the charges before this, as they have no constants until then."""
    return built_in().entries[IN_FORCE.name][0].start


def chargeable(sheet: Sheet) -> bool:
    """Whether anything can be charged to this unit on this day."""
    if all(unit.variable for unit in unit_through(sheet.facts, sheet.day).values):
        return False
    return sheet.day >= first_day() and sheet.rules[IN_FORCE]


def rate_of(sheet: Sheet, rate: Parameter[Decimal]) -> Term:
    """Estimated once the tariff years that are known have passed."""
    rules, entry = sheet.rules, sheet.rules.entry(rate)
    stale = entry is not None and entry.start <= rules[RATES_KNOWN_UNTIL] < sheet.day
    term = parameter_term(rules, rate, "no rate").citing(
        rules.entry(IN_FORCE), rules.entry(RATES_KNOWN_UNTIL)
    )
    return term.doubted(_STALE_RATE, stale)


def levy(sheet: Sheet, charge: Charge, starts: Starts, quantity: Term, euro: Term, branch: str = "") -> None:
    """Writes a line if the unit is liable. Where its kind is not known, one that would be due is pending."""
    unit = unit_at(sheet.facts, starts[0] if isinstance(starts, range) else starts)
    if unit.variable:
        sheet.no_line(charge, starts, "Not charged: the unit is wind or solar")
    else:
        unsure = not unit.kind and is_due(quantity, euro)
        sheet.line(charge, starts, quantity, euro.withheld("the unit's kind is not known", unsure), branch)
