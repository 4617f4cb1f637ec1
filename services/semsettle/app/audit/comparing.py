"""What moved between two runs and why, and what would move under other rules or with more facts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from semsettle.app.audit.attributing import Side
from semsettle.app.audit.causes import Causes
from semsettle.app.audit.disclosure import check_own
from semsettle.app.audit.summarising import Summary, attributed
from semsettle.app.queries.views import View
from semsettle.app.runs.software import software
from semsettle.app.settling import Overlay, overlaid
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import run_lines
from semsettle.ledger.runs import Run
from semsettle.ledger.statements import StatementRow, cents, compared
from semsettle.ledger.stored_blocks import StoredBlocks
from semsettle.market.batches import Source, opening
from semsettle.market.errors import SemsettleError
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import DayResult, Row, sorted_rows
from semsettle.market.overlays import rulebook_of
from semsettle.market.periods import Span
from semsettle.market.tables import Table
from semsettle.market.totals import cents_text
from semsettle.processor.loop import Processor
from semsettle.processor.work import parcels
from semsettle.reports.about import about_sheet
from semsettle.reports.export import lines_table

_UNITS_AT_ONCE = 25
MOVE_NUMBERS = ("quantity_before", "quantity", "previous", "amount", "change")


class Move(NamedTuple):
    """A line that differs between two runs. A status is empty where that run has no such line."""

    account: str
    unit: str
    charge: str
    start: str
    quantity_before: str
    quantity: str
    previous: str
    amount: str
    change: str
    currency: str
    status_before: str
    status: str
    causes: str = ""


class Difference:
    """Between two issued runs, over the days that they share."""

    def __init__(self, before: View, after: View) -> None:
        first, last = zip(before.span(), after.span(), strict=True)
        self.span = Span(max(first), min(last))
        if self.span.last < self.span.first:
            raise SemsettleError(f"the runs share no day: one has {before.span()}, the other {after.span()}")
        self._views = (before, after)
        self._causes = Causes(before, after)

    def moves(self, units: Sequence[str] | None = None) -> Iterator[Move]:
        """Without their causes, which cost far more."""
        for unit in self.differing(self._views[1].units() if units is None else units):
            old, new = (
                {result[:3]: result for result in view.stored.of_unit(unit, self.span)}
                for view in self._views
            )
            moved = [key for key in {*old, *new} if old.get(key) != new.get(key)]
            before, after = (self._rows(side[key] for key in moved if key in side) for side in (old, new))
            for key in sorted({*before, *after}):
                if before.get(key) != after.get(key):
                    yield _move(before.get(key), after.get(key))

    def differing(self, units: Sequence[str]) -> Iterator[str]:
        """Those of the units that have a line which does. From digests, without reading a line."""
        database = self._views[1].deployment.database
        sides = [StoredBlocks(database, run_lines.own(_run(view))) for view in self._views]
        for begin in range(0, len(units), _UNITS_AT_ONCE):
            some = units[begin : begin + _UNITS_AT_ONCE]
            old, new = (
                {tuple(block) for block in side.outlines(some, self.span, FAMILIES)} for side in sides
            )
            yield from filter({unit for unit, *_ in old ^ new}.__contains__, some)

    def about(self) -> Table:
        before, after = self._views
        return about_sheet(f"{after.name}, compared with {before.name}", self.span, after.accounts)

    def summary(self, moves: Iterable[Move] | None = None) -> Summary:
        """`moves` are all of them, for a caller that has already found them."""
        before, after = self._views
        moves = self.moves() if moves is None else moves
        return Summary("What moved", self.about(), attributed(after, _side(before), _side(after), moves))

    def with_causes(self, move: Move) -> Move:
        return move._replace(causes="; ".join(self._causes.of(move.unit, move.charge, move.start)))

    def _rows(self, results: Iterable[DayResult]) -> dict[tuple[str, ...], Row]:
        accounts = self._views[1].accounts
        rows = (row for row in sorted_rows(results) if accounts is None or row.account in accounts)
        return {(row.charge, row.start, row.account, row.currency): row for row in rows}


class WhatIf:
    """A run's days settled again with more facts or other rules. Nothing is stored."""

    def __init__(self, view: View, sources: Sequence[Source], overlay: Overlay | None) -> None:
        check_own(view, sources)
        self._view, self._issued = view, _side(view)
        issued = view.processor
        days = set().union(*(source.days_to_open() for source in sources))
        batches = [batch for source in (*sources, *map(opening, days)) for batch in source.batches]
        rulebook = overlaid(rulebook_of(MemoryIndex(batches), issued.rulebook), overlay)
        self._processor = Processor(FAMILIES.values(), MemoryIndex(batches, issued.index), rulebook)

    def rows(self) -> Iterator[StatementRow]:
        """Every line, with what the run issued as `previous`."""
        view, processor, span = self._view, self._processor, self._view.span()
        units = view.units() if view.discreet else sorted({*processor.index.units(), *view.units()})
        for parcel in parcels(processor.all_of(unit, span) for unit in units):
            settled = processor.settle(*(work for work in parcel if work.size))
            results = {unit: list(own) for unit, own in groupby(settled, attrgetter("unit"))}
            for unit, _ in parcel:
                rows = compared(results.get(unit, ()), view.stored.of_unit(unit, span))
                yield from (row for row in rows if view.accounts is None or row.account in view.accounts)

    @cached_property
    def moved(self) -> list[StatementRow]:
        return [row for row in self.rows() if cents(row.change)]

    def summary(self) -> Summary:
        supposed = Side(self._processor, self._issued.logged, software(), supposed=True)
        return Summary(
            "What would move", self.about(), attributed(self._view, self._issued, supposed, self.moved)
        )

    def about(self) -> Table:
        view = self._view
        return about_sheet(f"A what-if on {view.name}: nothing was posted", view.span(), view.accounts)

    def moved_lines(self) -> Table:
        return moved_lines(self.moved)


def moved_lines(moved: Iterable[StatementRow]) -> Table:
    lines = lines_table(moved, StatementRow._fields)
    return lines.only(*Row._fields[:4], "previous", "amount", "change", "currency", "status")


def _run(view: View) -> Run:
    if view.run is None:
        raise SemsettleError("only an issued run can be compared")
    return view.run


def _side(view: View) -> Side:
    run, deployment = _run(view), view.deployment
    return Side(view.processor, deployment.logged(deployment.runs.inputs(run).positions), run.software)


def _move(before: Row | None, after: Row | None) -> Move:
    blank = Row(*[""] * len(Row._fields))
    old, new, line = before or blank, after or blank, after or before or blank
    change = cents_text(cents(new.amount) - cents(old.amount)) if old.amount or new.amount else ""
    figures = (old.quantity, new.quantity, old.amount, new.amount, change)
    return Move(*line[:4], *figures, line.currency, old.status, new.status)
