"""The order that a reader asks of a table."""

from decimal import Decimal
from typing import NamedTuple

from semsettle.market.tables import is_number


class Order(NamedTuple):
    """With no `column`, the table's own."""

    column: str = ""
    descending: bool = False
    numeric: bool = False

    def rank(self, cell: str) -> tuple[bool, Decimal | str]:
        """A key for a sort that is reversed if `descending`. An empty cell comes last either way."""
        if not self.numeric:
            return bool(cell) == self.descending, cell
        return is_number(cell) == self.descending, Decimal(cell if is_number(cell) else 0)
