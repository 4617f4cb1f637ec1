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
LONGEST_SECONDS = 300


class BenchError(Exception):
    """A part cannot go on. The other parts still run."""


class Market(NamedTuple):
    folder: Path
    units: int
    days: int
    first_day: date

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(self.days - 1)

    def __str__(self):
        return f"{self.units} units for {self.days} days"


def market(scratch, units, days, *, first_day=FIRST_DAY, published=True):
    folder = scratch / f"{'published' if published else 'whole'}-{units}-{days}-{first_day}"
    if not folder.exists():
        write_market(folder, units=units, days=days, seed=1, first_day=first_day, published=published)
    return Market(folder, units, days, first_day)


class Timed(NamedTuple):
    seconds: float
    megabytes: float


def timed(command, output=os.devnull, env=None, expect=0, most_seconds=LONGEST_SECONDS):
    """Wall time, and the peak memory of the process and its children, with a shared page counted once."""
    command, peak, began = list(map(str, command)), 0, time.perf_counter()
    with Path(output).open("wb") as stream:
        process = psutil.Popen(command, stdout=stream, stderr=subprocess.PIPE, env=env)
        while True:
            with suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            with suppress(subprocess.TimeoutExpired):
                errors = process.communicate(timeout=0.2)[1]
                break
            if time.perf_counter() - began > most_seconds:
                process.kill()
                process.wait()
                raise BenchError(f"`{' '.join(command)}` was stopped after {most_seconds} s")
    seconds = time.perf_counter() - began
    if process.returncode != expect:
        raise BenchError(f"`{' '.join(command)}` failed: {errors.decode()}")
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
        if len(set(totals.values())) == 1:
            self.show("the same total from each", next(iter(totals.values())))
        else:
            self.fail("the same total from each", totals)

    def fail(self, name, cause):
        self.show(name, f"FAILED: {cause}")
        self.missed.append(name)

    def _judge(self, name, shown, met, target):
        self.show(name, f"{shown}  ({target}: {'met' if met else 'MISSED'})")
        if not met:
            self.missed.append(name)
