"""The sheet on which a workbook says what its figures are of."""

from collections.abc import Collection

from semsettle.market.periods import ALL_TIME, Span
from semsettle.market.tables import Table

POSITION = "None: this is the provisional position, which changes as facts arrive"
FILES = "None: these are provisional figures, settled from files"
TIMES = (
    "Times",
    "Irish time. In the hour that repeats when the clocks go back, text with the offset from UTC.",
)


def about_sheet(run: str, days: Span, *only: Collection[str] | None) -> Table:
    """`only` has the accounts, units and so on to which the figures were narrowed."""
    rows = [("Run", run), ("Days", "all" if days == ALL_TIME else str(days))]
    if names := narrowed_to(*only):
        rows.append(("Only", names))
    return Table("About", ("item", "value"), [*rows, TIMES])


def narrowed_to(*only: Collection[str] | None) -> str:
    return ", ".join(name for names in only for name in sorted(names or ()))
