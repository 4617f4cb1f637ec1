"""Tables of sums, in which each figure leads to exactly the lines that make it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from semsettle.app.exploring.parts import Part, Totals, count, grouped
from semsettle.charges.catalogue import CHARGES
from semsettle.market.lines import ESTIMATED, OK, PENDING
from semsettle.market.periods import Span
from semsettle.market.tables import MarkedCell, worst
from semsettle.market.totals import cents_text, thousandths_text
from semsettle.reports.books import Interval
from semsettle.reports.remedies import remedy_for
from semsettle.reports.summary import share
from semsettle.web.console.focus import Focus
from semsettle.web.console.links import link
from semsettle.web.console.tables.columns import Column, Kind, Link, Record, in_files
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Listed

Lines: TypeAlias = Callable[..., str]
"""Gives the address of a page's lines, under more filters."""

GROUPINGS = ("day", "week", "month", "unit", "charge", "account")

_INTERVALS = tuple(Interval)
_FILTERS = {"first_day": "from", "last_day": "to"} | {
    name: name for name in ("account", "unit", "charge", "currency")
}
_ADDING_UP = ("MWh", "Mvarh")
FIGURES = (
    *("currency", "lines", "estimated", "pending", "quantity", "measure"),
    *("amount", "previous", "change", "on_estimates_%"),
)


class Sums(NamedTuple):
    """Makes a page's tables. `lines` has the filters of the page."""

    focus: Focus
    lines: Lines

    def by(
        self, grouping: str, totals: Totals, *, counted: bool = True, largest_first: bool = False
    ) -> Panel:
        """A statement is not `counted`: what it sealed does not count the lines that it reversed."""
        keys: Sequence[str] = (grouping,)
        if grouping in _INTERVALS:
            keys = ("first_day", "last_day")
            groups = grouped(
                totals.by_day, lambda part: (*map(str, self.days(grouping, part.day)), part.currency)
            )
        else:
            groups = grouped(totals.by_unit, attrgetter(grouping, "currency"))
        order = sorted(groups, key=lambda key: (not key[-1], key[-1], _place(grouping, key[0])))
        if largest_first:
            order.sort(key=lambda key: -abs(sum(part.cents for part in groups[key])))
        records = [{**dict(zip(keys, key[:-1], strict=True)), **figures(groups[key])} for key in order]
        columns = self._keys(grouping) + self.figure_columns(counted=counted, quantities=grouping == "charge")
        panel = Panel(f"by_{grouping}", f"By {grouping}", columns, Listed.of(records, (*keys, *FIGURES)))
        return replace(panel, more=self.focus.named) if grouping == "unit" else panel

    def days(self, interval: str, day: date) -> Span:
        return Interval(interval).holding(day, self.focus.span)

    def to_lines(self, **narrowing: object) -> Link:
        """From a row, or a row of totals, by whichever of an account, unit, charge and days it names."""

        def address(record: Record) -> str:
            own = {filter: record[name] for name, filter in _FILTERS.items() if record.get(name)}
            workings = {"show": "workings"} if record.get("currency") == "" else {}
            return self.lines(**{**own, **workings, **narrowing})

        return address

    def column(
        self, name: str, kind: Kind, narrowing: Mapping[str, object] | None = None, **more: Any
    ) -> Column:
        """A summed one, whose cells and whose total lead to their lines."""
        leads = self.to_lines(**narrowing or {})
        return Column(name, kind, link=leads, total_link=leads, summed=True, **more)

    def gaps(self, parts: Iterable[Part]) -> Panel:
        causes = defaultdict(list)
        for part in (part for part in parts if part.status != OK):
            for cause in part.note.split("; "):
                causes[cause, part.status].append(part)
        rows = []
        for (cause, status), own in causes.items():
            units = {part.unit for part in own if part.unit}
            rows.append((cause, status, str(count(own)), str(len(units) or ""), *remedy_for(cause)))
        rows.sort(key=lambda row: (row[1] != PENDING, -int(row[2]), row[0]))
        columns = [
            Column("cause", Kind.PROSE, "What is missing", lead=True),
            Column("status", Kind.BADGE),
            Column("lines", Kind.COUNT, link=self._of_cause, main=True),
            Column("units", Kind.COUNT, optional=True),
            Column("remedy", Kind.PROSE, "What would fill it"),
            Column("form", title="Blank form", link=_blank_form, optional=True),
        ]
        fields = ("cause", "status", "lines", "units", "form", "remedy")
        about = "Of money and workings. A line that lacks two things is counted for each."
        return Panel("causes", "Gaps", columns, Listed(fields, rows), about, rows_a_page=10)

    def _of_cause(self, record: Record) -> str:
        return self.lines(status=record["status"], cause=record["cause"], show="all")

    def _keys(self, grouping: str) -> list[Column]:
        if grouping in _INTERVALS:
            is_day = grouping == "day"
            return [
                Column("first_day", Kind.WHEN, "Day" if is_day else "From", lead=True),
                Column("last_day", Kind.WHEN, "To", shown=not is_day),
            ]
        if grouping == "unit":
            return [Column("unit", link=self.focus.period_of, detail="name", lead=True), *in_files("name")]
        return [Column(grouping, Kind.CHARGE if grouping == "charge" else Kind.TEXT, lead=True)]

    def figure_columns(self, *, counted: bool = True, quantities: bool = False) -> list[Column]:
        run = self.focus.view.run
        resettles = bool(run and run.bases)
        columns = [self.column("amount", Kind.MONEY, main=not resettles), *in_files("currency")]
        if resettles:
            columns.append(self.column("previous", Kind.MONEY))
            columns.append(self.column("change", Kind.MONEY, {"changed": "yes"}, main=True))
        if quantities:
            columns += [
                Column("quantity", Kind.NUMBER, detail="measure", optional=True),
                *in_files("measure"),
            ]
        if counted:
            columns.append(self.column("lines", Kind.COUNT))
        columns += (
            self.column(own, Kind.COUNT, {"status": own}, optional=True) for own in (ESTIMATED, PENDING)
        )
        if not counted:
            columns.append(Column("on_estimates_%", Kind.NUMBER, "On estimates, % of gross", optional=True))
        return columns


