"""The live loop on the cluster: one family, for whichever partitions this worker owns.

What has been settled is decided by a cursor of our own, which moves only after the broker has confirmed
the results. So a record that the consumer skips, repeats or acknowledges early changes nothing.

A round takes a partition from its cursor to a cut. One in which a few facts reach many units, as a price
does, goes a slice of units at a time, and facts that arrive meanwhile are settled between the slices. The
ledger orders results by their cuts, so those may overtake.
"""

import random
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from semsettle.engine.family import Family
from semsettle.market.batches import Shelf
from semsettle.market.kinds import KINDS, MARKET, UNDO
from semsettle.processor.loop import processor_name, reads
from semsettle.processor.pacing import Pace
from semsettle.processor.reporting import Reporter
from semsettle.processor.updating import updating
from semsettle.storage import avro
from semsettle.storage.cursors import Cursors
from semsettle.storage.indexer import Indexer
from semsettle.storage.kafka_log import Record, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.postgres_index import PostgresIndex

LIVE_LOOP = "main"

_CHECK_SECONDS = (3, 7)
_QUIET_SECONDS = 0.2
_STRAGGLER_SECONDS = 1
_BURST_RECORDS = 100
_BACKLOG_SECONDS = 5
_UNITS_A_SLICE = 20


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
    in_bulk: bool = False


@dataclass
class _Lane:
    """One partition. Results are confirmed up to `settled`, which the `cursor` follows.

    While there is a round, facts up to `seen` are in it or have overtaken it.
    """

    partition: int
    streams: Sequence[str]
    cursor: Positions
    settled: Positions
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
        self._next_check = self._last_chance = 0.0
        self._pace = Pace()
        self._stirred = False

    def step(self, records: Sequence[Record], partitions: Collection[int]) -> float | None:
        """Indexes the records and settles what they change, or a slice. If more is in hand, says how soon."""
        now = time.monotonic()
        if any(avro.name_of(record.payload) not in self._unread_kinds for record in records):
            self._indexer.take(records)
            self._stirred = True
        if records:
            # Those that move no line of ours are passed at the next check, which waits for a lull.
            self._next_check = min(now + _QUIET_SECONDS, self._last_chance)
        self._vitals.records.inc(len(records))
        checking = now >= self._next_check or self._lanes.keys() != set(partitions)
        if checking:
            self._check(partitions)
        if checking or self._stirred:
            self._look(len(records))
        for lane in list(self._lanes.values()) if checking else ():
            self._report(lane)
        return self._next_slice()

    def _next_slice(self) -> float | None:
        began = time.monotonic()
        if not (busy := [(lane, lane.round) for lane in self._lanes.values() if lane.round]):
            return None
        if not self._pace.rest(began):
            lane, shortest = min(busy, key=lambda pair: len(pair[1].units))
            size = _UNITS_A_SLICE // 2 if self._pace.is_live(began) else _UNITS_A_SLICE
            self._advance(lane, shortest, len(shortest.units) if shortest.in_bulk else size)
            self._report(lane)
            self._stirred = True
            self._pace.settled_slice(began, time.monotonic())
        return self._pace.rest(time.monotonic())

    def _check(self, partitions: Collection[int]) -> None:
        self._take_up(partitions)
        self._fetch_stragglers(self._streams())
        # Unevenly, so that the families do not all report at once.
        pause = _STRAGGLER_SECONDS if self._late else random.uniform(*_CHECK_SECONDS)
        self._next_check = self._last_chance = time.monotonic() + pause

    def _streams(self) -> list[str]:
        return sorted({stream for lane in self._lanes.values() for stream in lane.streams})

    def _look(self, records: int) -> None:
        heads, self._stirred = self._indexer.copy.offsets(self._streams()), True
        gone_back = any(
            heads[stream] < end for lane in self._lanes.values() for stream, end in lane.seen.items()
        )
        if gone_back or self._breaks != self._postgres.breaks:
            self._lanes, self._breaks = {}, self._postgres.breaks
        elif not self._still_arriving(records, heads):
            for lane in list(self._lanes.values()):
                self._notice(lane, {stream: heads[stream] for stream in lane.streams})
            self._stirred = False

    def _take_up(self, partitions: Collection[int]) -> None:
        """Cuts must never go back, even if the database has. So a lane starts from the end of the log."""
        cursors, lanes = self._cursors.all(), {}
        for partition in partitions:
            cursor, lane = cursors.get(partition, {}), self._lanes.get(partition)
            if lane is None or lane.cursor != cursor:
                lane = _Lane(partition, streams_of(self._family, partition), cursor, cursor, {})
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
        since = lane.seen if lane.round else lane.settled
        if any(end > since.get(stream, 0) for stream, end in cut.items()):
            index = PostgresIndex(self._indexer.copy, cut, self._indexer.log.partitions)
            changes = self._by_unit(index.changes(since))
            changed = sorted(changes.keys() - {MARKET})
            few = changed if len(changed) <= _UNITS_A_SLICE else []
            if lane.round is None:
                lane.round = self._round(cut, index, changes, changed)
                self._advance(lane, lane.round, len(few))
            elif few:
                self._settle(lane, _Round(cut, index, {unit: changes[unit] for unit in few}, few), few)
            if few:
                self._pace.settled_fact(time.monotonic())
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
        return _Round(cut, index, changes, units, in_bulk=2 * len(changed) > len(units))

    def _advance(self, lane: _Lane, round: _Round, count: int) -> None:
        """By that many units."""
        self._settle(lane, round, round.units[:count])
        del round.units[:count]
        if not round.units:
            lane.settled, lane.round = round.cut, None
            self._next_check = min(self._next_check, time.monotonic() + _QUIET_SECONDS)

    def _settle(self, lane: _Lane, round: _Round, units: Sequence[str]) -> None:
        if units:
            shelves = [shelf for unit in (MARKET, *units) for shelf in round.changes.get(unit, ())]
            update = updating([self._family], round.index.only(sorted(units)), shelves)
            settled = self._reporter.results(update.processor, update.plan, LIVE_LOOP)
            self._reporter.send(chain(update.empty_results(), settled), lane.partition, round.cut)

    def _report(self, lane: _Lane) -> None:
        """Tells the ledger how far the lane is settled. It costs too much to do for each live fact."""
        if lane.settled != lane.cursor:
            self._reporter.complete(lane.partition, lane.settled)
            if self._cursors.move(lane.partition, lane.cursor, lane.settled):
                lane.cursor = lane.settled
            else:
                del self._lanes[lane.partition]

    def _fetch_stragglers(self, streams: Sequence[str]) -> None:
        """Reads for itself any stream that has stood still behind its end since the last check."""
        heads, ends = self._indexer.copy.offsets(streams), self._indexer.log.stable_ends(streams)
        late = {stream: head for stream, head in heads.items() if head < ends[stream]}
        self._indexer.catch_up({name: ends[name] for name in late if self._late.get(name) == late[name]})
        self._late = late
        done = {stream: end for lane in self._lanes.values() for stream, end in lane.cursor.items()}
        self._vitals.lag.set(sum(max(end - done.get(stream, 0), 0) for stream, end in ends.items()))
