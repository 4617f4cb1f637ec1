"""The monthly report of Other System Charges: the consultation's tables 3.1 to 3.3, and the offset."""

from calendar import SATURDAY
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, localcontext
from itertools import count, islice

from semsettle.charges.catalogue import CHARGES
from semsettle.charges.system_charges.levy import OFFSET, first_day
from semsettle.charges.system_charges.performance.family import PERFORMANCE
from semsettle.charges.system_charges.short_notice.family import SHORT_NOTICE
from semsettle.charges.system_charges.trips.family import TRIPS
from semsettle.engine.charge import OPERATORS
from semsettle.market.lines import ESTIMATED, OK, PENDING
from semsettle.market.money import ARITHMETIC, ONE, amount_text
from semsettle.market.periods import EARLIEST, LATEST, ONE_DAY, Span, month_of
from semsettle.market.rulebook import Parameter, Rulebook
from semsettle.market.tables import INCOMPLETE, MarkedCell, Table
from semsettle.market.totals import cents_text, totals_of, whole_units
from semsettle.reports.books import Books

WORKING_DAYS = Parameter[Decimal]("osc.settlement_working_days")
LEVIES = (TRIPS, SHORT_NOTICE, PERFORMANCE)

_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_TRIP_COUNTS = {"Direct Trips": "TRIP_DIRECT", "Fast Wind downs": "TRIP_FAST", "Slow Wind downs": "TRIP_SLOW"}
_MONEY_ROWS: Sequence[tuple[str, str, Collection[str]]] = (
    ("3.1", "Trip Charges", _TRIP_COUNTS.values()),
    ("3.2", "SNDs", ("SND",)),
    ("3.3", "GPI Reserve", ("GPI_POR", "GPI_SOR", "GPI_TOR1", "GPI_TOR2")),
    ("3.3", "GPI Reactive Power", ("GPI_LEADING", "GPI_LAGGING")),
    ("3.3", "GPI Min On Time", ("GPI_MIN_ON_TIME",)),
    ("3.3", "GPI Max Starts in 24 hours", ("GPI_MAX_STARTS",)),
    ("3.3", "GPI Minimum Generation", ("GPI_MIN_GEN",)),
    ("3.3", "GPI Governor Droop", ("GPI_DROOP",)),
    ("3.3", "GPI Loading", ("GPI_LOADING",)),
    ("3.3", "GPI De-Loading", ("GPI_DELOADING",)),
    ("3.3", "GPI Early Synchronisation", ("GPI_EARLY_SYNC",)),
    ("3.3", "GPI Late Synchronisation", ("GPI_LATE_SYNC",)),
    ("3.3", "GPI Secondary Fuel", ("GPI_SECONDARY_FUEL",)),
)


@dataclass
class _Month:
    """Money is what the operators receive, so it is positive. `received` and `moved` are in cents.

    `waiting` has the currencies in which a line is left out.
    """

    euro: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    levied: Counter[str] = field(default_factory=Counter)
    statuses: Counter[str] = field(default_factory=Counter)
    waiting: set[str] = field(default_factory=set)
    received: Counter[str] = field(default_factory=Counter)
    moved: Counter[str] = field(default_factory=Counter)
    days: int = 0

    def euro_cents(self, charges: Collection[str]) -> int:
        return sum(whole_units([amount_text(Decimal(sum(self.euro[charge] for charge in charges)))]))


def osc(books: Books) -> list[Table]:
    with localcontext(ARITHMETIC):
        months = _tallied(books)
        due = [str(due_date(month.last, books.rulebook)) for month in months]
        return [_charges(months, due), _offset(months, due)]


def due_date(month_end: date, rulebook: Rulebook) -> date:
    """Working days are Monday to Friday, less the public holidays of the Republic."""
    import holidays

    closed = holidays.country_holidays("IE")
    days = (month_end + ONE_DAY * number for number in count(1))
    working = (day for day in days if day.weekday() < SATURDAY and day not in closed)
    return max(islice(working, int(rulebook.on(month_end)[WORKING_DAYS])), default=month_end)


