"""What is missing or estimated, as ranges by unit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

from semsettle.charges.catalogue import FAMILIES
from semsettle.market.lines import OK, PENDING, DayResult
from semsettle.market.periods import PERIOD, Instant, period_of, utc_text
from semsettle.market.tables import Table
from semsettle.reports.books import Books

_COLUMNS = ("account", "unit", "status", "cause", "from", "until", "periods", "charges")


def gaps(books: Books) -> list[Table]:
    by_unit = groupby(books.results(list(FAMILIES.values())), attrgetter("unit"))
    rows = (row for unit, results in by_unit for row in _of_unit(unit, results))
    return [Table("Gaps", _COLUMNS, rows, ("periods",))]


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
