"""Which layouts a table has. Only its columns decide, never its name."""

import re
from dataclasses import replace
from itertools import chain, islice

import polars as pl

from semsettle.gateway import spellings
from semsettle.gateway.auction_results import AUCTION_RESULTS
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.headings import heading
from semsettle.gateway.inference import inferred, refined, unit_column
from semsettle.gateway.layouts import Layout
from semsettle.gateway.meter_download import METER_DOWNLOAD
from semsettle.gateway.misfits import hint, listed, near_miss, why_unknown
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.pieces import ROW, Piece
from semsettle.gateway.recipes import headers_read
from semsettle.gateway.refusals import refusal
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.retelling import retell
from semsettle.gateway.semo_reports import SEMO_REPORTS, SIGNS_OF_SEMO, report_called
from semsettle.gateway.unread import why_it_matters
from semsettle.market.errors import Fault, InputError

LAYOUTS = (*OWN_FORMS.values(), *SEMO_REPORTS, METER_DOWNLOAD)
VOCABULARY = frozenset(map(plain, (*SIGNS_OF_SEMO, *(name for layout in LAYOUTS for name in layout.domains))))
HEADER_WORDS = VOCABULARY | spellings.HEADER_WORDS

_SEMO_SIGNS = frozenset(map(plain, SIGNS_OF_SEMO))
_LOOKALIKE_REPORTS = (("imbalanceprice", "imbalancecost"), ("meteredflow", "residualcapacity"))
"""The half-hourly cost view is no damaged BM-025, nor the interconnectors' flows a damaged BM-086."""
_FIGURES = re.compile(r"[-+]?\d[-\d.,:/ TZ+]*")


class UnknownTableError(InputError):
    """A table that no layout fits, and that a mapping might."""


def completed(grid: Grid) -> Grid:
    """XML and JSON leave out a value that is missing, so a short report can lack a whole column."""
    layout = report_called(grid.report)
    if layout is None or any(known.fits(grid.names) for known in SEMO_REPORTS):
        return grid
    absent = [header for header in layout.missing(grid.names) if not near_miss(grid, header, VOCABULARY)]
    blanks = [pl.lit("").alias(str(len(grid.header) + index)) for index in range(len(absent))]
    frames = (piece.frame.with_columns(blanks).select(pl.exclude(ROW), ROW) for piece in grid.pieces())
    return replace(grid, header=[*grid.header, *absent], stored=[Piece(frame) for frame in frames])


def known_layouts(grid: Grid) -> list[Layout]:
    """Those whose columns the table has, or else those that its header gives in other words."""
    if grid.report == AUCTION_RESULTS.title:
        return [AUCTION_RESULTS]
    if found := [layout for layout in LAYOUTS if layout.fits(grid.names)]:
        return [refined(grid, layout) if layout in OWN_FORMS.values() else layout for layout in found]
    return [] if _is_spelt_as_semo_does(grid) else inferred(grid)


def layouts_of(grid: Grid, remarks: Remarks, *, named: bool) -> list[Layout]:
    """None, with a notice, for a table that is plainly not meant for us. Any other unknown is refused.

    A file that the user `named` was meant for us. One that lay in a folder may be only a note.
    """
    if found := known_layouts(grid):
        _check_prices(grid, found)
        _remark_on_reading(grid, found, remarks)
        _remark_on_unread_columns(grid, found, remarks)
        return found
    if not grid.header and not grid.height:
        remarks.note(grid.name, "has no rows")
    elif _is_another_report(grid):
        remarks.note(grid.name, f"skipped: {grid.report or 'this SEMO report'} is not used in settlement")
    elif not named and _is_prose(grid) and not grid.late_header:
        remarks.note(grid.name, "skipped: it is not a table of facts")
    else:
        advice = ". Hide this sheet to leave it out" if grid.sheet and not named else ""
        row = None if grid.late_header else grid.header_row
        raise UnknownTableError([Fault(grid.name, why_unknown(grid, LAYOUTS) + advice, row)])
    return []


