"""The plain market: a published dispatch quantity and a meter read for every unit and period."""

from semsettle.market.periods import PERIOD, utc_text
from semsettle.simulator import forms
from semsettle.simulator.fleet import SOLAR, STORAGE, WIND, Plant
from semsettle.simulator.folder import Files
from semsettle.simulator.metering import meter
from semsettle.simulator.system import Day

_SOLD = 0.97


class PublishedUnit:
    def __init__(self, files: Files, plant: Plant, *, notifies: bool) -> None:
        self.notifies = notifies and plant.role not in (WIND, SOLAR)
        self.files = files
        self.plant = plant

    def run(self, day: Day) -> None:
        unit, full = self.plant.unit, self.plant.capacity * self.plant.random.uniform(0.42, 0.5)
        energies = [full * share for share in self._shares(day)]
        lines = [
            f"{unit},{period.text},{mwh:z.3f}\n" for period, mwh in zip(day.periods, energies, strict=True)
        ]
        self.files.extend(forms.DISPATCH_QUANTITIES, lines)
        meter(self.files, self.plant, day, energies, misses=0.22)
        if day.part_b:
            sold = [(period, _SOLD * mwh) for period, mwh in zip(day.periods, energies, strict=True)]
            self.files.extend(forms.TRADES, [f"{unit},{period.text},{mwh:z.3f}\n" for period, mwh in sold])
            for period, mwh in sold if self.notifies else ():
                end, level = utc_text(period.start + PERIOD), f"{2 * mwh:z.3f}"
                self.files.add(forms.NOTIFICATIONS, unit, period.text, end, level, level)

    def _shares(self, day: Day) -> list[float]:
        if self.plant.role is WIND:
            return [period.wind for period in day.periods]
        if self.plant.role is SOLAR:
            return [period.sun for period in day.periods]
        if self.plant.role is STORAGE:
            return [1.8 * period.load - 0.9 for period in day.periods]
        return [0.38 + 0.62 * period.load for period in day.periods]
