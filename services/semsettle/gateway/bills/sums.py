"""A bill's rows of totals, which are left out, and its rows of one line, which add up."""

from collections.abc import Sequence
from decimal import Decimal

import polars as pl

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
    """A last total that is no sum of the lines could mean that some are lost."""
    lines = rows.filter(~pl.col(IS_TOTAL)).drop(IS_TOTAL)
    totals = rows.filter(IS_TOTAL).drop_nulls("amount").select(ROW, "amount").sort(ROW)
    if totals.is_empty():
        return lines
    if lines.is_empty():
        raise refusal(name, "has only totals, and no line with a unit, a charge and a time")
    remarks.note(
        name, f"rows of totals were left out: there are {totals.height:,}, from row {totals[0, ROW]}"
    )
    row, stated = totals.row(-1)
    if not _adds_up(lines, totals[ROW], stated):
        cause = f"gives a total of {amount_text(stated)}, but the lines add up to "
        remarks.warn(name, cause + amount_text(Decimal(lines["amount"].sum())), row)
    return lines


def remark_on_repeats(lines: pl.DataFrame, names: Sequence[str], remarks: Remarks) -> None:
    """`lines` has each one's `FILE`, as an index of `names`."""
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


def _adds_up(lines: pl.DataFrame, total_rows: pl.Series, stated: Decimal) -> bool:
    """Whether it is the sum of them all, of those between two totals, or of a unit, charge or currency."""
    section = pl.lit(total_rows).search_sorted(pl.col(ROW))
    groups = (pl.col(ROW) > 0, section, "unit", "charge", "currency", "account")
    # A total may be of amounts that were not yet rounded.
    rounding = _HALF_A_CENT * (int(lines.height**0.5) + 1)
    sums = (lines.group_by(group=group).agg(pl.col("amount").sum())["amount"] for group in groups)
    return any(((each - stated).abs() <= rounding).any() for each in sums)
