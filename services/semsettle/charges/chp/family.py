"""Family `chp`: two lines for each trading year of a CHP supplier or generator, on the year's first day."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date
from typing import Any

from semsettle.charges.chp.assessment import (
    LEAP_DAY_ANNIVERSARY,
    NOT_REGISTERED,
    TESTS,
    Standing,
    complies,
    standing_from,
    unregistered_on,
)
from semsettle.charges.chp.years import GENERATOR, SUPPLIER, possible_years
from semsettle.engine.family import Family
from semsettle.engine.reach import always
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import cite, lacking
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY, REGISTER, Series
from semsettle.market.periods import Span, day_start
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import UNIT_READS, holder_of, holders, unit_at

_VOLUMES = (CHP_SUPPLY, CHP_RECONCILIATION, CHP_GENERATION)


def verdict(*, compliant: bool, running: bool) -> str:
    return ("compliant" if compliant else "not compliant") + (" so far" if running else "")


def _settle(sheet: Sheet) -> None:
    facts, start = sheet.facts, day_start(sheet.day)
    if standing := standing_from(facts, sheet.rules, sheet.day):
        holder = holder_of(facts, unit_at(facts, standing.held_from), standing.held_from)
        sheet.holders = Timeline([(start, holder)])
        _year(sheet, standing)
    for kind in unregistered_on(facts, sheet.day):
        for charge in TESTS[kind]:
            sheet.line(charge, start, lacking(NOT_REGISTERED[kind]))


def _year(sheet: Sheet, standing: Standing) -> None:
    (year, row, dated_by), running = standing.licence, standing.running
    leap_day = (
        sheet.rules.entry(LEAP_DAY_ANNIVERSARY) if (year.since.month, year.since.day) == (2, 29) else None
    )
    branch = f"Trading year {year.number}, {year.span}, {'still running' if running else 'ended'}"
    for charge, balance in standing.assessment.balances.items():
        quantity = balance.citing(cite(REGISTER, row, dated_by), leap_day).doubted(
            "the year is running", running
        )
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
    for year in possible_years(facts, days):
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
)
