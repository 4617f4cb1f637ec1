"""The money that moved, by cause, unit and charge. Each table adds up to the same in each currency."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from semsettle.app.audit.attributing import Attribution, Moved, Side
from semsettle.app.audit.bearing import UnitDay
from semsettle.app.queries.views import View
from semsettle.ledger.statements import StatementRow, cents
from semsettle.market.lines import PENDING
from semsettle.market.tables import Table
from semsettle.market.totals import cents_text

if TYPE_CHECKING:
    from semsettle.app.audit.comparing import Move

_IDENTITY = attrgetter("account", "unit", "charge", "start", "currency")
_SUMS = ("lines", "now_pending", "change")


class _Place(NamedTuple):
    cause: str
    account: str
    unit: str
    charge: str
    currency: str


Causes: TypeAlias = Mapping[tuple[str, ...], tuple[Moved, str]]
"""Each line whose money moved and its cause, by what identifies it."""


def attributed(view: View, before: Side, after: Side, lines: Iterable["Move | StatementRow"]) -> Causes:
    moved: dict[UnitDay, list[Moved]] = defaultdict(list)
    for line in lines:
        if cents(line.change):
            money = (cents(line.previous), cents(line.amount), line.status == PENDING)
            moved[UnitDay.of(line.unit, line.charge, line.start)].append(
                Moved._make((*_IDENTITY(line), *money))
            )
    return {_IDENTITY(own): (own, cause) for own, cause in Attribution(view, before, after, moved).causes()}


class Summary:
    """A line that several causes moved is counted once, under them all. One that is now pending has lost
    its amount, and that is part of the change."""

    def __init__(self, title: str, about: Table, causes: Causes) -> None:
        self._title, self._about, self._causes = title, about, causes
        self._sums: dict[_Place, Counter[str]] = defaultdict(Counter)
        for own, cause in causes.values():
            sums = self._sums[_Place(cause, own.account, own.unit, own.charge, own.currency)]
            sums.update(lines=1, now_pending=own.pending, change=own.amount - own.previous)

    def cause_of(self, line: "Move | StatementRow") -> str:
        """Empty if its money did not move."""
        return found[1] if (found := self._causes.get(_IDENTITY(line))) else ""

    def of(self, lines: Iterable["Move | StatementRow"]) -> "Summary":
        """Of only some of its lines."""
        kept = {key: self._causes[key] for key in map(_IDENTITY, lines) if key in self._causes}
        return self if len(kept) == len(self._causes) else Summary(self._title, self._about, kept)

    def tables(self) -> list[Table]:
        return [
            self._by(f"{self._title}, by cause", ("currency", "cause"), _SUMS, largest_first=True),
            self._by("By charge", ("account", "currency", "charge")),
            self._by("By unit", ("account", "currency", "unit")),
            self._by("In all", ("currency",)),
        ]

    def detail(self) -> Table:
        return self._by("By cause, unit and charge", _Place._fields, _SUMS)

    def sheets(self) -> list[Table]:
        return [self.detail(), *self.tables(), self._about]

    def _by(
        self,
        title: str,
        columns: tuple[str, ...],
        figures: tuple[str, ...] = ("lines", "change"),
        *,
        largest_first: bool = False,
    ) -> Table:
        groups: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        for place, sums in self._sums.items():
            groups[tuple(getattr(place, column) for column in columns)].update(sums)
        keys = sorted(groups)
        if largest_first:
            keys.sort(key=lambda key: (key[0], -abs(groups[key]["change"])))
        rows = [
            (*key, *(str(int(groups[key][name])) for name in figures[:-1]), cents_text(groups[key]["change"]))
            for key in keys
        ]
        return Table(title, (*columns, *figures), rows, figures)
