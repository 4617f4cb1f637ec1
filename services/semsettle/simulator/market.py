"""Writes a whole invented market, a day at a time. One seed always gives the same bytes."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Protocol

from semsettle.market.errors import SemsettleError
from semsettle.market.periods import EARLIEST, LATEST, MOST_DAYS, Span, checked_span, tariff_year
from semsettle.simulator import fleet, forms, today
from semsettle.simulator.chp import ChpGenerator, ChpSupplier
from semsettle.simulator.dispatched import DispatchedUnit
from semsettle.simulator.fleet import Plant
from semsettle.simulator.folder import Files, simulated_files
from semsettle.simulator.published import PublishedUnit
from semsettle.simulator.system import Day, in_todays_market, publish, system_days
from semsettle.simulator.variable import VariableUnit

FIRST_DAY = date(2012, 1, 8)
MOST_UNITS = 100_000

_FIRST_YEAR_WITHOUT_RATE = 2010
_MOST_DEMAND_MW = 100_000


class _Unit(Protocol):
    def run(self, day: Day) -> None: ...


_BEHAVIOUR: dict[str, Callable[[Files, Plant], _Unit]] = {
    **dict.fromkeys(("thermal", "hydro", "storage"), DispatchedUnit),
    **dict.fromkeys(("wind", "solar"), VariableUnit),
    "chp_supplier": ChpSupplier,
    "chp_generator": ChpGenerator,
}


def write_market(
    folder: str | PathLike[str],
    *,
    units: int,
    days: int,
    seed: int,
    first_day: date = FIRST_DAY,
    published: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Path]:
    """Returns the files written. `published` gives dispatch quantities and meter reads, and no events.

    Otherwise the first day chooses between the papers' market and today's.
    """
    span = _checked(units, days, first_day)
    with simulated_files(Path(folder)) as files:
        if in_todays_market(first_day) and not published:
            files.extend(forms.RULES, [today.WARNING])
            unit_days = today.run(files, span, units, seed)
        else:
            unit_days = _run(files, span, units, seed, published)
        if not published:
            _fix_exchange_rates(files, span)
        for done, _ in enumerate(unit_days, 1):
            progress(done, units * days)
    return [Path(folder, name) for name in sorted(files.streams)]


def _run(files: Files, span: Span, units: int, seed: int, published: bool) -> Iterator[None]:
    """Yields after each unit's day."""
    plants = list(fleet.fleet(units, seed, fleet.ROTA_WITHOUT_CHP if published else fleet.ROTA))
    metered = [plant for plant in plants if not plant.role.kind.startswith("chp")]
    for plant in plants:
        (fleet.register_plainly if published else fleet.register)(files, plant, span.first)
    for plant in metered:
        fleet.state_losses(files, plant, span.first)
    plain = partial(PublishedUnit, notifies=in_todays_market(span.first))
    running = [
        plain(files, plant) if published else _BEHAVIOUR[plant.role.kind](files, plant) for plant in plants
    ]
    for day in system_days(span, seed):
        publish(files, day)
        if not (published or day.part_b):
            _state_demand(files, day, plants)
        for plant in metered if day.number % 7 == 0 else ():
            fleet.offer(files, plant, day.date)
        for unit in running:
            unit.run(day)
            yield


def _checked(units: int, days: int, first_day: date) -> Span:
    if not 1 <= units <= MOST_UNITS:
        raise SemsettleError(f"a market has from 1 to {MOST_UNITS:,} units, not {units:,}")
    if not 1 <= days <= MOST_DAYS:
        raise SemsettleError(f"a market runs for 1 to {MOST_DAYS:,} days, not {days:,}")
    if first_day <= EARLIEST:
        raise SemsettleError(f"the first day must be after {EARLIEST}: its instructions are issued before it")
    span = checked_span(first_day, date.fromordinal(min(first_day, LATEST).toordinal() + days - 1))
    if span.last == LATEST:
        raise SemsettleError(f"the last day must be before {LATEST}: its notifications end after it")
    return span


def _state_demand(files: Files, day: Day, plants: Sequence[Plant]) -> None:
    """The demand on the units that nominate, low enough that they can meet it with one of them tripped."""
    thermal = [plant.capacity for plant in plants if plant.role.kind == "thermal"]
    peak = min(0.7 * (sum(thermal) - max(thermal)), _MOST_DEMAND_MW)
    files.extend(
        forms.DEMAND, (f"{period.text},{peak * (0.4 + 0.6 * period.call):.0f}\n" for period in day.periods)
    )


def _fix_exchange_rates(files: Files, span: Span) -> None:
    """The rulebook has no rate after 2009/10, and without one Northern Ireland's system charges pend."""
    first, last = map(tariff_year, span)
    for year in range(max(first, _FIRST_YEAR_WITHOUT_RATE), last + 1):
        files.extend(forms.RULES, [forms.invented_rate("osc.exchange_rate", year, 0.86)])
