"""An invented market of today's kind: units trade ahead and notify their plans, and suppliers buy."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from math import sin
from random import Random

from semsettle.market.periods import LATEST, ONE_DAY, Span, days_of_tariff_year, tariff_year
from semsettle.market.rulebook import built_in
from semsettle.simulator import fleet, forms
from semsettle.simulator.fleet import (
    ASSETLESS,
    BASELOAD,
    HYDRO,
    SOLAR,
    STORAGE,
    SUPPLIER,
    TWO_SHIFT,
    WIND,
    Place,
    Plant,
)
from semsettle.simulator.folder import Files
from semsettle.simulator.system import Day, publish, system_days, within
from semsettle.simulator.traders import AssetlessUnit, Farm, NotifyingUnit, Supplier

WARNING = "# Invented rates for a simulated market. Never settle a real one with them.\n"

_ROTA = (
    *(Place(BASELOAD), Place(WIND), Place(SUPPLIER), Place(TWO_SHIFT, firm_share=0.5)),
    *(Place(BASELOAD, "NI"), Place(WIND, "NI", firm_share=0), Place(STORAGE), Place(SUPPLIER, "NI")),
    *(Place(HYDRO), Place(SOLAR), Place(ASSETLESS), Place(WIND, firm_share=0.5)),
)
_DEARNESS = 1.8
"""Today's prices over those of the papers' market."""

_INVENTED_RATES = {
    "tariffs.imperfections": 17.5,
    "tariffs.residual_error": 1.25,
    "tariffs.currency_cost": 0.02,
    "tariffs.market_operator": 0.7,
    "capacity.supplier_charge": 22.5,
    "capacity.socialisation": 0.03,
}


def run(files: Files, span: Span, units: int, seed: int) -> Iterator[None]:
    """Yields after each unit's day."""
    plants = list(fleet.fleet(units, seed, _ROTA))
    _invent_rates(files, span)
    running = [_enter(files, plant, span) for plant in plants]
    forecasting = Random(f"{seed} forecasts")
    for day in system_days(span, seed):
        day = _with_forecast(day, forecasting)
        publish(files, day)
        if day.date == span.last:
            # The last hour belongs to the next trading day.
            files.add(forms.EXCHANGE_RATES, day.date + ONE_DAY, f"{day.eur_gbp:.4f}")
        for plant, run_day in zip(plants, running, strict=True):
            if plant.role.cost:
                fleet.offer(files, plant, day.date, _DEARNESS)
            run_day(day)
            yield


def _enter(files: Files, plant: Plant, span: Span) -> Callable[[Day], None]:
    """Writes what stands for the unit throughout, and returns what it does each day."""
    _register(files, plant, span.first)
    if plant.role in (SUPPLIER, ASSETLESS):
        return (Supplier if plant.role is SUPPLIER else AssetlessUnit)(files, plant).run
    loss_factor = fleet.state_losses(files, plant, span.first)
    if plant.role in (WIND, SOLAR):
        return Farm(files, plant, loss_factor).run
    _award(files, plant, span)
    return NotifyingUnit(files, plant, loss_factor).run


def _register(files: Files, plant: Plant, since: date) -> None:
    role = plant.role
    cells = dict(zip(forms.REGISTER.columns, fleet.register_row(plant, since), strict=True))
    if role in (SUPPLIER, ASSETLESS):
        cells["capacity_mw"] = ""
    else:
        cells["firm_mw"] = plant.firm
    if role is SUPPLIER:
        cells["non_interval_share"] = f"{plant.random.uniform(0.3, 0.7):.2f}"
    if role in (WIND, SOLAR):
        cells["contract_price"] = f"{plant.random.uniform(72, 105):.2f}"
    files.add(forms.TODAYS_REGISTER, *(cells.get(column, "") for column in forms.TODAYS_REGISTER.columns))


def _award(files: Files, plant: Plant, span: Span) -> None:
    """An award for each tariff year. The first baseload unit trades some of it away for two days."""
    pounds = 0.86 if plant.jurisdiction == "NI" else 1
    for year in _years(span):
        days = [min(day, LATEST) for day in days_of_tariff_year(year)]
        price = f"{plant.random.uniform(44_000, 88_000) * pounds:.2f}"
        files.add(forms.AWARDS, plant.unit, f"T-4 of {year}", *days, f"{0.85 * plant.capacity:.3f}", price)
    if plant.showcase and plant.role is BASELOAD:
        days = [min(span.first + timedelta(later), span.last) for later in (4, 5)]
        files.add(forms.AWARDS, plant.unit, "Secondary trade", *days, -50, "60000.00")


def _invent_rates(files: Files, span: Span) -> None:
    """For every tariff year up to the last that is built in, since an overlay hides the later entries."""
    for name, value in _INVENTED_RATES.items():
        last = max([span.last, *(entry.start for entry in built_in().entries[name])])
        for year in _years(Span(span.first, last)):
            files.extend(forms.RULES, [forms.invented_rate(name, year, value)])


def _years(span: Span) -> Sequence[int]:
    return range(tariff_year(span.first), tariff_year(span.last) + 1)


def _with_forecast(day: Day, random: Random) -> Day:
    """The day at today's prices, and as the day-ahead auction saw it: a little wrong, and never negative."""
    periods = [period._replace(price=period.price * _DEARNESS) for period in day.periods]
    error, phase = random.uniform(0.03, 0.12), random.uniform(0, 24)
    ahead = []
    for period in periods:
        missed = error * sin((period.hour + phase) / 4)
        wind, load = within(period.wind + missed, 0.05, 0.97), period.load * (1 - missed / 4)
        price = _DEARNESS * (42 + 45 * load + 55 * load**6 - 28 * wind)
        ahead.append(period._replace(wind=wind, sun=period.sun * (1 + missed), load=load, price=price))
    return day._replace(periods=periods, ahead=ahead)
