"""Files in, one bill out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from semsettle.gateway import limits
from semsettle.gateway.bills import columns, operator_xml
from semsettle.gateway.bills.bill import Bill
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.bills.lines import lines_of
from semsettle.gateway.bills.sums import FILE, remark_on_repeats, without_copies
from semsettle.gateway.formats import Opener, Part
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.mappings.fitting import fits_none, reads_sheet, serving, why_unfit
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.mappings.parsing import is_a_mapping, parse_mapping
from semsettle.gateway.mappings.reshaping import mapped
from semsettle.gateway.misfits import listed
from semsettle.gateway.paths import Given, files_of
from semsettle.gateway.recipes import Recipe, headers_read
from semsettle.gateway.refusals import capped, printable, refusal
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.retelling import retell, warn_of_formulas
from semsettle.gateway.samples import Sample, sample_of
from semsettle.gateway.strays import is_an_aside, is_our_output
from semsettle.market.errors import Fault, InputError, SemsettleError
from semsettle.market.periods import MINUTE


class UnknownBillError(InputError):
    """Tables that a mapping might make a bill of. `samples` has the top of each."""

    def __init__(self, faults: Sequence[Fault], samples: Sequence[Sample]) -> None:
        super().__init__(faults)
        self.samples = samples


class _Table(NamedTuple):
    """With a `mapping`, the recipes are its own."""

    grid: Grid
    mapping: TableMapping | None
    recipes: dict[str, Recipe]

    @property
    def lacking(self) -> list[str]:
        return [] if self.mapping else [header for header in BILL.required if header not in self.recipes]


def read_bill(
    files: Sequence[Given], *, mapping: TableMapping | None = None, saved: Sequence[TableMapping] = ()
) -> Bill:
    """`mapping` serves the tables that it fits, and must fit one. The `saved` are found by header.

    Raises UnknownBillError for a layout that needs a mapping, and InputError for any other fault.
    """
    if mapping and mapping.form is not BILL:
        raise refusal(mapping.source, f'is a mapping for {mapping.form.title}: a bill\'s has kind = "bill"')
    remarks = Remarks()
    saved = [each for each in saved if each.form is BILL]
    grids, brought = _opened(files, [*filter(None, [mapping]), *saved], remarks)
    tables = [_table(grid, mapping, brought, saved) for grid in _current(grids, remarks)]
    tables = list(_wanted(tables, remarks))
    if mapping and not any(table.mapping and table.mapping.text == mapping.text for table in tables):
        unfit = [(grid.name, why_unfit(grid, columns.completed(grid, mapping))) for grid in grids]
        raise InputError([fits_none(mapping, unfit)])
    if unknown := [table for table in tables if table.lacking]:
        raise UnknownBillError(capped(list(map(_unknown, unknown))), [sample_of(t.grid) for t in unknown])
    if not tables:
        raise SemsettleError("there is no bill to read: no file holds a table")
    return _bill(tables, remarks)


def _opened(
    files: Sequence[Given], mappings: Sequence[TableMapping], remarks: Remarks
) -> tuple[list[Grid], list[TableMapping]]:
    """The tables, and the bills' mappings that lie among them."""
    named = (name for mapping in mappings for name in (*mapping.columns, *mapping.header))
    vocabulary = columns.HEADER_WORDS.union(filter(None, map(plain, named)))
    grids, brought = list[Grid](), list[TableMapping]()
    for content, *_ in _parts(files, vocabulary, remarks):
        if isinstance(content, InputError):
            raise content
        name = printable(content.name)
        if isinstance(content, Grid):
            grids.append(replace(content, name=name))
            if sum(grid.height for grid in grids) > limits.MOST_BILL_ROWS:
                raise refusal(name, f"the bill {limits.too_many_rows(limits.MOST_BILL_ROWS)}")
        elif is_a_mapping(content.text) and (mapping := parse_mapping(content.text, name)).form is BILL:
            brought.append(mapping)
        else:
            raise refusal(name, "is neither a bill nor a bill's mapping")
    return grids, brought


def _parts(files: Sequence[Given], vocabulary: frozenset[str], remarks: Remarks) -> Iterator[Part]:
    for file in files_of(files, remarks.notices, []):
        opener = Opener(
            vocabulary,
            remarks,
            piece_bytes=limits.PIECE_BYTES,
            most_rows=limits.MOST_BILL_ROWS,
            read_xml=partial(operator_xml.operator_grid, remarks),
        )
        with file.opened() as content:
            yield from opener.parts(printable(file.name), content, named=file.named)


