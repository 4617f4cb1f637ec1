"""Family `chp`: two lines for each trading year of a CHP supplier or generator, on the year's first day."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date
from typing import Any

from semsettle.charges.chp import explaining, formulas
from semsettle.charges.chp.assessment import NOT_REGISTERED, TESTS, standing_from, unregistered_on
from semsettle.charges.chp.years import GENERATOR, SUPPLIER, possible_years
from semsettle.engine.charge import Missing
from semsettle.engine.family import Family
from semsettle.engine.reach import always
from semsettle.engine.sheet import Sheet
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY, REGISTER, Series
from semsettle.market.periods import Span, day_start
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import UNIT_READS

_VOLUMES = (CHP_SUPPLY, CHP_RECONCILIATION, CHP_GENERATION)


def verdict(*, compliant: bool, running: bool) -> str:
    return ("compliant" if compliant else "not compliant") + (" so far" if running else "")


def _settle(sheet: Sheet) -> None:
    start = day_start(sheet.day)
    for kind in unregistered_on(sheet.facts, sheet.day):
        for charge in TESTS[kind]:
            sheet.pending(charge, start, (NOT_REGISTERED[kind],))
    if (standing := standing_from(sheet.facts, sheet.rules, sheet.day)) is None:
        return
    sheet.write_for(standing.unit)
    for charge, balance in standing.assessment.balances.items():
        if sheet.explaining:
            explaining.year(sheet, charge, standing)
        if isinstance(balance, Missing):
            sheet.pending(charge, start, (balance.note,))
        else:
            remark = verdict(compliant=formulas.complies(balance), running=standing.running)
            sheet.verdict(
                charge, start, balance, remark, ("the year is running",) if standing.running else ()
            )


def _landing(facts: UnitFacts, days: Sequence[date]) -> set[date]:
    """Also the days that once had lines, or might have, so that those lines are cleared."""
    if not days:
        return set()
    span = Span(days[0], days[-1])
    landing = {day for series in _VOLUMES for day in facts.days(series, span)}.intersection(days)
    for year in possible_years(facts, days):
        landing.add(year.first)
        passes_on = facts.has(CHP_RECONCILIATION) or (year.number == 1 and facts.has(CHP_SUPPLY))
        if passes_on and facts.open_days(year.following.span):
            landing.add(year.following.first)
    return landing


def _nearest_open_days(facts: UnitFacts, series: Series[Any], day: date) -> Span:
    """One open day of a year is enough to land on it, and the fact's own day may not have opened yet."""
    opened = facts.open_days()
    before, after = bisect_right(opened, day) - 1, bisect_left(opened, day)
    return Span(opened[before] if before >= 0 else day, opened[after] if after < len(opened) else day)


CHP = Family(
    name="chp",
    charges=(*TESTS[SUPPLIER], *TESTS[GENERATOR]),
    subjects=(REGISTER, *_VOLUMES),
    reads={**UNIT_READS, REGISTER: always, **dict.fromkeys(_VOLUMES, _nearest_open_days)},
    rule=_settle,
    landing=_landing,
)