def _check_prices(grid: Grid, found: list[Layout]) -> None:
    """A file of either price report can be one row on the half hour, which would pass for the other's."""
    stated = report_called(grid.report)
    if stated and {stated.title, found[0].title} == {"BM-025", "BM-026"}:
        raise refusal(grid.name, f"is named {grid.report}, but has the columns of {found[0].title}")


def _remark_on_reading(grid: Grid, layouts: list[Layout], remarks: Remarks) -> None:
    for layout in layouts:
        if layout.recipes:
            retell(grid, layout, remarks)
    if layouts[0].recipes and len(_SEMO_SIGNS.intersection(grid.names)) > 1:
        if not any(recipe.zone for recipe in layouts[0].recipes.values()):
            cause = "has SEMO's names for its columns, but its times were read as Irish: SEMO's are UTC"
            remarks.warn(grid.name, cause, grid.header_row)
    elif layouts[0].title == "BM-086" and "(" in (metered := grid.header[grid.names.index("meteredmw")]):
        remarks.warn(grid.name, "was read as in SEMO's report BM-086: MWh, at UTC", grid.header_row, metered)


def _remark_on_unread_columns(grid: Grid, layouts: list[Layout], remarks: Remarks) -> None:
    if len(layouts) > 1:
        remarks.note(grid.name, f"read as {' and as '.join(layout.title for layout in layouts)}")
    read = frozenset(
        plain(header) for layout in layouts for header in headers_read(layout.recipes) or layout.domains
    )
    unread = [
        header for header, name in zip(grid.header, grid.names, strict=True) if name and name not in read
    ]
    for header in dict.fromkeys(header for layout in layouts for header in layout.optional):
        if (
            plain(header) not in grid.names
            and not any(header in layout.recipes for layout in layouts)
            and (near := near_miss(grid, header, read | _SEMO_SIGNS)) in unread
        ):
            advice = hint(near, header).replace(f"is it `{near}`", f"did you mean `{header}`")
            remarks.warn(grid.name, f"column `{near}` was ignored; {advice}", grid.header_row)
            unread.remove(near)
    if any(layout.from_semo for layout in layouts):
        return
    for column in unread:
        if why := next(filter(None, (why_it_matters(grid, layout, column) for layout in layouts)), ""):
            remarks.warn(grid.name, f"was ignored, {why}", grid.header_row, column)
    if unread:
        remarks.note(grid.name, f"ignored {listed(unread)}, which {layouts[0].title} does not have")


def _is_spelt_as_semo_does(grid: Grid) -> bool:
    """SEMO's times are UTC and say nothing of it, so its other reports must not pass for an analyst's."""
    signs = set(grid.header).intersection(SIGNS_OF_SEMO)
    of_the_market = {"StartTime", "EndTime"}.issubset(grid.header) and not unit_column(grid)
    return bool(grid.report) or len(signs) > 1 or of_the_market


def _is_another_report(grid: Grid) -> bool:
    """SEMO's, and without a column that would make it a damaged copy of a report that we use."""
    if any(set(columns).issubset(grid.names) for columns in _LOOKALIKE_REPORTS):
        return True
    if not _is_spelt_as_semo_does(grid) and len(_SEMO_SIGNS.intersection(grid.names)) < 2:
        return False
    if not grid.report and any(heading(column).measure and "(" in column for column in grid.header):
        return False
    if not grid.report and "TradeDate" not in grid.header and inferred(grid):
        return False
    for layout in SEMO_REPORTS:
        missing = layout.missing(grid.names)
        telling = [header for header in layout.required if plain(header) not in _SEMO_SIGNS]
        has_its_values = layout.title != "BM-091" and not set(telling) & set(missing)
        if missing and (has_its_values or all(near_miss(grid, header, VOCABULARY) for header in missing)):
            return False
        if len(telling) > 2 and len(missing) == 1:
            return False
    return True


def _is_prose(grid: Grid) -> bool:
    if len(VOCABULARY.intersection(grid.names)) > 1 and grid.delimiter != "|":
        return False
    rows = chain.from_iterable(piece.frame.drop(ROW).iter_rows() for piece in grid.pieces())
    cells = (cell.strip() for row in islice(rows, 200) for cell in row)
    return len(grid.header) < 2 or not any(map(_FIGURES.fullmatch, cells))
