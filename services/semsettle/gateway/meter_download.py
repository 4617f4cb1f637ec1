"""ESB Networks' meter download (HDF): import and export in kW or kWh, at each interval's local end."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import product
from typing import NamedTuple

import polars as pl

from semsettle.gateway import times
from semsettle.gateway.cells import Cells, Gap
from semsettle.gateway.drafts import Draft
from semsettle.gateway.headers import plain
from semsettle.gateway.layouts import TEXT, TIME, Layout
from semsettle.market import checks, kinds
from semsettle.market.columns import number
from semsettle.market.periods import HOUR, IRELAND, PERIOD

_UNIT, _VALUE, _TYPE, _END = "MPRN", "Read Value", "Read Type", "Read Date and End Time"
_SIZE = number(0, 10_000_000)

# Megawatt hours of export for each one that the file shows.
_READ_TYPES = {
    "Active Import Interval (kW)": Decimal("-0.0005"),
    "Active Export Interval (kW)": Decimal("0.0005"),
    "Active Import Interval (kWh)": Decimal("-0.001"),
    "Active Export Interval (kWh)": Decimal("0.001"),
}


class _Read(NamedTuple):
    row: int
    ends: tuple[int, ...]
    """Two, earlier first, for a time in the hour that autumn repeats."""
    mwh: Decimal


def _drafts(cells: Cells) -> Iterator[Draft]:
    channels: dict[tuple[str, bool], list[_Read]] = defaultdict(list)
    for unit, exported, read in _reads(cells):
        channels[unit, exported].append(read)
    intervals: dict[tuple[str, int], dict[bool, _Read]] = defaultdict(dict)
    replaced: list[tuple[tuple[str, int], bool, _Read]] = []
    for (unit, exported), reads in channels.items():
        for end, read in _placed(cells, reads):
            both = intervals[unit, end - PERIOD]
            if exported in both and both[exported].mwh != read.mwh:
                replaced.append(((unit, end - PERIOD), exported, both[exported]))
            both[exported] = read
    lone = _lone_reads(intervals)
    cells.gaps["matching row for the other direction"] = Gap(len(lone), min(lone.values(), default=0))
    # A row that a later one replaced, as another meter's does, is a version too, so that its loss is told.
    versions = [
        *((key, read.row, {**intervals[key], exported: read}) for key, exported, read in replaced),
        *((key, max(read.row for read in both.values()), both) for key, both in intervals.items()),
    ]
    facts = [
        (unit, row, start, f"{sum(read.mwh for read in both.values()):f}")
        for (unit, start), row, both in versions
        if (unit, start) not in lone
    ]
    schema = {"unit": pl.String, "row": pl.Int64, "start": pl.Int64, "metered_mwh": pl.String}
    headers = {"unit": _UNIT, "start": _END, "metered_mwh": _VALUE}
    yield Draft(kinds.METER_READ, pl.DataFrame(facts, schema, orient="row"), headers)


def _lone_reads(intervals: Mapping[tuple[str, int], Mapping[bool, _Read]]) -> dict[tuple[str, int], int]:
    """The row of each interval that lacks a direction which its meter has both earlier and later."""
    starts: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for (unit, start), both in intervals.items():
        for exported in both:
            starts[unit, exported].append(start)
    spans = {channel: range(min(found), max(found)) for channel, found in starts.items()}
    return {
        (unit, start): read.row
        for (unit, start), both in intervals.items()
        for exported, read in both.items()
        if len(both) == 1 and start in spans.get((unit, not exported), ())
    }


def _reads(cells: Cells) -> Iterator[tuple[str, bool, _Read]]:
    columns = {
        _UNIT: cells[_UNIT].to_list(),
        _VALUE: cells[_VALUE].to_list(),
        _TYPE: cells.objects(_TYPE, _factor),
        _END: cells.objects(_END, _ends),
    }
    refused = {fault.row for fault in cells.faults}
    for row, unit, value, factor, ends in zip(cells.rows.to_list(), *columns.values(), strict=True):
        if row in refused:
            continue
        if empty := [
            name for name, given in zip(columns, (unit, value, factor, ends), strict=True) if not given
        ]:
            cells.refuse(row, empty[0], "is empty")
        elif cause := checks.outside(_SIZE, value):
            cells.refuse(row, _VALUE, cause)
        else:
            yield unit, factor > 0, _Read(row, ends, Decimal(value) * factor)


def _placed(cells: Cells, reads: Sequence[_Read]) -> Iterator[tuple[int, _Read]]:
    """One meter's imports or exports, each with its end. Only row order tells the repeated hour apart."""
    repeated: dict[int, list[int]] = defaultdict(list)
    for index, read in enumerate(reads):
        if len(read.ends) == 1:
            yield read.ends[0], read
        else:
            repeated[read.ends[0] - read.ends[0] % HOUR].append(index)
    for indexes in repeated.values():
        if ends := _only_order(reads, indexes):
            yield from zip(ends, (reads[index] for index in indexes), strict=True)
            continue
        for index in indexes:
            cause = (
                "that hour is repeated when Irish clocks go back, and the order of the rows "
                "does not show which is meant: keep them as they were downloaded"
            )
            cells.refuse(reads[index].row, _END, cause)


def _only_order(reads: Sequence[_Read], indexes: Sequence[int]) -> tuple[int, ...]:
    """The ends of the reads at `indexes`, if just one choice runs in time order with their neighbours."""
    if len(indexes) > 4:
        return ()
    before = [read.ends[0] for read in reads[max(indexes[0] - 1, 0) : indexes[0]]]
    after = [read.ends[0] for read in reads[indexes[-1] + 1 : indexes[-1] + 2]]
    fitting = []
    for ends in product(*(reads[index].ends for index in indexes)):
        run = [*before, *ends, *after]
        if sorted(set(run)) in (run, run[::-1]):
            fitting.append(ends)
    if len(fitting) > 1:
        fitting = [ends for ends in fitting if _unbroken([*before, *ends, *after])]
    return fitting[0] if len(fitting) == 1 else ()


def _unbroken(run: Sequence[int]) -> bool:
    return max(run) - min(run) == PERIOD * (len(run) - 1)


def _factor(text: str) -> Decimal:
    for read_type, factor in _READ_TYPES.items():
        if plain(read_type) == plain(text):
            return factor
    if "register" in plain(text):
        raise ValueError("this is a daily register download, not a half-hourly read: fetch the 30-minute one")
    raise ValueError(f"{text[:60]!r} is not a half-hourly read: it must be one of {', '.join(_READ_TYPES)}")


def _ends(text: str) -> tuple[int, ...]:
    end = times.moment(text)
    if end.minute % 30 or end.second:
        raise ValueError(f"{text!r} is not on a period boundary")
    if end.tzinfo is None and _irish(end, fold=0) < _irish(end, fold=1):
        return _irish(end, fold=0), _irish(end, fold=1)
    return (times.instant(text),)


def _irish(moment: datetime, *, fold: int) -> int:
    return int(moment.replace(tzinfo=IRELAND, fold=fold).timestamp())


METER_DOWNLOAD = Layout(
    "ESB Networks meter download",
    required={_UNIT: TEXT, _VALUE: _SIZE, _TYPE: TEXT, _END: TIME},
    optional={"Meter Serial Number": TEXT},
    drafts=_drafts,
    bound=(_UNIT, _END),
    unit=_UNIT,
    whole_units=True,
)
