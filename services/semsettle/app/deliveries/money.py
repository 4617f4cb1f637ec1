"""The money that a delivery or an undo moves in the position."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from semsettle.app.deliveries.history import History
from semsettle.app.settling import Progress, unwatched
from semsettle.charges.catalogue import FAMILIES
from semsettle.market.errors import UnavailableError
from semsettle.market.index import MemoryIndex
from semsettle.market.lines import PENDING
from semsettle.market.periods import ALL_TIME, Span
from semsettle.market.tables import Table
from semsettle.market.totals import Total, added, cents_text, totals_of
from semsettle.processor.loop import Processor
from semsettle.processor.updating import Update, parted, updating
from semsettle.processor.work import parcels
from semsettle.storage.spool import Appendable

_MOST_FACTS_HELD = 200_000
_MOST_UNIT_DAYS = 20_000
"""Of one family. Beyond this a cluster's client leaves the settling to the workers."""


class Moved(NamedTuple):
    """`pending` is how many more of its lines are pending."""

    account: str
    currency: str
    charge: str
    change: str
    pending: int


def moved_table(moved: Sequence[Moved], title: str) -> Table:
    rows = [(*row[:-1], str(row.pending) if row.pending else "") for row in moved]
    return Table(title, (*Moved._fields[:-1], "more_pending"), rows, ("change", "more_pending"))


class Effect:
    """Of appending some sources at the history's cut."""

    def __init__(self, history: History, sources: Sequence[Appendable]) -> None:
        self._history = history
        self._sources = sources
        self._small = sum(source.facts for source in sources) <= _MOST_FACTS_HELD
        self._before: tuple[Span, list[Total]] | None = None

    def foreseen(self, progress: Progress = unwatched) -> list[Moved]:
        """By settling the days that they reach, with them and without."""
        after = self._update
        before = parted(Processor(FAMILIES.values(), self._history.index), self._update.reached)
        jobs = [(side, parcel) for side in (before, after) for parcel in parcels(side.plan)]
        old: list[Total] = []
        new: list[Total] = []
        for done, (side, parcel) in enumerate(jobs, 1):
            groups = (group for result in side.processor.settle(*parcel) for group in result.groups)
            (new if side is after else old).extend(added(totals_of(groups)))
            progress(done, len(jobs))
        return _moved(old, new)

    def watch(self) -> None:
        """Before the append. Where the position is settled here anyway, its totals tell what moved."""
        deployment = self._history.deployment
        if deployment.settles_itself:
            deployment.refresh()
            if span := self._days_reached():
                self._before = span, deployment.position.totals(span)

    def seen(self, entry: int, progress: Progress = unwatched) -> list[Moved] | None:
        """After the append of that entry. None if it is too much to work out here."""
        deployment = self._history.deployment
        deployment.refresh(progress)
        if self._before:
            after = deployment.position.totals(self._before[0])
            if History(deployment).last == entry:
                return _moved(self._before[1], after)
        # The facts are stored, so a server that has gone since must not look like a refusal.
        with suppress(UnavailableError):
            if self._small and sum(work.size for work in self._update.reached) <= _MOST_UNIT_DAYS:
                return self.foreseen(progress)
        return None

    def _days_reached(self) -> Span | None:
        """Totals cost by the day, so a small delivery does not pay for a long history."""
        if not self._small:
            return ALL_TIME
        days = [day for work in self._update.reached for day in work.days_of(work.days)]
        return Span(min(days), max(days)) if days else None

    @cached_property
    def _update(self) -> Update:
        batches = [
            batch for source in self._sources for bundle in source.bundles() for batch in bundle.load()
        ]
        shelves = [shelf for batch in batches for shelf, _ in batch.shelved()]
        return updating(FAMILIES.values(), MemoryIndex(batches, self._history.logged), shelves)


def _moved(before: Iterable[Total], after: Iterable[Total]) -> list[Moved]:
    changes: dict[tuple[str, str, str], list[int]] = defaultdict(lambda: [0, 0])
    for sign, totals in ((-1, before), (1, after)):
        for total in (total for total in totals if total.currency):
            change = changes[total.account, total.currency, total.charge]
            change[0] += sign * total.cents
            change[1] += sign * total.lines * (total.status == PENDING)
    return [
        Moved(*key, cents_text(cents), pending)
        for key, (cents, pending) in sorted(changes.items())
        if cents or pending
    ]
