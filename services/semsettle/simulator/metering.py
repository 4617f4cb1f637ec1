"""Meter reads that follow a unit's output, mostly inside the tolerance."""

from collections.abc import Sequence

from semsettle.simulator import forms
from semsettle.simulator.fleet import Plant
from semsettle.simulator.folder import Files
from semsettle.simulator.system import Day


def meter(files: Files, plant: Plant, day: Day, energies: Sequence[float], misses: float) -> None:
    """`misses` is the share of running periods in which the read strays beyond the tolerance."""
    draw, unit, capacity = plant.random.random, plant.unit, plant.capacity
    lines = []
    for period, mwh in zip(day.periods, energies, strict=True):
        if mwh:
            tolerance, noise = max(abs(mwh) * 0.01, 0.5), 2 * draw() - 1
            if draw() < misses:
                widest = tolerance + abs(50 - period.hz) * capacity / 4
                # A unit that is barely running can only overshoot.
                noise = abs(noise) if 0 < mwh < 3 * widest else noise
                mwh += widest * (1.8 * noise + (1.1 if noise > 0 else -1.1))
            else:
                mwh += 0.9 * noise * min(tolerance, abs(mwh))
        lines.append(f"{unit},{period.text},{mwh:z.3f}\n")
    files.extend(forms.METER_READS, lines)


def trade(files: Files, plant: Plant, day: Day, energies: Sequence[float]) -> None:
    """What was sold ahead: near to what was delivered."""
    for period, mwh in zip(day.periods, energies, strict=True):
        files.add(forms.TRADES, plant.unit, period.text, f"{mwh * plant.random.uniform(0.9, 1.06):z.3f}")
