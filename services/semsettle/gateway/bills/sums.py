"""A bill's rows of totals, which are left out, and its rows of one line, which add up."""

from collections.abc import Sequence
from decimal import Decimal
from math import isqrt

import polars as pl

from semsettle.gateway import limits
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.pieces import ROW
from semsettle.gateway.refusals import refusal
from semsettle.gateway.remarks import Remarks
from semsettle.gateway.totals import TOTAL_LABEL, TOTAL_NAME
from semsettle.market.money import amount_text

IS_TOTAL = "is_total"
FILE = "file"

_LINE = ("unit", "charge", "start", "currency", "account")
_HALF_A_CENT = Decimal("0.005")


def is_a_total(conventions: Conventions) -> pl.Expr:
    """Total for a unit or a charge, such a word and no time, or nothing but an amount."""

    def cells(*headers: str) -> list[pl.Expr]:
        return [
            pl.col(str(at)).str.strip_chars() for name in headers for at in conventions.positions_of(name)
        ]

    named = pl.any_horizontal(cell.str.contains(TOTAL_NAME) for cell in cells("unit", "charge"))
    labelled = pl.any_horizontal(pl.exclude(ROW).str.contains(TOTAL_LABEL))
    timeless = pl.any_horizontal((cell == "") | cell.str.contains(TOTAL_LABEL) for cell in cells("start"))
    bare = pl.all_horizontal(cell == "" for cell in cells("unit", "charge", "start"))
    return named | (labelled & timeless) | bare


def without_totals(name: str, rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """A total that is no sum of the lines could mean that some are lost."""
    lines = rows.filter(~pl.col(IS_TOTAL)).drop(IS_TOTAL)
    totals = rows.filter(IS_TOTAL).drop_nulls("amount").select(ROW, "amount").sort(ROW)
    if totals.is_empty():
        return lines
    if lines.is_empty():
        raise refusal(name, "has only totals, and no line with a unit, a charge and a time")
    remarks.note(
        name, f"rows of totals were left out: there are {totals.height:,}, from row {totals[0, ROW]}"
    )
    for row, stated in totals.filter(~_add_up(lines, totals)).head(limits.MOST_REMARKS).iter_rows():
        cause = f"was left out as a total, but no lines add up to its {amount_text(stated)}"
        remarks.warn(name, f"{cause}: all of them make {amount_text(Decimal(lines['amount'].sum()))}", row)
    return lines


def remark_on_repeats(lines: pl.DataFrame, names: Sequence[str], remarks: Remarks) -> None:
    """`lines` has each one's `FILE`, as an index of `names`."""
    # Hashes set most lines aside in little memory.
    lines = lines.filter(pl.struct(_LINE).hash().is_duplicated())
    repeated = lines.filter(~pl.struct(_LINE).is_first_distinct())
    for file, row in repeated.select(FILE, ROW).head(1).iter_rows():
        cause = f"rows that repeat a line were added to it: there are {repeated.height:,}, from row {row}"
        remarks.note(names[file], cause)
        twice = lines.filter(pl.struct(*_LINE, "amount").is_duplicated() & (pl.col("amount") != 0))
        # An amount that is billed, reversed and billed again is there only once.
        reversed_too = lines.with_columns(-pl.col("amount"))
        twice = twice.join(reversed_too, [*_LINE, "amount"], "anti", nulls_equal=True, maintain_order="left")
        for file, row in twice.select(FILE, ROW).head(1).iter_rows():
            remarks.warn(names[file], "is in the bill again with the same amount, and was counted twice", row)


def without_copies(name: str, lines: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """The operator's XML is known to give a value more than once."""
    first = lines.select(pl.struct(*_LINE, "amount").is_first_distinct()).to_series()
    if copies := lines.filter(~first)[ROW].to_list():
        cause = f"repeats an earlier value exactly, and was counted once: there are {len(copies):,} such"
        remarks.warn(name, cause, copies[0])
    return lines.filter(first)


def _add_up(lines: pl.DataFrame, totals: pl.DataFrame) -> pl.Series:
    """Whether each is the sum of all lines, of those between two totals, or of those of one name."""
    section = pl.lit(totals[ROW]).search_sorted(pl.col(ROW))
    groups = (pl.col(ROW) > 0, section, pl.struct("unit", "charge"), "unit", "charge", "currency", "account")
    sums = pl.concat(
        lines.group_by(group=each).agg(pl.col("amount").sum())["amount"] for each in groups
    ).sort()
    # A total may be of amounts that were not yet rounded.
    rounding = _HALF_A_CENT * (isqrt(lines.height) + 1)
    stated = totals["amount"]
    return sums.search_sorted(stated - rounding, "left") < sums.search_sorted(stated + rounding, "right")
