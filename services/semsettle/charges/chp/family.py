"""Family `chp`: two lines for each trading year of a CHP supplier or generator, on the year's first day."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date
from typing import Any

from semsettle.charges.chp.assessment import (
    LEAP_DAY_ANNIVERSARY,
    TESTS,
    Standing,
    complies,
    standing_from,
    strays_on,
)
from semsettle.charges.chp.years import GENERATOR, SUPPLIER, possible_years
from semsettle.engine.family import Family
from semsettle.engine.reach import always
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import cite, lacking
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY, REGISTER, Series
from semsettle.market.periods import Instant, Span, day_start
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import UNIT_READS, holder_of, holders, unit_at

_VOLUMES = (CHP_SUPPLY, CHP_RECONCILIATION, CHP_GENERATION)


def verdict(*, compliant: bool, running: bool) -> str:
    return ("compliant" if compliant else "not compliant") + (" so far" if running else "")


def _settle(sheet: Sheet) -> None:
    if standing := standing_from(sheet.facts, sheet.rules, sheet.day):
        _hold(sheet, standing.held_from)
        _year(sheet, standing)
    for kind, note, held_from in strays_on(sheet.facts, sheet.rules, sheet.day):
        if standing is None:
            _hold(sheet, held_from)
        for charge in TESTS[kind]:
            sheet.line(charge, day_start(sheet.day), lacking(note))


def _hold(sheet: Sheet, held_from: Instant) -> None:
    holder = holder_of(sheet.facts, unit_at(sheet.facts, held_from), held_from)
    sheet.holders = Timeline([(day_start(sheet.day), holder)])


def _year(sheet: Sheet, standing: Standing) -> None:
    (year, row, dated_by), running = standing.licence, standing.running
    leap_day = (
        sheet.rules.entry(LEAP_DAY_ANNIVERSARY) if (year.since.month, year.since.day) == (2, 29) else None
    )
    branch = f"Trading year {year.number}, {year.span}, {'still running' if running else 'ended'}"
    for charge, balance in standing.assessment.balances.items():
        quantity = balance.citing(cite(REGISTER, row, dated_by), leap_day)
        remark = verdict(compliant=complies(balance), running=running) if balance.known else ""
        sheet.verdict(
            charge, day_start(sheet.day), quantity, remark, branch if dated_by.trading_since else ""
        )


def _line_days(facts: UnitFacts, days: Sequence[date]) -> set[date]:
    """Also the days that once had lines, or might have, so that those lines are cleared."""
    if not days:
        return set()
    span = Span(days[0], days[-1])
    found = {day for series in _VOLUMES for day in facts.days(series, span)}.intersection(days)
    # The first day to open after a year's end closes it, however much later that is.
    opened = facts.open_days()
    earlier = {opened[place - 1] for day in days if (place := bisect_left(opened, day))}
    for year in possible_years(facts, sorted(earlier.union(days))):
        found.add(year.first)
        passes_on = facts.has(CHP_RECONCILIATION) or (year.number == 1 and facts.has(CHP_SUPPLY))
        if passes_on and facts.open_days(year.following.span):
            found.add(year.following.first)
    return found


def _nearest_open_days(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """One open day of a year is enough to reach its line, and the fact's own day may not have opened yet."""
    opened = facts.open_days()
    before, after = bisect_right(opened, day) - 1, bisect_left(opened, day)
    return Span(opened[before] if before >= 0 else day, opened[after] if after < len(opened) else day)


CHP = Family(
    name="chp",
    charges=(*TESTS[SUPPLIER], *TESTS[GENERATOR]),
    subjects=(REGISTER, *_VOLUMES),
    reads={**UNIT_READS, REGISTER: always, **dict.fromkeys(_VOLUMES, _nearest_open_days)},
    holders=holders,
    day_rule=_settle,
    line_days=_line_days,
    revision=2,
)
