"""Which query a difference is."""

from collections import defaultdict
from collections.abc import Iterable

from semsettle.app.bills.choices import By
from semsettle.app.bills.comparisons import Comparison
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.ledger.owners import Owner
from semsettle.ledger.queries import Query, Subject


def grain_of(charge: str, by: By) -> By:
    """A charge of a period rule has one line in a period, so those two choices find the same difference."""
    by_periods = charge in CHARGES and family_of(CHARGES[charge]).day_rule is None
    return By.LINE if by is By.PERIOD and by_periods else by


def subject_of(line: Comparison, by: By, owner: Owner) -> Subject:
    place = (line.account, line.unit, line.charge, line.start, line.currency)
    return Subject(*place, grain_of(line.charge, by).value, () if line.account else owner)


class QueryIndex:
    """For the differences of a reconciliation that was made `by` line, period or day."""

    def __init__(self, queries: Iterable[Query], by: By) -> None:
        self._at: dict[tuple[str, str, str], list[Query]] = defaultdict(list)
        for query in sorted(queries, key=lambda query: not query.subject.account):
            if (subject := query.subject).by == grain_of(subject.charge, by):
                self._at[subject.unit, subject.charge, subject.start].append(query)

    def of(self, line: Comparison | Subject) -> Query | None:
        """A query for a unit that had no account is still the same one once the unit is registered."""
        there = self._at.get((line.unit, line.charge, line.start), ())
        return next((query for query in there if query.subject.covers(line.account, line.currency)), None)
