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

    def send(
        self,
        results: Iterable[DayResult],
        partition: int,
        cut: Positions,
        *,
        complete: bool,
        run_id: str = "",
    ) -> None:
        """That the cut is `complete` is said only when every event before has been confirmed."""
        envelope = {"family": self.family.name, "revision": self.edition, "software": self.software}
        envelope |= {"partition": partition, "run_id": run_id, "cut": cut}
        days: list[dict[str, Any]] = []

        def event(*, last: bool) -> Outgoing:
            payload = avro.encode("settlement_event", {**envelope, "days": days, "complete": last})
            days.clear()
            return Outgoing(stream_of(SETTLEMENT_EVENTS, partition), run_id, payload)

        def full_events() -> Iterator[Outgoing]:
            size = 0
            for result in results:
                days.append(result_record(result))
                size += 100 + sum(100 + len(group.note) + 30 * len(group.starts) for group in result.groups)
                if size > _EVENT_BYTES:
                    size = 0
                    yield event(last=False)

        self.deliver(full_events())
        if days or complete:
            self.deliver([event(last=complete)])
