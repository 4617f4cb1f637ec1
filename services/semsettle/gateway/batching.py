"""From a recognised table to checked batches: one for each unit and kind in a piece of it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

from semsettle.gateway import limits
from semsettle.gateway.cells import Cells, Gap, Remark
from semsettle.gateway.codes import check_codes
from semsettle.gateway.composing import ComposedCells
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.drafts import Draft
from semsettle.gateway.grids import Grid
from semsettle.gateway.layouts import Layout
from semsettle.gateway.refusals import folded, refusal
from semsettle.gateway.regrouping import by_unit
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.totals import names_a_total, totals_rows
from semsettle.market import checks
from semsettle.market.batches import Batch
from semsettle.market.errors import Fault, InputError
from semsettle.market.periods import HOUR, MICROSECONDS, MINUTE, utc_text

Kept = TypeVar("Kept")

_CLOCK_SKEW = 5 * MINUTE * MICROSECONDS
_SEMO_SKEW = 24 * HOUR * MICROSECONDS
"""SEMO's clock is not the user's to mend, so only a publish time that is plainly wrong is refused."""


@dataclass(frozen=True)
class Batched(Generic[Kept]):
    kept: Kept
    skipped: list[Fault]


def batched(
    grid: Grid,
    layouts: Sequence[Layout],
    received: int,
    keep: Callable[[Iterator[Batch]], Kept],
    remarks: Remarks,
    *,
    skip_bad_rows: bool,
) -> Batched[Kept]:
    """Raises InputError for any bad row, unless told to skip them.

    `keep` takes the batches as they come. A skipped row may have shown how the others are written, so
    the table is then read again without it, and only what `keep` made of the last reading is returned.
    """
    grid = by_unit(grid, layouts)
    skipped: list[Fault] = []
    most = limits.MOST_SKIPPED if skip_bad_rows else limits.MOST_FAULTS
    totals: list[int] | None = None
    while True:
        attempt = _Attempt(grid, layouts, received, most)
        kept = keep(attempt.batches())
        may_have_totals = totals is None and (attempt.faults or any(map(names_a_total, attempt.units)))
        if may_have_totals and (totals := totals_rows(grid, layouts)):
            remarks.note(grid.name, _totals_text(totals))
            grid = grid.without(totals)
            continue
        if not attempt.faults:
            attempt.remark(remarks)
            return Batched(kept, _in_order(skipped))
        if not skip_bad_rows:
            raise InputError(_told(_in_order(attempt.faults), most))
        bad = [*attempt.faults, *islice(_bound_to(grid, layouts, attempt.faults), most)]
        skipped += bad
        if len(skipped) > most:
            raise refusal(
                grid.name, f"has more than the limit of {most:,} faults to skip; one is {skipped[0]}"
            )
        grid = grid.without(fault.row for fault in bad if fault.row is not None)


class _Attempt:
    """One reading of a grid. It keeps just enough faults to show that there are more than `most`."""

    def __init__(self, grid: Grid, layouts: Sequence[Layout], received: int, most: int) -> None:
        self.faults: list[Fault] = []
        self.units: set[str] = set()
        self._grid = grid
        self._received = received
        self._most = most
        self._conventions = {layout: Conventions(grid, layout.domains, layout.recipes) for layout in layouts}
        self._date_notices = {layout: self._conventions[layout].check_date_order() for layout in layouts}
        self._gaps: dict[Layout, dict[str, list[Gap]]] = {layout: defaultdict(list) for layout in layouts}
        self._remarks: dict[str, Remark] = {}
        self._failed_checks: Counter[tuple[Layout, int]] = Counter()

    def batches(self) -> Iterator[Batch]:
        """They stop at the first fault, though the search for others goes on."""
        for piece in self._grid.pieces():
            if len(self.faults) > self._most:
                self.faults = _in_order(self.faults)[: self._most + 1]
            for layout, conventions in self._conventions.items():
                cells = (ComposedCells if layout.recipes else Cells)(conventions, piece, utc=layout.from_semo)
                for number, draft in enumerate(layout.drafts(cells)):
                    for batch in self._checked(draft, cells, (layout, number)):
                        if not self.faults and not cells.faults:
                            self.units.add(batch.unit)
                            yield batch
                self.faults += cells.faults
                for remark in cells.remarks:
                    self._remarks[remark.subject] = min(
                        self._remarks.get(remark.subject, remark), remark, key=_row
                    )
                for header, gap in cells.gaps.items():
                    self._gaps[layout][header].append(gap)

    def remark(self, remarks: Remarks) -> None:
        for remark in sorted(self._remarks.values(), key=_row)[: limits.MOST_REMARKS]:
            (remarks.warnings if remark.is_warning else remarks.notices).append(str(remark.said))
        for layout, conventions in self._conventions.items():
            remarks.notices.extend(self._date_notices[layout])
            for header, gaps in self._gaps[layout].items():
                if rows := sum(gap.rows for gap in gaps):
                    whole = Gap(rows, min(gap.first for gap in gaps if gap.rows))
                    remarks.note(self._grid.name, _gap_text(whole, conventions.spelling(header)))

    def _checked(self, draft: Draft, cells: Cells, key: tuple[Layout, int]) -> Iterator[Batch]:
        """What is wrong with a batch goes to `cells`, under the file's own header."""
        if self._failed_checks[key] > self._most:
            return
        check_codes(draft, cells, from_semo=key[0].from_semo)
        _refuse_the_future(draft, cells, self._received, from_semo=key[0].from_semo)
        sound = draft.sound_columns() if draft.frame.height >= limits.FEWEST_FOR_POLARS else set()
        for batch in draft.batches(self._grid.name, self._received):
            for fault in checks.faults(batch, sound):
                if fault.row is None or fault.column is None:
                    raise InputError([fault])
                before = len(cells.faults)
                cells.refuse(fault.row, draft.headers.get(fault.column, fault.column), fault.cause)
                self._failed_checks[key] += len(cells.faults) - before
                if self._failed_checks[key] > self._most:
                    return
            yield batch


