"""The journal on `billing-events`: at least once, in order, and never one id with two contents."""

import re
from itertools import chain
from typing import Any

from semsettle.app.deployments.cluster import Cluster
from semsettle.ledger import billing, journal
from semsettle.ledger.losses import LostRun, LostRunsError, leave_empty
from semsettle.storage import avro
from semsettle.storage.kafka_log import BILLING_EVENTS, Outgoing, stream_of

_STREAM = stream_of(BILLING_EVENTS, 0)
_EVENTS_A_RECORD = 1000
_ENTRIES_A_PAGE = 50


class BillingTopic:
    """Its place is the topic's own last event, which a restored database cannot have forgotten."""

    def __init__(self, cluster: Cluster) -> None:
        self._log = cluster.log
        self._database = cluster.database
        self._tail: tuple[int, dict[str, Any] | None] = (0, None)

    def published(self) -> int:
        """The sequence of the last journal entry on the topic."""
        end, event = self._tail
        if (latest := self._log.ends([_STREAM])[_STREAM]) != end:
            self._tail = (latest, event := self._last_event(latest))
        if event is None:
            return 0
        sequence = int(event["id"].partition("-")[0])
        link = journal.link_at(self._database, sequence)
        if link is None or event not in billing.events_of(link):
            leave_empty(self._database, sequence, event["run"])
            finding = (
                f"{BILLING_EVENTS} ends with event {event['id']} of run {event['run']}, which is not in the "
                "journal: the ledger is older than what was billed. See Restoring, in docs/operations.md"
            )
            raise LostRunsError(LostRun(event["run"], sequence, sequence, finding))
        return sequence

    def publish(self) -> bool:
        """One record, so that none can overtake one that failed. False if there was nothing to send."""
        events: list[billing.BillingEvent] = []
        for link in journal.links(self._database, self.published(), _ENTRIES_A_PAGE):
            events += billing.events_of(link)
            if len(events) >= _EVENTS_A_RECORD:
                break
        if events:
            self._log.send([Outgoing(_STREAM, "", avro.encode("billing_events", {"events": events}))])
        return bool(events)

    def _last_event(self, end: int) -> dict[str, Any] | None:
        for offset in reversed(range(self._log.beginnings([_STREAM])[_STREAM], end)):
            pages = [page for page, _ in self._log.read(_STREAM, offset, offset + 1)]
            for record in chain.from_iterable(pages):
                try:
                    event: dict[str, Any] = avro.decode(record.payload, "billing_events")[1]["events"][-1]
                except (avro.UndecodableError, IndexError):
                    continue
                if re.fullmatch(billing.CURSOR, event["id"]):
                    return event
        return None
