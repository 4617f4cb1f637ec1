"""Values that cannot have been meant: beyond capacity, for a whole hour, or a read hiding another."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property, partial
from itertools import islice, product
from typing import Any

from semsettle.app.surveying.findings import Findings, stamp_in, stamp_of
from semsettle.gateway.recipes import is_period
from semsettle.market import kinds, versions
from semsettle.market.batches import Batch
from semsettle.market.facts import MeterRead, Registration
from semsettle.market.index import FactIndex
from semsettle.market.periods import ALL_TIME, HOUR, PERIOD, PERIOD_HOURS, utc_text
from semsettle.market.series_lists import greatest_size
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts

_FAR_BEYOND = Decimal("1.5")
"""Times the capacity. MW taken for MWh gives twice it."""
_STORED_DAYS_CHECKED = 7
_FEWEST_HOURS = 12
_WITHIN_CAPACITY = ("firm_mw", "min_gen_mw")
_NOT_ONE_UNITS = (kinds.CHP_SUPPLY, kinds.CHP_RECONCILIATION, kinds.CHP_GENERATION)


class Sizes:
    """For one unit. `registered` is what the command gives of its register."""

    def __init__(self, findings: Findings, index: FactIndex, unit: str, registered: Sequence[Batch]) -> None:
        self._findings = findings
        self._index = index
        self._unit = unit
        self._registered = registered

    def see(self, series: kinds.Series[Any], arrived: Sequence[Batch], stored: Sequence[Batch]) -> None:
        if series is kinds.REGISTER:
            self._check_register(arrived)
            self._check_stored_reads()
        for column in _sized_columns(series):
            for batch in arrived:
                self._check(batch, column)
        if is_period(series.kind.columns[0].domain):
            self._check_hours(arrived)
        if series is kinds.METER_READ and any(
            15 in own.columns.get("minutes", ()) for own in (*arrived, *stored)
        ):
            self._check_quarters(arrived, stored)

    @cached_property
    def _register(self) -> Timeline[Registration]:
        stored = self._index.batches(self._unit, kinds.REGISTER.key, ALL_TIME)
        rows = versions.current(kinds.REGISTER, [*stored, *self._registered])
        return Timeline((row.valid_from, row) for row in rows)

    def _check(self, batch: Batch, column: str) -> None:
        capacities = [capacity for row in self._register.values if (capacity := _capacity(row))]
        values, hours = batch.columns.get(column), PERIOD_HOURS if column.endswith("mwh") else 1
        if not capacities or not values or greatest_size(values) <= _FAR_BEYOND * min(capacities) * hours:
            return
        for row, time, value in zip(batch.rows, batch.columns[batch.kind.time], values, strict=True):
            capacity = _capacity(self._register.at(time))
            if value and capacity and abs(Decimal(value)) > _FAR_BEYOND * capacity * hours:
                self._findings.warn(
                    "beyond", batch.source, row, partial(self._beyond, column, value, capacity)
                )

    def _beyond(self, column: str, value: str, capacity: Decimal) -> str:
        most = f", or {capacity * PERIOD_HOURS:,f} MWh in a half hour" if column.endswith("mwh") else ""
        return (
            f"{column} {value} is far beyond the capacity of {self._unit}, {capacity:,f} MW{most}: "
            "is it in another measure, such as kW, kWh or MW?"
        )

    def _check_hours(self, arrived: Sequence[Batch]) -> None:
        for batch in (own for own in arrived if not any(own.withdrawn)):
            starts = batch.columns[batch.kind.time]
            if not any(start % HOUR for start in starts) and len(set(starts)) >= _FEWEST_HOURS:
                text = "every row starts on the hour, but was read as a half hour: an hour needs two rows"
                self._findings.warn("hourly", batch.source, batch.rows[0], partial(str, text), len(starts))

    def _check_register(self, arrived: Sequence[Batch]) -> None:
        for batch, column in product(arrived, _WITHIN_CAPACITY):
            given = (batch.columns.get(name, ()) for name in (column, "capacity_mw"))
            for row, value, capacity in zip(batch.rows, *given, strict=False):
                if value and capacity and Decimal(value) > Decimal(capacity):
                    text = f"{column} {value} of {self._unit} is above its capacity_mw, {capacity}"
                    self._findings.warn(f"{column} above", batch.source, row, partial(str, text))

    def _check_stored_reads(self) -> None:
        """A register can come after the reads, or be the one that is wrong."""
        days = UnitFacts(self._index, self._unit).before(kinds.METER_READ, ALL_TIME.last)
        places = {
            time: (batch.source, row)
            for batch in self._registered
            for time, row in zip(batch.columns["valid_from"], batch.rows, strict=True)
        }
        for read in (read for reads in islice(days, _STORED_DAYS_CHECKED) for read in reads):
            row = self._register.at(read.start)
            most = _FAR_BEYOND * _capacity(row) * PERIOD_HOURS
            if row and row.valid_from in places and 0 < most < abs(read.metered_mwh):
                text = (
                    f"{self._unit} has a capacity of {_capacity(row):,f} MW, but a stored read "
                    f"far beyond it: {read.metered_mwh:f} MWh at {utc_text(read.start)}"
                )
                self._findings.warn("too small", *places[row.valid_from], partial(str, text))
                return

    def _check_quarters(self, arrived: Sequence[Batch], stored: Sequence[Batch]) -> None:
        stamps, histories = (
            set(map(stamp_of, arrived)),
            versions.histories(kinds.METER_READ, [*stored, *arrived]),
        )
        reads = {start: own[-1] for start, own in histories.items() if not own[-1].origin.withdrawn}
        for start, whole in reads.items():
            if whole.fact.minutes == 30 and (quarter := reads.get(start + PERIOD // 2)):
                text = (
                    f"the read of {self._unit} at {_placed(whole)} is for the whole half hour, so it hides "
                    f"the quarter-hour read at {_placed(quarter)}; if it is a quarter, give it `minutes` = 15"
                )
                for origin in [own.origin for own in (whole, quarter) if stamp_in(own.origin) in stamps][:1]:
                    self._findings.warn("hidden read", origin.source, origin.row, partial(str, text))


def _placed(read: versions.Version[MeterRead]) -> str:
    return f"{utc_text(read.fact.start)} ({read.origin.source}, row {read.origin.row})"


def _sized_columns(series: kinds.Series[Any]) -> list[str]:
    if series in (kinds.AVAILABILITY, kinds.DECLARATION.part("min_gen")):
        return ["value"]
    if not series.kind.opens_day or series.kind in _NOT_ONE_UNITS:
        return []
    return [column.name for column in series.kind.columns if column.name.endswith(("mw", "mwh"))]


def _capacity(row: Registration | None) -> Decimal:
    """In either direction; 0 if it is not known."""
    sizes = (row.capacity_mw, row.mec_mw, row.pumping_mw) if row and (row.capacity_mw or row.mec_mw) else ()
    return max(filter(None, sizes), default=Decimal(0))
