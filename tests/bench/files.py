"""`settle --format csv` as a whole process, against scripts that do the one formula."""

import csv
import sys
from decimal import Decimal

from tests.bench.measuring import BASELINES, THEIR_PYTHON, market, median, timed
from tests.support.commands import COMMAND


def total_in(path):
    with path.open(newline="") as file:
        return sum(Decimal(row["amount"]) for row in csv.DictReader(file) if row["amount"])


def measure(scratch, figures):
    full, tenth = market(scratch, 200, 60), market(scratch, 20, 60)
    figures.heading(f"settle --format csv, {full}; the median of 5, taken in turn")
    commands = {
        "semsettle": (*COMMAND, "settle", full.folder, "--format", "csv"),
        "csv and Decimal script": (sys.executable, BASELINES / "bare_script.py", full.folder),
        "pandas script": (THEIR_PYTHON, BASELINES / "pandas_script.py", full.folder),
        "Polars script, on exact decimals": (sys.executable, BASELINES / "polars_script.py", full.folder),
        f"semsettle, {tenth}": (*COMMAND, "settle", tenth.folder, "--format", "csv"),
    }
    rounds = [[timed(command, scratch / name) for name, command in commands.items()] for _ in range(5)]
    ours, bare, pandas, polars, small = medians = [median(timings) for timings in zip(*rounds, strict=True)]
    for name, timing in zip(commands, medians, strict=True):
        figures.show(name, f"{timing.seconds:.2f} s, {timing.megabytes:.0f} MB")
    totals = {name: total_in(scratch / name) for name in list(commands)[:-1]}
    floating = totals.pop("pandas script")
    figures.same_total(totals)
    figures.show("pandas, in floating point, is out by", floating - totals["semsettle"])
    figures.at_most("our time over the script's", ours.seconds / bare.seconds, 2.5)
    figures.at_most("our time over pandas's", ours.seconds / pandas.seconds, 1)
    figures.show("our time over Polars's", f"{ours.seconds / polars.seconds:.2f}×")
    figures.at_most("time for ten times the data", ours.seconds / small.seconds, 10)
    figures.at_most("memory for ten times the data", ours.megabytes / small.megabytes, 10)
