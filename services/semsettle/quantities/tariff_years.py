"""Rates that are set for each tariff year, from 1 October."""

from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from semsettle.engine.periods import Lookup
from semsettle.engine.terms import Term, given, lacking
from semsettle.market.periods import Span, day_start, days_of_tariff_year, tariff_year
from semsettle.market.rulebook import Parameter, Rulebook
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts


@cache
def yearly(rate: Parameter[Decimal]) -> Lookup[Term]:
    """Missing before its first entry, and estimated after its `until`, or else after its tariff year."""

    def lookup(facts: UnitFacts, span: Span) -> Timeline[Term]:
        # Periods that are settled together have the same rules, so only the year can change.
        firsts = (days_of_tariff_year(year).first for year in range(span.first.year, span.last.year + 1))
        days = (span.first, *filter(span.holds, firsts))
        return Timeline((day_start(day), _rate(facts.rulebook, rate, day)) for day in days)

    return lookup


@lru_cache(maxsize=256)
def _rate(rulebook: Rulebook, rate: Parameter[Decimal], day: date) -> Term:
    lapsed = (entry for entry in reversed(rulebook.entries[rate.name]) if entry.in_force_from <= day)
    if (entry := rulebook.on(day).entry(rate) or next(lapsed, None)) is None:
        return lacking(f"no {rate.name}")
    stated = tariff_year(entry.start)
    is_its_own = day <= entry.until if entry.until else stated == tariff_year(day)
    note = f"{rate.name} of {stated}/{(stated + 1) % 100:02} stood in"
    return given(entry.value, rate.name, entry).doubted(note, not is_its_own)
