"""Thermal, hydro and storage units: instructed through the day, with starts, stops, trips and faults."""

from semsettle.market.periods import HOUR, MINUTE, PERIOD, Instant, utc_text
from semsettle.simulator import forms
from semsettle.simulator.fleet import BASELOAD, STORAGE, Plant
from semsettle.simulator.folder import Files
from semsettle.simulator.metering import meter, trade
from semsettle.simulator.output import Output
from semsettle.simulator.system import Day, Period

_TRIP_MW_A_SECOND = (120, 120, 6, 2)
_LONG_NOTICE = 12 * HOUR


class DispatchedUnit:
    """Every event ends within its own day, so that no fact opens a day that was not asked for."""

    def __init__(self, files: Files, plant: Plant) -> None:
        self.files = files
        self.plant = plant
        self.random = plant.random
        self.available = plant.capacity
        self.running = plant.role.hours == (0, 24)
        self.target = 0
        self.output = Output(0, 0)
        self.starting_until = 0
        self.repaired_at = 0

    def run(self, day: Day) -> None:
        plant, thermal = self.plant, self.plant.role.kind == "thermal"
        if day.number == 0:
            self._begin(day.periods[0])
        trips = plant.role is BASELOAD and plant.due(day.number, 2, 0.015)
        derates = thermal and not trips and plant.due(day.number, 3, 0.06)
        mishap = self.random.choice([period for period in day.periods if 8 <= period.hour < 14])
        if thermal and plant.due(day.number, 4, 0.08):
            self._fall_short(mishap.start)
        for period in day.periods:
            if period.start == self.repaired_at:
                self._declare_available(period.start, plant.capacity, notice=HOUR)
            if period is mishap and trips:
                self._trip(period)
            elif period is mishap and derates:
                self._derate(period)
            elif period.start >= self.starting_until:
                self._dispatch(day, period)

        energies = [self.output.energy(period.start) for period in day.periods]
        self.output.forget(day.periods[-1].start)
        meter(self.files, plant, day, energies, misses=0.05)
        self._sell(day, energies)

    def _sell(self, day: Day, energies: list[float]) -> None:
        if day.part_b:
            trade(self.files, self.plant, day, energies)
        elif self.plant.role.kind == "thermal":
            self._nominate(day, energies)

    def _begin(self, period: Period) -> None:
        self._declare_available(period.start, self.plant.capacity, _LONG_NOTICE)
        self.target = self._wanted(period, self.available) if self.running else 0
        self._instruct(period.start, "MWOF", self.target)
        self.output = Output(period.start, self.target)

    def _dispatch(self, day: Day, period: Period) -> None:
        first, last = self.plant.role.hours
        needed = first <= period.hour < last and self.available > 0
        wanted = self._wanted(period, self.available)
        if needed and not self.running:
            self._start(day, period)
        elif self.running and not needed:
            self._stop(day, period)
        elif self.running and abs(wanted - self.target) > 0.04 * self.plant.capacity:
            self._move(period.start + self.random.randrange(1, 20) * MINUTE, wanted)

    def _wanted(self, period: Period, available: int) -> int:
        plant = self.plant
        if plant.role is STORAGE:
            return -plant.capacity if 1 <= period.hour < 6 else plant.capacity * (16.5 <= period.hour < 20)
        return min(round(plant.min_gen + (plant.capacity - plant.min_gen) * period.call), available)

    def _move(self, when: Instant, target: int) -> None:
        self.target = target
        self._instruct(when, "MWOF", target)
        self.output.move(when, target, self.plant.ramp)

    def _start(self, day: Day, period: Period) -> None:
        plant = self.plant
        minutes_late = self.random.randint(-2, 3)
        if plant.due(day.number, 1, 0.05):
            minutes_late = self.random.randint(9, 20)
        elif plant.due(day.number, 5, 0.02):
            minutes_late = -self.random.randint(20, 28)
        synchronised = period.start + minutes_late * MINUTE
        self._instruct(period.start, "SYNC", notice=HOUR)
        loaded = self.output.move(synchronised, plant.min_gen, self._pace(day, showcase_day=2))
        self._sample(synchronised, loaded, MINUTE)
        self.running, self.target, self.starting_until = True, plant.min_gen, loaded + MINUTE

    def _stop(self, day: Day, period: Period) -> None:
        self._instruct(period.start, "DESY", notice=20 * MINUTE)
        self._sample(period.start, self.output.move(period.start, 0, self._pace(day, showcase_day=4)), MINUTE)
        self.running, self.target = False, 0

    def _pace(self, day: Day, showcase_day: int) -> float:
        sluggish = self.plant.due(day.number, showcase_day, 0.05)
        return self.plant.ramp * (self.random.uniform(0.65, 0.8) if sluggish else 1)

    def _trip(self, period: Period) -> None:
        when = period.start + self.random.randrange(5 * MINUTE, 25 * MINUTE)
        self._instruct(when, "TRIP", notice=0)
        self._sample(when, self.output.move(when, 0, self.random.choice(_TRIP_MW_A_SECOND) * MINUTE), 1)
        self._declare_available(when + 4 * MINUTE, 0, notice=0, reason="trip")
        self.running, self.target = False, 0
        self.repaired_at = period.start + self.random.randint(6, 12) * PERIOD

    def _derate(self, period: Period) -> None:
        when, notice = period.start + 10 * MINUTE, self.random.choice((2, 10, 45, 120)) * MINUTE
        self._declare_available(when, round(self.available * self.random.uniform(0.6, 0.85)), notice, "fault")
        self._move(when, self._wanted(period, self.available))
        self.repaired_at = period.start + self.random.randint(4, 12) * PERIOD

    def _fall_short(self, when: Instant) -> None:
        plant = self.plant
        reserve = self.random.choice(("por", "sor", "tor1", "tor2"))
        parameter, required, declared = self.random.choice(
            ((reserve, plant.reserve, plant.reserve // 2), ("min_gen", plant.min_gen, plant.min_gen + 8))
        )
        self._declare(when, parameter, declared, self.random.choice((HOUR, _LONG_NOTICE)))
        self._declare(when + self.random.randint(3, 8) * HOUR, parameter, required, HOUR)

    def _nominate(self, day: Day, energies: list[float]) -> None:
        plant = self.plant
        for period, mwh in zip(day.periods, energies, strict=True):
            nominated = min(round(2 * mwh * self.random.uniform(0.94, 1.08)), plant.capacity)
            scheduled = min(nominated, max(round(2 * mwh), plant.firm))
            self.files.add(forms.NOMINATIONS, plant.unit, period.text, nominated)
            self.files.add(forms.EX_POST_SCHEDULE, plant.unit, period.text, scheduled)

    def _instruct(self, when: Instant, code: str, mw: int | str = "", notice: int = 2 * MINUTE) -> None:
        self.files.add(forms.INSTRUCTIONS, self.plant.unit, utc_text(when - notice), utc_text(when), code, mw)

    def _declare_available(self, when: Instant, megawatts: int, notice: int, reason: str = "") -> None:
        self.available = megawatts
        self._declare(when, "availability", megawatts, notice, reason)

    def _declare(self, when: Instant, parameter: str, value: int, notice: int, reason: str = "") -> None:
        times = (utc_text(when - notice), utc_text(when))
        self.files.add(forms.DECLARATIONS, self.plant.unit, *times, parameter, value, reason)

    def _sample(self, begin: Instant, end: Instant, step: int) -> None:
        for time in range(begin, end + step, step):
            self.files.add(
                forms.OUTPUT_SAMPLES, self.plant.unit, utc_text(time), f"{self.output.at(time):z.1f}"
            )
