"""Writes down the numbers that the access rule used. It decides nothing."""

from collections.abc import Sequence
from decimal import Decimal

from semsettle.charges.access import formulas
from semsettle.charges.access.charges import AA, ANOMN, EAV, INSTRUCTED_IMBALANCE, XNOM
from semsettle.charges.access.entitlements import Entitlement, Figure
from semsettle.charges.imbalance.formulas import REGIME
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market import kinds
from semsettle.market.periods import PERIOD, utc_text
from semsettle.market.timelines import stretches
from semsettle.quantities.availability import availability, cite_availability
from semsettle.quantities.dispatch import explain_dispatch


def quantities(sheet: Sheet, period: Entitlement, scheduled: Figure) -> None:
    """Each line shows the steps of those that it rests on."""
    start, non_firm = period.nomination.start, period.shallow is not None
    published = sheet.facts.between(kinds.EX_POST_SCHEDULE, start, start + PERIOD)
    estimating = not published and sheet.rules[formulas.ESTIMATE_XNOM]
    for charge in (AA, ANOMN, EAV, XNOM, INSTRUCTED_IMBALANCE):
        why = sheet.why(charge, start)
        why.rule(REGIME)
        why.cite(kinds.NOMINATION, period.nomination)
        of_schedule = charge in (XNOM, INSTRUCTED_IMBALANCE)
        of_nomination = charge is ANOMN or (of_schedule and estimating)
        of_availability = charge is EAV or (of_schedule and estimating)
        if charge is INSTRUCTED_IMBALANCE or (non_firm and (of_nomination or of_availability)):
            _instructed(why, sheet, period)
        if charge is AA or of_availability:
            _available(why, sheet, period)
        if of_nomination:
            _nominated(why, sheet, period)
            _limited(why, "ANOMN", "ANOME", period.nominated, period.schedule_nomination, period)
        if of_availability:
            _limited(why, "EAV", "AA", period.available.mw, period.schedule_availability, period)
        if of_schedule and published:
            why.cite(kinds.EX_POST_SCHEDULE, *published)
            why.step("XNOM = {} MW, as published", scheduled.mw)
        elif of_schedule:
            _unpublished(why, period, scheduled)
    sheet.why(ANOMN, start).branch = sheet.why(EAV, start).branch = _firmness(period)
    sheet.why(XNOM, start).branch = "Published" if published else "Not published"


def imbalance(
    why: Workings,
    instructed: Decimal,
    scheduled: Decimal,
    quantity: Decimal,
    move: Sequence[formulas.Slice],
    amount: Decimal,
) -> None:
    why.step("quantity = (IQ − XNOM) × 0.5 h = ({} − {}) × 0.5 = {} MWh", instructed, scheduled, quantity)
    if not move:
        return
    if quantity > 0:
        why.branch = "Instructed above XNOM: paid along the offer curve"
    else:
        why.branch = "Instructed below XNOM: repaid along the offer curve"
        why.rule(formulas.PRICE_GOING_DOWN)
    for part in move:
        why.step("on the step up to {} MW, {} MW at {}", part.step.up_to_mw, part.mw, part.price)
    terms = " + ".join(["{} × {}"] * len(move))
    numbers = (number for part in move for number in (part.mw, part.price))
    why.step(f"INSTRUCTED_IMBALANCE = ({terms}) × 0.5 h = {{}}", *numbers, amount)


def _instructed(why: Workings, sheet: Sheet, period: Entitlement) -> None:
    explain_dispatch(why, sheet.facts, period.nomination.start)
    if period.instructed.mw is not None:
        why.step("IQ = DQ / 0.5 h = {} MW", period.instructed.mw)


def _available(why: Workings, sheet: Sheet, period: Entitlement) -> None:
    start = period.nomination.start
    cite_availability(why, sheet.facts, start, start + PERIOD)
    if period.available.mw is not None:
        megawatts = availability(sheet.facts, sheet.day)
        for begin, seconds in stretches(start, start + PERIOD, megawatts):
            why.step("from {} for {} s, availability = {} MW", utc_text(begin), seconds, megawatts.at(begin))
        why.step("AA = the time-weighted mean of that = {} MW", period.available.mw)


def _nominated(why: Workings, sheet: Sheet, period: Entitlement) -> None:
    why.rule(formulas.CAP_AT_MEC)
    if sheet.rules[formulas.CAP_AT_MEC] and period.register.mec_mw is not None:
        numbers = (period.nomination.nominated_mw, period.register.mec_mw, period.nominated)
        why.step("ANOME = min(nomination, MEC) = min({}, {}) = {} MW", *numbers)
    else:
        why.step("ANOME = {} MW, as nominated", period.nominated)


def _limited(
    why: Workings, name: str, source: str, megawatts: Decimal | None, result: Figure, period: Entitlement
) -> None:
    if result.mw is None:
        return
    if period.shallow is None:
        why.step("{} = {} = {} MW", name, source, result.mw)
    else:
        numbers = (megawatts, period.instructed.mw, period.shallow, result.mw)
        why.step("{} = min({}, max(IQ, SCC)) = min({}, max({}, {})) = {} MW", name, source, *numbers)


def _unpublished(why: Workings, period: Entitlement, scheduled: Figure) -> None:
    why.rule(formulas.ESTIMATE_XNOM)
    if scheduled.mw is not None:
        numbers = (period.schedule_nomination.mw, period.schedule_availability.mw, scheduled.mw)
        why.step("XNOM is not published; min(ANOMN, EAV) = min({}, {}) = {} MW", *numbers)


def _firmness(period: Entitlement) -> str:
    if period.shallow is not None:
        return "Partly firm access" if period.shallow else "Non-firm access"
    if period.register.firm_mw is None or period.register.mec_mw is None:
        return "Firm access: the register has no `firm_mw` under a `mec_mw`"
    return "Firm access"
