"""Timing whole processes, and collecting figures against their targets."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import psutil

from semsettle.simulator.market import FIRST_DAY, write_market

BASELINES = Path(__file__).parent / "baselines"
THEIR_PYTHON = Path(sys.prefix, "baselines", "bin", "python")


class Market(NamedTuple):
    folder: Path
    units: int
    days: int

    @property
    def last_day(self) -> date:
        return FIRST_DAY + timedelta(self.days - 1)

    def __str__(self):
        return f"{self.units} units for {self.days} days"


def market(scratch, units, days):
    folder = scratch / f"market-{units}-{days}"
    if not folder.exists():
        write_market(folder, units=units, days=days, seed=1, published=True)
    return Market(folder, units, days)


class Timed(NamedTuple):
    seconds: float
    megabytes: float


def timed(command, output=os.devnull):
    """Wall time, and the peak memory of the process and its children, with a shared page counted once."""
    peak, began = 0, time.perf_counter()
    with Path(output).open("wb") as stream:
        process = psutil.Popen(list(map(str, command)), stdout=stream, stderr=subprocess.PIPE)
        while True:
            with suppress(psutil.Error):
                peak = max(
                    peak,
                    sum(it.memory_full_info().pss for it in (process, *process.children(recursive=True))),
                )
            with suppress(subprocess.TimeoutExpired):
                errors = process.communicate(timeout=0.2)[1]
                break
    seconds = time.perf_counter() - began
    if process.returncode:
        sys.exit(errors.decode())
    return Timed(seconds, peak / 1e6)


def median(timings):
    ordered = sorted(timings)
    return ordered[len(ordered) // 2]


class Figures:
    def __init__(self):
        self.missed = []

    def heading(self, text):
        print(f"\n{text}", flush=True)

    def show(self, name, value):
        print(f"  {name:<58}{value}", flush=True)

    def at_most(self, name, value, limit, unit="×"):
        self._judge(name, f"{value:,.2f}{unit}", value <= limit, f"at most {limit:g}{unit}")

    def at_least(self, name, value, limit):
        self._judge(name, f"{value:,.2f}×", value >= limit, f"at least {limit:g}×")

    def same_total(self, totals):
        if len(set(totals.values())) != 1:
            sys.exit(f"The totals differ: {totals}")
        self.show("the same total from each", next(iter(totals.values())))

    def _judge(self, name, shown, met, target):
        self.show(name, f"{shown}  ({target}: {'met' if met else 'MISSED'})")
        if not met:
            self.missed.append(name)
