"""The lines that some filters leave, of the position or of a run."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter, itemgetter

import polars as pl

from semsettle.app.exploring import frames
from semsettle.app.exploring.parts import Part, Totals, of_outcome
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, FAMILY_NAMES
from semsettle.ledger import run_lines
from semsettle.ledger.statements import LINE_ORDER, StatementRow, cents, compared
from semsettle.ledger.stored_blocks import Place, StoredBlocks
from semsettle.market.lines import DayResult, Row, sorted_rows
from semsettle.market.periods import Span

Line = Row | StatementRow

EVERY_CHARGE = frozenset(CHARGES)

_SORT_OF_LINE = attrgetter(*frames.SORT_OF_LINE)
_UNIT_DAYS_AT_ONCE = 15_000


@dataclass(frozen=True)
class Selection:
    """What is empty lets any line through. `cause` is one of those in a note, and `changed` keeps only the
    lines for which a run posted something."""

    span: Span
    units: tuple[str, ...] = ()
    charges: frozenset[str] = EVERY_CHARGE
    currency: str = ""
    status: str = ""
    cause: str = ""
    changed: bool = False


class SelectedLines:
    """A run's are its statement's, each with its previous amount and its change."""

    def __init__(self, view: View, selection: Selection) -> None:
        self.view, self.selection = view, selection
        database, run = view.deployment.database, view.run
        stretches = (run_lines.own(run), run.bases) if run else (None, [])
        self._sides = [StoredBlocks(database, own) for own in stretches]

    @property
    def fields(self) -> Sequence[str]:
        return StatementRow._fields if self.view.run else Row._fields

    def totals(self) -> Totals:
        return frames.totals_of(self.batches())

    def sealed_totals(self) -> list[Part] | None:
        """With no units or days, and at once: the first run of its days added them up when it was issued."""
        run, asked = self.view.run, self.selection
        if not run or run.bases or asked.units or asked.changed or asked.span.joined(run.span) != asked.span:
            return None
        parts = of_outcome(self.view.deployment.runs.outcome(run))
        return [part for part in parts if self._admits(*_SORT_OF_LINE(part))]

    def batches(self, unit_days: int = _UNIT_DAYS_AT_ONCE) -> Iterator[pl.DataFrame]:
        """A part for each unit-day and sort of line, some units at a time and in their order.

        The first batch has about `unit_days`, and later ones grow.
        """
        span, families = self.selection.span, {FAMILY_NAMES[charge] for charge in self.selection.charges}
        left = [unit for unit in self.view.units() if unit in (self.selection.units or (unit,))]
        while left:
            count = max(min(unit_days, _UNIT_DAYS_AT_ONCE) // ((span.last - span.first).days + 1), 1)
            units, left, unit_days = left[:count], left[count:], unit_days * 4
            now, before = (frames.of_outlines(side.outlines(units, span, families)) for side in self._sides)
            yield frames.having(self._parts(now, before), self._admits)

    def lines(self) -> Iterator[Line]:
        """All of them, in their own order."""
        for batch in self.batches():
            for _, places in groupby(places_in(batch), itemgetter(0)):
                yield from sorted(self.lines_at([*places]), key=LINE_ORDER)

    def lines_at(self, places: Collection[Place]) -> Iterator[Line]:
        rows: Iterable[Line] = (
            (row for _, row in self._compared(places))
            if self.view.run
            else sorted_rows(self._sides[0].results(places).values())
        )
        return (row for row in rows if self._admits(*_SORT_OF_LINE(row)))

    def results_with(self, *statuses: str) -> Iterator[DayResult]:
        """By unit, each block that has such a line, with all that it has of the view's accounts."""
        for batch in self.batches():
            results = self._sides[0].results(places_in(batch.filter(pl.col("status").is_in(statuses))))
            yield from filter(None, (result.of_accounts(self.view.accounts) for result in results.values()))

    def _admits(self, charge: str, account: str, currency: str, status: str, note: str) -> bool:
        asked, accounts = self.selection, self.view.accounts
        return (
            charge in asked.charges
            and (accounts is None or account in accounts)
            and asked.currency in ("", currency)
            and asked.status in ("", status)
            and (not asked.cause or asked.cause in note.split("; "))
        )

    def _parts(self, now: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
        """Totals cannot say which lines a rerun changed, so a block that differs is read."""
        earlier = before.select(*frames.PLACE, earlier="digest")
        blocks = now.join(earlier, on=frames.PLACE, how="full", coalesce=True).with_columns(
            new=pl.col("earlier").is_null(), same=(pl.col("digest") == pl.col("earlier")).fill_null(False)
        )
        if self.selection.changed:
            unread, to_read = blocks.clear(), blocks.filter(~pl.col("same"))
        else:
            summed = pl.col("same") | pl.col("new")
            unread, to_read = blocks.filter(summed), blocks.filter(~summed)
        read = [_part_of(*line) for line in self._compared(places_in(to_read))]
        return pl.concat([frames.parts_in(unread), frames.added(frames.of_rows(read))])

    def _compared(self, places: Collection[Place]) -> Iterator[tuple[Place, StatementRow]]:
        sides = [side.results(places) for side in self._sides] if places else []
        for place in places:
            for row in compared(*([side[place]] if place in side else [] for side in sides)):
                if not self.selection.changed or cents(row.change):
                    yield place, row


def places_in(frame: pl.DataFrame) -> list[Place]:
    return frame.select(frames.PLACE).unique().sort(frames.PLACE).rows()


def _part_of(place: Place, row: StatementRow) -> tuple[object, ...]:
    amount, previous = cents(row.amount), cents(row.previous)
    figures = (cents(row.quantity), amount, abs(amount), previous, abs(previous), abs(amount - previous))
    return *place, *_SORT_OF_LINE(row), 1, *figures
