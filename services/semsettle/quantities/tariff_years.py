"""Rates that are set for each tariff year, from 1 October."""

from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from semsettle.engine.periods import Lookup
from semsettle.engine.terms import Term, given, lacking
from semsettle.market.periods import EARLIEST, Span, day_start, tariff_year
from semsettle.market.rulebook import Parameter, Rules, built_in
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts


@cache
def yearly(rate: Parameter[Decimal]) -> Lookup[Term]:
    """Missing before its first entry, and estimated in a tariff year after that in which its entry began."""

    def lookup(facts: UnitFacts, span: Span) -> Timeline[Term]:
        # Periods that are settled together have the same rules, so only the year can change.
        firsts = (date(year, 10, 1) for year in range(span.first.year, span.last.year + 1))
        days = (span.first, *filter(span.holds, firsts))
        return Timeline(
            (day_start(day), _rate(facts.rulebook.on(day), rate, tariff_year(day))) for day in days
        )

    return lookup


@lru_cache(maxsize=256)
def _rate(rules: Rules, rate: Parameter[Decimal], year: int) -> Term:
    entry, first = rules.entry(rate), built_in().entries[rate.name][0]
    # A parameter with no known value is defined by a built-in entry from the rulebook's first day.
    if entry is None or (entry == first and first.start == EARLIEST):
        return lacking(f"no {rate.name}")
    stated = tariff_year(entry.start)
    note = f"{rate.name} of {stated}/{(stated + 1) % 100:02} stood in"
    return given(entry.value, rate.name, entry).doubted(note, stated < year)
