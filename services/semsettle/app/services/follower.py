"""How the ledger reads its topics. Its place is kept in the transaction that stores what was read."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from semsettle.app.deployments.binding import PLACES
from semsettle.app.deployments.cluster import Cluster
from semsettle.ledger.notes import keep_note, kept_note
from semsettle.storage.kafka_log import Record

_SPELL_SECONDS = 5


@dataclass
class Follower:
    """A run's events are keyed by its id, so a follower passes over the other sort without decoding them.

    `make_good` is called if records expired before they were read.
    """

    cluster: Cluster
    name: str
    topics: Sequence[str]
    keyed: bool
    store: Callable[[Connection, Record], None]
    make_good: Callable[[Connection], None]
    lag: int = 0

    def polls(self) -> Iterator[int]:
        """How many records each poll stored, for a short spell.

        A consumer that has lost its broker just goes quiet. The start of the next spell fails instead.
        """
        kafka, database = self.cluster.log, self.cluster.database
        offsets, until = self._start(), time.monotonic() + _SPELL_SECONDS
        with kafka.consumer(offsets, pause_ms=400) as consumer:
            while time.monotonic() < until:
                polled = kafka.poll(consumer, timeout_ms=200, max_records=100).values()
                messages = [
                    (kafka.received(message), bool(message.key)) for batch in polled for message in batch
                ]
                wanted = [record for record, keyed in messages if keyed == self.keyed]
                if messages:
                    with database.writing(self.name, repeatable=True) as connection:
                        # Another ledger has moved on, or a failover has lost our last commits.
                        if self._place(connection) != offsets:
                            return
                        for record in wanted:
                            self.store(connection, record)
                        offsets |= {record.stream: record.offset + 1 for record, _ in messages}
                        self._keep_place(connection, offsets)
                yield len(wanted)

    def pass_over(self, is_idle: Callable[[], bool]) -> None:
        """Moves to the topics' ends without reading, if nothing that is there by now can be wanted."""
        ends = self.cluster.log.ends(self.cluster.log.streams(self.topics))
        if is_idle():
            with self.cluster.database.writing(self.name) as connection:
                if self._place(connection) != ends:
                    self._keep_place(connection, ends)

    def _start(self) -> dict[str, int]:
        kafka, database = self.cluster.log, self.cluster.database
        with database.reading() as connection:
            offsets = self._place(connection)
        ends, beginnings = kafka.ends(list(offsets)), kafka.beginnings(list(offsets))
        self.cluster.bond.check(afresh=any(end < offsets[stream] for stream, end in ends.items()))
        if expired := {stream: first for stream, first in beginnings.items() if first > offsets[stream]}:
            with database.writing(self.name) as connection:
                self.make_good(connection)
                offsets |= expired
                self._keep_place(connection, offsets)
        self.lag = sum(end - offsets[stream] for stream, end in ends.items())
        return offsets

    def _place(self, connection: Connection) -> dict[str, int]:
        kept = kept_note(connection, PLACES + self.name)
        return {**dict.fromkeys(self.cluster.log.streams(self.topics), 0), **json.loads(kept or "{}")}

    def _keep_place(self, connection: Connection, offsets: dict[str, int]) -> None:
        keep_note(connection, PLACES + self.name, json.dumps(offsets))
