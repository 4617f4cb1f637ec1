"""A simulated market cut into endless deliveries: out of order, with revisions, withdrawals and undos."""

import csv
import random
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import NamedTuple

from semsettle.market.kinds import UNDO
from semsettle.simulator.market import FIRST_DAY, write_market
from tests.gateway.stand_in import meter

UNITS = 6
DAYS = 7
REPORT = "BM-086"

TODAY = date(2026, 6, 7)
TODAYS_DAYS = 2
_TODAYS_PIECES = 4
"""A small market of today's kind comes in this many, a few whole files in each. The first opens its days."""

_REVISED = {
    "meter-reads.csv": "metered_mwh",
    "prices.csv": "price",
    "instructions.csv": "mw",
    "declarations.csv": "value",
    "nominations.csv": "nominated_mw",
    "output-samples.csv": "output_mw",
    "average-availability.csv": "availability_mw",
    "chp-supply.csv": "demand_mwh",
}
_STANDING = ("units.csv", "loss-factors.csv", "offers.csv")


class Piece(NamedTuple):
    """A folder of files, or else a day of meter reads that SEMO's stand-in serves.

    The `way` of a folder is `ingest`, `undo`, or `publish` for one that goes straight to its topic.
    """

    folder: Path | None
    day: date | None
    days_open: int
    way: str = "ingest"

    def undone(self):
        return self._replace(way="undo")

    def holds(self, batch):
        if not self.folder:
            return batch.source == f"SEMO {REPORT} {self.day}"
        if self.way == "undo":
            return batch.kind is UNDO and self._has(batch.columns["file"][0])
        return self._has(batch.source)

    def standing(self, history):
        """The ids of its deliveries: a command that is killed and retried may make two."""
        return [own.id for own in history.deliveries if not own.undone and self._has(own.names[0])]

    def _has(self, file):
        return Path(file).parent == self.folder


class Pieces:
    """`next` gives the market's next piece. The methods give others, which open no day."""

    def __init__(self, folder, seed, semo):
        self._folder = folder
        self._chance = random.Random(f"pieces {seed}")
        self._sent = defaultdict(list)
        self._made = self._days_open = 0
        self._market = self._in_turn(seed, semo)

    def __next__(self):
        return next(self._market)

    def wrong(self):
        """Revisions of prices and reads, fit to be undone."""
        return self._revising(self._new("wrong"), ("prices.csv", "meter-reads.csv"))

    def published(self):
        """One revised read."""
        return self._revising(self._new("published"), ["meter-reads.csv"], rows=1)._replace(way="publish")

    def nudge(self):
        """A price for a day that is not open. It changes no line, but every worker then reports its place."""
        piece = self._new("nudge")
        _write(piece.folder / "prices.csv", [{"start": "2011-06-01T12:00:00Z", "price": self._made}])
        return piece

    def _in_turn(self, seed, semo):
        chance, market = self._chance, self._folder / "market"
        write_market(market, units=UNITS, days=DAYS, seed=seed)
        today = write_market(self._folder / "today", units=4, days=TODAYS_DAYS, seed=seed, first_day=TODAY)
        chance.shuffle(today)
        today.sort(key=lambda path: path.name != "meter-reads.csv")
        slots, fed = _slots(market, chance), 0
        for slot in count():
            self._days_open = min(slot + 1, DAYS)
            piece = self._new("piece")
            if slot == 0:
                (market / "rules.toml").rename(piece.folder / "rules.toml")
            for path in today[slot::_TODAYS_PIECES] if slot < _TODAYS_PIECES else ():
                path.rename(piece.folder / f"today-{path.name}")
            for name, rows in slots[slot].items():
                _write(piece.folder / name, rows)
                self._sent[name] += rows
            revised = sorted(self._sent.keys() & _REVISED.keys())
            yield self._revising(
                piece, [name for name in revised if name == "prices.csv" or chance.random() < 0.5]
            )
            if slot % 4 == 1:
                yield (wrong := self.wrong())
            if slot % 4 == 2:
                yield wrong.undone()._replace(days_open=self._days_open)
            if slot % 4 == 3 and fed < DAYS:
                day, fed = FIRST_DAY + timedelta(fed), fed + 1
                semo.rows.setdefault(REPORT, []).extend(
                    meter(row["start"].removesuffix("Z"), float(row["metered_mwh"]), row["unit"])
                    for row in self._sent["meter-reads.csv"]
                    if _day(row) == day
                )
                yield Piece(None, day, self._days_open)

    def _new(self, label):
        self._made += 1
        (folder := self._folder / f"{self._made:03}-{label}").mkdir()
        return Piece(folder, None, self._days_open)

    def _revising(self, piece, names, rows=4):
        for name in filter(self._sent.get, names):
            chosen = self._chance.sample(self._sent[name], min(len(self._sent[name]), rows))
            _write(piece.folder / f"revised-{name}", list(_revisions(chosen, _REVISED[name], self._chance)))
        return piece


def _slots(market, chance):
    """A unit's day of one file is up to two deliveries late. The first unit's reads open each day."""
    slots = defaultdict(lambda: defaultdict(list))
    for path in sorted(market.glob("*.csv")):
        delays = defaultdict(lambda: chance.choice((0, 0, 0, 1, 2)))
        for row in csv.DictReader(path.read_text().splitlines()):
            slot = 0
            if path.name not in _STANDING:
                punctual = (path.name, row.get("unit")) == ("meter-reads.csv", "GU_001")
                slot = (_day(row) - FIRST_DAY).days + (0 if punctual else delays[row.get("unit"), _day(row)])
            slots[max(slot, 0)][path.name].append(row)
    return slots


def _day(row):
    return date.fromisoformat(next(filter(None, map(row.get, ("effective", "start", "time", "date"))))[:10])


def _revisions(rows, column, chance):
    for row in rows:
        if not row[column] or chance.random() < 0.25:
            yield {**row, "withdrawn": "yes"}
        else:
            value = Decimal(row[column])
            yield {**row, column: (value * chance.randint(70, 99) / 100).quantize(value), "withdrawn": ""}


def _write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
