"""How fresh each report is, kept as a note for `semsettle status` to print."""

import json
from collections.abc import Callable, Iterable

import structlog

from semsettle.gateway.feed.store import Notes
from semsettle.market.batches import Batch
from semsettle.market.periods import utc_text

_log = structlog.get_logger()


class Freshness:
    """For one round. `failures` holds the first of each report that settlement needs."""

    def __init__(self, store: Notes, clock: Callable[[], float]) -> None:
        self.failures: dict[str, str] = {}
        self._errors: dict[str, str] = {}
        self._store = store
        self._clock = clock

    def checked(self, report: str, batches: Iterable[Batch] = ()) -> None:
        key = f"freshness:{report}"
        known = json.loads(self._store.note(key) or "{}").get("latest") or ""
        newest = max((max(batch.columns[batch.kind.time]) for batch in batches), default=None)
        note = {
            "checked": utc_text(int(self._clock())),
            "latest": max(known, utc_text(newest) if newest else "") or None,
            "error": self._errors.get(report),
        }
        self._store.keep_note(key, json.dumps(note))

    def failed(self, report: str, cause: str, *, needed: bool = True) -> None:
        _log.warning("failed", report=report, cause=cause)
        self._errors.setdefault(report, cause)
        if needed:
            self.failures.setdefault(report, cause)
        self.checked(report)
