"""The units of today's market. Each trades on the forecast, and then meets the day as it comes."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from semsettle.market.periods import PERIOD, utc_text
from semsettle.simulator import forms
from semsettle.simulator.dispatched import DispatchedUnit
from semsettle.simulator.fleet import Plant
from semsettle.simulator.folder import Files
from semsettle.simulator.output import Output
from semsettle.simulator.system import Day, Period
from semsettle.simulator.variable import VariableUnit


class NotifyingUnit(DispatchedUnit):
    """It sells and notifies its own plan, from which its instructions then move it."""

    def __init__(self, files: Files, plant: Plant, loss_factor: float) -> None:
        super().__init__(files, plant)
        self.loss_factor = loss_factor
        self.plan = Output(0, 0)
        self.planned = 0

    def _sell(self, day: Day, energies: list[float]) -> None:
        plant, (first, last) = self.plant, self.plant.role.hours
        for period in day.ahead:
            level = self._wanted(period, plant.capacity) if first <= period.hour < last else 0
            if day.number == 0 and period is day.ahead[0]:
                self.plan, self.planned = Output(period.start, level), level
            elif abs(level - self.planned) > 0.04 * plant.capacity:
                self.plan.move(period.start, level, plant.ramp)
                self.planned = level
        start, end = day.periods[0].start, day.periods[-1].start + PERIOD
        for times in pairwise(sorted({start, end, *map(round, self.plan.turns(start, end))})):
            levels = (f"{self.plan.at(time):z.1f}" for time in times)
            self.files.add(forms.NOTIFICATIONS, plant.unit, *map(utc_text, times), *levels)
        sold = [self.plan.energy(period.start) * self.loss_factor for period in day.periods]
        _trade(self.files, plant, day, "DA", sold)
        self.plan.forget(day.periods[-1].start)


class Farm(VariableUnit):
    """It sells its forecast a day ahead, and trades half of the error within the day."""

    constraint_chance = 0.3

    def __init__(self, files: Files, plant: Plant, loss_factor: float) -> None:
        super().__init__(files, plant)
        self.loss_factor = loss_factor

    def _sell(self, day: Day, energies: list[float]) -> None:
        full = self.plant.capacity / 2 * self.loss_factor
        expected, real = (
            [full * self._weather(period) for period in own] for own in (day.ahead, day.periods)
        )
        _trade_twice(self.files, self.plant, day, expected, real)


class Supplier:
    def __init__(self, files: Files, plant: Plant) -> None:
        self.files = files
        self.plant = plant

    def run(self, day: Day) -> None:
        plant = self.plant
        used = [self._demand(period) * plant.random.uniform(0.97, 1.03) for period in day.periods]
        reads = zip(day.periods, used, strict=True)
        self.files.extend(
            forms.METER_READS, (f"{plant.unit},{period.text},{mwh:.3f}\n" for period, mwh in reads)
        )
        _trade_twice(self.files, plant, day, [self._demand(period) for period in day.ahead], used)

    def _demand(self, period: Period) -> float:
        return -self.plant.capacity / 2 * (0.45 + 0.55 * period.load)


class AssetlessUnit:
    """It buys a day ahead when the price is low and sells when it is high, and closes most of that later."""

    def __init__(self, files: Files, plant: Plant) -> None:
        self.files = files
        self.plant = plant

    def run(self, day: Day) -> None:
        usual, uniform = sum(period.price for period in day.ahead) / len(day.ahead), self.plant.random.uniform
        opened = [self.plant.capacity * (period.price / usual - 1) for period in day.ahead]
        _trade(self.files, self.plant, day, "DA", opened)
        _trade(self.files, self.plant, day, "IDA1", [-mwh * uniform(0.7, 1) for mwh in opened])


def _trade_twice(
    files: Files, plant: Plant, day: Day, expected: Sequence[float], real: Sequence[float]
) -> None:
    _trade(files, plant, day, "DA", expected)
    _trade(files, plant, day, "IDA1", [(now - then) / 2 for then, now in zip(expected, real, strict=True)])


def _trade(files: Files, plant: Plant, day: Day, auction: str, volumes: Iterable[float]) -> None:
    """Every period has a day-ahead row, even of 0. The intraday price is half way to the imbalance price."""
    lines = []
    for ahead, period, mwh in zip(day.ahead, day.periods, volumes, strict=True):
        price = ahead.price if auction == "DA" else (ahead.price + period.price) / 2
        if auction == "DA" or abs(mwh) >= 0.01 * plant.capacity:
            lines.append(f"{plant.unit},{period.text},{auction},{mwh:z.3f},{price:z.2f}\n")
    files.extend(forms.AUCTION_TRADES, lines)
