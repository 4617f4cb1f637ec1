"""Writes down the numbers behind an incentive by declaration. It decides nothing."""

from collections.abc import Sequence
from decimal import Decimal

from semsettle.charges.system_charges.performance import doubling, incentives
from semsettle.charges.system_charges.performance.conditions import cite_min_gen
from semsettle.charges.system_charges.performance.doubling import Aftermath
from semsettle.charges.system_charges.performance.incentives import SECONDARY_FUEL, Incentive, Scale
from semsettle.charges.system_charges.performance.shortfalls import Finding, Piece
from semsettle.engine.charge import Missing
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market.money import number_text
from semsettle.market.periods import PERIOD, Instant, periods, utc_text
from semsettle.quantities.availability import cite_availability
from semsettle.quantities.units import cite_unit

_NAMES = {"declared": "declared", "required": "required", "available": "A", "min_gen": "DMG"}


def switched_off(sheet: Sheet) -> None:
    for start in periods(sheet.day):
        why = sheet.why(SECONDARY_FUEL.charge, start)
        why.rule(incentives.FUEL_APPLIES)
        why.branch = "Not charged: the incentive is not in force"


def period(
    sheet: Sheet, incentive: Incentive, start: Instant, pieces: Sequence[Piece], recent: Sequence[Aftermath]
) -> None:
    why, facts = sheet.why(incentive.charge, start), sheet.facts
    if incentive is SECONDARY_FUEL:
        why.rule(incentives.FUEL_APPLIES, incentives.FUEL_DOUBLES)
        why.rule(incentives.FUEL_SHARE, incentives.FUEL_SHARE_OF)
    for piece in pieces:
        cite_unit(why, facts, piece.begin)
        cite_availability(why, facts, piece.begin, piece.begin + piece.seconds)
        if incentive.scale is Scale.SHARE_OF_MIN_GEN:
            cite_min_gen(why, facts, piece.begin)
        for finding in piece.stretch.findings:
            why.cite(finding.standard.series, finding.declaration)
            when = f"from {utc_text(piece.begin)} for {piece.seconds} s, {finding.declaration.parameter}"
            why.step("{}: {}", when, _shortfall(sheet, incentive, piece, finding))
    if not any(piece.stretch.shortfall for piece in pieces):
        why.branch = "Not charged: no shortfall"
        return
    why.branch = "Short of the required value"
    if incentive is not SECONDARY_FUEL or sheet.rules[incentives.FUEL_DOUBLES]:
        why.rule(doubling.NOTICE, doubling.HOURS)
    for aftermath in recent:
        if aftermath.since < start + PERIOD and start < aftermath.until:
            _aftermath(sheet, why, incentive, aftermath)


def charged(
    sheet: Sheet, incentive: Incentive, start: Instant, quantity: Decimal, doubled: Decimal, cost: Decimal
) -> None:
    charge, rate = incentive.charge, sheet.rules[incentive.rate]
    why = sheet.why(charge, start)
    why.step("quantity = the shortfall over the period = {} {}", quantity, charge.measure)
    if doubled:
        why.rule(doubling.FACTOR)
        why.branch += ", and doubled after a late declaration"
        numbers = (rate, quantity - doubled, sheet.rules[doubling.FACTOR], doubled, -cost)
        why.step(charge.name + " = −{} × ({} + {} × {}) = {}", *numbers)
    else:
        why.step(charge.name + " = −{} × {} = {}", rate, quantity, -cost)


def _shortfall(sheet: Sheet, incentive: Incentive, piece: Piece, finding: Finding) -> str:
    standard, declaration, shortfall = finding
    now = piece.stretch.conditions
    required = standard.required(now, sheet.rules)
    if isinstance(shortfall, Missing):
        return shortfall.note
    if now.available is not None and now.available <= 0:
        return "the unit is not available"
    if not isinstance(required, Decimal) or now.unit.variable:
        return "nothing is required"
    if not shortfall:
        return f"no shortfall, with {number_text(declaration.value)} against {number_text(required)}"
    values = dict(zip(_NAMES, (declaration.value, required, now.available, now.min_gen), strict=True))
    numbers = {name: number_text(value) for name, value in values.items() if value is not None}
    formula = incentive.scale.value.replace("{gap}", standard.bound.value)
    if incentive.scale is Scale.WHOLE_AVAILABILITY:
        return f"shortfall = A = {formula.format(**numbers)}"
    return f"shortfall = {formula.format(**_NAMES)} = {formula.format(**numbers)} = {number_text(shortfall)}"


def _aftermath(sheet: Sheet, why: Workings, incentive: Incentive, aftermath: Aftermath) -> None:
    since, until, doubles, standard, change, switch = aftermath
    why.cite(standard.series, change.old, change.new)
    cite_unit(why, sheet.facts, since)
    if incentive is SECONDARY_FUEL:
        cite_availability(why, sheet.facts, since, since + 1)
    if switch:
        why.parameters[switch.parameter] = switch
    if doubles or switch:
        outcome = f"doubled until {utc_text(until)}" if doubles else "an improvement, so it doubles nothing"
        formula = "{} was declared for {} with {} minutes' notice: {}"
        why.step(formula, change.new.value, utc_text(since), change.notice, outcome)