def _refuse_the_future(draft: Draft, cells: Cells, now: int, *, from_semo: bool) -> None:
    """A version that was recorded in the future would outrank every correction until then."""
    if "recorded" in draft.frame:
        late = draft.frame.filter(draft.frame["recorded"] > now + (_SEMO_SKEW if from_semo else _CLOCK_SKEW))
        for row, recorded in late.select("row", "recorded").head(limits.MOST_SKIPPED + 1).iter_rows():
            cause = f"{utc_text(recorded // MICROSECONDS)} is in the future, when nothing is known yet"
            cells.refuse(row, "PublishTime" if from_semo else "recorded", cause)


def _told(faults: Sequence[Fault], most: int) -> list[Fault]:
    told = folded(faults[:most], complete=len(faults) <= most)
    return [*told, *faults[most : most + 1]] if len(told) == most else told


def _row(remark: Remark) -> tuple[int, str]:
    return remark.said.row or 0, remark.subject


def _totals_text(rows: Sequence[int]) -> str:
    if len(rows) == 1:
        return f"row {rows[0]} is a totals row, and was left out"
    return f"{len(rows):,} totals rows, from row {rows[0]}, were left out"


def _gap_text(gap: Gap, header: str) -> str:
    if gap.rows == 1:
        return f"row {gap.first} has no {header}, so it gives no fact"
    return f"{gap.rows:,} rows, from row {gap.first}, have no {header}, so they give no fact"


def _bound_to(grid: Grid, layouts: Sequence[Layout], faults: Sequence[Fault]) -> Iterator[Fault]:
    """The good rows that are part of the same fact as a bad one."""
    bad = {fault.row for fault in faults}
    for layout in layouts:
        if layout.bound:
            spoilt = {key: row for row, key in _keys(grid, layout) if row in bad}
            for row, key in _keys(grid, layout):
                if key in spoilt and row not in bad:
                    cause = f"is part of the same fact as row {spoilt[key]}, which was skipped"
                    yield Fault(grid.name, cause, row)


def _keys(grid: Grid, layout: Layout) -> Iterator[tuple[int, tuple[str, ...]]]:
    conventions = Conventions(grid, layout.domains, layout.recipes)
    positions = [position for header in layout.bound for position in conventions.positions_of(header)]
    for piece in grid.pieces():
        columns = (map(str.strip, piece.column(position).to_list()) for position in positions)
        yield from zip(piece.rows.to_list(), zip(*columns, strict=True), strict=True)


def _in_order(faults: Sequence[Fault]) -> list[Fault]:
    return sorted(dict.fromkeys(faults), key=lambda fault: fault.row or 0)
