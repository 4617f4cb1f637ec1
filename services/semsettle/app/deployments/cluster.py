"""The cluster deployment: Kafka, Redis and PostgreSQL, with the processors and the ledger as services."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import select

from semsettle.app.deliveries.days import open_issued_days
from semsettle.app.deployments import outbox
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.settling import Progress, unwatched
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import tables
from semsettle.ledger.database import Database
from semsettle.ledger.runs import RUNNING, Run
from semsettle.ledger.staging import reported_parts
from semsettle.market.errors import UnavailableError
from semsettle.market.index import FactIndex
from semsettle.processor.host import topics_of
from semsettle.processor.loop import processor_name
from semsettle.storage.indexer import Indexer, fingerprint_of
from semsettle.storage.kafka_log import KafkaLog, stream_of
from semsettle.storage.log import Appended, Cut, Positions
from semsettle.storage.redis_index import RedisIndex
from semsettle.storage.redis_state import RedisState
from semsettle.storage.settings import ClusterSettings
from semsettle.storage.spool import Appendable

_POLL_SECONDS = 0.1


class Cluster(Deployment):
    def __init__(self, settings: ClusterSettings) -> None:
        super().__init__(Database(settings.database.get_secret_value()))
        self.label = f"cluster, on Kafka at {settings.kafka}"
        self.settings = settings
        self.log = KafkaLog(settings)
        self.state = RedisState(self.log)
        self._indexer = Indexer(self.state)

    def __reduce__(self) -> tuple[Any, ...]:
        return Cluster, (self.settings,)

    @property
    def partitions(self) -> int:
        return self.log.partitions

    def append(self, sources: Sequence[Appendable]) -> Appended:
        self.log.streams()
        with self.database.writing(outbox.LOCK) as connection:
            appended = outbox.store(connection, self.log, sources)
        # The facts are safe. If Kafka has just gone, the ledger service relays them when it is back.
        with suppress(UnavailableError):
            outbox.relay(self.database, self.log)
        return appended

    def cut(self) -> Cut:
        """The slow part is done first, without the lock that holds ingests back."""
        outbox.relay(self.database, self.log)
        self._indexer.cut()
        with self.database.writing(outbox.LOCK) as connection:
            while outbox.relay_page(connection, self.log):
                pass
            return self._indexer.cut()

    def heads(self) -> Positions:
        return {stream: head.offset for stream, head in self.state.heads(self.log.streams()).items()}

    def logged(self, positions: Positions) -> FactIndex:
        self._indexer.catch_up(positions)
        return RedisIndex(self.state, positions)

    def known(self, digests: Sequence[str]) -> set[str]:
        with self.database.reading() as connection:
            return outbox.known(connection, digests)

    def source_names(self) -> dict[str, str]:
        return dict(self.database.rows(select(tables.sources)))

    def fingerprints(self, cuts: Sequence[Positions]) -> list[str]:
        streams = {stream for cut in cuts for stream in cut}
        chains = {
            stream: self.log.stream_fingerprints(stream, (cut.get(stream, 0) for cut in cuts))
            for stream in streams
        }
        return [fingerprint_of((stream, chains[stream][end]) for stream, end in cut.items()) for cut in cuts]

    def refresh(self, progress: Progress = unwatched) -> None:
        """That is the workers' job."""

    def backlog(self) -> dict[str, int]:
        unsent = outbox.waiting(self.database)
        return {name: lag + unsent for name, lag in self._behind(self.log.ends(self.log.streams())).items()}

    def wait_until_current(self, seconds: float, progress: Progress = unwatched) -> None:
        give_up = time.monotonic() + seconds
        outbox.relay(self.database, self.log)
        # Twice, because indexing a fact that another system published may open its day.
        for _ in range(2):
            ends = self.log.ends(self.log.streams())
            total = sum((behind := self._behind(ends)).values())
            while any(behind.values()):
                if time.monotonic() > give_up:
                    names = ", ".join(name for name, lag in behind.items() if lag)
                    raise UnavailableError(
                        f"after {seconds:g} s the position still lags for {names}: "
                        "are their workers and `semsettle worker ledger` running?"
                    )
                progress(total - sum(behind.values()), total)
                time.sleep(_POLL_SECONDS)
                behind = self._behind(ends)

    def complete(self, run: Run, progress: Progress = unwatched) -> Run:
        """The ledger service does the work, and goes on with it if this process ends."""
        while run.state == RUNNING:
            time.sleep(_POLL_SECONDS)
            with suppress(UnavailableError):
                with self.database.reading() as connection:
                    progress(len(reported_parts(connection, run)), len(FAMILIES) * self.partitions)
                run = self.runs.named(run.name)
        # The ledger service does this too, but perhaps after the caller's next look at the position.
        with suppress(UnavailableError):
            open_issued_days(self)
        return run

    def check_journal(self) -> None:
        from semsettle.app.services.billing_topic import BillingTopic

        BillingTopic(self).published()

    def close(self) -> None:
        self.state.close()
        self.log.close()
        super().close()

    def _behind(self, ends: Positions) -> dict[str, int]:
        progress, lags = self.position.progress(), {}
        for name, family in FAMILIES.items():
            streams: dict[str, int] = {}
            for partition in range(self.partitions):
                reached = progress.get((processor_name(name, family.revision), partition), {})
                for stream in (stream_of(topic, partition) for topic in topics_of(family)):
                    streams[stream] = max(streams.get(stream, 0), ends[stream] - reached.get(stream, 0))
            lags[name] = sum(streams.values())
        return lags
