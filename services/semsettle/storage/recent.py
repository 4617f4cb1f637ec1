"""Batches that a process has lately decoded. A record never changes, so none can be stale."""

from collections.abc import Hashable

from semsettle.market.batches import Batch

_MOST_ROWS = 250_000
_ROWS_OF_OVERHEAD = 10


class RecentBatches:
    """Two generations: when the newer is full the older is dropped. Threads may share it without a lock."""

    def __init__(self) -> None:
        self._newer: dict[Hashable, Batch] = {}
        self._older: dict[Hashable, Batch] = {}
        self._rows = 0

    def get(self, key: Hashable) -> Batch | None:
        return self._newer.get(key) or self._older.get(key)

    def keep(self, key: Hashable, batch: Batch) -> None:
        if self._rows > _MOST_ROWS:
            self._older, self._newer, self._rows = self._newer, {}, 0
        self._newer[key] = batch
        self._rows += len(batch.rows) + _ROWS_OF_OVERHEAD
