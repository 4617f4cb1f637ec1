"""The ledger as a service. Three loops, so that a long run holds up neither the position nor billing.

A restored database picks up from wherever its back-up had got to.
"""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress

import structlog
from sqlalchemy import func, select

from semsettle.app.deployments.cluster import Cluster
from semsettle.app.runs.requests import issue_or_recut
from semsettle.app.runs.software import software
from semsettle.app.services.billing_topic import BillingTopic
from semsettle.app.services.follower import Follower
from semsettle.app.services.intake import Intake
from semsettle.ledger import staging, tables
from semsettle.ledger.losses import LostRunsError
from semsettle.ledger.runs import LOCK, RUNNING, Run
from semsettle.market.errors import ConflictError
from semsettle.processor.vitals import StoppingError, Vitals
from semsettle.storage import avro
from semsettle.storage.kafka_log import (
    REJECTED,
    RUN_REQUESTS,
    SETTLEMENT_EVENTS,
    Outgoing,
    stream_of,
)

_ASK_AGAIN_SECONDS = 5
_IDLE_SECONDS = 0.2
_LOOK_AGAIN_SECONDS = 2
_RUNNING = select(tables.runs.c.id).where(tables.runs.c.state == RUNNING).limit(1)
_LAST_ENTRY = select(func.max(tables.journal.c.sequence))

log = structlog.get_logger(service="ledger")


def serve_ledger(cluster: Cluster, vitals: Vitals) -> None:
    """Until `vitals.stopping` is set, or a loop meets an error that waiting will not mend."""
    service = _Service(cluster, vitals)
    with ThreadPoolExecutor() as pool:
        loops = [
            pool.submit(service.keep_going, loop) for loop in (service.position, service.runs, service.relay)
        ]
        wait(loops, return_when=FIRST_COMPLETED)
        vitals.stopping.set()
    for loop in loops:
        loop.result()


class _Service:
    def __init__(self, cluster: Cluster, vitals: Vitals) -> None:
        self._cluster = cluster
        self._database = cluster.database
        self._vitals = vitals
        self._asked: dict[str, tuple[float, float]] = {}
        self._billing = BillingTopic(cluster)
        intake, topics = Intake(cluster, vitals), [SETTLEMENT_EVENTS, REJECTED]
        self._live = Follower(cluster, "position", topics, False, intake.record, intake.settle_again)
        self._replayed = Follower(cluster, LOCK, topics[:1], True, intake.stage, intake.refuse_running)

    def keep_going(self, loop: Callable[[], None]) -> None:
        with suppress(StoppingError):
            while True:
                self._vitals.beat(loop.__name__)
                self._vitals.patiently(loop)

    def position(self) -> None:
        for stored in self._live.polls():
            self._vitals.records.inc(stored)
            self._vitals.lag.set(self._live.lag)
            self._vitals.beat("position")

    def runs(self) -> None:
        """It reads results only while a run waits for some."""
        self._replayed.pass_over(self._is_idle)
        look_again = time.monotonic() + _LOOK_AGAIN_SECONDS
        while self._is_idle():
            if self._vitals.stopping.wait(_IDLE_SECONDS) or time.monotonic() > look_again:
                return
        for stored in self._replayed.polls():
            self._vitals.records.inc(stored)
            running = self._cluster.runs.all(RUNNING)
            self._asked = {run.id: self._asked[run.id] for run in running if run.id in self._asked}
            for run in sorted(running, key=lambda run: run.version):
                with suppress(ConflictError):
                    self._advance(run)
            self._vitals.beat("runs")

    def relay(self) -> None:
        """The journal to `billing-events`, and every few seconds any interrupted ingest to its topics."""
        self._cluster.relay()
        last, look_again = self._last_entry(), time.monotonic() + _LOOK_AGAIN_SECONDS
        if not self._billing.publish():
            while not self._vitals.stopping.wait(_IDLE_SECONDS):
                if time.monotonic() > look_again or self._last_entry() != last:
                    return

    def _is_idle(self) -> bool:
        return not self._database.rows(_RUNNING)

    def _last_entry(self) -> int | None:
        sequence: int | None = self._database.rows(_LAST_ENTRY)[0][0]
        return sequence

    def _advance(self, run: Run) -> None:
        """Issues the run if every part is in, and otherwise asks for those that are not."""
        if run.software != software():
            cause = f"it was requested with software {run.software}, but the ledger has {software()}"
            self._cluster.runs.refuse_unfinished(run, cause)
            return
        inputs = self._cluster.runs.inputs(run)
        with self._database.reading() as connection:
            reported = staging.reported_parts(connection, run)
        owed = {
            partition: families
            for partition in range(inputs.partitions)
            if (families := [family for family in inputs.families if (family, partition) not in reported])
        }
        if not owed:
            self._issue(run)
            return
        now = time.monotonic()
        first, last = self._asked.get(run.id, (now, -1e9))
        if now - last >= min(max(_ASK_AGAIN_SECONDS, (now - first) / 10), 60):
            request = {
                "run_id": run.id,
                "cut": inputs.positions,
                "rules": inputs.rules,
                "sent": int(time.time()),
            }
            request |= {"first_day": run.span.first, "last_day": run.span.last}
            self._cluster.log.send(
                Outgoing(
                    stream_of(RUN_REQUESTS, at),
                    run.id,
                    avro.encode("run_request", {**request, "families": families}),
                )
                for at, families in owed.items()
            )
            self._asked[run.id] = (first, now)

    def _issue(self, run: Run) -> None:
        """Not over a journal that has lost runs: it would post their changes again, under their ids."""
        self._cluster.check_log()
        try:
            self._billing.published()
        except LostRunsError as error:
            self._cluster.runs.refuse_unfinished(run, str(error))
        else:
            issue_or_recut(self._cluster, run)
        log.info("run finished", run=run.name, state=self._cluster.runs.named(run.name).state)
