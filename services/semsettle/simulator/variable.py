"""Wind and solar units: available as the weather allows, and sometimes constrained or curtailed."""

from typing import NamedTuple

from semsettle.market.periods import HOUR, MINUTE, PERIOD, Instant, utc_text
from semsettle.market.timelines import Timeline, stretches
from semsettle.simulator import forms
from semsettle.simulator.fleet import WIND, Plant
from semsettle.simulator.folder import Files
from semsettle.simulator.metering import meter, trade
from semsettle.simulator.system import Day, Period, within


class _Setpoint(NamedTuple):
    begin: Instant
    end: Instant
    megawatts: float


class VariableUnit:
    constraint_chance = 0.12

    def __init__(self, files: Files, plant: Plant) -> None:
        self.files = files
        self.plant = plant
        self.random = plant.random

    def run(self, day: Day) -> None:
        plant = self.plant
        available = {period.start: self._available(period) for period in day.periods}
        for period in day.periods:
            self.files.add(forms.AVERAGE_AVAILABILITY, plant.unit, period.text, available[period.start])
        setpoints = []
        if plant.role is WIND and (glut := [period for period in day.periods if period.price < 0]):
            setpoints.append(self._hold("CURL", "CRLO", glut[0].start, available[glut[0].start]))
        if plant.due(day.number, 3, self.constraint_chance):
            first = self.random.choice([period.start for period in day.periods if 10 <= period.hour < 14])
            setpoints.append(self._hold("LOCL", "LCLO", first, available[first]))

        energies = [_allowed(start, megawatts, setpoints) for start, megawatts in available.items()]
        meter(self.files, plant, day, energies, misses=0.05)
        self._sell(day, energies)

    def _sell(self, day: Day, energies: list[float]) -> None:
        if day.part_b:
            trade(self.files, self.plant, day, energies)

    def _weather(self, period: Period) -> float:
        return period.wind if self.plant.role is WIND else period.sun

    def _available(self, period: Period) -> float:
        share = self._weather(period) * self.random.uniform(0.92, 1.08)
        return round(self.plant.capacity * within(share, 0, 1), 1)

    def _hold(self, code: str, release: str, start: Instant, available: float) -> _Setpoint:
        begin = start + self.random.randrange(25) * MINUTE
        end = begin + self.random.randint(90, 240) * MINUTE
        megawatts = round(available * self.random.uniform(0.3, 0.7), 1)
        for when, *order in ((begin, code, megawatts), (end, release, 0)):
            self.files.add(
                forms.INSTRUCTIONS, self.plant.unit, utc_text(when - MINUTE), utc_text(when), *order
            )
        return _Setpoint(begin, end, megawatts)


def _allowed(start: Instant, available: float, setpoints: list[_Setpoint]) -> float:
    edges = Timeline((time, None) for setpoint in setpoints for time in (setpoint.begin, setpoint.end))
    return sum(
        min([available, *(held.megawatts for held in setpoints if held.begin <= begin < held.end)])
        * seconds
        / HOUR
        for begin, seconds in stretches(start, start + PERIOD, edges)
    )
