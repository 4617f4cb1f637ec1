"""A simulated market cut into deliveries: out of order, with revisions and withdrawals, and without end."""

import csv
import random
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import NamedTuple

from semsettle.simulator.market import FIRST_DAY, write_market
from tests.gateway.stand_in import meter

UNITS = 12
DAYS = 7
REPORT = "BM-086"

_TODAY = date(2026, 6, 7)
_TODAYS_PIECES = 6
"""A small market of today's kind comes in this many, a few whole files in each. No run covers its days."""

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
    """A folder of files, or else a day of meter reads that SEMO's stand-in serves."""

    folder: Path | None
    day: date | None
    days_open: int

    def holds(self, source):
        return Path(source).parent == self.folder if self.folder else source == f"SEMO {REPORT} {self.day}"


def pieces(folder, seed, semo):
    chance = random.Random(f"pieces {seed}")
    write_market(folder / "market", units=UNITS, days=DAYS, seed=seed)
    today = write_market(folder / "today", units=4, days=2, seed=seed, first_day=_TODAY)
    chance.shuffle(today)
    slots, sent, fed = _slots(folder / "market", chance), defaultdict(list), 0
    for slot in count():
        piece = folder / f"piece-{slot:03}"
        piece.mkdir()
        if slot == 0:
            (folder / "market" / "rules.toml").rename(piece / "rules.toml")
        for path in today[slot::_TODAYS_PIECES] if slot < _TODAYS_PIECES else ():
            path.rename(piece / f"today-{path.name}")
        for name, rows in slots[slot].items():
            _write(piece / name, rows)
            sent[name] += rows
        for name in sorted(sent.keys() & _REVISED.keys()):
            if name == "prices.csv" or chance.random() < 0.5:
                _write(piece / f"revised-{name}", list(_revisions(sent[name], _REVISED[name], chance)))
        days_open = min(slot + 1, DAYS)
        yield Piece(piece, None, days_open)
        if slot % 3 == 2 and fed < DAYS:
            day, fed = FIRST_DAY + timedelta(fed), fed + 1
            reads = [row for row in sent["meter-reads.csv"] if _day(row) == day]
            semo.rows.setdefault(REPORT, []).extend(
                meter(row["start"].removesuffix("Z"), float(row["metered_mwh"]), row["unit"]) for row in reads
            )
            yield Piece(None, day, days_open)


def nudge(folder, sent):
    """A price for a day that is not open. It changes no line, but every worker then reports its place."""
    (piece := folder / f"nudge-{len(sent):03}").mkdir()
    _write(piece / "prices.csv", [{"start": "2011-06-01T12:00:00Z", "price": len(sent)}])
    return Piece(piece, None, sent[-1].days_open if sent else 0)


def _slots(market, chance):
    """A unit's day of one file is up to three deliveries late. The first unit's reads open each day."""
    slots = defaultdict(lambda: defaultdict(list))
    for path in sorted(market.glob("*.csv")):
        delays = defaultdict(lambda: chance.choice((0, 0, 0, 1, 2, 3)))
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
    for row in chance.sample(rows, min(len(rows), 4)):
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
