"""A table's rows as a bill's lines."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import polars as pl

from semsettle.charges import uncovered
from semsettle.gateway import limits
from semsettle.gateway.bills.amounts import (
    CREDIT,
    CURRENCY_SIGNS,
    currency_code,
    numerals_of,
    plain_amount,
    plain_at_sight,
)
from semsettle.gateway.bills.bill import AMOUNT
from semsettle.gateway.bills.form import BILL
from semsettle.gateway.bills.sums import IS_TOTAL, is_a_total, without_totals
from semsettle.gateway.composing import ComposedCells
from semsettle.gateway.conventions import Conventions
from semsettle.gateway.grids import Grid
from semsettle.gateway.headings import IRISH, heading
from semsettle.gateway.numerals import Numerals
from semsettle.gateway.pieces import ROW, Piece
from semsettle.gateway.recipes import Recipe, part_name
from semsettle.gateway.refusals import capped, folded, refusal
from semsettle.gateway.remarks import Remarks
from semsettle.market.checks import outside
from semsettle.market.errors import Fault, InputError

_LESS = part_name("amount", "less")


def lines_of(grid: Grid, recipes: Mapping[str, Recipe], remarks: Remarks) -> pl.DataFrame:
    """The columns of `Bill.lines`, and each line's `row`. Raises InputError with the table's faults."""
    # A stated zone lets the order of the rows tell autumn's repeated hour apart.
    start = replace(recipes["start"], zone=recipes["start"].zone or IRISH)
    conventions = Conventions(grid, BILL.domains, {**recipes, "start": start})
    remarks.notices.extend(conventions.check_date_order())
    amounts = [conventions.positions[name] for name in ("amount", _LESS) if name in conventions.positions]
    numerals = numerals_of(grid, amounts)
    frames, faults = list[pl.DataFrame](), list[Fault]()
    for piece in grid.pieces():
        totals = piece.frame.select(is_a_total(conventions)).to_series()
        rows = _Rows(conventions, Piece(piece.frame.filter(~totals)), numerals)
        sums = _Rows(conventions, Piece(piece.frame.filter(totals)), numerals)
        frames += (rows.lines(), sums.totals())
        faults += (*rows.faults, *sums.faults)
        for remark in rows.remarks:
            (remarks.warnings if remark.is_warning else remarks.notices).append(str(remark.said))
        if len(faults) > limits.MOST_SKIPPED:
            break
    if faults:
        faults.sort(key=lambda fault: fault.row or 0)
        raise InputError(capped(folded(faults, complete=len(faults) <= limits.MOST_SKIPPED)))
    lines = without_totals(grid.name, pl.concat(frames, how="diagonal"), remarks)
    return _with_amounts(grid.name, lines, conventions.spelling("amount"), remarks)


def _with_amounts(name: str, lines: pl.DataFrame, column: str, remarks: Remarks) -> pl.DataFrame:
    blank = lines.filter(pl.col("amount").is_null())[ROW]
    if len(blank) == lines.height > 0:
        raise refusal(name, "no row has an amount", column=column)
    if len(blank):
        remarks.note(
            name, f"rows with no amount are not lines: there are {len(blank):,}, from row {blank[0]}"
        )
    if lines.is_empty():
        remarks.note(name, "has no rows")
    return lines.drop_nulls("amount")


class _Rows(ComposedCells):
    def __init__(self, conventions: Conventions, piece: Piece, numerals: Numerals) -> None:
        super().__init__(conventions, piece)
        self._numerals = numerals

    def lines(self) -> pl.DataFrame:
        names = {header: self._name(header) for header in ("unit", "charge", "account")}
        names["charge"] = names["charge"].str.to_uppercase()
        others = {"start": self["start"], "amount": self._amounts(), "currency": self._currencies()}
        lines = pl.DataFrame({**names, **others, ROW: self.rows})
        # VAT and interest belong to no unit or period.
        placed = lines["amount"].is_not_null() & ~lines["charge"].str.contains(uncovered.CODES)
        for header in ("unit", "charge"):
            self._refuse_all(placed & (lines[header] == ""), header, "is empty")
        self._refuse_all(placed & lines["start"].is_null(), "start", "is empty")
        return lines.with_columns(pl.lit(value=False).alias(IS_TOTAL))

    def totals(self) -> pl.DataFrame:
        frame = pl.DataFrame({"amount": self._amounts(), ROW: self.rows})
        return frame.with_columns(pl.lit(value=True).alias(IS_TOTAL))

    @cached_property
    def _units(self) -> pl.Series:
        """Each of a unit's charges has its own run of periods."""
        return self.texts("unit") + "\t" + self.texts("charge")

    def _name(self, header: str) -> pl.Series:
        for name in (names := self[header]).unique():
            if cause := outside(BILL.domains[header], name):
                self._refuse_all(names == name, header, cause)
        return names

    def _amounts(self) -> pl.Series:
        amounts, recipe = self._numbers("amount"), self._conventions.recipes["amount"]
        if recipe.less:
            less = self._numbers(_LESS)
            amounts = (amounts.fill_null(0) - less.fill_null(0)).set(amounts.is_null() & less.is_null(), None)
        return -amounts if recipe.sign < 0 else amounts

    def _numbers(self, header: str) -> pl.Series:
        texts = self.texts(header)
        for row in self.rows.filter(texts.str.contains(CREDIT)).head(1):
            self.note(row, "amounts marked CR were read as negative", header)
        plain = plain_at_sight(self._numerals, texts)
        if plain.has_nulls():
            others = _Rows(
                self._conventions, Piece(self._piece.frame.filter(plain.is_null())), self._numerals
            )
            parsed = others.parsed(header, partial(plain_amount, self._numerals), pl.String, "")
            self.faults += (fault for fault in others.faults if fault.column)
            plain = plain.scatter(plain.is_null().arg_true(), parsed)
        return plain.replace("", None).cast(AMOUNT)

    def _currencies(self) -> pl.Series:
        """By its own column or the amount's sign; else by a cell's format, or else the amount's heading."""
        position = self._conventions.positions["amount"]
        pounds = [row for row, mark in self.grid.marks.get(position, {}).items() if mark == "£"]
        stated = self.parsed("currency", currency_code, pl.String)
        frame = pl.DataFrame({"stated": stated, "text": self.texts("amount"), ROW: self.rows})
        signed = pl.coalesce(
            pl.when(pl.col("text").str.contains(f"(?i){signs}")).then(pl.lit(code))
            for code, signs in CURRENCY_SIGNS.items()
        )
        contradicted = frame.select((signed != pl.col("stated")).fill_null(value=False)).to_series()
        self._refuse_all(contradicted, "amount", "is not in the currency that its row gives")
        formatted = pl.when(pl.col(ROW).is_in(pounds)).then(pl.lit("GBP"))
        headed = pl.lit(heading(self.grid.header[position]).currency)
        return frame.select(pl.coalesce("stated", signed, formatted, headed)).to_series()
