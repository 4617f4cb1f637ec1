"""What a round has fetched, gathered so that the store takes it in one ingest."""

from collections.abc import Sequence

from semsettle.gateway.feed.store import Store
from semsettle.market.batches import Source
from semsettle.market.errors import Fault

MOST_FACTS = 500_000
"""About a week of the whole market. A longer backfill lands in several hauls, to bound its memory."""


class Haul:
    """Stands in for the store. A note that follows an ingest waits with it, so none claims too much.

    A note that must be durable before the facts are is written to `store` itself.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self._sources: list[Source] = []
        self._faults: list[Fault] = []
        self._notes: dict[str, str] = {}
        self._facts = 0

    def ingest(self, sources: Sequence[Source]) -> None:
        self._sources += sources
        self._facts += sum(source.facts for source in sources)

    def reject(self, faults: Sequence[Fault]) -> None:
        self._faults += faults

    def note(self, key: str) -> str | None:
        return self._notes[key] if key in self._notes else self.store.note(key)

    def keep_note(self, key: str, value: str) -> None:
        if self._sources or self._faults or self._notes:
            self._notes[key] = value
        else:
            self.store.keep_note(key, value)

    def land_if_full(self) -> None:
        if self._facts >= MOST_FACTS:
            self.land()

    def land(self) -> None:
        """Whatever the store did not take is still here for the next try."""
        if self._sources:
            self.store.ingest(self._sources)
            self._sources, self._facts = [], 0
        if self._faults:
            self.store.reject(self._faults)
            self._faults = []
        for key, value in list(self._notes.items()):
            self.store.keep_note(key, value)
            del self._notes[key]
