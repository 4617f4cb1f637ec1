"""A rulebook overlay written as a table, with an entry to a row. It is kept as TOML."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from semsettle.gateway.cells import Cells
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.formats import TomlText
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.own_output import has_our_columns
from semsettle.gateway.refusals import capped, refusal
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.templates import TARIFF_COLUMNS, TARIFF_REMINDERS, TARIFF_REQUIRED
from semsettle.gateway.typed_days import typed_day
from semsettle.market.columns import Domain, Form
from semsettle.market.definitions import LARGEST, Definition
from semsettle.market.errors import Fault, InputError
from semsettle.market.rulebook import Entry, EntryError, built_in, toml_of

_DAY = Domain(Form.TIME, midnight=True)
_DOMAINS = {
    **dict.fromkeys(TARIFF_COLUMNS, Domain(Form.TEXT)),
    "from": _DAY,
    "until": _DAY,
    "value": Domain(Form.NUMBER, -LARGEST, LARGEST),
}
_SWITCH = {"true": True, "yes": True, "false": False, "no": False}
_MOST_ROWS = 1000
_BLANK = "is a table of tariffs in which no `value` has been filled in"


def is_tariff_table(grid: Grid) -> bool:
    """Declarations have a parameter and a value too, but theirs belong to a unit."""
    if "parameter" not in grid.names or has_our_columns(grid.names):
        return False
    if "unit" not in grid.names and {"from", "value"} <= {*grid.names}:
        return True
    top = next(grid.pieces()).column(grid.names.index("parameter")).head(_MOST_ROWS)
    return any(cell.strip().lower() in built_in().definitions for cell in top.to_list())


def tariff_overlay(grid: Grid, remarks: Remarks, *, named: bool) -> TomlText | None:
    """None, with a notice, for a blank form that only lay in a folder or among other sheets."""
    _check_columns(grid, remarks)
    conventions = Conventions(grid, _DOMAINS)
    remarks.notices.extend(conventions.check_date_order())
    entries: dict[tuple[str, date], tuple[int, Entry]] = {}
    faults: list[Fault] = []
    unfilled = []
    for piece in grid.pieces():
        cells = Cells(conventions, piece)
        for row, written in _rows(cells):
            if not written["value"]:
                unfilled.append(row)
                continue
            try:
                entry = _entry(written, conventions)
                first, same = entries.setdefault((entry.parameter, entry.start), (row, entry))
                if same != entry:
                    raise EntryError("from", f"row {first} also gives {entry.parameter} from {entry.start}")
            except EntryError as error:
                cells.refuse(row, error.key, str(error))
        faults += cells.faults
    if faults:
        raise InputError(capped(faults))
    if not entries:
        if named:
            raise refusal(grid.name, _BLANK)
        remarks.note(grid.name, f"skipped: it {_BLANK}")
        return None
    if unfilled:
        remarks.note(
            grid.name, f"rows with no value change nothing: {len(unfilled)}, first row {unfilled[0]}"
        )
    return TomlText(grid.name, grid.digest, toml_of([entry for _, entry in entries.values()]))


def _check_columns(grid: Grid, remarks: Remarks) -> None:
    if missing := [header for header in TARIFF_REQUIRED if header not in grid.names]:
        raise refusal(grid.name, f"is a table of tariffs, but lacks `{missing[0]}`", grid.header_row)
    if grid.height > _MOST_ROWS:
        raise refusal(grid.name, f"a table of tariffs may have at most {_MOST_ROWS:,} rows")
    expected = {"", *TARIFF_COLUMNS, *map(plain, TARIFF_REMINDERS)}
    for header in grid.header:
        # It could be a misnamed `until`, without which an entry would have no end.
        if plain(header) not in expected:
            cause = f"was ignored; a table of tariffs has {', '.join(TARIFF_COLUMNS)}"
            remarks.warn(grid.name, cause, grid.header_row, header)


def _rows(cells: Cells) -> Iterator[tuple[int, dict[str, str]]]:
    columns = (cells.objects(header, str) for header in TARIFF_COLUMNS)
    for row, *texts in zip(cells.rows.to_list(), *columns, strict=True):
        yield row, {header: text or "" for header, text in zip(TARIFF_COLUMNS, texts, strict=True)}


def _entry(written: dict[str, str], conventions: Conventions) -> Entry:
    name = written["parameter"].lower()
    definition = built_in().definition(name)
    readers: dict[str, Callable[[str], Any]] = {
        "from": typed_day,
        "until": typed_day,
        "value": lambda text: _value(definition, text, conventions),
        "basis": str.lower,
        "citation": str,
    }
    if not written["from"]:
        raise EntryError("from", "is empty: give the first day, such as 2025-10-01")
    table = {}
    for key, reader in readers.items():
        try:
            if written[key]:
                table[key] = reader(written[key])
        except ValueError as error:
            raise EntryError(key, str(error)) from None
    return Entry.of(name, definition, table, conventions.grid.name)


def _value(definition: Definition, text: str, conventions: Conventions) -> Any:
    if definition.type is Decimal:
        return Decimal(conventions.number("EUR/MWh", text))
    if definition.type is bool:
        return _SWITCH.get(text.lower(), text)
    if definition.type is tuple:
        return text.replace(",", " ").replace(";", " ").split()
    return typed_day(text) if definition.type is date else text
