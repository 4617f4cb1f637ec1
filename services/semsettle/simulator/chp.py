"""Combined heat and power (CHP): suppliers that follow their customers' load, and small generators."""

from datetime import timedelta

from semsettle.market.periods import LATEST
from semsettle.simulator import forms
from semsettle.simulator.fleet import Plant
from semsettle.simulator.folder import Files
from semsettle.simulator.system import Day

_RECONCILED_AFTER = timedelta(days=60)


class ChpSupplier:
    def __init__(self, files: Files, plant: Plant) -> None:
        self.files = files
        self.plant = plant

    def run(self, day: Day) -> None:
        unit, full, uniform = self.plant.unit, self.plant.capacity / 2, self.plant.random.uniform
        for period in day.periods:
            demand = full * (0.35 + 0.6 * period.load) * uniform(0.95, 1.05)
            purchases, imports = full * uniform(0.62, 0.72), full * uniform(0, 0.04)
            spare = purchases + imports - demand
            volumes = (purchases, imports, max(-spare, 0) * uniform(1, 1.1), demand, max(spare, 0) / 4, 0)
            self.files.add(forms.CHP_SUPPLY, unit, period.text, *(f"{mwh:z.3f}" for mwh in volumes))
        if day.number % 7 == 0:
            settled = min(day.date + _RECONCILED_AFTER, LATEST)
            self.files.add(
                forms.CHP_RECONCILIATIONS, unit, day.date, settled, f"{full * uniform(-1, 2):z.3f}"
            )


class ChpGenerator:
    def __init__(self, files: Files, plant: Plant) -> None:
        self.files = files
        self.plant = plant

    def run(self, day: Day) -> None:
        unit, full, uniform = self.plant.unit, self.plant.capacity / 2, self.plant.random.uniform
        for period in day.periods:
            tradable, sales = full * uniform(0.6, 0.9), full * (0.55 + 0.35 * period.load)
            volumes = (tradable, sales, max(sales - tradable, 0), max(tradable - sales, 0))
            self.files.add(forms.CHP_GENERATION, unit, period.text, *(f"{mwh:z.3f}" for mwh in volumes))
