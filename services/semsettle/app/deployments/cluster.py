"""The cluster deployment: Kafka, Redis and PostgreSQL, with the processors and the ledger as services."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, select

from semsettle.app.deliveries.days import open_issued_days
from semsettle.app.deployments import outbox, vocabulary
from semsettle.app.deployments.binding import Bond
from semsettle.app.deployments.copies import examined
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.software import our_editions
from semsettle.app.settling import Progress, unwatched
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import editions, tables
from semsettle.ledger.database import Database
from semsettle.ledger.runs import RUNNING, Run
from semsettle.ledger.staging import reported_parts
from semsettle.market.errors import DamagedError, UnavailableError
from semsettle.market.index import FactIndex
from semsettle.processor.host import streams_of
from semsettle.processor.loop import processor_name
from semsettle.storage.cache import Cache
from semsettle.storage.indexer import Indexer, fingerprint_of
from semsettle.storage.kafka_log import KafkaLog
from semsettle.storage.log import Appended, Cut, Positions
from semsettle.storage.postgres import Postgres
from semsettle.storage.postgres_log import PostgresLog
from semsettle.storage.settings import ClusterSettings
from semsettle.storage.spool import Appendable

_POLL_SECONDS = 0.1


class Cluster(Deployment):
    def __init__(self, settings: ClusterSettings) -> None:
        super().__init__(Database(settings.database.get_secret_value()))
        self.label = f"cluster, on Kafka at {settings.kafka}"
        self.settings = settings
        self.log: KafkaLog = KafkaLog(settings, lambda: self.bond.partitions)
        self.bond = Bond(self.database, self.log)
        self.copy = PostgresLog(
            Postgres(self.database.connect_directly, self.database.label), Cache(settings)
        )
        self._indexer = self.indexer()

    def __reduce__(self) -> tuple[Any, ...]:
        return Cluster, (self.settings,)

    @property
    def partitions(self) -> int:
        return self.log.partitions

    def indexer(self, on_progress: Callable[[], None] = lambda: None) -> Indexer:
        return Indexer(self.log, self.copy, self.bond, on_progress)

    def append(self, sources: Sequence[Appendable]) -> Appended:
        self.bond.check()
        with self.database.writing(outbox.LOCK) as connection:
            appended = outbox.store(connection, self.log, sources)
        # The facts are safe. If Kafka has just gone, the ledger service relays them when it is back.
        with suppress(UnavailableError, DamagedError):
            self._relay_all()
        return appended

    def relay(self) -> None:
        """Whatever waits in the outbox."""
        if outbox.waiting(self.database):
            self._relay_all()

    def cut(self) -> Cut:
        """The slow part is done first, without the lock that holds ingests back."""
        self.relay()
        self._indexer.cut()
        with self.database.writing(outbox.LOCK) as connection:
            while self._relay_page(connection):
                pass
            return self._indexer.cut()

    def heads(self) -> Positions:
        return self.copy.offsets(self.log.streams())

    def logged(self, positions: Positions) -> FactIndex:
        return self._indexer.index(positions)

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
        return {name: lag + unsent for name, lag in self._behind(self._ends()).items()}

    def wait_until_current(self, seconds: float, progress: Progress = unwatched) -> None:
        give_up = time.monotonic() + seconds
        self.relay()
        # Twice, because indexing a fact that another system published may open its day.
        for _ in range(2):
            ends = self._ends()
            total = sum((behind := self._behind(ends)).values())
            while any(behind.values()):
                if time.monotonic() > give_up:
                    names = ", ".join(name for name, lag in behind.items() if lag)
                    raise UnavailableError(
                        f"after {seconds:g} s the position still lags for {names}: "
                        "are their workers and `semsettle worker ledger` running, on this release?"
                    )
                progress(total - sum(behind.values()), total)
                time.sleep(_POLL_SECONDS)
                self.bond.check()
                behind = self._behind(ends)

    def complete(self, run: Run, progress: Progress = unwatched) -> Run:
        """The ledger service does the work, and goes on with it if this process ends."""
        while run.state == RUNNING:
            time.sleep(_POLL_SECONDS)
            with suppress(UnavailableError):
                with self.database.reading() as connection:
                    progress(len(reported_parts(connection, run)), len(FAMILIES) * self.partitions)
                if (run := self.runs.named(run.name)).state == RUNNING:
                    self.bond.check()
        # The ledger service does this too, but perhaps after the caller's next look at the position.
        with suppress(UnavailableError):
            open_issued_days(self)
        return run

    def check_journal(self) -> None:
        from semsettle.app.services.billing_topic import BillingTopic

        BillingTopic(self).published()

    def differences(self) -> list[str]:
        return self.bond.differences()

    def check_log(self) -> None:
        self.bond.check(afresh=True)

    def notices(self) -> list[str]:
        ours, found = our_editions(), []
        if trouble := self.copy.cache.trouble():
            found.append(f"Redis cannot be used, so every record is read from PostgreSQL: {trouble}")
        in_force = editions.in_force(self.database)
        if others := [name for name, (_, edition) in in_force.items() if edition != ours.get(name)]:
            found.append(f"the position of {', '.join(others)} is settled under another release's rules")
        return found

    def log_flaws(self) -> list[str]:
        """It reads both copies whole."""
        heads = self.copy.heads(self.log.streams())
        streams = (examined(self.log, self.copy, stream, head, head.offset) for stream, head in heads.items())
        return [flaw for own in streams for flaw in own.flaws]

    def go_back(self) -> None:
        editions.adopt(self.database, our_editions(), going_back=True)
        vocabulary.forget_later(self.database)

    def close(self) -> None:
        self.copy.close()
        self.log.close()
        super().close()

    def _relay_all(self) -> None:
        more = True
        while more:
            with self.database.writing(outbox.LOCK, repeatable=True) as connection:
                more = self._relay_page(connection)

    def _relay_page(self, connection: Connection) -> bool:
        self.bond.check_before_writing(connection)
        return outbox.relay_page(connection, self._indexer)

    def _ends(self) -> Positions:
        self.bond.check()
        return self.log.stable_ends(self.log.streams())

    def _behind(self, ends: Positions) -> dict[str, int]:
        progress, in_force, lags = self.position.progress(), editions.in_force(self.database), {}
        for name, family in FAMILIES.items():
            streams: dict[str, int] = {}
            processor = processor_name(name, in_force[name][0]) if name in in_force else ""
            for partition in range(self.partitions):
                reached = progress.get((processor, partition), {})
                for stream in streams_of(family, partition):
                    streams[stream] = max(streams.get(stream, 0), ends[stream] - reached.get(stream, 0))
            lags[name] = sum(streams.values())
        return lags
