"""A table as a file. The address of its page asks for one with `download=lines.csv`, or `.xlsx`."""

from collections.abc import Iterable, Sequence

from fastapi import Request, Response

from semsettle.app.queries.permissions import MOST_LINES_AT_ONCE
from semsettle.charges.catalogue import CHARGES
from semsettle.market.errors import NotFoundError
from semsettle.market.lines import OK
from semsettle.market.tables import Table, status_of
from semsettle.reports.about import TIMES
from semsettle.web.console.links import chips
from semsettle.web.console.tables.arranging import Arranged
from semsettle.web.console.tables.columns import Column, Kind, Record
from semsettle.web.console.tables.panel import Panel
from semsettle.web.console.tables.rows import Cells, Listed, TooLongError
from semsettle.web.downloads import download

_TITLE = "charge_title"


def file_of(request: Request, panels: Iterable[Panel], about: Table | None) -> Response:
    """`about` begins a workbook's last sheet."""
    name, _, format = (wanted := request.query_params["download"]).rpartition(".")
    panel = next((own for own in panels if own.name == name), None)
    if panel is None or format not in ("csv", "xlsx"):
        raise NotFoundError(f"this page has no file {wanted[:60]!r}")
    table = Arranged(panel, request.query_params)
    marked = isinstance(table.rows, Listed) and table.rows.has_marks()
    if format == "csv":
        return download(name, "csv", [_table(panel.title, panel.columns, table.every(), marked=marked)])
    if (table.count or 0) > MOST_LINES_AT_ONCE:
        raise TooLongError(MOST_LINES_AT_ONCE, "made a workbook")
    sheets = [_table(panel.title, _with_names(panel.columns), table.every(), marked=marked)]
    if table.totals:
        summed = [Column("currency"), *(column for column in panel.columns if column.summed)]
        sheets.append(_table("Totals", summed, table.totals, marked=True))
    filters = [(f"Filter: {chip.label}", chip.value) for chip in chips(request) if chip.heeded]
    if table.sought:
        filters.append(("Filter: rows with", table.sought))
    sheets.append(Table("About", ("item", "value"), [*(about.rows if about else [TIMES]), *filters]))
    return download(name, "xlsx", sheets)


def _with_names(columns: Sequence[Column]) -> list[Column]:
    """Each followed by what the page shows beside it."""
    found, names = [], {column.name for column in columns}
    for column in columns:
        beside = _TITLE if column.kind is Kind.CHARGE else column.detail
        found += [column, Column(beside)] if beside and beside not in names else [column]
    return found


def _table(title: str, columns: Sequence[Column], records: Iterable[Record], *, marked: bool) -> Table:
    """A file cannot mark a figure, so one that is `marked` says in a last column which are doubtful."""
    names = [column.name for column in columns]

    def cells(record: Record) -> Cells:
        charge = CHARGES.get(record.get("charge", ""))
        own = [charge.title if charge and name == _TITLE else record.get(name, "") for name in names]
        if not marked:
            return own
        doubts = ((name, status_of(cell)) for name, cell in zip(names, own, strict=True))
        return [*own, "; ".join(f"{name} is {status}" for name, status in doubts if status != OK)]

    numbers = [column.name for column in columns if column.numeric]
    return Table(title, [*names, "doubts"] if marked else names, map(cells, records), numbers)
