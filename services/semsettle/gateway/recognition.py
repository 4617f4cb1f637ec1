"""Which layouts a table has. Only its columns decide, never its name."""

import re
from dataclasses import replace
from difflib import SequenceMatcher, get_close_matches
from itertools import chain, islice

import polars as pl

from semsettle.gateway.auction_results import AUCTION_RESULTS
from semsettle.gateway.grids import Grid
from semsettle.gateway.headers import plain
from semsettle.gateway.layouts import Layout
from semsettle.gateway.meter_download import METER_DOWNLOAD
from semsettle.gateway.own_forms import OWN_FORMS
from semsettle.gateway.pieces import ROW, Piece
from semsettle.gateway.refusals import refusal
from semsettle.gateway.semo_reports import SEMO_REPORTS, SIGNS_OF_SEMO, report_called

LAYOUTS = (*OWN_FORMS.values(), *SEMO_REPORTS, METER_DOWNLOAD)
VOCABULARY = frozenset(map(plain, (*SIGNS_OF_SEMO, *(name for layout in LAYOUTS for name in layout.domains))))

_SEMO_SIGNS = frozenset(map(plain, SIGNS_OF_SEMO))
_LOOKALIKE_REPORTS = (("imbalanceprice", "imbalancecost"), ("meteredflow", "residualcapacity"))
"""The half-hourly cost view is no damaged BM-025, nor the interconnectors' flows a damaged BM-086."""
_NEAR = 0.8
_FIGURES = re.compile(r"[-+]?\d[-\d.,:/ TZ+]*")


def completed(grid: Grid) -> Grid:
    """XML and JSON leave out a value that is missing, so a short report can lack a whole column."""
    layout = report_called(grid.report)
    if layout is None or any(known.fits(grid.names) for known in SEMO_REPORTS):
        return grid
    absent = [header for header in layout.missing(grid.names) if not near_miss(grid, header)]
    blanks = [pl.lit("").alias(str(len(grid.header) + index)) for index in range(len(absent))]
    frames = (piece.frame.with_columns(blanks).select(pl.exclude(ROW), ROW) for piece in grid.pieces())
    return replace(grid, header=[*grid.header, *absent], stored=[Piece(frame) for frame in frames])


def layouts_of(grid: Grid, notices: list[str], *, named: bool) -> list[Layout]:
    """None, with a notice, for a table that is plainly not meant for us. Any other unknown is refused.

    A file that the user `named` was meant for us. One that lay in a folder may be only a note.
    """
    if grid.report == AUCTION_RESULTS.title:
        return [AUCTION_RESULTS]
    if found := [layout for layout in LAYOUTS if layout.fits(grid.names)]:
        _check_prices(grid, found)
        notices += _unread_columns(grid, found)
        return found
    if not grid.header and not grid.height:
        notices.append(f"{grid.name}: has no rows")
    elif _is_another_report(grid):
        notices.append(f"{grid.name}: skipped: {grid.report or 'this SEMO report'} is not used in settlement")
    elif not named and _is_prose(grid):
        notices.append(f"{grid.name}: skipped: it is not a table of facts")
    else:
        nearest = max(LAYOUTS, key=lambda layout: _likeness(grid, layout))
        raise refusal(grid.name, _unknown(grid, nearest), grid.header_row)
    return []


def near_miss(grid: Grid, header: str, taken: frozenset[str] = VOCABULARY) -> str | None:
    """The file's column, not one of those `taken`, that was probably meant to be `header`."""
    wanted = plain(header)
    for spelling, name in zip(grid.header, grid.names, strict=True):
        if name and name not in taken:
            shorter, longer = sorted((name, wanted), key=len)
            begins = len(shorter) > 3 and longer.startswith(shorter)
            if begins or get_close_matches(wanted, [name], cutoff=_NEAR):
                return spelling
    return None


def _check_prices(grid: Grid, found: list[Layout]) -> None:
    """A file of either price report can be one row on the half hour, which would pass for the other's."""
    stated = report_called(grid.report)
    if stated and {stated.title, found[0].title} == {"BM-025", "BM-026"}:
        raise refusal(grid.name, f"is named {grid.report}, but has the columns of {found[0].title}")


def _unread_columns(grid: Grid, layouts: list[Layout]) -> list[str]:
    notices = []
    if len(layouts) > 1:
        notices.append(f"{grid.name}: read as {' and as '.join(layout.title for layout in layouts)}")
    read = frozenset(plain(header) for layout in layouts for header in layout.domains)
    unread = [
        header for header, name in zip(grid.header, grid.names, strict=True) if name and name not in read
    ]
    for header in dict.fromkeys(header for layout in layouts for header in layout.optional):
        if (
            plain(header) not in grid.names
            and (near := near_miss(grid, header, read | _SEMO_SIGNS)) in unread
        ):
            notices.append(f"{grid.name}: column `{near}` was ignored; did you mean `{header}`?")
            unread.remove(near)
    if unread and not any(layout.from_semo for layout in layouts):
        notices.append(f"{grid.name}: ignored {_listed(unread)}, which {layouts[0].title} does not have")
    return notices


def _likeness(grid: Grid, layout: Layout) -> tuple[float, float]:
    own = frozenset(map(plain, layout.domains))
    missing = layout.missing(grid.names)
    score = len(layout.required) - sum(0.2 if near_miss(grid, header, own) else 1 for header in missing)
    spelling = SequenceMatcher(None, "".join(grid.names)[:500], plain("".join(layout.required))).ratio()
    return score - 0.1 * len(missing), spelling


def _is_another_report(grid: Grid) -> bool:
    """SEMO's, and without a column that would make it a damaged copy of a report that we use."""
    if any(set(columns).issubset(grid.names) for columns in _LOOKALIKE_REPORTS):
        return True
    if not grid.report and len(_SEMO_SIGNS.intersection(grid.names)) < 2:
        return False
    for layout in SEMO_REPORTS:
        missing = layout.missing(grid.names)
        telling = [header for header in layout.required if plain(header) not in _SEMO_SIGNS]
        has_its_values = layout.title != "BM-091" and not set(telling) & set(missing)
        if missing and (has_its_values or all(near_miss(grid, header) for header in missing)):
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


def _unknown(grid: Grid, nearest: Layout) -> str:
    own = frozenset(map(plain, nearest.domains))
    lacks = [
        f"`{header}`" + (f" (is it `{near}`?)" if (near := near_miss(grid, header, own)) else "")
        for header in nearest.missing(grid.names)
    ]
    barred = [header for header in nearest.unless if plain(header) in grid.names]
    difference = f"this lacks {', '.join(lacks)}" if lacks else f"that form cannot have {_listed(barred)}"
    return (
        f"the header ({_listed(list(grid.header))}) is not a known form. "
        f"The nearest is {nearest.title} ({','.join(nearest.required)}), but {difference}"
    )


def _listed(headers: list[str]) -> str:
    shown = [f"`{''.join(filter(str.isprintable, header[:40]))}`" for header in headers[:12]]
    return ", ".join(shown) + (", ..." if len(headers) > len(shown) else "")
