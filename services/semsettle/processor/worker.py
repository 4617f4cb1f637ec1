"""The Faust worker. Faust shares out the partitions and carries the records; `Host` does the rest.

Records are taken as raw bytes, and acknowledged once they have been dealt with. The rules run in threads,
one for live facts and one for runs, so that neither stalls the other or Faust's heartbeat.
The families of one process share an event loop, but each is a Faust app and a consumer group of its own.
"""

import asyncio
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import faust
import structlog
from aiokafka.errors import KafkaError
from structlog.contextvars import bind_contextvars

from semsettle.engine.family import Family
from semsettle.market.errors import UnavailableError
from semsettle.market.kinds import UNIT_DATA
from semsettle.processor.answering import RUNS_LOOP, Answerer, Awaiting
from semsettle.processor.faust_app import faust_app
from semsettle.processor.host import Host, topics_of
from semsettle.processor.reporting import Reporter
from semsettle.processor.vitals import StoppingError, Vitals
from semsettle.storage.indexer import Indexer
from semsettle.storage.kafka_log import RUN_REQUESTS, Outgoing, Record, parts_of

_TICK_SECONDS = 0.25
_LULL_SECONDS = 0.005
_MOST_RECORDS_HELD = 5000
_MOST_UNCONFIRMED = 8
_SEND_SECONDS = 30
_STOP_SECONDS = 10

log = structlog.get_logger()


class Station(NamedTuple):
    """What the workers of a process are given. `indexer` makes one that calls back as it goes."""

    software: str
    editions: Mapping[str, int]
    indexer: Callable[[Callable[[], None]], Indexer]
    awaiting: Awaiting


def work(families: Mapping[Family, Vitals], station: Station) -> None:
    """Until `stopping` is set. One family's error stops all, and is raised, with nothing acknowledged."""

    async def one(family: Family, vitals: Vitals) -> None:
        bind_contextvars(service=family.name)
        try:
            with tempfile.TemporaryDirectory(prefix="semsettle-") as scratch:
                await _Worker(family, station, vitals, scratch).run()
        finally:
            vitals.stopping.set()

    async def every() -> Sequence[BaseException | None]:
        # Two threads for each family, and some for the look-ups of addresses.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * len(families) + 4))
        return await asyncio.gather(*map(one, families, families.values()), return_exceptions=True)

    for family, error in zip(families, asyncio.run(every()), strict=True):
        if error and not isinstance(error, StoppingError):
            bind_contextvars(service=family.name)
            raise error


class _Worker:
    def __init__(self, family: Family, station: Station, vitals: Vitals, scratch: str) -> None:
        indexer = station.indexer(vitals.beat)
        self._log = indexer.log
        self._settings = settings = indexer.log.settings
        self._vitals = vitals
        self._loop = asyncio.get_running_loop()
        self._app = faust_app(settings, settings.named(f"semsettle-{family.name}"), scratch)
        reporter = Reporter(family, station.editions[family.name], station.software, self._deliver, vitals)
        self._host = Host(reporter, indexer)
        self._answerer = Answerer(
            reporter, station.indexer(partial(vitals.beat, RUNS_LOOP)), station.awaiting
        )
        self._owned: list[int] = []
        self._facts = self._subscribe("facts", topics_of(family))
        self._requests = self._subscribe("requests", [RUN_REQUESTS])
        self._app.on_partitions_assigned.connect(self._assigned)

    async def run(self) -> None:
        self._vitals.beat()
        tasks = [asyncio.create_task(job) for job in (self._consume(), self._until_stopping())]
        tasks.append(asyncio.create_task(self._pump(self._facts, self._step, _TICK_SECONDS)))
        tasks.append(asyncio.create_task(self._pump(self._requests, self._answer, 2 * _TICK_SECONDS)))
        done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        self._vitals.stopping.set()
        await asyncio.wait(tasks[2:], timeout=_STOP_SECONDS)
        await asyncio.wait([asyncio.create_task(self._app.stop())], timeout=_STOP_SECONDS)
        for task in pending:
            task.cancel()
        for task in done:
            task.result()

    async def _consume(self) -> None:
        try:
            await self._app.start()
        except KafkaError as error:
            raise UnavailableError(f"Kafka at {self._settings.kafka}: {error}") from None
        while not (self._app.should_stop or self._app.crashed):
            await asyncio.sleep(_TICK_SECONDS)
        raise UnavailableError(f"Faust has stopped: {self._app.crash_reason!r}")

    async def _until_stopping(self) -> None:
        while not self._vitals.stopping.is_set():
            await asyncio.sleep(_TICK_SECONDS)

    def _subscribe(self, name: str, topics: Sequence[str]) -> asyncio.Queue[Any]:
        inbox: asyncio.Queue[Any] = asyncio.Queue(_MOST_RECORDS_HELD)

        async def receive(stream: Any) -> None:
            async for event in stream.noack().events():
                await inbox.put(event)

        self._app.agent(self._app.topic(*map(self._settings.named, topics)), name=name)(receive)
        return inbox

    async def _assigned(self, app: Any, assigned: Iterable[Any], **_: object) -> None:
        self._owned = sorted(
            address.partition for address in assigned if address.topic == self._settings.named(UNIT_DATA)
        )
        log.info("assigned", service=self._vitals.service, partitions=self._owned)

    async def _pump(
        self, inbox: asyncio.Queue[Any], handle: Callable[[list[Record]], float | None], tick: float
    ) -> None:
        """`handle` is called at least each `tick`, and sooner if it says in how many seconds."""
        pause = None
        with suppress(StoppingError):
            while True:
                events = []
                with suppress(TimeoutError):
                    async with asyncio.timeout(tick if pause is None else min(pause, tick)):
                        events.append(await inbox.get())
                while events and len(events) < _MOST_RECORDS_HELD:
                    # Lets a burst arrive: handling it in scraps would fight Faust for the interpreter.
                    await asyncio.sleep(_LULL_SECONDS)
                    if not (waiting := inbox.qsize()):
                        break
                    events += (inbox.get_nowait() for _ in range(waiting))
                records = [self._log.received(event.message) for event in events]
                pause = await asyncio.to_thread(self._vitals.patiently, partial(handle, records))
                for event in events:
                    event.ack()

    def _step(self, records: list[Record]) -> float | None:
        pause = self._host.step(records, self._owned)
        if not self._app.rebalancing:
            self._vitals.beat()
        return pause

    def _answer(self, records: list[Record]) -> None:
        for record in records:
            self._answerer.answer(record)
        self._vitals.beat(RUNS_LOOP)

    def _deliver(self, records: Iterable[Outgoing]) -> None:
        unconfirmed: deque[Future[None]] = deque()
        for record in records:
            unconfirmed.append(asyncio.run_coroutine_threadsafe(self._send(record), self._loop))
            if len(unconfirmed) > _MOST_UNCONFIRMED:
                unconfirmed.popleft().result()
        for sending in unconfirmed:
            sending.result()

    async def _send(self, record: Outgoing) -> None:
        """Faust's `send` only queues. The future that it returns is the broker's answer."""
        topic, partition = parts_of(record.stream)
        try:
            async with asyncio.timeout(_SEND_SECONDS):
                producer = await self._app.maybe_start_producer()
                key, name = record.key.encode() or None, self._settings.named(topic)
                await (await producer.send(name, key, record.payload, partition, None, None))
        except (KafkaError, faust.exceptions.FaustError, TimeoutError) as error:
            raise UnavailableError(f"a send to {topic} failed: {error!r}") from None
