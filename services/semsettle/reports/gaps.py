"""What is missing or estimated, as ranges by unit, and the days that SEMO has not published."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain, groupby, starmap
from operator import attrgetter
from typing import NamedTuple

from semsettle.charges.catalogue import FAMILIES
from semsettle.market.lines import OK, PENDING, DayResult
from semsettle.market.periods import PERIOD, Instant, Span, period_of, utc_text
from semsettle.market.tables import Table
from semsettle.reports.books import Books

GAP_COLUMNS = ("account", "unit", "status", "cause", "from", "until", "periods", "charges")


class EmptyDay(NamedTuple):
    """A past day for which the feed found no rows of one of SEMO's reports."""

    report: str
    day: date


def gaps(books: Books) -> list[Table]:
    rows = chain(starmap(_of_empty_day, books.empty_days), gaps_in(books.results(list(FAMILIES.values()))))
    return [Table("Gaps", GAP_COLUMNS, rows, ("periods",))]


def gaps_in(results: Iterable[DayResult]) -> Iterator[tuple[str, ...]]:
    """They come unit by unit."""
    return (row for unit, own in groupby(results, attrgetter("unit")) for row in _of_unit(unit, own))


def _of_empty_day(report: str, day: date) -> tuple[str, ...]:
    start, end = Span(day, day).instants
    span = (utc_text(start), utc_text(end), str((end - start) // PERIOD))
    return "", "", "missing", f"{report} has no rows for {day}", *span, ""


def _of_unit(unit: str, results: Iterable[DayResult]) -> Iterator[tuple[str, ...]]:
    causes: dict[tuple[str, str, str], dict[str, set[Instant]]] = defaultdict(lambda: defaultdict(set))
    for group in (group for result in results for group in result.groups if group.status != OK):
        for cause in group.note.split("; "):
            causes[group.status, cause, group.account][group.charge].update(map(period_of, group.starts))
    for status, cause, account in sorted(causes, key=lambda key: (key[0] != PENDING, key)):
        charges = causes[status, cause, account]
        for starts in _unbroken(set().union(*charges.values())):
            hit = " ".join(sorted(charge for charge in charges if not charges[charge].isdisjoint(starts)))
            span = (utc_text(starts.start), utc_text(starts.stop), str(len(starts)))
            yield account, unit, status, cause, *span, hit


def _unbroken(starts: set[Instant]) -> Iterator[range]:
    firsts = sorted(start for start in starts if start - PERIOD not in starts)
    lasts = sorted(start for start in starts if start + PERIOD not in starts)
    return (range(first, last + PERIOD, PERIOD) for first, last in zip(firsts, lasts, strict=True))
