"""What a page is looking at: a view, some days and some units."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Annotated, TypeVar

from fastapi import Depends, Request

from semsettle.app.exploring.parts import Totals
from semsettle.app.exploring.selections import SelectedLines, Selection
from semsettle.app.queries.listings import unknown_units
from semsettle.app.queries.names import UnitNames
from semsettle.app.queries.permissions import Permissions, asked_days
from semsettle.app.queries.views import View
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import ALL_TIME, ONE_DAY, Span, month_of
from semsettle.market.tables import Table
from semsettle.reports.about import about_sheet
from semsettle.reports.coverage import Coverage
from semsettle.web.console import links
from semsettle.web.console.patience import patiently
from semsettle.web.console.tables.columns import Record
from semsettle.web.parameters import FirstDay, LastDay, Names, Narrowed, OfRun, named

T = TypeVar("T")


@dataclass(frozen=True)
class Focus:
    request: Request
    permissions: Permissions
    run: str | None = None
    first: date | None = None
    last: date | None = None
    units: tuple[str, ...] = ()

    @cached_property
    def view(self) -> View:
        return self.permissions.view(self.run)

    @cached_property
    def span(self) -> Span:
        return asked_days(self.view, self.first, self.last)

    @cached_property
    def names(self) -> UnitNames:
        return UnitNames(self.view.deployment, self.view.accounts)

    @property
    def selection(self) -> Selection:
        return Selection(self.span, self.units)

    @property
    def filters(self) -> dict[str, object]:
        """As an address has them. The position's days are spelt out, as its latest week moves on."""
        whole = self.view.run and self.view.run.span == self.span
        days = {} if whole else {"from": self.span.first, "to": self.span.last}
        return {**days, "account": self.request.query_params.get("account"), "unit": self.units}

    @property
    def hint(self) -> str:
        return unknown_units(self.units, self.view.units())

    def on(self, span: Span) -> "Focus":
        return replace(self, first=span.first, last=span.last)

    def lines(self, **narrowing: object) -> str:
        """The address of just these lines."""
        return links.lines(self.run, **{**self.filters, **narrowing})

    def period_of(self, record: Record) -> str:
        """The address of the page of that row's unit, over these days."""
        return links.link("/units/period", **{**self.filters, "unit": record["unit"], "run": self.run})

    def named(self, record: Record) -> Record:
        return {"name": self.names[record["unit"]]}

    def totals(self, selection: Selection | None = None) -> Totals:
        selection = selection or self.selection
        return self.patiently(("totals", selection), SelectedLines(self.view, selection).totals)

    def patiently(self, about: Hashable, work: Callable[[], T]) -> T:
        return patiently(self.request, self.view, about, work)

    def coverage(self) -> Coverage | None:
        """None while the facts cannot be read."""
        with suppress(UnavailableError):
            return Coverage.of(self.span, self.view.settled_days(self.span))
        return None

    def about(self) -> Table:
        return about_sheet(self.view.name, self.span, self.view.accounts, self.units)

    def beside(self, steps: int) -> Span | None:
        """The same number of days just before (-1) or after (1) these; for a calendar month, a month."""
        first, last = span = self.span
        if span == month_of(first):
            other = month_of(first - ONE_DAY if steps < 0 else last + ONE_DAY)
        else:
            length = timedelta(steps * ((last - first).days + 1))
            other = Span(first + length, last + length)
        within = self.view.run.span if self.view.run else ALL_TIME
        overlaps = within.holds(other.first) or within.holds(other.last)
        return other if overlaps and ALL_TIME.joined(other) == ALL_TIME else None


def _on_the_position(
    request: Request, permissions: Narrowed, first: FirstDay = None, last: LastDay = None, unit: Names = None
) -> Focus:
    return Focus(request, permissions, None, first, last, named(unit))


OnPosition = Annotated[Focus, Depends(_on_the_position)]


async def _on_either(focus: OnPosition, run: OfRun = None) -> Focus:
    return replace(focus, run=run or None)


OnEither = Annotated[Focus, Depends(_on_either)]
