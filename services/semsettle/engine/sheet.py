"""The sheet on which a family writes one unit-day's lines, each from terms."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple, TypeAlias

from semsettle.engine.charge import Charge
from semsettle.engine.pricing import amount_of, is_due
from semsettle.engine.terms import Ground, Term
from semsettle.engine.workings import Workings
from semsettle.market.lines import ESTIMATED, OK, PENDING, LineGroup
from semsettle.market.money import amount_text, quantity_text
from semsettle.market.periods import Instant, Span
from semsettle.market.rulebook import Rulebook
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts


class Holder(NamedTuple):
    """Whose line it is, and the facts that say so."""

    account: str
    currency: str
    grounds: Ground


Holders: TypeAlias = Callable[[UnitFacts, Span], Timeline[Holder]]

Starts: TypeAlias = Instant | range
"""A line's start, or the starts of periods whose lines are all alike."""


class Written(NamedTuple):
    """Some lines as a rule wrote them or, with no `quantity`, the reason that it wrote none."""

    charge: Charge
    starts: Sequence[Instant]
    quantity: Term | None
    amount: Term | None
    branch: str
    grounds: Sequence[Ground]


class Sheet:
    def __init__(self, facts: UnitFacts, rulebook: Rulebook, day: date, holders: Holders) -> None:
        self.facts = facts
        self.rulebook = rulebook
        self.rules = rulebook.on(day)
        self.day = day
        self._find_holders = holders
        self._written: list[Written] = []
        self._lines: dict[tuple[str, ...], list[tuple[Instant, str, str]]] = {}

    @cached_property
    def holders(self) -> Timeline[Holder]:
        return self._find_holders(self.facts, Span(self.day, self.day))

    def line(
        self, charge: Charge, starts: Starts, quantity: Term, euro: Term | None = None, branch: str = ""
    ) -> None:
        """Paid to the participant if `euro` is positive. It is pending or estimated as its terms are."""
        due = is_due(quantity, euro)
        for holder, group in groupby(_each(starts), self.holders.standing_at):
            own, converted = list(group), due and charge.is_converted_to(holder.currency)
            rate = partial(charge.exchange_rate, self.facts.market, self.rules, own[0]) if converted else None
            amount = euro and amount_of(quantity, euro, converted, rate)
            self._written.append(Written(charge, own, quantity, amount, branch, ()))
            if due:
                self._keep(charge, holder, own, quantity, amount)

    def verdict(self, charge: Charge, start: Instant, quantity: Term, remark: str, branch: str) -> None:
        """A line with no amount that is kept even at zero. Its note begins with `remark`."""
        self._written.append(Written(charge, (start,), quantity, None, branch, ()))
        self._keep(charge, self.holders.standing_at(start), (start,), quantity, None, remark)

    def no_line(self, charge: Charge, starts: Starts, branch: str, *grounds: Ground) -> None:
        """Says why there is none, so that a line which vanishes can still be explained."""
        self._written.append(Written(charge, _each(starts), None, None, branch, grounds))

    def groups(self) -> list[LineGroup]:
        return [
            LineGroup._make((*label, *map(list, zip(*sorted(lines), strict=True))))
            for label, lines in sorted(self._lines.items())
        ]

    def written(self, charge: Charge, start: Instant) -> Written | None:
        """The line, even if it came to zero; else the last reason given for having none."""
        found = [written for written in self._written if written.charge is charge and start in written.starts]
        return max(reversed(found), key=lambda written: written.quantity is not None, default=None)

    def workings(self, charge: Charge, start: Instant) -> Workings:
        held = self.holders.standing_at(start).grounds
        if (written := self.written(charge, start)) is None:
            return Workings(self.facts, [held])
        quantity = written.quantity
        if quantity and not quantity.name and not quantity.is_worked:
            quantity = quantity.named("quantity" if written.amount else charge.name)
        return Workings(self.facts, [held, *written.grounds], written.branch, quantity, written.amount)

    def _keep(
        self,
        charge: Charge,
        holder: Holder,
        starts: Iterable[Instant],
        quantity: Term,
        amount: Term | None,
        remark: str = "",
    ) -> None:
        result = amount or quantity
        status, note = status_and_note(charge, result.missing, result.doubts)
        if remark and status != PENDING:
            note = f"{remark}: {note}" if note else remark
        size = "" if quantity.value is None else quantity_text(quantity.value)
        money = "" if amount is None or amount.value is None else amount_text(amount.value)
        label = (charge.name, holder.account, holder.currency if charge.route else "", status, note)
        self._lines.setdefault(label, []).extend((start, size, money) for start in starts)


def status_and_note(charge: Charge, missing: frozenset[str], doubts: frozenset[str]) -> tuple[str, str]:
    if missing:
        return PENDING, charge.note(missing)
    return (ESTIMATED, charge.note(doubts)) if doubts else (OK, "")


def _each(starts: Starts) -> Sequence[Instant]:
    return starts if isinstance(starts, range) else (starts,)
