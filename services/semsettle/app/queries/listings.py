"""Pages of lines, statements, gaps, differences and the billing feed, each at a bounded cost."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from operator import attrgetter
from typing import NamedTuple, TypeVar

from semsettle.app.audit.comparing import Difference, Move
from semsettle.app.deliveries.history import History
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.paging import Key, Page, Paging, paged_by_unit
from semsettle.app.queries.permissions import Permissions
from semsettle.app.queries.versions import FactVersion, FactVersions
from semsettle.app.queries.views import View, no_such_unit
from semsettle.charges.catalogue import charge_named
from semsettle.ledger import reversals
from semsettle.ledger.billing import BillingEvent, events_after
from semsettle.ledger.billing_cursors import checked_id, cursor_after
from semsettle.ledger.runs import Run
from semsettle.ledger.statements import LINE_ORDER, Statement, StatementRow
from semsettle.market.lines import Row
from semsettle.market.periods import EARLIEST, LATEST, Span
from semsettle.reports.gaps import gaps_in

R = TypeVar("R")

UNIT_DAYS_A_PAGE = 4000
EVENTS_A_PAGE = 50_000
_MOST_UNITS_OF_FACTS = 500
_MOST_HINTS = 10

_GAP_KEY = attrgetter("unit", "start", "status", "cause", "account")


class Wanted(NamedTuple):
    """Which lines. What is empty lets any through."""

    units: tuple[str, ...] = ()
    charges: tuple[str, ...] = ()
    status: str | None = None

    def page(
        self, held: Collection[str], rows_of: Callable[[str], Iterable[R]], span: Span, paging: Paging
    ) -> Page[R]:
        """Of the lines of the units that the reader may see."""
        units = [unit for unit in held if not self.units or unit in self.units]
        page = paged_by_unit(units, rows_of, LINE_ORDER, paging, _affordable(span))
        return replace(page, hint=unknown_units(self.units, held))

    def checked(self) -> "Wanted":
        return self._replace(charges=tuple(charge_named(charge).name for charge in self.charges))

    def admits(self, row: Row | StatementRow) -> bool:
        return (not self.charges or row.charge in self.charges) and self.status in (None, row.status)


class Gap(NamedTuple):
    account: str
    unit: str
    status: str
    cause: str
    start: str
    end: str
    periods: str
    charges: str


def unknown_units(asked: Iterable[str], held: Collection[str]) -> str:
    """In words, or empty if there is none."""
    unknown = [unit for unit in asked if unit not in held]
    hints = [no_such_unit(unit, held) for unit in unknown[:_MOST_HINTS]]
    if more := len(unknown) - len(hints):
        hints.append(f"nor do {more:,} more")
    return "; ".join(hints)


def lines_page(view: View, span: Span, wanted: Wanted, paging: Paging) -> Page[Row]:
    wanted = wanted.checked()

    def rows_of(unit: str) -> Iterator[Row]:
        return filter(wanted.admits, view.rows(span, [unit], wanted.charges))

    return wanted.page(view.units(), rows_of, span, paging)


def statement_page(permissions: Permissions, run: Run, wanted: Wanted, paging: Paging) -> Page[StatementRow]:
    statement, wanted = Statement(permissions.deployment.database, run), wanted.checked()

    def rows_of(unit: str) -> Iterator[StatementRow]:
        return filter(wanted.admits, statement.rows(permissions.accounts, [unit]))

    return wanted.page(permissions.holders(), rows_of, run.span, paging)


def gaps_page(view: View, span: Span, paging: Paging) -> Page[Gap]:
    def rows_of(unit: str) -> Iterator[Gap]:
        own = (result.of_accounts(view.accounts) for result in view.stored.of_unit(unit, span))
        return map(Gap._make, gaps_in(filter(None, own)))

    return paged_by_unit(view.units(), rows_of, _GAP_KEY, paging, _affordable(span))


def moves_page(permissions: Permissions, before: str, after: str, paging: Paging) -> Page[Move]:
    difference = Difference(permissions.view(before), permissions.view(after))

    def rows_of(unit: str) -> Iterator[Move] | None:
        return difference.moves([unit]) if any(difference.differing([unit])) else None

    page = paged_by_unit(permissions.holders(), rows_of, LINE_ORDER, paging, _affordable(difference.span))
    return Page(list(map(difference.with_causes, page.items)), page.next)


@dataclass(frozen=True)
class BillingPage(Page[BillingEvent]):
    """`resume` is the cursor after this page, even if it is the last for now."""

    resume: str = ""


def billing_page(permissions: Permissions, paging: Paging) -> BillingPage:
    """Under `accounts`, each run's control totals are of their postings."""
    deployment, found, event = permissions.deployment, list[BillingEvent](), None
    after = paging.cursor and checked_id(deployment.database, paging.cursor, deployment.unguarded_losses)
    events = events_after(deployment.database, after)
    for event in islice(events, EVENTS_A_PAGE):
        found += _disclosed(permissions, event)
        if len(found) == paging.limit:
            break
    resume = cursor_after(deployment.database, event) if event else paging.cursor or ""
    return BillingPage(found, resume if next(events, None) else None, resume=resume)


def _disclosed(permissions: Permissions, event: BillingEvent) -> Sequence[BillingEvent]:
    if permissions.accounts is None:
        return [event]
    if event["type"] == "run_end":
        name = event["run"].removeprefix(reversals.PREFIX)
        outcome = permissions.outcome(permissions.issued(name))
        return [
            {**event, "totals": (outcome if name == event["run"] else outcome.reversed()).control_totals()}
        ]
    return [event] if event["account"] in permissions.accounts else []


def _affordable(span: Span) -> int:
    return max(UNIT_DAYS_A_PAGE // ((span.last - span.first).days + 1), 1)


def facts_page(
    deployment: Deployment,
    units: Collection[str],
    kind: str | None,
    first: date | None,
    last: date | None,
    paging: Paging,
) -> Page[FactVersion]:
    found = FactVersions(History(deployment), Span(first or EARLIEST, last or LATEST), kind)

    def key(row: FactVersion) -> Key:
        return (
            row.unit,
            row.kind,
            row.identity,
            row.recorded,
            row.version.zfill(9),
            row.delivery.zfill(9),
            row.source,
            row.row.zfill(9),
        )

    return paged_by_unit(found.units(units), found.of, key, paging, _MOST_UNITS_OF_FACTS)
