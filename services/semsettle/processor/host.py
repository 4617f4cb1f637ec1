"""The loop on the cluster: one family, for whichever partitions this worker owns.

What has been settled is decided by a cursor of our own, which moves only after the broker has confirmed
the results. So a record that the consumer skips, repeats or acknowledges early changes nothing.
"""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

import structlog

from semsettle.engine.family import Family
from semsettle.market.errors import SemsettleError
from semsettle.market.lines import DayResult
from semsettle.market.periods import checked_span
from semsettle.market.rulebook import built_in
from semsettle.market.undoing import standing, with_days_open
from semsettle.processor.loop import Processor, processor_name, reads
from semsettle.processor.updating import updating
from semsettle.processor.vitals import Vitals
from semsettle.processor.work import Work, parcels
from semsettle.storage import avro
from semsettle.storage.indexer import Indexer, rejection
from semsettle.storage.kafka_log import SETTLEMENT_EVENTS, Outgoing, Record, parts_of, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.records import result_record
from semsettle.storage.redis_index import RedisIndex
from semsettle.storage.redis_state import Head, RedisState

Deliver: TypeAlias = Callable[[Iterable[Outgoing]], None]
"""Sends records, and returns only when the broker has confirmed them all."""

RUNS_LOOP = "runs"

_CHECK_SECONDS = 2
_BURST_RECORDS = 100
_BACKLOG_SECONDS = 5
_REQUEST_LIFE_SECONDS = 300
_EVENT_BYTES = 300_000

log = structlog.get_logger()


def topics_of(family: Family) -> list[str]:
    return sorted({series.kind.topic for series in reads(family)})


