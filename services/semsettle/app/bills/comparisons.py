"""What matching found. It is kept in columns, and a line becomes an object only when it is looked at."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

import polars as pl

from semsettle.market.tables import Table

MATCHED = "matched"
DIFFERING = "differing"
MISSING = "missing"
UNEXPECTED = "unexpected"
UNCHECKED = "unchecked"

DIFFERENCES = (DIFFERING, MISSING, UNEXPECTED)
VERDICTS = (MATCHED, *DIFFERENCES, UNCHECKED)
VERDICT = pl.Enum(VERDICTS)
NUMBERS = ("ours", "theirs", "difference")

_ROWS_AT_ONCE = 20_000


class Comparison(NamedTuple):
    """A line is `missing` from the bill, or `unexpected` in it. `difference` is theirs less ours, and is
    empty where the line is `unchecked`. `status` is that of our line, if there is one. `diagnosis` names
    another version of our facts that gives their amount."""

    verdict: str
    account: str
    unit: str
    charge: str
    start: str
    ours: str
    theirs: str
    difference: str
    currency: str
    status: str
    note: str
    diagnosis: str = ""


class Comparisons(Sequence[Comparison]):
    """The differences, largest first, then the unchecked lines, and the matched last.

    `frame` has the columns of a `Comparison`, with instants and exact decimals for its times and amounts.
    """

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __len__(self) -> int:
        return self.frame.height

    def __iter__(self) -> Iterator[Comparison]:
        start = pl.from_epoch("start").dt.strftime("%Y-%m-%dT%H:%M:%SZ").fill_null("")
        for some in self.frame.iter_slices(_ROWS_AT_ONCE):
            yield from map(Comparison._make, some.with_columns(start, _texts()).iter_rows())

    @overload
    def __getitem__(self, at: int) -> Comparison: ...
    @overload
    def __getitem__(self, at: slice) -> "Comparisons": ...
    def __getitem__(self, at: int | slice) -> "Comparison | Comparisons":
        return (
            Comparisons(self.frame[at]) if isinstance(at, slice) else next(iter(Comparisons(self.frame[at])))
        )

    def of(self, *verdicts: str) -> "Comparisons":
        return Comparisons(self.frame.filter(pl.col("verdict").is_in(verdicts)))

    def having(self, **values: Sequence[str]) -> "Comparisons":
        """Those with one of the values given for each column, where any are."""
        tests = (pl.col(name).is_in(list(own)) for name, own in values.items() if own)
        return Comparisons(self.frame.filter(True, *tests))

    def sorted(self, column: str, *, descending: bool) -> "Comparisons":
        by = pl.col(column).cast(pl.String) if column == "verdict" else column
        return Comparisons(self.frame.sort(by, descending=descending, nulls_last=True, maintain_order=True))

    def counted(self, *verdicts: str) -> int:
        return int(self.frame["verdict"].is_in(verdicts).sum())

    def table(self, title: str) -> Table:
        return Table(title, Comparison._fields, self, NUMBERS)

    def by_verdict(self) -> Table:
        return self.sums("verdict", "currency")

    def sums(self, *keys: str) -> Table:
        sums = self.frame.group_by(keys).agg(pl.len().alias("lines"), *map(_sum, NUMBERS)).sort(keys)
        return _summary("Summary", sums, len(keys))

    def by_charge_and_unit(self) -> Table:
        """The amounts are those of the lines that were compared."""
        keys = ("charge", "unit", "currency")
        verdict = pl.col("verdict")
        sums = self.frame.group_by(keys).agg(
            matched=(verdict == MATCHED).sum(),
            differences=verdict.is_in(DIFFERENCES).sum(),
            unchecked=(verdict == UNCHECKED).sum(),
            **{name: _sum(name, verdict != UNCHECKED) for name in NUMBERS},
        )
        return _summary("By charge and unit", sums.sort(keys), len(keys))


def _sum(name: str, *wanted: pl.Expr) -> pl.Expr:
    """Null where there is no amount to add."""
    amounts = pl.col(name).filter(*wanted) if wanted else pl.col(name)
    return pl.when(amounts.count() > 0).then(amounts.sum()).alias(name)


def _summary(title: str, sums: pl.DataFrame, keys: int) -> Table:
    rows = sums.with_columns(_texts()).cast(pl.String).rows()
    return Table(title, sums.columns, rows, sums.columns[keys:])


def _texts() -> pl.Expr:
    """To the cent, or to as many places as the amount has."""
    return pl.col(NUMBERS).cast(pl.String).str.replace(r"(\.\d\d\d*?)0*$", "${1}").fill_null("")
