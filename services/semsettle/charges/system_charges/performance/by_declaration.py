"""The incentives by declaration: each period's shortfall over time, at the incentive's rate."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from semsettle.charges.system_charges.levy import rate_of
from semsettle.charges.system_charges.performance import formulas
from semsettle.charges.system_charges.performance.doubling import factors
from semsettle.charges.system_charges.performance.incentives import (
    FUEL_APPLIES,
    INCENTIVES,
    SECONDARY_FUEL,
    Incentive,
)
from semsettle.charges.system_charges.performance.shortfalls import shortfalls
from semsettle.engine.one_period import duration
from semsettle.engine.sheet import Sheet, Starts
from semsettle.engine.terms import Term, given
from semsettle.market.kinds import REGISTER
from semsettle.market.periods import PERIOD, Instant, day_end, period_of, periods
from semsettle.market.timelines import Timeline, alike_periods, stretches
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.units import unit_through

_NO_RATE_NEEDED = given(0, "no shortfall is known, so no rate is needed")


def settle_declarations(sheet: Sheet) -> None:
    if not sheet.facts.has(REGISTER):
        return
    for incentive in _declared(sheet.facts):
        if incentive is SECONDARY_FUEL and not sheet.rules[FUEL_APPLIES]:
            branch = "Not charged: the incentive is not in force"
            sheet.no_line(incentive.charge, periods(sheet.day), branch, sheet.rules.entry(FUEL_APPLIES))
        elif (short := shortfalls(sheet, incentive)).times:
            _day(sheet, incentive, short)


@derived
def _declared(facts: UnitFacts) -> Sequence[Incentive]:
    """The incentives for which the unit has ever declared anything."""
    return [own for own in INCENTIVES if any(facts.has(standard.series) for standard in own.standards)]


def _day(sheet: Sheet, incentive: Incentive, short: Timeline[Term]) -> None:
    factor = factors(sheet, incentive) if _any_short(short.values) else Timeline[Term](())
    timelines = (short, factor, unit_through(sheet.facts, sheet.day))
    for alike in alike_periods(period_of(short.times[0]), day_end(sheet.day), *timelines):
        for starts, begin, end in _by_holder(sheet, alike):
            if _any_short(found := short.during(begin, end)):
                parts = list(stretches(max(begin, short.times[0]), end, short, factor))
                _lines(sheet, incentive, starts, parts, short, factor)
            else:
                sheet.no_line(incentive.charge, starts, "Not charged: no shortfall", *found)


def _by_holder(sheet: Sheet, alike: range) -> Iterator[tuple[Starts, Instant, Instant]]:
    """Lines, and the time that the first covers. A period has one more from each change of holder in it."""
    begin, end, holders = alike[0], alike[0] + PERIOD, sheet.holders
    if not (changes := holders.changes(begin, end)):
        yield alike, begin, end
        return

    def whose(time: Instant) -> tuple[str, str]:
        holder = holders.standing_at(time)
        return holder.account, holder.currency

    edges = [next(times) for _, times in groupby((begin, *changes), whose)]
    yield from ((since, since, until) for since, until in pairwise((*edges, end)))


def _lines(
    sheet: Sheet,
    incentive: Incentive,
    starts: Starts,
    parts: Sequence[tuple[Instant, int]],
    short: Timeline[Term],
    factor: Timeline[Term],
) -> None:
    shortfall = [short.standing_at(begin) for begin, _ in parts]
    times = [factor.standing_at(begin) for begin, _ in parts]
    quantity, amount = formulas.declaration_charge.results(
        shortfall=shortfall,
        seconds=[duration(*part) for part in parts],
        factor=times,
        rate=rate_of(sheet, incentive.rate) if any(term.value for term in shortfall) else _NO_RATE_NEEDED,
    )
    doubled = ", and doubled after a late declaration" if any(term.value != 1 for term in times) else ""
    charge = incentive.charge
    sheet.line(charge, starts, quantity, amount.named(charge.name), f"Short of the required value{doubled}")


def _any_short(found: Sequence[Term]) -> bool:
    """Or perhaps short, for one that is missing."""
    return any(shortfall.value != 0 for shortfall in found)
