"""Tables that lie among the inputs and are not facts: our own output, and a workbook's notes and pivots."""

import re

from semsettle.gateway.grids import Grid
from semsettle.gateway.inference import Shape, shape_of
from semsettle.gateway.own_output import has_our_columns
from semsettle.gateway.recognition import VOCABULARY

_PIVOT = re.compile(r"(?:row|column)labels|(?:sum|count|average|min|max)of.+|grandtotal")
_ASIDE = re.compile(
    r"\b(?:notes?|read ?me|cover|pivot|summary|chart|change ?log)\d*\b"
    r"|^(?:about|info|contents|(?:version )?history|versions|look ?ups?|legend|key|checks?|totals?)$",
    re.IGNORECASE,
)
_FEWEST_NAMES_OF_A_FORM = 3


def is_our_output(grid: Grid) -> bool:
    """As CSV, JSON or a workbook, or drawn as text."""
    return grid.drawn or has_our_columns(grid.names)


def is_an_aside(grid: Grid) -> bool:
    """Whether a sheet that no form fits is plainly about the data, and is not more of it."""
    if any(map(_PIVOT.fullmatch, grid.names)) or _ASIDE.search(grid.sheet.replace("_", " ")):
        return True
    if grid.late_header or len(VOCABULARY.intersection(grid.names)) >= _FEWEST_NAMES_OF_A_FORM:
        return False
    shapes = (shape_of(grid, column) for column in grid.header if column)
    return not any(shape in (Shape.MOMENT, Shape.DATE) for shape in shapes) or _is_a_list_of_items(grid)


def _is_a_list_of_items(grid: Grid) -> bool:
    """As `Prepared by`, `Date` and `Version`, each with its value beside it."""
    labels = next(grid.pieces()).frame.to_series(0)
    return (
        len(grid.header) == 2 and labels.str.contains(r"^[^\d]*$").all() and not labels.is_duplicated().any()
    )
