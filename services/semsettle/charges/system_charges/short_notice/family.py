"""Family `short_notice`: a large reduction of availability by itself, or small ones together."""

from collections.abc import Sequence
from decimal import Decimal

from semsettle.charges.system_charges.levy import (
    LEVY_READS,
    LIABLE_KINDS,
    UNKNOWN_KIND,
    chargeable,
    levy,
    rate_of,
    system_charge,
)
from semsettle.charges.system_charges.short_notice import formulas
from semsettle.charges.system_charges.short_notice.reductions import (
    EXEMPT_REASONS,
    THRESHOLD,
    TIME_ZERO,
    WINDOW,
    Reduction,
    Thresholds,
    availability_reach,
    gatherings,
    reductions_on,
    total,
)
from semsettle.engine.family import Family
from semsettle.engine.reach import combined, onward
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Cited, Ground, cite, parameter_term
from semsettle.market.kinds import AVAILABILITY, LISTED_KIND, LISTED_MEMBER, LISTED_PARTICIPANT
from semsettle.market.periods import day_start
from semsettle.market.rulebook import Parameter
from semsettle.quantities.units import holders

SND = system_charge(
    "SND",
    "Short notice declaration",
    "MW",
    "tables 2.4 and 2.5; the formula is assumed",
    "The unit pays the system operator for cutting its declared availability at short notice; "
    "the quantity is the MW taken away.",
)

RATE = Parameter[Decimal]("snd.rate")
TAPER = Parameter[str]("snd.taper")
_CURVE = {
    "minimum": Parameter[Decimal]("snd.time_minimum"),
    "medium": Parameter[Decimal]("snd.time_medium"),
    "zero": TIME_ZERO,
    "power": Parameter[Decimal]("snd.powering_factor"),
}


def _settle(sheet: Sheet) -> None:
    facts, day, rules = sheet.facts, sheet.day, sheet.rules
    if not facts.on(AVAILABILITY, day) or not chargeable(sheet):
        return
    thresholds, tests = (
        Thresholds.of(rules),
        [rules.entry(test) for test in (LIABLE_KINDS, TIME_ZERO, EXEMPT_REASONS, THRESHOLD)],
    )
    reductions = {reduction.effective: reduction for reduction in reductions_on(facts, day)}
    declared = facts.standing(AVAILABILITY, day)
    for time in (time for time in declared.times if time >= day_start(day)):
        if (reduction := reductions.get(time)) is None:
            both = cite(AVAILABILITY, declared.at(time - 1), declared.at(time))
            sheet.no_line(SND, time, "Not charged: not a reduction", both)
        elif excuse := thresholds.excuse(reduction):
            sheet.no_line(SND, time, f"Not charged: {excuse}", *tests, reduction.megawatts, reduction.notice)
        elif not thresholds.gathers(reduction):
            _charge(sheet, [reduction], tests)

    for waiting, run in gatherings(facts, day, thresholds):
        # Cites all that the run passed over too: a declaration there could have joined it.
        since, time = run[0].effective - int(thresholds.window_seconds), waiting[-1].effective
        grounds = [
            *tests,
            rules.entry(WINDOW),
            Cited(AVAILABILITY, facts.between(AVAILABILITY, since + 1, time + 1)),
        ]
        if total(waiting).decimal >= thresholds.megawatts:
            _charge(sheet, waiting, grounds)
        else:
            sheet.no_line(SND, time, "Not charged: under the threshold so far", *grounds, total(waiting))


def _charge(sheet: Sheet, reductions: Sequence[Reduction], grounds: Sequence[Ground]) -> None:
    rules = sheet.rules
    weight = formulas.power_weight if rules[TAPER] == "power" else formulas.linear_weight
    curve = {name: parameter_term(rules, parameter) for name, parameter in _CURVE.items()}
    amount = formulas.short_notice_charge(
        reduction=[reduction.megawatts for reduction in reductions],
        W=[weight(t=reduction.notice, **curve) for reduction in reductions],
        rate=rate_of(sheet, RATE),
    )
    for earlier in reductions[:-1]:
        if not earlier.unit.kind:
            amount = amount.withheld(UNKNOWN_KIND)
        elif earlier.unit.account != reductions[-1].unit.account:
            amount = amount.withheld("the owner at an earlier reduction is not known")
    branch = "One reduction, charged whole" if len(reductions) == 1 else "Small reductions, gathered"
    levy(
        sheet,
        SND,
        reductions[-1].effective,
        total(reductions),
        amount.citing(*grounds, rules.entry(TAPER)),
        branch,
    )


SHORT_NOTICE = Family(
    name="short_notice",
    charges=(SND,),
    subjects=(AVAILABILITY,),
    # A day's kind and owner decide whether its reductions gather, and so can move any later day's lines.
    reads=combined(
        LEVY_READS,
        {AVAILABILITY: availability_reach},
        dict.fromkeys((LISTED_KIND, LISTED_PARTICIPANT, LISTED_MEMBER), onward),
    ),
    holders=holders,
    day_rule=_settle,
    revision=3,
)
