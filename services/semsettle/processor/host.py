"""The live loop on the cluster: one family, for whichever partitions this worker owns.

What has been settled is decided by a cursor of our own, which moves only after the broker has confirmed
the results. So a record that the consumer skips, repeats or acknowledges early changes nothing.

A round takes a partition from its cursor to a cut. One in which a few facts reach many units, as a price
does, goes a slice of units at a time, and facts that arrive meanwhile are settled between the slices. The
ledger orders results by their cuts, so those may overtake.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from semsettle.engine.family import Family
from semsettle.market.batches import Shelf
from semsettle.market.kinds import KINDS, MARKET, UNDO
from semsettle.market.lines import DayResult
from semsettle.processor.loop import processor_name, reads
from semsettle.processor.reporting import Reporter
from semsettle.processor.updating import updating
from semsettle.storage import avro
from semsettle.storage.cursors import Cursors
from semsettle.storage.indexer import Indexer
from semsettle.storage.kafka_log import Record, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.postgres_index import PostgresIndex

LIVE_LOOP = "main"

_CHECK_SECONDS = 2
_QUIET_SECONDS = 0.2
_BURST_RECORDS = 100
_BACKLOG_SECONDS = 5
_UNITS_A_SLICE = 25


def topics_of(family: Family) -> list[str]:
    return sorted({series.kind.topic for series in reads(family)})


def streams_of(family: Family, partition: int) -> list[str]:
    return [stream_of(topic, partition) for topic in topics_of(family)]


def subject_keys(family: Family) -> list[str]:
    return [series.key for series in family.subjects]


@dataclass
class _Round:
    """`changes` are by unit, and `units` are those still to be settled, the changed ones first."""

    cut: Positions
    index: PostgresIndex
    changes: Mapping[str, Sequence[Shelf]]
    units: list[str]
    units_a_slice: int


@dataclass
class _Lane:
    """One partition. Facts up to `seen` are settled, in the round, or left for the next."""

    partition: int
    streams: Sequence[str]
    cursor: Positions
    seen: Positions
    round: _Round | None = None


class Host:
    def __init__(self, reporter: Reporter, indexer: Indexer) -> None:
        self._reporter = reporter
        self._family = family = reporter.family
        self._read = {*reads(family), UNDO}
        self._unread_kinds = KINDS.keys() - {series.kind.name for series in self._read}
        self._vitals = reporter.vitals
        self._indexer = indexer
        self._postgres = indexer.copy.postgres
        self._cursors = Cursors(self._postgres, processor_name(family.name, reporter.edition))
        self._lanes: dict[int, _Lane] = {}
        self._breaks = self._postgres.breaks
        self._backlog: tuple[Positions, float] | None = None
        self._late: dict[str, int] = {}
        self._next_check = self._next_look = 0.0

    def step(self, records: Sequence[Record], partitions: Collection[int]) -> bool:
        """Indexes the records and settles what they change, or a slice of it. True if more is in hand."""
        now = time.monotonic()
        if any(avro.name_of(record.payload) not in self._unread_kinds for record in records):
            self._indexer.take(records)
            self._next_look = now
        elif records and self._next_look > now:
            # They move no line of ours, so there is no hurry to say that we have passed them.
            self._next_look = min(now + _QUIET_SECONDS, self._next_check)
        self._vitals.records.inc(len(records))
        if now >= self._next_look or self._lanes.keys() != set(partitions):
            self._look(partitions, len(records))
        if not (busy := [(lane, lane.round) for lane in self._lanes.values() if lane.round]):
            return False
        lane, shortest = min(busy, key=lambda pair: len(pair[1].units))
        self._advance(lane, shortest, shortest.units_a_slice)
        self._next_look = self._next_look if lane.round else now
        return True

    def _look(self, partitions: Collection[int], records: int) -> None:
        checking = time.monotonic() >= self._next_check
        if checking or self._lanes.keys() != set(partitions):
            self._take_up(partitions)
        streams = sorted({stream for lane in self._lanes.values() for stream in lane.streams})
        if checking:
            self._fetch_stragglers(streams)
            self._next_check = time.monotonic() + _CHECK_SECONDS
        heads = self._indexer.copy.offsets(streams)
        gone_back = any(
            heads[stream] < end for lane in self._lanes.values() for stream, end in lane.seen.items()
        )
        if gone_back or self._breaks != self._postgres.breaks:
            self._lanes, self._breaks = {}, self._postgres.breaks
        elif not self._still_arriving(records, heads):
            for lane in list(self._lanes.values()):
                self._notice(lane, {stream: heads[stream] for stream in lane.streams})
            self._next_look = self._next_check

    def _take_up(self, partitions: Collection[int]) -> None:
        """Cuts must never go back, even if the database has. So a lane starts from the end of the log."""
        cursors, lanes = self._cursors.all(), {}
        for partition in partitions:
            cursor, lane = cursors.get(partition, {}), self._lanes.get(partition)
            if lane is None or lane.cursor != cursor:
                lane = _Lane(partition, streams_of(self._family, partition), cursor, {})
                self._indexer.catch_up(self._indexer.log.stable_ends(lane.streams))
            lanes[partition] = lane
        self._lanes = lanes

    def _still_arriving(self, records: int, heads: Positions) -> bool:
        """A backlog is indexed first, for a while, so that a unit-day is settled once and not by parts."""
        if self._backlog is None and records >= _BURST_RECORDS:
            self._backlog = (self._indexer.log.stable_ends(list(heads)), time.monotonic() + _BACKLOG_SECONDS)
        if self._backlog:
            ends, give_up = self._backlog
            if time.monotonic() > give_up or all(head >= ends.get(name, 0) for name, head in heads.items()):
                self._backlog = None
        return self._backlog is not None

    def _notice(self, lane: _Lane, cut: Positions) -> None:
        """Starts a round, or overtakes the one in hand. A few units' facts are settled at once."""
        since = lane.seen if lane.round else lane.cursor
        if any(end > since.get(stream, 0) for stream, end in cut.items()):
            index = PostgresIndex(self._indexer.copy, cut, self._indexer.log.partitions)
            changes = self._by_unit(index.changes(since))
            changed = sorted(changes.keys() - {MARKET})
            few = changed if len(changed) <= _UNITS_A_SLICE else []
            if lane.round is None:
                lane.round = self._round(cut, index, changes, changed)
                self._advance(lane, lane.round, len(few))
            elif few:
                self._settle(lane, _Round(cut, index, {unit: changes[unit] for unit in few}, few, 0), few)
        lane.seen = cut

    def _by_unit(self, changes: Iterable[Shelf]) -> dict[str, list[Shelf]]:
        found = defaultdict(list)
        for shelf in changes:
            if shelf.series in self._read:
                found[shelf.unit].append(shelf)
        return dict(found)

    def _round(
        self, cut: Positions, index: PostgresIndex, changes: Mapping[str, Sequence[Shelf]], changed: list[str]
    ) -> _Round:
        reached = index.units_with(subject_keys(self._family)) if MARKET in changes else []
        units = list(dict.fromkeys((*changed, *reached)))
        # Columns are quicker on more units, and a delivery that changes most of them is no live fact.
        in_bulk = 2 * len(changed) > len(units)
        return _Round(cut, index, changes, units, len(units) if in_bulk else _UNITS_A_SLICE)

    def _advance(self, lane: _Lane, round: _Round, count: int) -> None:
        """By that many units. The cursor moves when there are none left."""
        units, left = round.units[:count], round.units[count:]
        self._settle(lane, round, units, complete=not left)
        round.units = left
        if not left:
            if self._cursors.move(lane.partition, lane.cursor, round.cut):
                lane.cursor, lane.round = round.cut, None
            else:
                del self._lanes[lane.partition]

    def _settle(self, lane: _Lane, round: _Round, units: Sequence[str], *, complete: bool = False) -> None:
        results: Iterable[DayResult] = ()
        if units:
            shelves = [shelf for unit in (MARKET, *units) for shelf in round.changes.get(unit, ())]
            update = updating([self._family], round.index.only(sorted(units)), shelves)
            settled = self._reporter.results(update.processor, update.plan, LIVE_LOOP)
            results = chain(update.empty_results(), settled)
        self._reporter.send(results, lane.partition, round.cut, complete=complete)

    def _fetch_stragglers(self, streams: Sequence[str]) -> None:
        """Reads for itself any stream that has stood still behind its end since the last check."""
        heads, ends = self._indexer.copy.offsets(streams), self._indexer.log.stable_ends(streams)
        late = {stream: head for stream, head in heads.items() if head < ends[stream]}
        self._indexer.catch_up({name: ends[name] for name in late if self._late.get(name) == late[name]})
        self._late = late
        done = {stream: end for lane in self._lanes.values() for stream, end in lane.cursor.items()}
        self._vitals.lag.set(sum(max(end - done.get(stream, 0), 0) for stream, end in ends.items()))
