"""What an undo has taken back. A feed that fills a range fetches it again; one that follows does not."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from semsettle.gateway.feed.haul import Haul
from semsettle.gateway.feed.plan import Plan
from semsettle.gateway.feed.store import checkpoint, keep_checkpoint
from semsettle.market.batches import Batch
from semsettle.market.facts import Undone
from semsettle.market.index import FactIndex
from semsettle.market.periods import Span
from semsettle.market.undoing import Retraction, days_of, undone_in


class UndoneFiles:
    """For one round. A file is a published one, or a report's day of rows."""

    def __init__(self, haul: Haul, plan: Plan) -> None:
        self._haul = haul
        self._plan = plan
        self._owing: dict[str, list[Undone]] = {}

    def owes(self, file: str, span: Span) -> bool:
        days = map(days_of, self._owed(file))
        return any(own.first <= span.last and span.first <= own.last for own in days)

    def batches(self, file: str) -> Iterator[Batch]:
        if owed := self._owed(file):
            yield from (batch for _, batch in Retraction(owed).taken_from(self._logged))

    def note_fetched(self, file: str) -> None:
        if self._owed(file):
            deliveries = sorted({row.delivery for row in self._by_file[file]})
            keep_checkpoint(self._haul, f"undone:{file}", fetched_again=deliveries)

    def _owed(self, file: str) -> list[Undone]:
        """As when first asked, since one name can be published twice."""
        if file in self._by_file and file not in self._owing:
            fetched = checkpoint(self._haul, f"undone:{file}").get("fetched_again", ())
            self._owing[file] = [row for row in self._by_file[file] if row.delivery not in fetched]
        return self._owing.get(file, [])

    @cached_property
    def _logged(self) -> FactIndex:
        return self._haul.store.logged(self._haul.store.cut().positions)

    @cached_property
    def _by_file(self) -> dict[str, list[Undone]]:
        found: dict[str, list[Undone]] = defaultdict(list)
        for row in undone_in(self._logged) if self._plan.last else ():
            found[row.file].append(row)
        return found
