"""A bill, once it has been read."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.samples import Sample

AMOUNT = pl.Decimal(38, 18)

_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Bill:
    """`lines` has a row for each of the bill's that has an amount, in the columns of `form.BILL`.

    `start` is an instant and `amount` an exact decimal. `currency` and `account` are empty where the bill
    does not say. Only a charge that we do not cover can have an empty unit or a null start. The `sample`
    is of its first table, for somebody who would map it otherwise.
    """

    files: Sequence[str]
    lines: pl.DataFrame
    notices: Sequence[str] = ()
    warnings: Sequence[str] = ()
    sample: Sample | None = None
    mappings: Sequence[TableMapping] = ()

    @property
    def name(self) -> str:
        more = len(self.files) - _MOST_NAMED
        return ", ".join(self.files[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
