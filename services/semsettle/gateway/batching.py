"""From a recognised table to checked batches, each of one unit, series and day."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from operator import itemgetter
from typing import Any

from semsettle.gateway import limits
from semsettle.gateway.cells import Cells
from semsettle.gateway.grids import Grid, refusal
from semsettle.gateway.layouts import Draft, Layout
from semsettle.market import checks
from semsettle.market.batches import Batch
from semsettle.market.errors import Fault, InputError
from semsettle.market.kinds import MARKET


@dataclass
class Batched:
    batches: list[Batch] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


def batched(grid: Grid, layouts: Sequence[Layout], received: int, *, skip_bad_rows: bool) -> Batched:
    """Raises InputError for any bad row, unless told to skip them and list them as `faults`."""
    skipped: list[Fault] = []
    most = limits.MOST_SKIPPED if skip_bad_rows else limits.MOST_FAULTS
    while (attempt := _attempt(grid, layouts, received, most)).faults:
        if not skip_bad_rows:
            raise InputError(_in_order(attempt.faults))
        skipped += attempt.faults + _bound_to(grid, layouts, attempt.faults)
        if len(skipped) > most:
            raise refusal(
                grid.name, f"has more than the limit of {most:,} faults to skip; one is {skipped[0]}"
            )
        bad = {fault.row for fault in skipped}
        grid = grid.keeping([row not in bad for row in grid.rows])
    shelved = [piece for batch in attempt.batches for _, piece in batch.shelved()]
    return Batched(shelved, attempt.notices, _in_order(skipped))


def _attempt(grid: Grid, layouts: Sequence[Layout], received: int, most: int) -> Batched:
    found = Batched()
    for layout in layouts:
        cells = Cells(grid, layout.domains, utc=layout.from_semo)
        cells.check_date_order()
        for draft in layout.drafts(cells):
            found.batches += _checked(draft, cells, received, most)
        found.faults += cells.faults
        found.notices += cells.notices
    return found


def _checked(draft: Draft, cells: Cells, received: int, most: int) -> Iterator[Batch]:
    """A batch for each unit. What is wrong with one goes to `cells`, under the file's own header."""
    enough = len(cells.faults) + most
    for unit, pick in _units(draft):
        batch = draft.batch(unit, cells.grid.name, received, pick)
        for fault in checks.faults(batch):
            if fault.row is None or fault.column is None:
                raise InputError([fault])
            cells.refuse(fault.row, draft.headers.get(fault.column, fault.column), fault.cause)
            if len(cells.faults) > enough:
                return
        yield batch


def _units(draft: Draft) -> Iterator[tuple[str, Callable[[Sequence[Any]], Any]]]:
    """Each unit, with what picks its rows from a column."""
    if draft.kind.market_wide and draft.rows:
        yield MARKET, itemgetter(slice(None))
    indexes: dict[str, list[int]] = defaultdict(list)
    deque(map(list.append, map(indexes.__getitem__, draft.units), count()), maxlen=0)
    while indexes:
        unit = next(iter(indexes))
        own = indexes.pop(unit)
        stride = own[1] - own[0] if len(own) > 1 else 1
        evenly = range(own[0], own[-1] + 1, stride)
        regular = len(evenly) == len(own) and own == list(evenly)
        yield unit, itemgetter(slice(own[0], own[-1] + 1, stride)) if regular else itemgetter(*own)


def _bound_to(grid: Grid, layouts: Sequence[Layout], faults: Sequence[Fault]) -> list[Fault]:
    """The good rows that are part of the same fact as a bad one."""
    bad = {fault.row for fault in faults}
    others = []
    for layout in layouts:
        if layout.bound:
            cells = Cells(grid, layout.domains)
            keys = list(zip(*(map(str.strip, cells.texts(header)) for header in layout.bound), strict=True))
            spoilt = {key: row for key, row in zip(keys, grid.rows, strict=True) if row in bad}
            others += [
                Fault(grid.name, f"is part of the same fact as row {spoilt[key]}, which was skipped", row)
                for key, row in zip(keys, grid.rows, strict=True)
                if key in spoilt and row not in bad
            ]
    return others


def _in_order(faults: Sequence[Fault]) -> list[Fault]:
    return sorted(dict.fromkeys(faults), key=lambda fault: fault.row or 0)
