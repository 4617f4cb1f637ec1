"""From Kafka into the index: in order, with no gap, and with each bad record reported and passed over."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from hashlib import sha256
from itertools import islice

from semsettle.market.batches import Batch
from semsettle.market.checks import faults
from semsettle.market.kinds import DAY_OPENED, MARKET, MARKET_DATA, UNDO
from semsettle.market.periods import Span
from semsettle.market.undoing import Retraction, openings, standing, undone_in
from semsettle.storage import avro
from semsettle.storage.kafka_log import REJECTED, Outgoing, Record, parts_of, stream_of
from semsettle.storage.log import Cut, Positions, chained
from semsettle.storage.records import decode_batch, encode_batch
from semsettle.storage.redis_index import RedisIndex
from semsettle.storage.redis_state import Filing, Head, RedisState

_MARKET_STREAM = stream_of(MARKET_DATA, 0)


def fingerprint_of(streams: Iterable[tuple[str, bytes]]) -> str:
    return sha256(b"".join(name.encode() + chain for name, chain in sorted(streams) if chain)).hexdigest()


def rejection(record: Record, reason: str) -> Outgoing:
    topic, partition = parts_of(record.stream)
    fields = {"topic": topic, "partition": partition, "offset": record.offset, "reason": reason[:1000]}
    return Outgoing(stream_of(REJECTED, 0), "", avro.encode("rejection", fields))


class Indexer:
    def __init__(self, state: RedisState, on_progress: Callable[[], None] = lambda: None) -> None:
        self._on_progress = on_progress
        self._state = state
        self._log = state.log
        self._open_days: set[date] = set()
        self._undos = 0

    def take(self, records: Iterable[Record]) -> None:
        """Records as a consumer was given them. Any that it skipped are fetched; repeats are dropped."""
        streams: dict[str, dict[int, Record]] = defaultdict(dict)
        for record in records:
            streams[record.stream][record.offset] = record
        for stream in sorted(streams, key=lambda stream: stream != _MARKET_STREAM):
            offsets = sorted(streams[stream])
            if offsets[-1] - offsets[0] < len(offsets):
                self.catch_up({stream: offsets[0]})
                self._extend(stream, offsets[0], [streams[stream][at] for at in offsets], offsets[-1] + 1)
            self.catch_up({stream: offsets[-1] + 1})

    def catch_up(self, positions: Positions) -> None:
        """Reads from Kafka whatever the index lacks of a cut."""
        while positions:
            heads = self._state.heads(list(positions))
            if not (behind := [stream for stream, end in positions.items() if heads[stream].offset < end]):
                return
            for stream in behind:
                begin = heads[stream].offset
                for records, reached in self._log.read(stream, begin, positions[stream]):
                    if not self._extend(stream, begin, records, reached):
                        break
                    begin = reached

    def cut(self) -> Cut:
        """The whole log as it is now."""
        heads = self._state.heads(self._log.streams())
        ends = self._log.ends_beyond({stream: head.offset for stream, head in heads.items()}, "Redis")
        while True:
            self.catch_up(ends)
            heads = self._state.heads(list(ends))
            if all(heads[stream].offset >= end for stream, end in ends.items()):
                fingerprint = fingerprint_of((stream, head.fingerprint) for stream, head in heads.items())
                return Cut({stream: head.offset for stream, head in heads.items()}, fingerprint)

    def _extend(self, stream: str, begin: int, records: Sequence[Record], end: int) -> bool:
        """Indexes all the records from `begin` until `end`, unless the index has since fallen behind them."""
        while begin <= (head := self._state.heads([stream])[stream]).offset < end:
            fingerprint, filings, rejections = head.fingerprint, [], []
            for record in (record for record in records if record.offset >= head.offset):
                fingerprint = chained(fingerprint, record.payload)
                try:
                    filings += self._filings(record)
                except avro.UndecodableError as error:
                    rejections.append(rejection(record, str(error)))
            if rejections:
                self._log.send(rejections)
            self._open([filing for filing in filings if filing.shelf.series.kind.opens_day])
            self._state.extend(stream, head.offset, Head(end, fingerprint), filings)
            self._on_progress()
        return head.offset >= end

    def _filings(self, record: Record) -> list[Filing]:
        batch = decode_batch(record.payload)
        if cause := "; ".join(map(str, islice(faults(batch), 3))) or self._misplaced(batch, record.stream):
            raise avro.UndecodableError(cause)
        return [
            Filing(record.offset, shelf, record.payload if piece is batch else encode_batch(piece), piece)
            for shelf, piece in batch.shelved()
        ]

    def _misplaced(self, batch: Batch, stream: str) -> str:
        proper = stream_of(batch.kind.topic, self._log.partition_of(batch.unit))
        if stream == proper:
            return ""
        return f"it belongs in {proper}: key it by its unit, with Kafka's murmur2 partitioner"

    def _open(self, filings: Sequence[Filing]) -> None:
        """The gateway opens days itself. A system that publishes straight to a topic need not."""
        if not filings:
            return
        if (undos := self._state.filed(MARKET, UNDO.key)) != self._undos:
            self._undos, self._open_days = undos, set()
        if not (unseen := [filing for filing in filings if filing.shelf.day not in self._open_days]):
            return
        ends = self._log.ends([_MARKET_STREAM])
        self.catch_up(ends)
        logged = RedisIndex(self._state, ends)
        # Indexing an undone fact, as a rebuild does, must not open the day that its undo closed.
        takes = Retraction(undone_in(logged)).takes
        days = {
            shelf.day for _, shelf, _, batch in unseen if not takes(batch.source, batch.received, shelf.day)
        }
        if days:
            opened = standing(logged).counts(MARKET, DAY_OPENED.key, Span(min(days), max(days)))
            if closed := openings(logged, sorted(days - opened.keys())):
                batches = (batch for source in closed for batch in source.batches)
                self._log.send(Outgoing(_MARKET_STREAM, "", encode_batch(batch)) for batch in batches)
            self._open_days |= days
