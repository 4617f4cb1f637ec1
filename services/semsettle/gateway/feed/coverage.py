"""The past days on which a report has no rows, kept as notes for `status` and `report gaps`."""

from collections.abc import Iterable
from datetime import date

from semsettle.gateway.feed.plan import UNITS_REPORT
from semsettle.gateway.feed.store import Notes, checkpoint, keep_checkpoint
from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.periods import Instant


def row_times(report: str, batches: Iterable[Batch]) -> set[Instant]:
    """Of the report's own facts. A row that lacks its value still lists its unit, but fills no day."""
    own = (batch for batch in batches if batch.kind is not kinds.LISTING or report == UNITS_REPORT)
    return {time for batch in own for time in batch.columns[batch.kind.time]}


def has_rows(store: Notes, report: str, day: date) -> bool:
    """Whether it ever had: the log keeps what SEMO has since dropped."""
    return bool(checkpoint(store, f"{report}:{day}:rows"))


def is_empty(store: Notes, report: str, day: date) -> bool:
    return bool(store.note(f"empty:{report}:{day}"))


def note_rows(store: Notes, report: str, day: date) -> None:
    if not has_rows(store, report, day):
        keep_checkpoint(store, f"{report}:{day}:rows", seen=True)
    if is_empty(store, report, day):
        store.keep_note(f"empty:{report}:{day}", "")


def note_no_rows(store: Notes, report: str, day: date) -> None:
    if not is_empty(store, report, day) and not has_rows(store, report, day):
        store.keep_note(f"empty:{report}:{day}", "no rows")
