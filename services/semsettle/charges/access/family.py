"""Family `access`: AA, ANOMN, EAV and XNOM for each nominated period, and the instructed imbalance."""

from decimal import Decimal

from semsettle.charges.access import explaining, formulas
from semsettle.charges.access.charges import AA, ANOMN, EAV, INSTRUCTED_IMBALANCE, XNOM
from semsettle.charges.access.entitlements import Entitlement, Figure, entitlements, notes_of
from semsettle.charges.imbalance.formulas import REGIME
from semsettle.engine.family import Family
from semsettle.engine.reach import combined, that_day, until_next
from semsettle.engine.sheet import Sheet
from semsettle.market import kinds
from semsettle.market.periods import PERIOD_HOURS, Instant
from semsettle.quantities.dispatch import DISPATCH_READS
from semsettle.quantities.offers import offer_curves

# Two routes to one recurring decimal can differ in their last digit, and that is no move to be priced.
_NOISE_MWH = Decimal("1e-24")


def _settle(sheet: Sheet) -> None:
    if sheet.rules[REGIME] == "part_b":
        return
    published = dict(sheet.facts.on(kinds.EX_POST_SCHEDULE, sheet.day))
    for period in entitlements(sheet.facts, sheet.rules, sheet.day):
        start = period.nomination.start
        scheduled = Figure(published[start]) if start in published else _unpublished(sheet, period)
        if sheet.explaining:
            explaining.quantities(sheet, period, scheduled)
        for charge, (megawatts, notes) in (
            (AA, period.available),
            (ANOMN, period.schedule_nomination),
            (EAV, period.schedule_availability),
            (XNOM, scheduled),
        ):
            if megawatts is None:
                sheet.pending(charge, start, notes)
            else:
                sheet.volume(charge, start, megawatts, notes)
        _instructed_imbalance(sheet, start, period.instructed, scheduled)


def _unpublished(sheet: Sheet, period: Entitlement) -> Figure:
    if not sheet.rules[formulas.ESTIMATE_XNOM]:
        return Figure(None, ("no ex-post schedule",))
    megawatts, notes = period.starting_point
    return Figure(megawatts, notes if megawatts is None else ("XNOM taken as min(ANOMN, EAV)", *notes))


def _instructed_imbalance(sheet: Sheet, start: Instant, instructed: Figure, scheduled: Figure) -> None:
    curve, notes = offer_curves(sheet.facts, sheet.day).at(start), notes_of(instructed, scheduled)
    if sheet.explaining:
        sheet.why(INSTRUCTED_IMBALANCE, start).cite(kinds.OFFER, *curve or ())
    if instructed.mw is None or scheduled.mw is None:
        sheet.pending(INSTRUCTED_IMBALANCE, start, notes if curve else (*notes, "no offer"))
        return
    quantity = (instructed.mw - scheduled.mw) * PERIOD_HOURS
    move = list(
        formulas.slices(curve or (), scheduled.mw, instructed.mw, sheet.rules[formulas.PRICE_GOING_DOWN])
    )
    amount = formulas.instructed_payment(move)
    if sheet.explaining:
        why = sheet.why(INSTRUCTED_IMBALANCE, start)
        explaining.imbalance(why, instructed.mw, scheduled.mw, quantity, move, amount)
    if curve:
        sheet.money(INSTRUCTED_IMBALANCE, start, quantity, amount, notes)
    elif abs(quantity) > _NOISE_MWH:
        sheet.pending(INSTRUCTED_IMBALANCE, start, ("no offer",), quantity)


ACCESS = Family(
    name="access",
    charges=(AA, ANOMN, EAV, XNOM, INSTRUCTED_IMBALANCE),
    subjects=(kinds.NOMINATION,),
    reads=combined(
        DISPATCH_READS,
        dict.fromkeys((kinds.NOMINATION, kinds.EX_POST_SCHEDULE, kinds.DAILY_RATE), that_day),
        {kinds.OFFER: until_next},
    ),
    rule=_settle,
)
