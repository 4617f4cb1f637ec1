"""The files of a store from before there were deliveries, found again from their batches."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from semsettle.app.surveying.findings import FileFound, Stamp, stamp_of
from semsettle.market.batches import CALENDAR
from semsettle.market.facts import Delivered
from semsettle.market.index import FactIndex
from semsettle.market.kinds import MARKET
from semsettle.market.periods import ALL_TIME, MICROSECONDS, Span

_ONE_COMMAND = 1000
"""Microseconds. A command stamped each of its files one after the last."""


def earlier_files(logged: FactIndex, names: Mapping[str, str]) -> list[Delivered]:
    """`names` gives each file's name by its digest. What other systems published is in no file."""
    digests = defaultdict(list)
    for digest, name in names.items():
        if name != CALENDAR:
            digests[name].append(digest)
    found: list[Delivered] = []
    files = _files(logged, digests) if digests else {}
    for name, stamp in sorted(files, key=lambda own: own[::-1]):
        delivery = found[-1].delivery + (stamp - found[-1].stamp > _ONE_COMMAND) if found else 1
        # Where a name was used for several contents, the log does not say which is which.
        file = replace(files[name, stamp], digest=digests[name][0] if len(digests[name]) == 1 else "")
        found.append(file.row(stamp // MICROSECONDS, delivery, (name, stamp)))
    return found


def _files(logged: FactIndex, names: Collection[str]) -> dict[Stamp, FileFound]:
    files: dict[Stamp, FileFound] = {}
    for unit in (MARKET, *logged.units()):
        for series in logged.series(unit):
            for day, batches in logged.load(unit, series, ALL_TIME).items():
                # A cluster can hold a record twice.
                for stamp, rows in {
                    (stamp_of(own), tuple(own.rows)) for own in batches if own.source in names
                }:
                    file = files.setdefault(stamp, FileFound("", Span(day, day)))
                    file.add(batches[0].kind, Span(day, day))
                    file.counts["uncounted"] += len(rows)
    return files
