"""A worker's results, on their way to the ledger as settlement events."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from semsettle.engine.family import Family
from semsettle.market.lines import DayResult
from semsettle.processor.loop import Processor
from semsettle.processor.vitals import Vitals
from semsettle.processor.work import Work, parcels
from semsettle.storage import avro
from semsettle.storage.kafka_log import SETTLEMENT_EVENTS, Outgoing, stream_of
from semsettle.storage.log import Positions
from semsettle.storage.records import result_record

Deliver: TypeAlias = Callable[[Iterable[Outgoing]], None]
"""Sends records, and returns only when the broker has confirmed them all."""

_EVENT_BYTES = 300_000


@dataclass(frozen=True)
class Reporter:
    """`edition` is the ledger's number for the rules that this worker has."""

    family: Family
    edition: int
    software: str
    deliver: Deliver
    vitals: Vitals

    def results(self, processor: Processor, plan: Iterable[Work], loop: str) -> Iterator[DayResult]:
        for parcel in parcels(plan):
            self.vitals.beat(loop)
            yield from processor.settle(*parcel)
            self.vitals.unit_days.inc(sum(work.size for work in parcel))

    def send(self, results: Iterable[DayResult], partition: int, cut: Positions, run_id: str = "") -> None:
        self.deliver(self._event(days, partition, cut, run_id, complete=False) for days in _gathered(results))

    def complete(self, partition: int, cut: Positions, run_id: str = "") -> None:
        """Says that all the results of the cut have been sent and confirmed."""
        self.deliver([self._event([], partition, cut, run_id, complete=True)])

    def _event(
        self, days: list[dict[str, Any]], partition: int, cut: Positions, run_id: str, *, complete: bool
    ) -> Outgoing:
        event = {"family": self.family.name, "revision": self.edition, "software": self.software}
        event |= {"partition": partition, "run_id": run_id, "cut": cut, "days": days, "complete": complete}
        return Outgoing(
            stream_of(SETTLEMENT_EVENTS, partition), run_id, avro.encode("settlement_event", event)
        )


def _gathered(results: Iterable[DayResult]) -> Iterator[list[dict[str, Any]]]:
    days, size = [], 0
    for result in results:
        days.append(result_record(result))
        size += 100 + sum(100 + len(group.note) + 30 * len(group.starts) for group in result.groups)
        if size > _EVENT_BYTES:
            yield days
            days, size = [], 0
    if days:
        yield days
