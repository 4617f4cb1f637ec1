"""A view's lines of several charges."""

from collections.abc import Collection, Iterator

from semsettle.app.queries.views import View
from semsettle.charges.catalogue import charge_named
from semsettle.market.lines import Row
from semsettle.market.periods import Span


def rows_of(view: View, span: Span, units: Collection[str] | None, charges: Collection[str]) -> Iterator[Row]:
    """With no `charges`, of all. For just one, the view reads only its family."""
    wanted = {charge_named(charge).name for charge in charges if charge}
    rows = view.rows(span, units, min(wanted) if len(wanted) == 1 else None)
    return (row for row in rows if not wanted or row.charge in wanted)