def amount(parts: Sequence[Part]) -> MarkedCell:
    """Of parts in one currency. A sum of which no line is known is empty, and never zero."""
    statuses = {part.status for part in parts if part.lines}
    cents = cents_text(sum(part.cents for part in parts))
    return MarkedCell("" if statuses == {PENDING} else cents, worst(statuses))


def figures(parts: Sequence[Part]) -> dict[str, str]:
    """Of parts in one currency, or of workings."""
    currency, charge, total = parts[0].currency, CHARGES[parts[0].charge], amount(parts)
    adds_up = total and charge.measure in _ADDING_UP and all(part.charge == charge.name for part in parts)
    quantity = sum(part.thousandths for part in parts if part.status != PENDING)
    previous = sum(part.previous for part in parts)
    was_posted = currency and (total or any(part.previous_gross or part.previous for part in parts))
    on_estimates = sum(part.gross for part in parts if part.status == ESTIMATED)
    return {
        "currency": currency,
        "lines": str(count(parts)),
        "estimated": str(count(parts, ESTIMATED)),
        "pending": str(count(parts, PENDING)),
        "quantity": MarkedCell(thousandths_text(quantity), total.status) if adds_up else "",
        "measure": charge.measure if adds_up else "",
        "amount": total if currency else "",
        "previous": cents_text(previous) if was_posted else "",
        "change": cents_text(sum(part.cents for part in parts) - previous) if was_posted else "",
        "on_estimates_%": share(on_estimates, sum(part.gross for part in parts)) if on_estimates else "",
    }


def by_currency(parts: Iterable[Part]) -> list[dict[str, str]]:
    """Workings, which have no currency, come last."""
    groups = grouped(parts, lambda part: part.currency)
    return [figures(groups[currency]) for currency in sorted(groups, key=lambda name: (not name, name))]


def money_of(totals: Totals) -> Totals:
    return Totals(*([part for part in parts if CHARGES[part.charge].route] for parts in totals))


def doubts(parts: Sequence[Part]) -> dict[str, tuple[int, int]]:
    """By status, how many lines of money have it, and how many workings."""
    money = [part for part in parts if CHARGES[part.charge].route]
    return {own: (count(money, own), count(parts, own) - count(money, own)) for own in (PENDING, ESTIMATED)}


def _place(grouping: str, key: str) -> tuple[int, str]:
    """Charges are in the catalogue's order, which keeps a family together."""
    return ([*CHARGES].index(key) if grouping == "charge" else 0), key


def _blank_form(record: Record) -> str:
    return link(f"/data/forms/{record['form']}.csv")
