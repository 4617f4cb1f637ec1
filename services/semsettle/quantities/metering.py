"""Metered energy by period, from half-hour reads or pairs of quarter-hour reads."""

from collections.abc import Mapping
from datetime import date
from operator import attrgetter

from semsettle.engine.workings import Workings
from semsettle.market.facts import MeterRead
from semsettle.market.kinds import METER_READ
from semsettle.market.periods import PERIOD, Instant, period_of
from semsettle.market.unit_facts import UnitFacts, derived

_QUARTER = PERIOD // 2


@derived
def meter_reads(facts: UnitFacts, day: date) -> Mapping[Instant, MeterRead | None]:
    """A read for each period that has one, or None where it has only one of its quarters."""
    reads = facts.on(METER_READ, day)
    by_start = dict(zip(map(attrgetter("start"), reads), reads, strict=True))
    if 15 not in map(attrgetter("minutes"), reads):
        return by_start
    return {
        start: _whole(by_start.get(start), by_start.get(start + _QUARTER))
        for start in map(period_of, by_start)
    }


def cite_meter_read(why: Workings, facts: UnitFacts, start: Instant) -> None:
    reads = facts.between(METER_READ, start, start + PERIOD)
    why.cite(METER_READ, *([read for read in reads if read.minutes == 30] or reads))


def _whole(first: MeterRead | None, second: MeterRead | None) -> MeterRead | None:
    if first and first.minutes == 30:
        return first
    return MeterRead(first.start, first.metered_mwh + second.metered_mwh) if first and second else None
