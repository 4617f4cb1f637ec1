"""SEMO's reports, by their columns. Their times are UTC with no suffix."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from semsettle.gateway import times
from semsettle.gateway.cells import Cells, Gap
from semsettle.gateway.drafts import Draft
from semsettle.gateway.headers import plain
from semsettle.gateway.layouts import DATE, TEXT, TIME, Layout
from semsettle.gateway.pieces import filled
from semsettle.gateway.refusals import refusal
from semsettle.market import kinds
from semsettle.market.columns import Domain
from semsettle.market.facts import JURISDICTIONS
from semsettle.market.kinds import Kind
from semsettle.market.periods import EARLIEST, MINUTE, day_of, day_start

EXPORT_CAP = 5000
"""A website export stops at this many rows, and does not say so."""

SIGNS_OF_SEMO = ("TradeDate", "DeliveryDate", "ResourceName", "ParticipantName", "StartTime", "DPuG_ID")

UNIT = "ResourceName"
_SUB_CODE = "InstructionCombinationCode"
_WIND_CODES = ("LOCL", "LCLO", "CURL", "CRLO")
_CODES_WITH_MW = ("MWOF", "LOCL", "CURL", "WIND")
_LISTED = {"participant": "ParticipantName", "jurisdiction": "Jurisdiction", "kind": "FuelType"}
# SYNC CONDENSER is left out: it neither generates nor stores energy, so no kind fits it.
_KINDS_BY_FUEL = {
    **dict.fromkeys(("gas", "coal", "oil", "peat", "biomass", "multifuel"), "thermal"),
    **dict.fromkeys(("distillate", "distiillate"), "thermal"),
    **dict.fromkeys(("battery", "batterystorage", "pumpstorage", "pumpedstorage"), "storage"),
    **{kind: kind for kind in ("wind", "solar", "hydro")},
}

_OTHER_NAMES = {
    "BM-038": "BM-037",
    "PUB_DailyDispatchInstrD1": "BM-037",
    "PUB_DailyFinalPhysicalNotifications": "BM-023",
    "PUB_DailyMeterDataD1": "BM-086",
    "PUB_AvgOutturnAvail": "BM-101",
    "PUB_5MinImbalPrc": "BM-025",
    "PUB_30MinAvgImbalPrc": "BM-026",
    "PUB_DailyUnitData": "BM-091",
}

_Refine = Callable[[Cells, Draft], Iterable[Draft]]


def report_called(name: str) -> Layout | None:
    """By its number, or by the dataset name in its XML."""
    return next((layout for layout in SEMO_REPORTS if layout.title == _OTHER_NAMES.get(name, name)), None)


def _report(
    title: str,
    kind: Kind[Any],
    headers: Mapping[str, str],
    refine: _Refine,
    *,
    required: Mapping[str, Domain] | None = None,
    optional: Mapping[str, Domain] | None = None,
    bound: Sequence[str] = (),
) -> Layout:
    """`headers` gives the report's column for each of the fact's."""
    domains = {headers[column.name]: column.domain for column in kind.columns if column.name in headers}
    optional = {**(optional or {}), "PublishTime": TIME}
    if not kind.market_wide:
        domains = {UNIT: TEXT, **domains}
        optional |= dict.fromkeys(_LISTED.values(), TEXT)
    needed = {header: domain for header, domain in domains.items() if header not in optional}
    drafts = partial(_drafts, kind, headers, refine)
    return Layout(
        title,
        {**needed, **(required or {})},
        optional,
        drafts,
        bound=bound,
        from_semo=True,
        unit="" if kind.market_wide else UNIT,
        whole_units=not kind.market_wide,
    )


def _drafts(kind: Kind[Any], headers: Mapping[str, str], refine: _Refine, cells: Cells) -> Iterator[Draft]:
    unit = {} if kind.market_wide else {"unit": cells[UNIT]}
    columns = {name: cells[header] for name, header in headers.items()}
    recorded = _published(cells)
    frame = pl.DataFrame({"row": cells.rows, **unit, **columns, "recorded": recorded})
    yield from refine(cells, Draft(kind, frame, {"unit": UNIT, **headers}))
    if not kind.market_wide:
        yield _listings(cells, columns[kind.time], recorded)


def _published(cells: Cells) -> pl.Series:
    try:
        whole = times.microseconds(cells.grid.published, utc=True) if cells.grid.published else None
    except ValueError as error:
        raise refusal(cells.grid.name, str(error), column="PublishTime") from None
    if "PublishTime" in cells:
        return cells.parsed("PublishTime", partial(times.microseconds, utc=True), pl.Int64, whole)
    return filled(whole, len(cells.rows), pl.Int64)


def _with_values(cells: Cells, draft: Draft, header: str, valued: pl.Series) -> Draft:
    """A row without its value is no fact. It is never a zero."""
    if valued.all():
        cells.gaps[header] = Gap(0, 0)
        return draft
    empty = draft.frame["row"].filter(~valued)
    cells.gaps[header] = Gap(len(empty), empty[0])
    return draft.keeping(valued)


def _values(cells: Cells, draft: Draft) -> Iterator[Draft]:
    name = draft.kind.columns[1].name
    yield _with_values(cells, draft, draft.headers[name], draft.frame[name] != "")


def _every_row(cells: Cells, draft: Draft) -> Iterator[Draft]:
    yield draft


def _meter_reads(cells: Cells, draft: Draft) -> Iterator[Draft]:
    return _values(cells, draft.having(from_semo=pl.lit(value=True)))


def _instructions(cells: Cells, draft: Draft) -> Iterator[Draft]:
    codes, sub_codes = draft.frame["code"], cells[_SUB_CODE].str.to_uppercase()
    codes = sub_codes.zip_with((codes == "WIND") & sub_codes.is_in(_WIND_CODES), codes)
    operating_modes = ("GOOP_" + sub_codes).replace({"GOOP_": "GOOP", "GOOP_PUMP": "PUMP"})
    codes = operating_modes.zip_with(codes == "GOOP", codes)
    valued = (draft.frame["mw"] != "") | ~codes.is_in(_CODES_WITH_MW)
    yield _with_values(cells, draft.having(code=codes), draft.headers["mw"], valued)


def _declarations(cells: Cells, draft: Draft) -> Iterator[Draft]:
    for parameter, header in (
        ("availability", "OutturnAvailability"),
        ("min_gen", "OutturnMinimumStableGen"),
    ):
        declared = draft.having(parameter=pl.lit(parameter), value=cells[header])
        declared = replace(declared, headers={**draft.headers, "value": header})
        yield _with_values(cells, declared, header, cells[header] != "")


def _notifications(cells: Cells, draft: Draft) -> Iterator[Draft]:
    # An end at :59 seconds is the last second covered. Taken as it is, it would leave a hole in the plan.
    end = pl.col("end")
    draft = draft.having(end=end + (end % MINUTE == MINUTE - 1))
    for name in ("start_mw", "end_mw"):
        draft = _with_values(cells, draft, draft.headers[name], draft.frame[name] != "")
    # A step has the same start as the line after it, which it must not replace.
    lasting = (draft.frame["start"] != draft.frame["end"]).fill_null(value=True)
    yield _with_values(cells, draft, "duration", lasting)


def _exchange_rates(cells: Cells, draft: Draft) -> Iterator[Draft]:
    pairs = zip(cells["FromCurrency"], cells["ToCurrency"], strict=True)
    wanted = []
    for row, (source, target) in zip(cells.rows, pairs, strict=True):
        wanted.append((source.upper(), target.upper()) == ("E", "P"))
        for header, currency in (("FromCurrency", source), ("ToCurrency", target)):
            if currency.upper() not in ("E", "P"):
                cells.refuse(row, header, f"{currency[:40]!r} is not E or P")
    return _values(cells, draft.keeping(pl.Series(wanted, dtype=pl.Boolean)))


def _unit_data(cells: Cells) -> Iterator[Draft]:
    yield _listings(cells, cells["TradeDate"].fill_null(day_start(EARLIEST)), _published(cells))


def _listings(cells: Cells, instants: pl.Series, recorded: pl.Series) -> Draft:
    """What the last row of each unit and day says of the unit."""
    midnights = {instant: day_start(day_of(instant)) for instant in instants.unique().drop_nulls().to_list()}
    dates = instants.replace_strict(midnights, default=None, return_dtype=pl.Int64)
    rows = pl.DataFrame({"row": cells.rows, "unit": cells[UNIT], "date": dates, "recorded": recorded}).lazy()
    said = [
        rows.with_columns(attribute=pl.lit(attribute), value=_listed_values(cells, attribute))
        .filter(pl.col("value") != "", pl.col("date").is_not_null())
        .unique(["unit", "date"], keep="last")
        for attribute in _LISTED
    ]
    frame = pl.concat(said).sort("row", "attribute").collect()
    return Draft(kinds.LISTING, frame, {"unit": UNIT, "value": "ParticipantName", **_LISTED})


def _listed_values(cells: Cells, attribute: str) -> pl.Series:
    header = _LISTED[attribute]
    if attribute in _LISTED_VALUE:
        return cells.parsed(header, _LISTED_VALUE[attribute], pl.String)
    return cells[header]


def _jurisdiction(text: str) -> str:
    if text.upper() not in JURISDICTIONS:
        raise ValueError(f"{text[:40]!r} is not one of {', '.join(JURISDICTIONS)}")
    return text.upper()


def _unit_kind(fuel: str) -> str | None:
    return _KINDS_BY_FUEL.get(plain(fuel))


_LISTED_VALUE: dict[str, Callable[[str], str | None]] = {"jurisdiction": _jurisdiction, "kind": _unit_kind}
_MW = kinds.INSTRUCTION.columns[-1].domain
_DECLARED = kinds.DECLARATION.columns[3].domain

SEMO_REPORTS = (
    _report(
        "BM-037",
        kinds.INSTRUCTION,
        {"effective": "EffTime", "issued": "InstrIssueTime", "code": "InstructionCode"}
        | {"mw": "DispatchInstructionMW"},
        _instructions,
        optional={_SUB_CODE: TEXT},
    ),
    _report(
        "BM-160",
        kinds.INSTRUCTION,
        {"effective": "InstructionTimeStamp", "issued": "InstructionIssueTime", "code": "InstructionCode"}
        | {"mw": "DispatchInstruction"},
        _instructions,
        optional={_SUB_CODE: TEXT, "DispatchInstruction": _MW},
    ),
    _report(
        "BM-086",
        kinds.METER_READ,
        {"start": "StartTime", "metered_mwh": "MeteredMW"},
        _meter_reads,
        # Were a period's last row skipped alone, an early row would count, and those are often 0.
        bound=(UNIT, "StartTime"),
    ),
    _report(
        "BM-096", kinds.DISPATCH_QUANTITY, {"start": "StartTime", "dispatch_mwh": "DispatchQuantity"}, _values
    ),
    _report(
        "BM-101",
        kinds.AVERAGE_AVAILABILITY,
        {"start": "StartTime", "availability_mw": "AvgOutturnAvail"},
        _values,
    ),
    _report(
        "BM-107",
        kinds.DECLARATION,
        {"effective": "EffectiveTime", "issued": "IssueTime"},
        _declarations,
        required={"OutturnAvailability": _DECLARED},
        optional={"OutturnMinimumStableGen": _DECLARED},
    ),
    _report(
        "BM-023",
        kinds.NOTIFICATION,
        {"start": "StartTime", "end": "EndTime", "start_mw": "StartMW", "end_mw": "EndMW"},
        _notifications,
    ),
    _report("BM-026", kinds.PRICE, {"start": "StartTime", "price": "ImbalanceSettlementPrice"}, _values),
    _report(
        "BM-025",
        kinds.FIVE_MINUTE_PRICE,
        {"start": "StartTime", "imbalance_price": "ImbalancePrice", "backup_price": "MarketBackupPrice"},
        _every_row,
    ),
    _report("BM-089", kinds.FREQUENCY, {"start": "StartTime", "hz": "AverageFrequency"}, _values),
    _report(
        "BM-084",
        kinds.EXCHANGE_RATE,
        {"date": "TradeDate", "eur_gbp": "ExchangeRate"},
        _exchange_rates,
        required={"FromCurrency": TEXT, "ToCurrency": TEXT},
    ),
    Layout(
        "BM-091",
        required={UNIT: TEXT, "ParticipantName": TEXT, "Jurisdiction": TEXT},
        optional={"FuelType": TEXT, "TradeDate": DATE, "PublishTime": TIME},
        drafts=_unit_data,
        # Reports of other things name the unit's participant too.
        unless=("StartTime", "EndTime", "EffTime", "EffectiveTime", "InstructionCode", "MeteredMW"),
        from_semo=True,
        unit=UNIT,
        whole_units=True,
    ),
)
