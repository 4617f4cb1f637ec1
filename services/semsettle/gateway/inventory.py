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


def _rows(source: Source) -> Iterator[tuple[str, ...]]:
    kinds: dict[str, list[Batch]] = defaultdict(list)
    for batch in source.batches:
        kinds[batch.kind.name].append(batch)
    if not kinds:
        yield source.name, "", "0", "0", "", ""
    for kind, batches in kinds.items():
        times = [batch.columns[batch.kind.time] for batch in batches]
        first, last = day_of(min(map(min, times))), day_of(max(map(max, times)))
        units = {batch.unit for batch in batches} - {MARKET}
        facts = sum(len(batch.rows) for batch in batches)
        days = ("", "") if kind == MAPPING.name else (str(first), str(last))
        yield source.name, kind, str(facts), str(len(units)), *days
