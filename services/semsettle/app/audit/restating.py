"""Facts as they were or might have been, laid over an index in memory so that they count."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from semsettle.app.deliveries.history import History
from semsettle.app.deployments.deployment import Deployment
from semsettle.market.batches import Batch
from semsettle.market.columns import Form
from semsettle.market.index import FactIndex, MemoryIndex
from semsettle.market.kinds import MARKET, Series
from semsettle.market.periods import LATEST, MICROSECONDS, day_end

_AFTER_ALL_OTHERS = (day_end(LATEST) + 1) * MICROSECONDS


class Restatement(NamedTuple):
    """One fact of a unit or of the market, or the steps of one offer."""

    unit: str
    series: Series[Any]
    facts: Sequence[Any]
    withdrawn: bool = False


def restated(index: FactIndex, restatements: Iterable[Restatement]) -> FactIndex:
    rows: dict[tuple[str, Series[Any]], list[tuple[Any, bool]]] = defaultdict(list)
    for unit, series, facts, withdrawn in restatements:
        owner = MARKET if series.kind.market_wide else unit
        rows[owner, series] += ((fact, withdrawn) for fact in facts)
    return MemoryIndex((_batch(*shelved, own) for shelved, own in rows.items()), index)


def delivery_ids(deployment: Deployment) -> dict[tuple[str, int], int]:
    """By the `source` and `received` of a version's origin."""
    return {(file.file, file.stamp): own.id for own in History(deployment).deliveries for file in own.files}


def _batch(unit: str, series: Series[Any], rows: Sequence[tuple[Any, bool]]) -> Batch:
    facts, withdrawn = zip(*rows, strict=True)
    columns = {
        column.name: [_stored(value, column.domain.form) for value in values]
        for column, values in zip(series.kind.columns, zip(*facts, strict=True), strict=True)
        if column.required or set(values) != {column.default}
    }
    return Batch(series.kind, unit, "", _AFTER_ALL_OTHERS, range(len(facts)), columns, (), withdrawn)


def _stored(value: Any, form: Form) -> Any:
    if form is not Form.NUMBER:
        return value
    return "" if value is None else f"{value:f}"
