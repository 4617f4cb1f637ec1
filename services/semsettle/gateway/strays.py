"""Tables that lie among the inputs and are not facts: our own output, and a workbook's notes and pivots."""

import re

from semsettle.gateway.grids import Grid
from semsettle.gateway.inference import Shape, shape_of
from semsettle.gateway.recognition import VOCABULARY

_OUR_OUTPUT = (
    ("account", "charge", "currency"),
    ("unit", "charge", "start", "status"),
    ("charge", "lines", "amount"),
    ("account", "currency", "balance"),
    ("file", "kind", "facts", "units"),
    ("kind", "required", "optional"),
    ("status", "lines", "note"),
    ("account", "lines", "amount"),
    ("status", "cause", "periods"),
    ("identity", "values", "version"),
    ("verdict", "currency"),
    ("new", "changed", "same", "outranked"),
    ("counted", "file", "row", "fact"),
    ("run", "state", "issued"),
    ("part", "name", "value", "source"),
    ("part", "name", "count", "detail"),
    ("exante", "charges", "total", "status"),
    ("constraintmwh", "curtailmentmwh", "lostmwh"),
    ("account", "verdict", "certificatedue"),
    ("published", "compared", "notworkedout"),
    ("daysasked", "dayssettled"),
    ("operator", "ringfencedreceipts"),
)
_PIVOT = re.compile(r"(?:row|column)labels|(?:sum|count|average|min|max)of.+|grandtotal")
_ASIDE = re.compile(
    r"\b(?:notes?|read ?me|cover|pivot|summary|chart|change ?log)\d*\b"
    r"|^(?:about|info|contents|(?:version )?history|versions|look ?ups?|legend|key|checks?|totals?)$",
    re.IGNORECASE,
)
_FEWEST_NAMES_OF_A_FORM = 3
_RULE = "───"


def is_our_output(grid: Grid) -> bool:
    """As CSV, JSON or a workbook, or drawn as text."""
    if any(set(columns).issubset(grid.names) for columns in _OUR_OUTPUT):
        return True
    top = next(grid.pieces()).frame.to_series(0).head(60) if grid.header else ()
    return any(cell.strip().startswith(_RULE) for cell in (*grid.header, *top))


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
