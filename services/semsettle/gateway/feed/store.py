"""What the feed needs of a deployment, and how it keeps its checkpoints there."""

import json
from collections.abc import Sequence
from typing import Any, Protocol

from semsettle.market.batches import Source
from semsettle.market.errors import Fault, SemsettleError
from semsettle.market.index import FactIndex
from semsettle.storage.log import Cut, Positions

FORMAT = 1


class Notes(Protocol):
    def note(self, key: str) -> str | None: ...

    def keep_note(self, key: str, value: str) -> None: ...


class Store(Notes, Protocol):
    """A note is durable once it is kept."""

    def ingest(self, sources: Sequence[Source]) -> object:
        """All or nothing, and once for each digest."""

    def reject(self, faults: Sequence[Fault]) -> None:
        """Records rows that were left out."""

    def cut(self) -> Cut: ...

    def logged(self, positions: Positions) -> FactIndex:
        """All that the cut holds, even what has been undone."""


def checkpoint(store: Notes, key: str) -> dict[str, Any]:
    """Empty if there is none."""
    kept: dict[str, Any] = json.loads(store.note(f"feed:{key}") or "{}")
    if kept.pop("format", FORMAT) != FORMAT:
        raise SemsettleError(
            f"the feed's checkpoint {key} was written by a later semsettle: upgrade this one"
        )
    return kept


def keep_checkpoint(store: Notes, key: str, **values: object) -> None:
    store.keep_note(f"feed:{key}", json.dumps({"format": FORMAT, **values}, separators=(",", ":")))
