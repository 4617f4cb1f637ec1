"""Who pays an Other System Charge, from when, and how sure its rate is."""

from datetime import date
from decimal import Decimal

from semsettle.charges.system_charges.exchange import EXCHANGE_READS, exchange_rate
from semsettle.engine.charge import Charge
from semsettle.engine.pricing import is_due
from semsettle.engine.reach import combined
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Term, parameter_term
from semsettle.market.periods import Instant
from semsettle.market.rulebook import ASSUMED, Parameter, Rules, built_in
from semsettle.quantities.units import UNIT_READS, Unit, unit_at, unit_through

IN_FORCE = Parameter[bool]("osc.in_force")
LIABLE_KINDS = Parameter[tuple[str, ...]]("osc.liable_kinds")
OFFSET = Parameter[bool]("osc.offset_imperfections")
RATES_KNOWN_UNTIL = Parameter[date]("osc.rates_known_until")

CONSULTATION = "Other System Charges consultation 2011/12"
LEVY_READS = combined(UNIT_READS, EXCHANGE_READS)

UNKNOWN_KIND = "the unit's kind is not known"

_STALE_RATE = "an earlier tariff year's rate stood in"
_NOTE_ORDER = ("no ", "the ", _STALE_RATE)


def system_charge(name: str, title: str, measure: str, citation: str, meaning: str) -> Charge:
    """Each is assumed: the consultation gives every constant, but leaves part of every formula open."""
    route = ("ring-fenced:{operator}", "imperfections")
    return Charge(
        name,
        title,
        measure,
        ASSUMED,
        f"{CONSULTATION}, {citation}",
        route,
        exchange_rate,
        _NOTE_ORDER,
        meaning=meaning,
    )


def first_day() -> date:
    """No overlay can start the charges before this, as they have no constants until then."""
    return built_in().entries[IN_FORCE.name][0].start


def chargeable(sheet: Sheet) -> bool:
    """Whether anything can be charged to this unit on this day."""
    if sheet.day < first_day() or not sheet.rules[IN_FORCE]:
        return False
    return not all(exempt(unit, sheet.rules) for unit in unit_through(sheet.facts, sheet.day).values)


def exempt(unit: Unit, rules: Rules) -> bool:
    """A unit of unknown kind is not, as it may prove to be liable."""
    return bool(unit.kind) and unit.kind not in rules[LIABLE_KINDS]


def rate_of(sheet: Sheet, rate: Parameter[Decimal]) -> Term:
    """Estimated once the tariff years that are known have passed."""
    rules, entry = sheet.rules, sheet.rules.entry(rate)
    stale = entry is not None and entry.start <= rules[RATES_KNOWN_UNTIL] < sheet.day
    term = parameter_term(rules, rate, "no rate").citing(
        rules.entry(IN_FORCE), rules.entry(LIABLE_KINDS), rules.entry(RATES_KNOWN_UNTIL)
    )
    return term.doubted(_STALE_RATE, stale)


def levy(sheet: Sheet, charge: Charge, start: Instant, quantity: Term, euro: Term, branch: str = "") -> None:
    """Writes an event's line if the unit is liable. If its kind is not known, one that is due is pending."""
    unit = unit_at(sheet.facts, start)
    if exempt(unit, sheet.rules):
        branch = f"Not charged: a unit of kind {unit.kind} is not liable"
        sheet.no_line(charge, start, branch, sheet.rules.entry(LIABLE_KINDS))
    else:
        unsure = not unit.kind and is_due(quantity, euro)
        sheet.line(charge, start, quantity, euro.withheld(UNKNOWN_KIND, unsure), branch)
