"""The two things that can be looked at: the live position, and an issued run."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import date
from functools import cached_property

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.status import empty_days
from semsettle.app.queries.usual_days import settled_days
from semsettle.app.runs.requests import replayer
from semsettle.app.runs.statements import run_name
from semsettle.charges.catalogue import CHARGES, FAMILIES, charge_named, family_of
from semsettle.ledger.position import Position
from semsettle.ledger.statements import Statement
from semsettle.market.errors import SemsettleError
from semsettle.market.kinds import MARKET
from semsettle.market.lines import DayResult, Row, sorted_rows
from semsettle.market.periods import ALL_TIME, Span
from semsettle.market.spelling import did_you_mean
from semsettle.market.unit_facts import UnitFacts
from semsettle.processor.loop import Processor
from semsettle.reports.about import POSITION
from semsettle.reports.books import Books
from semsettle.reports.gaps import EmptyDay


class View:
    """With `accounts`, it shows nothing of any other's lines. A `discreet` one is for their holder's eyes,
    so its explanations also leave out file names and the facts of a unit's other owners. `own` are all of
    that holder's accounts, where the view is of fewer."""

    def __init__(
        self,
        deployment: Deployment,
        run: str | None = None,
        accounts: Collection[str] | None = None,
        *,
        discreet: bool = False,
        own: Collection[str] = (),
    ):
        self.deployment = deployment
        self.accounts = accounts
        self.discreet = discreet
        self.own = own or accounts or ()
        self.run = None if run is None else deployment.runs.issued(run)
        self.stored: Statement | Position = deployment.position
        if self.run:
            self.stored = Statement(deployment.database, self.run)
        else:
            deployment.refresh()

    @cached_property
    def processor(self) -> Processor:
        """Recomputes any line from the facts: at the run's cut, or at the log's end."""
        if self.run:
            return replayer(self.deployment, self.run)
        return Processor(FAMILIES.values(), self.deployment.index(self.deployment.cut().positions))

    def span(self, first: date | None = None, last: date | None = None) -> Span:
        """The days asked for. An end that was not given is the view's own."""
        if first and last:
            if last < first:
                raise SemsettleError(f"the last day, {last}, is before the first, {first}")
            return Span(first, last)
        whole = self.run.span if self.run else settled_days(self.deployment) or ALL_TIME
        return Span(
            first or min(whole.first, last or whole.first), last or max(whole.last, first or whole.last)
        )

    def units(self) -> list[str]:
        return self._units

    def settled_days(self, span: Span) -> list[date]:
        """As its books have them, but without waiting for a cut."""
        deployment = self.deployment
        index = self.processor.index if self.run else deployment.index(deployment.heads())
        within = self.run.span if self.run else ALL_TIME
        return list(filter(within.holds, UnitFacts(index, MARKET).open_days(span)))

    def version(self) -> Hashable:
        """It changes when the lines may have."""
        return self.run.id if self.run else repr(sorted(self.deployment.position.progress().items()))

    @cached_property
    def _units(self) -> list[str]:
        return self.deployment.position.units(self.accounts)

    def rows(
        self, span: Span, units: Collection[str] | None = None, charges: Collection[str] = ()
    ) -> Iterator[Row]:
        """By unit, charge and start. With no `charges`, of all."""
        wanted = [charge_named(charge) for charge in charges if charge] or [*CHARGES.values()]
        families, names = {family_of(charge).name for charge in wanted}, {charge.name for charge in wanted}
        return (
            row
            for unit in (self.units() if units is None else sorted(units))
            for row in sorted_rows(self.stored.of_unit(unit, span, families))
            if row.charge in names and (self.accounts is None or row.account in self.accounts)
        )

    @property
    def name(self) -> str:
        """As a workbook gives it."""
        return run_name(self.run) if self.run else POSITION

    def books(self, span: Span, units: Collection[str] = ()) -> Books:
        """Of those `units`, or of all."""

        def results(families: Collection[str], days: Span) -> Iterator[DayResult]:
            wanted = (unit for unit in self.units() if not units or unit in units)
            return (result for unit in wanted for result in self.stored.of_unit(unit, days, families))

        within = self.run.span if self.run else ALL_TIME
        index, rulebook = self.processor.index, self.processor.rulebook
        books = Books(
            span, index, rulebook, results, self.accounts, self.empty_days(span), within, run=self.name
        )
        if not units:
            return books
        return books.of_units(units, {*self.units(), *(index.units() if self.accounts is None else ())})

    def empty_days(self, span: Span) -> list[EmptyDay]:
        """A run has none: they change as SEMO publishes, and what is said of a run never does."""
        return [] if self.run else empty_days(self.deployment, span)


def no_such_unit(unit: str, visible: Iterable[str]) -> str:
    return f"no unit named {unit!r} has a line{did_you_mean(unit, visible)}"