class Host:
    def __init__(
        self, family: Family, state: RedisState, software: str, deliver: Deliver, vitals: Vitals
    ) -> None:
        self._family = family
        self._name = processor_name(family.name, family.revision)
        self._topics = topics_of(family)
        self._state = state
        self._software = software
        self._deliver = deliver
        self._vitals = vitals
        self._indexer = Indexer(state, vitals.beat)
        self._backlog: tuple[Positions, float] | None = None
        self._settled: dict[int, Positions] = {}
        self._next_check = 0.0
        self._late: dict[str, int] = {}

    def step(self, records: Sequence[Record], partitions: Collection[int]) -> None:
        """Indexes the records, and settles all that has changed since each partition's cursor."""
        self._indexer.take(records)
        self._vitals.records.inc(len(records))
        streams = sorted({stream for partition in partitions for stream in self._streams(partition)})
        if checking := time.monotonic() >= self._next_check:
            self._fetch_stragglers(streams, partitions)
        heads = self._state.heads(streams) if streams else {}
        if self._still_arriving(len(records), heads):
            return
        for partition in partitions:
            seen = {stream: heads[stream].offset for stream in self._streams(partition)}
            if checking or seen != self._settled.get(partition):
                self._settle(partition)

    def answer(self, record: Record) -> None:
        """Replays one partition's part of a run. The ledger asks until it has it, so repeats are usual."""
        partition = parts_of(record.stream)[1]
        try:
            _, request = avro.decode(record.payload, "run_request")
            part = (request["run_id"], self._name, partition)
            stale = time.time() - request["sent"] > _REQUEST_LIFE_SECONDS
            if stale or self._family.name not in request["families"] or self._state.answered(*part):
                return
        except avro.UndecodableError as error:
            self._state.log.send([rejection(record, str(error))])
            return
        cut = {stream: request["cut"].get(stream, 0) for stream in self._streams(partition)}
        if any(end < cut[stream] for stream, end in self._state.log.ends(list(cut)).items()):
            self._state.log.send([rejection(record, "its cut is beyond the end of the log")])
            return
        try:
            span = checked_span(request["first_day"], request["last_day"])
            rulebook = built_in().overlaid(request["rules"], "the run's rulebook")
        except SemsettleError as error:
            self._state.log.send([rejection(record, str(error))])
            return
        pulse = partial(self._vitals.beat, RUNS_LOOP)
        Indexer(self._state, pulse).catch_up(cut)
        index = with_days_open(standing(RedisIndex(self._state, cut, partition)), span)
        processor = Processor([self._family], index, rulebook)
        results = self._results(processor, processor.everything(span), pulse)
        self._send((result for result in results if result.groups), partition, cut, request["run_id"])
        self._state.mark_answered(*part)
        log.info("replayed", run_id=request["run_id"], partition=partition)

    def _streams(self, partition: int) -> list[str]:
        return [stream_of(topic, partition) for topic in self._topics]

    def _still_arriving(self, records: int, heads: Mapping[str, Head]) -> bool:
        """A backlog is indexed first, for a while, so that a unit-day is settled once and not by parts."""
        if self._backlog is None and records >= _BURST_RECORDS:
            self._backlog = (self._state.log.ends(list(heads)), time.monotonic() + _BACKLOG_SECONDS)
        if self._backlog:
            ends, give_up = self._backlog
            if time.monotonic() > give_up or all(
                head.offset >= ends.get(name, 0) for name, head in heads.items()
            ):
                self._backlog = None
        return self._backlog is not None

    def _settle(self, partition: int) -> None:
        if (cut := self._state.sound_heads(self._streams(partition))) is None:
            return
        cursor = self._state.cursor(self._name, partition)
        if any(end > cursor.get(stream, 0) for stream, end in cut.items()):
            index = RedisIndex(self._state, cut, partition)
            update = updating([self._family], index, index.changes(cursor))
            settled = self._results(update.processor, update.plan, self._vitals.beat)
            self._send(chain(update.empty_results(), settled), partition, cut)
            self._state.move_cursor(self._name, partition, cursor, cut)
        self._settled[partition] = cut

    def _fetch_stragglers(self, streams: Sequence[str], partitions: Collection[int]) -> None:
        """Reads for itself any stream that has stood still behind its end since the last check."""
        heads = self._state.heads(streams) if streams else {}
        ends = self._state.log.ends_beyond({stream: head.offset for stream, head in heads.items()}, "Redis")
        late = {stream: head.offset for stream, head in heads.items() if head.offset < ends[stream]}
        self._indexer.catch_up(
            {stream: ends[stream] for stream, head in late.items() if self._late.get(stream) == head}
        )
        self._late, self._next_check = late, time.monotonic() + _CHECK_SECONDS
        done = {
            stream: end
            for partition in partitions
            for stream, end in self._settled.get(partition, {}).items()
        }
        self._vitals.lag.set(sum(end - done.get(stream, 0) for stream, end in ends.items()))

    def _results(
        self, processor: Processor, plan: Iterable[Work], pulse: Callable[[], None]
    ) -> Iterator[DayResult]:
        for parcel in parcels(plan):
            pulse()
            yield from processor.settle(*parcel)
            self._vitals.unit_days.inc(sum(work.size for work in parcel))

    def _send(self, results: Iterable[DayResult], partition: int, cut: Positions, run_id: str = "") -> None:
        """`complete` goes out only when every event before it has been confirmed."""
        family = self._family
        envelope = {"family": family.name, "revision": family.revision, "software": self._software}
        envelope |= {"partition": partition, "run_id": run_id, "cut": cut}
        days: list[dict[str, Any]] = []

        def event(*, complete: bool) -> Outgoing:
            payload = avro.encode("settlement_event", {**envelope, "days": days, "complete": complete})
            days.clear()
            return Outgoing(stream_of(SETTLEMENT_EVENTS, partition), run_id, payload)

        def full_events() -> Iterator[Outgoing]:
            size = 0
            for result in results:
                days.append(result_record(result))
                size += 100 + sum(100 + len(group.note) + 30 * len(group.starts) for group in result.groups)
                if size > _EVENT_BYTES:
                    size = 0
                    yield event(complete=False)

        self._deliver(full_events())
        self._deliver([event(complete=True)])
