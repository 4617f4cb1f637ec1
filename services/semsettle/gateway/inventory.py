"""What some files hold, in brief."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from semsettle.market.batches import Batch, Source
from semsettle.market.kinds import MAPPING, MARKET
from semsettle.market.periods import day_of
from semsettle.market.tables import Table


def inventory(sources: Sequence[Source]) -> Table:
    columns = ("file", "kind", "facts", "units", "first_day", "last_day")
    return Table("Facts", columns, [row for source in sources for row in _rows(source)], ("facts", "units"))


def _days(batches: Sequence[Batch]) -> tuple[str, str]:
    """The first and the last. The withdrawal of an award need name none."""
    if batches[0].kind is MAPPING:
        return "", ""
    if not batches[0].kind.undated:
        spans = [batch.span for batch in batches]
        return str(min(span.first for span in spans)), str(max(span.last for span in spans))
    days = [day_of(time) for batch in batches for time in batch.columns.get(batch.kind.time, ()) if time]
    return str(min(days, default="")), str(max(days, default=""))


def _rows(source: Source) -> Iterator[tuple[str, ...]]:
    kinds: dict[str, list[Batch]] = defaultdict(list)
    for batch in source.batches:
        kinds[batch.kind.name].append(batch)
    if not kinds:
        yield source.name, "", "0", "0", "", ""
    for kind, batches in kinds.items():
        units = {batch.unit for batch in batches} - {MARKET}
        facts = sum(len(batch.rows) for batch in batches)
        yield source.name, kind, str(facts), str(len(units)), *_days(batches)
