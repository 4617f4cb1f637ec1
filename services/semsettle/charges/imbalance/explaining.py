"""Writes down the numbers that the imbalance rule used. It decides nothing."""

from decimal import Decimal

from semsettle.charges.imbalance import formulas
from semsettle.charges.imbalance.charges import CIMB, CUNIMB, UNIMP
from semsettle.charges.imbalance.inputs import Terms
from semsettle.engine.charge import Charge
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market import kinds
from semsettle.market.facts import MeterRead, OfferStep
from semsettle.market.periods import PERIOD, PERIOD_HOURS, Instant
from semsettle.quantities.availability import availability, cite_availability, highest_availability
from semsettle.quantities.dispatch import explain_dispatch
from semsettle.quantities.metering import cite_meter_read


def inputs(sheet: Sheet, charge: Charge, start: Instant, terms: Terms) -> None:
    why, facts = sheet.why(charge, start), sheet.facts
    why.rule(formulas.REGIME)
    cite_meter_read(why, facts, start)
    if charge is CIMB:
        why.cite(kinds.TRADED_QUANTITY, *facts.between(kinds.TRADED_QUANTITY, start, start + PERIOD))
    else:
        explain_dispatch(why, facts, start)
    why.cite(kinds.PRICE, *facts.between(kinds.PRICE, start, start + PERIOD))
    why.cite(kinds.LOSS_FACTOR, facts.standing(kinds.LOSS_FACTOR, sheet.day).at(start))
    if terms.loss_doubts:
        why.rule(formulas.DEFAULT_LOSS_FACTOR)


def band(
    sheet: Sheet,
    charge: Charge,
    start: Instant,
    terms: Terms,
    read: MeterRead,
    dispatch: Decimal,
    hz: Decimal,
    tolerances: tuple[Decimal, Decimal],
    beyond: Decimal,
) -> None:
    why, facts = sheet.why(charge, start), sheet.facts
    share, floor_mw, regulation, nominal_hz = formulas.Tolerance.of(sheet.rules)
    why.rule(formulas.TOLERANCE_SHARE, formulas.TOLERANCE_FLOOR)
    why.rule(formulas.FREQUENCY_REGULATION, formulas.NOMINAL_HZ)
    why.cite(kinds.FREQUENCY, *facts.between(kinds.FREQUENCY, start, start + PERIOD))
    if sheet.unit_at(start).register.capacity_mw is None:
        _cite_highest_availability(why, sheet)

    limit, wider = sorted(tolerances)
    why.step("L = max(|{}| MW × {}, {}) = {} MW", dispatch / PERIOD_HOURS, share, floor_mw, limit)
    numbers = (nominal_hz, hz, terms.capacity, regulation, nominal_hz, wider - limit)
    why.step("F = |{} − {}| × {} / ({} × {}) = {} MW", *numbers)
    sums = ("L + F", "L") if hz <= nominal_hz else ("L", "L + F")
    for name, parts, megawatts in zip(("TOLOG", "TOLUG"), sums, tolerances, strict=True):
        adjusted = megawatts * PERIOD_HOURS * terms.loss_factor
        formula = "{} = {} = {} MW; × 0.5 h × loss factor {} = {} MWh"
        why.step(formula, name, parts, megawatts, terms.loss_factor, adjusted)
    deviation = (read.metered_mwh - dispatch) * terms.loss_factor
    formula = "deviation = (metered − DQ) × loss factor = ({} − {}) × {} = {} MWh"
    why.step(formula, read.metered_mwh, dispatch, terms.loss_factor, deviation)
    why.step("of which beyond the tolerance = {} MWh", beyond)
    side = "Over" if deviation >= 0 else "Under"
    why.branch = f"{side}-generation, {'beyond' if beyond else 'inside'} the tolerance"


def part_a(
    sheet: Sheet,
    start: Instant,
    terms: Terms,
    step: OfferStep,
    price: Decimal,
    deviation: Decimal,
    beyond: Decimal,
    both: tuple[Decimal, Decimal],
    amount: Decimal,
) -> None:
    why = sheet.why(UNIMP, start)
    why.cite(kinds.OFFER, step)
    why.step("SMP = {}; DOP = {}, from the offer step up to {} MW", price, step.price, step.up_to_mw)
    if deviation < 0:
        inside, outside = "max(SMP, DOP)", "max(DOP + PUG × |DOP|, SMP + PUG × |SMP|)"
    elif sheet.rules[formulas.REGIME] == "part_a":
        inside, outside = "DOP", "DOP − DOG × |DOP|"
    else:
        inside, outside = "min(SMP, DOP)", "min(DOP − DOG × |DOP|, SMP − DOG × |SMP|)"
        why.branch += ", priced as before Mod_01_11"
    why.step("price inside = {} = {}", inside, both[0])
    if beyond:
        _factor(sheet, why, start, beyond, terms.discount if beyond > 0 else terms.premium)
        why.step("price beyond = {} = {}", outside, both[1])
        why.step("UNIMP = {} × {} + {} × {} = {}", deviation - beyond, both[0], beyond, both[1], amount)
    else:
        why.step("UNIMP = {} × {} = {}", deviation, both[0], amount)


def part_b(
    sheet: Sheet, start: Instant, beyond: Decimal, price: Decimal, factor: Decimal, amount: Decimal
) -> None:
    why = sheet.why(CUNIMB, start)
    if beyond:
        _factor(sheet, why, start, beyond, factor)
        why.step("CUNIMB = −|{}| × |{}| × {} = {}", beyond, price, factor, amount)


def traded(
    sheet: Sheet,
    start: Instant,
    terms: Terms,
    read: MeterRead,
    traded_mwh: Decimal,
    quantity: Decimal,
    price: Decimal,
    amount: Decimal,
) -> None:
    why = sheet.why(CIMB, start)
    why.branch = "Long: delivered more than was traded" if quantity >= 0 else "Short: delivered less"
    formula = "quantity = metered × loss factor − traded = {} × {} − {} = {} MWh"
    why.step(formula, read.metered_mwh, terms.loss_factor, traded_mwh, quantity)
    why.step("CIMB = quantity × price = {} × {} = {}", quantity, price, amount)


def _factor(sheet: Sheet, why: Workings, start: Instant, beyond: Decimal, factor: Decimal) -> None:
    register = sheet.unit_at(start).register
    name, registered, parameter = (
        ("DOG", register.dog, formulas.DISCOUNT) if beyond > 0 else ("PUG", register.pug, formulas.PREMIUM)
    )
    why.step("{} = {}, from the {}", name, factor, "rulebook" if registered is None else "register")
    if registered is None:
        why.rule(parameter)


def _cite_highest_availability(why: Workings, sheet: Sheet) -> None:
    if (highest := highest_availability(sheet.facts, sheet.day)) is not None:
        through_day = availability(sheet.facts, sheet.day)
        when = through_day.times[through_day.values.index(highest)]
        cite_availability(why, sheet.facts, when, when + 1)
