"""Wind and solar energy lost to setpoints: by unit, participant and month, with its share and its worth."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, localcontext
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from semsettle.charges.dispatch_down.family import DISPATCH_DOWN
from semsettle.engine.one_period import OnePeriod
from semsettle.engine.sheet import Sheet
from semsettle.market.kinds import AVAILABILITY, AVERAGE_AVAILABILITY
from semsettle.market.lines import ESTIMATED, OK, PENDING, DayResult
from semsettle.market.money import ARITHMETIC, ZERO, amount_text, quantity_text
from semsettle.market.periods import HOUR, PERIOD, PERIOD_HOURS, Instant, Span, day_end, day_start, periods
from semsettle.market.tables import INCOMPLETE, Table
from semsettle.market.timelines import stretches
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.availability import actual_availability, availability, declared_availability
from semsettle.quantities.prices import prices_on
from semsettle.quantities.units import holders, unit_through
from semsettle.reports.books import Books

_FIGURES = (
    *("available_mwh", "constraint_mwh", "curtailment_mwh", "unknown_cause_mwh", "lost_mwh", "lost_%"),
    *("worth_eur", "unpriced_mwh", "periods_without_availability"),
)


class _Key(NamedTuple):
    account: str
    unit: str
    month: str


@dataclass
class _Tally:
    """A sum is absent until something is known of it. `counts` has lines by status, and unknown periods."""

    sums: dict[str, Decimal] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, name: str, value: Decimal) -> None:
        self.sums[name] = self.sums.get(name, ZERO) + value


def dispatch_down(books: Books) -> list[Table]:
    tallies: dict[_Key, _Tally] = defaultdict(_Tally)
    with localcontext(ARITHMETIC):
        results = books.results([DISPATCH_DOWN])
        lost = set()
        for unit, days in groupby(results, attrgetter("unit")):
            lost.add(unit)
            _tally_unit(books, unit, {result.day: result for result in days}, tallies)
        for unit in books.held_units():
            facts = books.facts(unit)
            if unit not in lost and (facts.has(AVAILABILITY) or facts.has(AVERAGE_AVAILABILITY)):
                _tally_unit(books, unit, {}, tallies)
        return [
            _table("Dispatch-down by unit", _Key._fields, tallies, tuple),
            _table("By participant", ("account", "month"), tallies, attrgetter("account", "month")),
            _table("By month", ("month",), tallies, lambda key: (key.month,)),
        ]


def _tally_unit(
    books: Books, unit: str, results: Mapping[date, DayResult], tallies: dict[_Key, _Tally]
) -> None:
    opened = sorted({*books.settled_days, *results})
    for month, grouped_days in groupby(opened, lambda day: day.isoformat()[:7]):
        days, facts = list(grouped_days), books.facts(unit)
        facts.expect(Span(days[0], days[-1]))
        for day in days:
            unknown: set[Instant] = set()
            for account, starts in _periods_by_account(facts, day, held=bool(results)).items():
                if books.accounts is None or account in books.accounts:
                    unknown.update(_tally_available(tallies[_Key(account, unit, month)], facts, day, starts))
            for group in results[day].groups if day in results else ():
                tally = tallies[_Key(group.account, unit, month)]
                tally.counts[group.status] += len(group.starts)
                if group.status == PENDING:
                    tally.counts[group.charge] += 1
                else:
                    volumes = zip(group.starts, map(Decimal, group.quantities), strict=True)
                    _tally_lost(tally, group.charge, volumes, prices_on(books.market, day), unknown)


def _periods_by_account(facts: UnitFacts, day: date, *, held: bool) -> Mapping[str, Sequence[Instant]]:
    """Wind and solar that lost nothing count too: their energy is part of a participant's share."""
    starts, units = periods(day), unit_through(facts, day)
    accounts: dict[str, list[Instant]] = defaultdict(list)
    if held or any(unit.variable for unit in units.values):
        for start, unit in zip(starts, units.by_period(starts), strict=True):
            if unit and (held or unit.variable):
                accounts[unit.account].append(start)
    return accounts


def _tally_available(tally: _Tally, facts: UnitFacts, day: date, starts: Sequence[Instant]) -> list[Instant]:
    """Returns the periods whose availability is not known."""
    tally.counts[ESTIMATED] += _rests_on_stale_availability(facts, day, starts)
    megawatts = availability(facts, day)
    spells = [
        (megawatts.standing_at(at).value, seconds)
        for at, seconds in stretches(day_start(day), day_end(day), megawatts)
    ]
    known = [available * seconds for available, seconds in spells if available is not None]
    if len(known) == len(spells) and len(starts) == len(periods(day)):
        tally.add("available", sum(known, ZERO) / HOUR)
        return []
    unknown, sheet = [], Sheet(facts, facts.rulebook, day, holders)
    for start in starts:
        if (mean := actual_availability(OnePeriod(sheet, start)).value) is None:
            unknown.append(start)
        else:
            tally.add("available", mean * PERIOD_HOURS)
    tally.counts["unknown"] += len(unknown)
    return unknown


def _rests_on_stale_availability(facts: UnitFacts, day: date, starts: Sequence[Instant]) -> bool:
    averages = facts.by_time(AVERAGE_AVAILABILITY, day)
    declared = declared_availability(facts, Span(day, day))
    return any(level.doubts for level in declared.values) and any(
        level.doubts
        for start in starts
        if start not in averages
        for level in declared.during(start, start + PERIOD)
    )


def _tally_lost(
    tally: _Tally,
    charge: str,
    volumes: Iterable[tuple[Instant, Decimal]],
    price_at: Mapping[Instant, Decimal],
    unknown: set[Instant],
) -> None:
    for start, mwh in volumes:
        tally.add(charge, mwh)
        if start not in unknown:
            tally.add("lost of available", mwh)
        if start in price_at:
            tally.add("worth", mwh * price_at[start])
        else:
            tally.add("unpriced", mwh)


def _table(
    title: str,
    columns: Sequence[str],
    tallies: Mapping[_Key, _Tally],
    by: Callable[[_Key], tuple[str, ...]],
) -> Table:
    totals: dict[tuple[str, ...], _Tally] = defaultdict(_Tally)
    for key, tally in tallies.items():
        totals[by(key)].counts.update(tally.counts)
        for name, value in tally.sums.items():
            totals[by(key)].add(name, value)
    rows = [(*key, *_cells(totals[key])) for key in sorted(totals)]
    return Table(title, (*columns, *_FIGURES, "status"), rows, _FIGURES)


def _cells(tally: _Tally) -> Sequence[str]:
    sums, counts = tally.sums, tally.counts
    names = [charge.name for charge in DISPATCH_DOWN.charges]
    volumes = [
        quantity_text(sums.get(name, ZERO)) if name in sums or not counts[name] else "" for name in names
    ]
    lost = sum((sums.get(name, ZERO) for name in names), ZERO)
    nothing_known = counts[PENDING] and not any(name in sums for name in names)
    available = sums.get("available")
    priced = "worth" in sums or not (nothing_known or "unpriced" in sums)
    incomplete = counts[PENDING] or counts["unknown"] or "unpriced" in sums
    return (
        "" if available is None else quantity_text(available),
        *volumes,
        "" if nothing_known else quantity_text(lost),
        amount_text(sums.get("lost of available", ZERO) * 100 / available) if available else "",
        amount_text(sums.get("worth", ZERO)) if priced else "",
        quantity_text(sums.get("unpriced", ZERO)),
        str(counts["unknown"]),
        INCOMPLETE if incomplete else ESTIMATED if counts[ESTIMATED] else OK,
    )
