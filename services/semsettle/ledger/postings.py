"""Double entry: the change between two results for a unit-day, and the accounts on its other side."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import compress, pairwise
from typing import Any, NamedTuple

from semsettle.charges.catalogue import CHARGES
from semsettle.engine.charge import OPERATORS
from semsettle.market.lines import PENDING, DayResult, LineGroup
from semsettle.market.periods import Instant
from semsettle.market.totals import whole_units

REVERSED = "reversed"


class Postings(NamedTuple):
    """Changes to a participant's account, in cents. `status` is the line's now, or `reversed`."""

    charge: str
    account: str
    currency: str
    status: str
    starts: Sequence[Instant]
    cents: Sequence[int]


class Leg(NamedTuple):
    account: str
    currency: str
    cents: int


class JournalEntry(NamedTuple):
    """A positive amount is a credit. In each currency, the postings and the legs add up to zero."""

    run: str
    family: str
    unit: str
    day: date
    postings: Sequence[Postings]
    legs: Sequence[Leg]

    def balances(self) -> bool:
        sums: dict[str, int] = defaultdict(int)
        for postings in self.postings:
            sums[postings.currency] += sum(postings.cents)
        for leg in self.legs:
            sums[leg.currency] += leg.cents
        return not any(sums.values())

    def record(self) -> dict[str, Any]:
        postings = [postings._asdict() for postings in self.postings]
        return {**self._asdict(), "postings": postings, "legs": [leg._asdict() for leg in self.legs]}

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "JournalEntry":
        postings = [Postings(**fields) for fields in record["postings"]]
        legs = [Leg(**fields) for fields in record["legs"]]
        return cls(record["run"], record["family"], record["unit"], record["day"], postings, legs)


class Held(NamedTuple):
    """Whether a unit-day's money stops at the first account of its route: in this run, and in its base."""

    now: bool
    before: bool


def entry_for(run: str, now: DayResult | None, before: DayResult | None, held: Held) -> JournalEntry | None:
    """None if no money has moved. An entry that only moves it across the ring fence has no postings."""
    earlier = before.groups if before else ()
    postings = changes(now.groups if now else (), earlier)
    legs = list(_legs(postings, earlier, held))
    if not (postings or legs) or not (result := now or before):
        return None
    return JournalEntry(run, result.family, result.unit, result.day, postings, legs)


def changes(now: Sequence[LineGroup], before: Sequence[LineGroup]) -> list[Postings]:
    """A line that has vanished, gone pending or moved to another account is reversed."""
    earlier = amounts(before)
    found = []
    for group in filter(_priced, now):
        key, starts, cents = _key(group), list(group.starts), list(whole_units(group.amounts))
        if previous := earlier.get(key):
            cents = [amount - previous.pop(start, 0) for start, amount in zip(starts, cents, strict=True)]
        if 0 in cents:
            starts, cents = list(compress(starts, cents)), [change for change in cents if change]
        found.append(Postings(*key, group.status, starts, cents))
    for key, left in earlier.items():
        starts = sorted(start for start, cents in left.items() if cents)
        found.append(Postings(*key, REVERSED, starts, [-left[start] for start in starts]))
    return [postings for postings in found if postings.starts]


def amounts(groups: Sequence[LineGroup]) -> dict[tuple[str, str, str], dict[Instant, int]]:
    """Cents by charge, account and currency, and then by start."""
    found: dict[tuple[str, str, str], dict[Instant, int]] = {}
    for group in filter(_priced, groups):
        found.setdefault(_key(group), {}).update(zip(group.starts, whole_units(group.amounts), strict=True))
    return found


def _key(group: LineGroup) -> tuple[str, str, str]:
    return group.charge, group.account, group.currency


def _priced(group: LineGroup) -> bool:
    return bool(group.currency) and group.status != PENDING


def _legs(postings: Sequence[Postings], before: Sequence[LineGroup], held: Held) -> Iterator[Leg]:
    """What an earlier run posted first goes to where this one keeps it, and then the changes follow."""
    paid = _by_route((posted.charge, posted.currency, sum(posted.cents)) for posted in postings)
    moved = {} if held.now else dict(paid)
    if held.now != held.before:
        earlier = (
            (group.charge, group.currency, sum(whole_units(group.amounts)))
            for group in filter(_priced, before)
        )
        for key, cents in _by_route(earlier).items():
            moved[key] = moved.get(key, 0) + (-cents if held.now else cents)
    for route, currency in {**paid, **moved}:
        accounts = [account.format(operator=OPERATORS[currency]) for account in route]
        if (route, currency) in paid:
            yield Leg(accounts[0], currency, -paid[route, currency])
        if cents := moved.get((route, currency), 0):
            for nearer, further in pairwise(accounts):
                yield from (Leg(nearer, currency, cents), Leg(further, currency, -cents))


def _by_route(charged: Iterable[tuple[str, str, int]]) -> dict[tuple[tuple[str, ...], str], int]:
    sums: dict[tuple[tuple[str, ...], str], int] = defaultdict(int)
    for charge, currency, cents in charged:
        sums[CHARGES[charge].route, currency] += cents
    return sums
