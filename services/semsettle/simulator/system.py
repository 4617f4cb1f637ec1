"""What every unit shares: the day's weather, load, price, frequency and exchange rate."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from math import cos, exp, pi
from random import Random
from typing import NamedTuple

from semsettle.charges.imbalance.inputs import REGIME
from semsettle.market.periods import IRELAND, Instant, Span, periods, utc_text
from semsettle.market.rulebook import built_in
from semsettle.simulator import forms
from semsettle.simulator.folder import Files


class Period(NamedTuple):
    """`hour` is by the Irish clock. `load`, `wind` and `sun` lie between 0 and 1."""

    start: Instant
    text: str
    hour: float
    load: float
    wind: float
    sun: float
    price: float
    hz: float

    @property
    def call(self) -> float:
        """How hard the dispatchable units are needed, from 0 to 1."""
        return within(1.25 * self.load - 0.35 * self.wind, 0, 1)


class Day(NamedTuple):
    """In today's market, `ahead` has the periods as they were forecast, at the day-ahead price."""

    number: int
    date: date
    periods: Sequence[Period]
    eur_gbp: float
    part_b: bool
    ahead: Sequence[Period] = ()


def within(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


def in_todays_market(day: date) -> bool:
    return built_in().on(day)[REGIME] == "part_b"


def system_days(span: Span, seed: int) -> Iterator[Day]:
    random = Random(f"{seed} system")
    wind, eur_gbp = 0.4, 0.84
    for number, day in enumerate(span.days()):
        winter = cos(2 * pi * (day.timetuple().tm_yday - 5) / 365)
        # A gale in the small hours, when little is wanted, is what sends the price below zero.
        gale = number == 1 or random.random() < 0.06
        breeze, cloud = 1.0 if gale else random.uniform(0.1, 0.6), random.uniform(0.3, 1)
        today = []
        for start in periods(day):
            clock = datetime.fromtimestamp(start, IRELAND)
            hour = clock.hour + clock.minute / 60
            wind = within(wind + 0.2 * (breeze - wind) + random.gauss(0, 0.025), 0.05, 0.97)
            load = _load(hour) * (0.9 + 0.1 * winter) * (0.88 if day.weekday() >= 5 else 1)
            sun = max(1 - ((hour - 13) / (6.2 - 2.3 * winter)) ** 2, 0) * (0.65 - 0.3 * winter) * cloud
            price = 42 + 45 * load + 70 * load**6 - 28 * wind + random.gauss(0, 3)
            if gale and 3 <= hour < 5:
                price = -random.uniform(1, 25)
            hz = round(random.gauss(50, 0.015), 3)
            today.append(Period(start, utc_text(start), hour, load, wind, sun, price, hz))
        eur_gbp += 0.02 * (0.84 - eur_gbp) + random.gauss(0, 0.003)
        yield Day(number, day, today, eur_gbp, in_todays_market(day))


def publish(files: Files, day: Day) -> None:
    files.extend(forms.PRICES, (f"{period.text},{period.price:z.2f}\n" for period in day.periods))
    files.extend(forms.FREQUENCY, (f"{period.text},{period.hz:.3f}\n" for period in day.periods))
    files.add(forms.EXCHANGE_RATES, day.date, f"{day.eur_gbp:.4f}")


def _load(hour: float) -> float:
    def peak(at: float, width: float) -> float:
        return exp(-(((hour - at) / width) ** 2))

    return min(0.18 + 0.55 * peak(11.5, 4.2) + 0.62 * peak(18, 2.2) + 0.25 * peak(21.5, 2.2), 1)
