"""Family `short_notice`: a large reduction of availability by itself, or small ones together."""

from collections.abc import Sequence
from decimal import Decimal

from semsettle.charges.system_charges.levy import LEVY_READS, chargeable, levy
from semsettle.charges.system_charges.short_notice import explaining
from semsettle.charges.system_charges.short_notice.charge import RATE, SND
from semsettle.charges.system_charges.short_notice.notice import NoticeCurve
from semsettle.charges.system_charges.short_notice.reductions import (
    Reduction,
    Terms,
    availability_reach,
    gatherings,
    reductions_on,
    total,
)
from semsettle.engine.family import Family
from semsettle.engine.reach import combined, onward
from semsettle.engine.sheet import Sheet
from semsettle.market.kinds import AVAILABILITY, LISTED_KIND

_NO_REASON = ("no reason was given for the reduction",)


def _settle(sheet: Sheet) -> None:
    if not chargeable(sheet):
        return
    if sheet.explaining:
        explaining.declarations(sheet)
    if not (reductions := reductions_on(sheet.facts, sheet.day)):
        return
    terms, curve = Terms.of(sheet.rules), NoticeCurve.of(sheet.rules)
    for reduction in reductions:
        if terms.ignores(reduction):
            if sheet.explaining:
                explaining.ignored(sheet, reduction)
        elif reduction.megawatts >= terms.threshold:
            _charge(sheet, curve, (reduction,))
    for waiting, run in gatherings(sheet.facts, sheet.day, terms):
        if sheet.explaining:
            explaining.gathering(sheet, waiting, run)
        if total(waiting) >= terms.threshold:
            _charge(sheet, curve, waiting)


def _charge(sheet: Sheet, curve: NoticeCurve, reductions: Sequence[Reduction]) -> None:
    weighted = Decimal(sum(it.megawatts * curve.weight(it.notice) for it in reductions))
    cost = weighted * sheet.rules[RATE]
    if sheet.explaining:
        explaining.charged(sheet, curve, reductions, cost)
    doubts = () if all(it.new.reason for it in reductions) else _NO_REASON
    levy(sheet, SND, reductions[-1].effective, total(reductions), cost, RATE, doubts)


SHORT_NOTICE = Family(
    name="short_notice",
    charges=(SND,),
    subjects=(AVAILABILITY,),
    # A day's kind decides whether its reductions gather, and so can move the lines of any later day.
    reads=combined(LEVY_READS, {AVAILABILITY: availability_reach, LISTED_KIND: onward}),
    rule=_settle,
)
