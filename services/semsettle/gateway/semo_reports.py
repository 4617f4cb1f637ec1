"""SEMO's reports, by their columns. Their times are UTC with no suffix."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

from semsettle.gateway import times
from semsettle.gateway.cells import Cells
from semsettle.gateway.grids import plain, refusal
from semsettle.gateway.layouts import DATE, TEXT, TIME, Draft, Layout
from semsettle.market import kinds
from semsettle.market.columns import Domain
from semsettle.market.facts import JURISDICTIONS
from semsettle.market.kinds import Kind
from semsettle.market.periods import EARLIEST, day_of, day_start

EXPORT_CAP = 5000
"""A website export stops at this many rows, and does not say so."""

SIGNS_OF_SEMO = ("TradeDate", "DeliveryDate", "ResourceName", "ParticipantName", "StartTime", "DPuG_ID")

UNIT = "ResourceName"
_SUB_CODE = "InstructionCombinationCode"
_WIND_CODES = ("LOCL", "LCLO", "CURL", "CRLO")
_CODES_WITH_MW = ("MWOF", "LOCL", "CURL", "WIND")
_LISTED = {"participant": "ParticipantName", "jurisdiction": "Jurisdiction", "kind": "FuelType"}
_KINDS_BY_FUEL = {
    **dict.fromkeys(("gas", "coal", "oil", "peat", "distillate", "biomass", "multifuel"), "thermal"),
    **dict.fromkeys(("battery", "batterystorage", "pumpstorage", "pumpedstorage"), "storage"),
    **{kind: kind for kind in ("wind", "solar", "hydro")},
}

_OTHER_NAMES = {
    "BM-038": "BM-037",
    "PUB_DailyDispatchInstrD1": "BM-037",
    "PUB_DailyMeterDataD1": "BM-086",
    "PUB_AvgOutturnAvail": "BM-101",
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
    return Layout(title, {**needed, **(required or {})}, optional, drafts, bound=bound, from_semo=True)


def _drafts(kind: Kind[Any], headers: Mapping[str, str], refine: _Refine, cells: Cells) -> Iterator[Draft]:
    draft = Draft(
        kind,
        units=() if kind.market_wide else cells[UNIT],
        rows=cells.grid.rows,
        columns={name: cells[header] for name, header in headers.items()},
        headers={"unit": UNIT, **headers},
        recorded=_published(cells),
    )
    yield from refine(cells, draft)
    if not kind.market_wide:
        yield _listings(cells, draft.columns[kind.time], draft.recorded)


def _published(cells: Cells) -> Sequence[int | None]:
    try:
        whole = times.microseconds(cells.grid.published, utc=True) if cells.grid.published else None
    except ValueError as error:
        raise refusal(cells.grid.name, str(error), column="PublishTime") from None
    if "PublishTime" in cells:
        return cells.parsed("PublishTime", partial(times.microseconds, utc=True), whole)
    return [whole] * len(cells.grid.rows) if whole else ()


def _with_values(cells: Cells, draft: Draft, header: str, valued: Sequence[object]) -> Draft:
    """A row without its value is no fact. It is never a zero."""
    if all(valued):
        return draft
    refused = {fault.row for fault in cells.faults}
    empty = [row for row, value in zip(draft.rows, valued, strict=True) if not value and row not in refused]
    if len(empty) == 1:
        cells.notice(f"row {empty[0]} has no {cells.spelling(header)}, so it gives no fact")
    elif empty:
        count = f"{len(empty):,} rows, from row {empty[0]},"
        cells.notice(f"{count} have no {cells.spelling(header)}, so they give no fact")
    return draft.keeping(valued)


def _values(cells: Cells, draft: Draft) -> Iterator[Draft]:
    name = draft.kind.columns[1].name
    yield _with_values(cells, draft, draft.headers[name], draft.columns[name])


def _meter_reads(cells: Cells, draft: Draft) -> Iterator[Draft]:
    return _values(cells, replace(draft, columns={**draft.columns, "from_semo": [True] * len(draft.rows)}))


def _instructions(cells: Cells, draft: Draft) -> Iterator[Draft]:
    codes = [
        sub_code.upper() if code == "WIND" and sub_code.upper() in _WIND_CODES else code
        for code, sub_code in zip(draft.columns["code"], cells[_SUB_CODE], strict=True)
    ]
    valued = [mw or code not in _CODES_WITH_MW for code, mw in zip(codes, draft.columns["mw"], strict=True)]
    draft = replace(draft, columns={**draft.columns, "code": codes})
    yield _with_values(cells, draft, draft.headers["mw"], valued)


def _declarations(cells: Cells, draft: Draft) -> Iterator[Draft]:
    for parameter, header in (
        ("availability", "OutturnAvailability"),
        ("min_gen", "OutturnMinimumStableGen"),
    ):
        columns = {**draft.columns, "parameter": [parameter] * len(draft.rows), "value": cells[header]}
        declared = replace(draft, columns=columns, headers={**draft.headers, "value": header})
        yield _with_values(cells, declared, header, cells[header])


def _exchange_rates(cells: Cells, draft: Draft) -> Iterator[Draft]:
    pairs = zip(cells["FromCurrency"], cells["ToCurrency"], strict=True)
    wanted = []
    for row, (source, target) in zip(draft.rows, pairs, strict=True):
        wanted.append((source.upper(), target.upper()) == ("E", "P"))
        for header, currency in (("FromCurrency", source), ("ToCurrency", target)):
            if currency.upper() not in ("E", "P"):
                cells.refuse(row, header, f"{currency[:40]!r} is not E or P")
    return _values(cells, draft.keeping(wanted))


def _unit_data(cells: Cells) -> Iterator[Draft]:
    undated = day_start(EARLIEST)
    yield _listings(cells, [date or undated for date in cells["TradeDate"]], _published(cells))


def _listings(cells: Cells, instants: Sequence[int | None], recorded: Sequence[int | None]) -> Draft:
    """What the last row of each unit and day says of the unit."""
    midnights = {instant: instant and day_start(day_of(instant)) for instant in set(instants)}
    unit_days = list(zip(cells[UNIT], map(midnights.__getitem__, instants), strict=True))
    found: list[tuple[int, str, str]] = []
    for attribute, header in _LISTED.items():
        if header in cells:
            values = (
                cells.parsed(header, _LISTED_VALUE[attribute])
                if attribute in _LISTED_VALUE
                else cells[header]
            )
            last = dict(compress(zip(unit_days, range(len(values)), strict=True), values))
            found += ((index, attribute, values[index]) for (_, day), index in last.items() if day)
    found.sort()
    return Draft(
        kinds.LISTING,
        units=[unit_days[index][0] for index, _, _ in found],
        rows=[cells.grid.rows[index] for index, _, _ in found],
        columns={
            "date": [unit_days[index][1] for index, _, _ in found],
            "attribute": [attribute for _, attribute, _ in found],
            "value": [value for _, _, value in found],
        },
        headers={"unit": UNIT, "value": "ParticipantName", **_LISTED},
        recorded=recorded and [recorded[index] for index, _, _ in found],
    )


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
    _report("BM-026", kinds.PRICE, {"start": "StartTime", "price": "ImbalanceSettlementPrice"}, _values),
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
    ),
)
