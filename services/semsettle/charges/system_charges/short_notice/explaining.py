"""Writes down the numbers that the short notice rule used. It decides nothing."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from semsettle.charges.system_charges.short_notice import notice
from semsettle.charges.system_charges.short_notice.charge import RATE, SND
from semsettle.charges.system_charges.short_notice.notice import NoticeCurve
from semsettle.charges.system_charges.short_notice.reductions import (
    EXEMPT_REASONS,
    THRESHOLD,
    WINDOW,
    Reduction,
    total,
)
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market.kinds import AVAILABILITY
from semsettle.market.money import number_text
from semsettle.market.periods import MINUTE, day_start, utc_text


def declarations(sheet: Sheet) -> None:
    """Each declaration has workings, so that a line which vanishes can say why."""
    standing = sheet.facts.standing(AVAILABILITY, sheet.day).values
    for old, new in pairwise((None, *standing)):
        if new and new.effective >= day_start(sheet.day):
            why = sheet.why(SND, new.effective)
            why.cite(AVAILABILITY, old, new)
            why.branch = "Not charged: not a reduction"


def ignored(sheet: Sheet, reduction: Reduction) -> None:
    why = sheet.why(SND, reduction.effective)
    why.rule(notice.TIME_ZERO, EXEMPT_REASONS)
    _reduction(why, reduction)
    enough = reduction.notice >= sheet.rules[notice.TIME_ZERO]
    why.branch = "Not charged: " + ("there was enough notice" if enough else "the reason is exempt")


def gathering(sheet: Sheet, waiting: Sequence[Reduction], run: Sequence[Reduction]) -> None:
    """Cites all that the run passed over too: a declaration there could have joined it."""
    start = waiting[-1].effective
    why = sheet.why(SND, start)
    why.rule(notice.TIME_ZERO, EXEMPT_REASONS, THRESHOLD, WINDOW)
    since = run[0].effective - int(sheet.rules[WINDOW] * MINUTE)
    why.cite(AVAILABILITY, run[0].old, *sheet.facts.between(AVAILABILITY, since + 1, start + 1))
    why.step("small reductions in the window and not yet charged = {} MW", total(waiting))
    why.branch = "Not charged: under the threshold so far"


def charged(sheet: Sheet, curve: NoticeCurve, reductions: Sequence[Reduction], cost: Decimal) -> None:
    why = sheet.why(SND, reductions[-1].effective)
    why.rule(notice.TIME_ZERO, EXEMPT_REASONS, THRESHOLD)
    why.branch = "One reduction, charged whole" if len(reductions) == 1 else "Small reductions, gathered"
    for reduction in reductions:
        _reduction(why, reduction)
        _weight(why, curve, reduction.notice)
    terms = (f"{number_text(it.megawatts)} × {number_text(curve.weight(it.notice))}" for it in reductions)
    why.step("SND = −rate × Σ MW × W = −{} × ({}) = {}", sheet.rules[RATE], " + ".join(terms), -cost)


def _reduction(why: Workings, reduction: Reduction) -> None:
    effective, megawatts, minutes, new, old = reduction
    why.cite(AVAILABILITY, old, new)
    formula = "at {}, reduction = {} − {} = {} MW, with {} minutes' notice"
    why.step(formula, utc_text(effective), old.value, new.value, megawatts, minutes)


def _weight(why: Workings, curve: NoticeCurve, minutes: Decimal) -> None:
    weight = curve.weight(minutes)
    why.rule(notice.TIME_MINIMUM)
    if minutes < curve.minimum:
        why.step("W = {}, as the notice is under {} minutes", weight, curve.minimum)
        return
    why.rule(notice.TIME_MEDIUM, notice.POWERING_FACTOR)
    if minutes < curve.medium:
        why.step("W = ({} / {})^{} = {}", minutes, curve.minimum, curve.exponent, weight)
        return
    why.rule(notice.TAPER)
    power = (curve.curve_at(minutes), curve.minimum, curve.exponent)
    taper = (minutes, curve.medium, curve.zero - curve.medium)
    why.step("W = ({} / {})^{} × (1 − ({} − {}) / {}) = {}", *power, *taper, weight)