def _tallied(books: Books) -> dict[Span, _Month]:
    months = defaultdict(_Month, {month: _Month() for month in _months(books)})
    for day in books.settled_days:
        if month_of(day) in months:
            months[month_of(day)].days += 1
    for _, _, day, groups in books.results(LEVIES):
        month = months[month_of(day)]
        for total in totals_of(groups):
            rate: Decimal | None = ONE
            if total.currency == "GBP":
                rate = CHARGES[total.charge].exchange(books.market, books.rulebook.on(day), day).value
            if total.status == PENDING or rate is None:
                month.statuses[PENDING] += total.lines
                month.waiting.add(total.currency)
                continue
            month.statuses[total.status] += total.lines
            month.levied[total.charge] += total.lines
            month.received[total.currency] -= total.cents
            if books.rulebook.on(day)[OFFSET]:
                month.moved[total.currency] -= total.cents
            month.euro[total.charge] -= total.cents / (100 * rate)
    return dict(sorted(months.items()))


def _months(books: Books) -> Iterator[Span]:
    """Every month asked for, even a quiet one. An end that was left open stops at the open days."""
    first, last = books.span
    if first == EARLIEST or last == LATEST:
        if not (opened := books.market.open_days(books.span)):
            return
        first, last = opened[0] if first == EARLIEST else first, opened[-1] if last == LATEST else last
    first = max(first, first_day())
    while first <= last:
        yield month_of(first)
        first = month_of(first).last + ONE_DAY


def _charges(months: dict[Span, _Month], due: Sequence[str]) -> Table:
    """A cell is rounded once, and a total is the sum of the cells that it is shown beside."""

    def counted(table: str, item: str, numbers: Sequence[int]) -> tuple[str, ...]:
        return table, item, "number", *map(str, (*numbers, sum(numbers)))

    def in_euro(table: str, item: str, cents: Sequence[int]) -> tuple[str, ...]:
        return table, item, "EUR", *map(cents_text, (*cents, sum(cents)))

    tallies = months.values()
    money = [
        (table, item, [month.euro_cents(charges) for month in tallies])
        for table, item, charges in _MONEY_ROWS
    ]
    rows = [
        *(
            counted("3.1", item, [month.levied[charge] for month in tallies])
            for item, charge in _TRIP_COUNTS.items()
        ),
        *(in_euro(*row) for row in money),
        in_euro("", "All charges", [sum(column) for column in zip(*(row[2] for row in money), strict=True)]),
        counted("", "Estimated lines, included", [month.statuses[ESTIMATED] for month in tallies]),
        counted("", "Pending lines, not included", [month.statuses[PENDING] for month in tallies]),
        counted("", "Days settled", [month.days for month in tallies]),
        counted("", "Days in the month", [month.last.day for month in months]),
        ("", "Settlement due", "date", *due, ""),
    ]
    columns = ("table", "item", "measure", *_headings(months), "Total")
    return Table("Other System Charges, all-island", columns, rows, columns[3:])


def _offset(months: dict[Span, _Month], due: Sequence[str]) -> Table:
    """What an operator receives and does not pass on stays in its ring-fenced account (section 3.2)."""
    rows = []
    for currency, operator in OPERATORS.items():
        received = [month.received[currency] for month in months.values()]
        moved = [month.moved[currency] for month in months.values()]
        waiting = [currency in month.waiting for month in months.values()]
        for heading, when, is_short, *cents in (
            *zip(_headings(months), due, waiting, received, moved, strict=True),
            ("Total", "", any(waiting), sum(received), sum(moved)),
        ):
            figures = (MarkedCell(cents_text(own), INCOMPLETE if is_short else OK) for own in cents)
            rows.append((operator, heading, when, currency, *figures))
    numbers = ("ring_fenced_receipts", "to_imperfections")
    return Table("Ring-fenced accounts", ("operator", "month", "due", "currency", *numbers), rows, numbers)


def _headings(months: Collection[Span]) -> list[str]:
    return [f"{_MONTH_NAMES[month.first.month - 1]} {month.first:%y}" for month in months]