def _current(grids: Sequence[Grid], remarks: Remarks) -> Iterator[Grid]:
    """Without those whose amounts would be counted twice."""
    replaced = operator_xml.replaced_copies([grid.name for grid in grids])
    seen: dict[tuple[str, str], Grid] = {}
    for grid in grids:
        if grid.name in replaced:
            remarks.note(grid.name, f"skipped: its day was published again, in {replaced[grid.name]}")
        elif (first := seen.setdefault((grid.digest, grid.sheet), grid)) is not grid:
            remarks.note(grid.name, f"skipped: it has the same content as {first.name}")
        else:
            yield grid


def _table(
    grid: Grid, asked: TableMapping | None, brought: Sequence[TableMapping], saved: Sequence[TableMapping]
) -> _Table:
    if asked and not why_unfit(grid, mapping := columns.completed(grid, asked)):
        return _Table(grid, mapping, {})
    found = serving(grid, *([columns.completed(grid, each) for each in some] for some in (brought, saved)))
    return _Table(grid, found, {} if found else columns.usual_recipes(grid))


def _wanted(tables: Sequence[_Table], remarks: Remarks) -> Iterator[_Table]:
    """Beside a bill, a workbook or a folder may hold a cover, notes and summaries."""
    known = [table for table in tables if not table.lacking]
    mappings = [table.mapping for table in known if table.mapping and table.grid.sheet]
    for table in tables:
        grid = table.grid
        if not table.mapping and (barring := [each for each in mappings if not reads_sheet(each, grid)]):
            remarks.note(
                grid.name, f"skipped: it is not one of the sheets of the mapping `{barring[0].name}`"
            )
        elif not (table.lacking and known and _is_about_the_bill(grid)):
            yield table
        elif grid.height <= limits.MOST_ROWS_OF_NOTES:
            remarks.note(grid.name, "skipped: it is notes or a summary, not a bill's lines")
        else:
            remarks.warn(grid.name, f"skipped, though it has {grid.height:,} rows: it seems to be a summary")


def _is_about_the_bill(grid: Grid) -> bool:
    return len(grid.header) < 2 or (bool(grid.sheet) and (is_our_output(grid) or is_an_aside(grid)))


def _unknown(table: _Table) -> Fault:
    grid = table.grid
    advice = ". Hide this sheet to leave it out" if grid.sheet else ""
    cause = (
        f"the header ({listed(list(grid.header))}) lacks a bill's {listed(table.lacking)}: "
        f"say which column is which in a mapping (`semsettle template bill`){advice}"
    )
    return Fault(grid.name, cause, grid.header_row)


def _bill(tables: Sequence[_Table], remarks: Remarks) -> Bill:
    frames, faults = [], list[Fault]()
    for index, table in enumerate(tables):
        try:
            frames.append(_lines(table, remarks).with_columns(pl.lit(index).alias(FILE)))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(capped(faults))
    lines, names = pl.concat(frames), [table.grid.name for table in tables]
    remark_on_repeats(lines, names, remarks)
    notices, warnings = (list(dict.fromkeys(said)) for said in (remarks.notices, remarks.warnings))
    mappings = [table.mapping for table in tables if table.mapping]
    return Bill(
        names, lines.select(list(BILL.domains)), notices, warnings, sample_of(tables[0].grid), mappings
    )


def _lines(table: _Table, remarks: Remarks) -> pl.DataFrame:
    grid, mapping, recipes = table
    if mapping:
        if mapping.saved and BILL.fits(grid.names):
            cause = f"has our own header, but the saved mapping `{mapping.name}` changes how it is read"
            remarks.warn(grid.name, cause, grid.header_row)
        grid, layout = mapped(grid, mapping, remarks)
    else:
        layout = replace(BILL, recipes=recipes)
        _remark_on_columns(grid, recipes, remarks)
    warn_of_formulas(grid, layout, remarks)
    lines = lines_of(grid, layout.recipes, remarks)
    if grid.report == operator_xml.REPORT:
        lines = without_copies(grid.name, lines, remarks)
    return lines.with_columns(pl.col("start") + mapping.shift_minutes * MINUTE) if mapping else lines


def _remark_on_columns(grid: Grid, recipes: dict[str, Recipe], remarks: Remarks) -> None:
    as_named = all(recipe.is_plain and plain(recipe.column) == header for header, recipe in recipes.items())
    if not as_named and grid.report != operator_xml.REPORT:
        retell(grid, replace(BILL, recipes=recipes), remarks)
    if unread := [column for column in grid.header if plain(column) and column not in headers_read(recipes)]:
        remarks.note(grid.name, f"ignored {listed(unread)}")
