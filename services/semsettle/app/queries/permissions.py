"""What one token's holder may read. The API and the console get their views of the ledger from here."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from threading import Lock
from typing import Self

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.disputes.desk import Desk
from semsettle.app.queries.status import Status, status
from semsettle.app.queries.usual_days import latest_days
from semsettle.app.queries.views import View
from semsettle.app.runs.calendar import Calendar
from semsettle.app.runs.documents import Document, document_of
from semsettle.gateway.bills.bill import Bill
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.ledger.outcome import Outcome
from semsettle.ledger.runs import Run
from semsettle.ledger.tokens import Role, Token
from semsettle.market.errors import NotFoundError, SemsettleError
from semsettle.market.periods import EARLIEST, IRELAND, LATEST, Span, checked_span, month_of
from semsettle.market.spelling import known

MOST_LINES_AT_ONCE = 1_000_000

_REST_OF_A_WEEK = timedelta(days=6)
# Embedded, whoever finds the position stale brings it up to date. One request at a time is enough.
_refreshing = Lock()


@dataclass(frozen=True)
class Permissions:
    """`accounts` is None for all. It is the token's own, or fewer if the holder asked for fewer."""

    deployment: Deployment
    token: Token
    accounts: Collection[str] | None

    @classmethod
    def of(cls, deployment: Deployment, token: Token) -> Self:
        return cls(deployment, token, token.accounts if token.role is Role.PARTICIPANT else None)

    @property
    def confined(self) -> bool:
        return self.token.role is Role.PARTICIPANT

    @property
    def may_write(self) -> bool:
        return self.token.role is Role.ADMIN and not self.deployment.read_only

    @property
    def may_dispute(self) -> bool:
        """Save a reconciliation, and change a query that it can see."""
        return self.token.role is not Role.VIEWER and not self.deployment.read_only

    def desk(self) -> Desk:
        return Desk(self.deployment, self.token.name, tuple(self.account_names()) if self.confined else ())

    def mappings(self) -> list[TableMapping]:
        """A participant gets only those that name no unit or account, and not under their own names."""
        saved = self.deployment.mappings()
        if not self.confined:
            return saved
        general = (own for own in saved if {"unit", "account"}.isdisjoint((*own.constants, *own.codes)))
        return [replace(own, name="for this layout", source="a saved mapping") for own in general]

    def account_names(self) -> list[str]:
        return sorted(self.token.accounts) if self.confined else self.deployment.position.accounts()

    def narrowed(self, account: str | None) -> Self:
        """Another's account is answered as one that does not exist."""
        return replace(self, accounts=[known("account", account, self.account_names())]) if account else self

    def holders(self) -> dict[str, list[str]]:
        self.refresh()
        return self.deployment.position.holders(self.accounts)

    def refresh(self) -> None:
        with _refreshing:
            self.deployment.refresh()

    def view(self, run: str | None = None) -> View:
        if run:
            self.issued(run)
        else:
            self.refresh()
        return View(
            self.deployment, run or None, self.accounts, discreet=self.confined, own=self.token.accounts
        )

    def runs(self) -> list[Run]:
        return list(map(self._told, self.deployment.runs.all()))

    def run(self, name: str) -> Run:
        return self._told(self.deployment.runs.named(name))

    def issued(self, name: str) -> Run:
        if self.confined and not self.run(name).issued:
            raise NotFoundError(f"run {name} has not been issued")
        return self.deployment.runs.issued(name)

    def outcome(self, run: Run) -> Outcome:
        return self.deployment.runs.outcome(run).of_accounts(self.accounts)

    def document(self, name: str, account: str) -> Document:
        self.issued(name)
        return document_of(self.deployment, self.run(name), known("account", account, self.account_names()))

    def calendar(self, today: date) -> Calendar:
        """A participant's goes by the facts of its own units."""
        units = self.holders() if self.confined else None
        return Calendar.of(self.deployment, today, self.deployment.heads(), units)

    def check_size(self, run: Run, purpose: str) -> None:
        """For what must be built whole before any of it can be sent."""
        if (lines := sum(total.lines for total in self.outcome(run).totals)) > MOST_LINES_AT_ONCE:
            raise SemsettleError(
                f"run {run.name} has {lines:,} lines, and {purpose} here takes {MOST_LINES_AT_ONCE:,}: "
                "choose an account, or use the command line"
            )

    def reconciled(self, name: str, bill: Bill, matching: Matching) -> Reconciliation:
        self.check_size(self.issued(name), "a reconciliation")
        return Reconciliation(self.view(name), bill, matching)

    def status(self) -> Status:
        """A participant is told only whether each family lags, as 1, and how fresh the market's data is."""
        self.refresh()
        found = status(self.deployment)
        if not self.confined:
            return found
        lagging = {family: min(records, 1) for family, records in found.backlog.items()}
        feeds = [feed._replace(error="") for feed in found.feeds]
        runs = list(map(self._told, found.runs))
        stopped = ["settling has stopped until the log is repaired"] * bool(found.differences)
        return Status("", found.days, lagging, runs, feeds, 0, [], found.empty_days, stopped)

    def _told(self, run: Run) -> Run:
        """The reason for a refusal counts everyone's lines, and who voided a run is the admin's affair."""
        if not self.confined:
            return run
        return replace(run, reason="", void=run.void and run.void._replace(author=""))


def asked_days(view: View, first: date | None, last: date | None) -> Span:
    """The days asked for. An end left open is a run's own, or else makes a week with the other."""
    if view.run or (first and last):
        return checked_span(*view.span(first, last))
    if first:
        return Span(first, min(first + _REST_OF_A_WEEK, LATEST))
    if last is None and (settled := latest_days(view.deployment)):
        return Span(max(settled.last - _REST_OF_A_WEEK, settled.first), settled.last)
    last = last or datetime.now(IRELAND).date()
    return Span(max(last - _REST_OF_A_WEEK, EARLIEST), last)


def report_days(view: View, first: date | None, last: date | None) -> Span:
    """As `asked_days`, but the position's reports go by the calendar month."""
    span = asked_days(view, first, last)
    if view.run or (first and last):
        return span
    return Span(first, month_of(first).last) if first else Span(month_of(span.last).first, span.last)
