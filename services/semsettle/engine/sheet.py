"""The sheet on which a family writes one unit-day's lines. It converts, rounds and groups them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import compress, groupby
from typing import Any, TypeAlias

from semsettle.engine.charge import Charge, Missing
from semsettle.engine.workings import Workings
from semsettle.market.lines import ESTIMATED, OK, PENDING, LineGroup
from semsettle.market.money import amount_texts, quantity_text, quantity_texts
from semsettle.market.periods import Instant
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import Unit, cite_unit, unit_at, unit_through

Notes: TypeAlias = tuple[str, ...]

_LARGEST_AMOUNT = Decimal(10) ** 12

_Line: TypeAlias = tuple[Instant, Any, Any]
"""A start, a quantity and an amount in euro, not yet rounded. Either number may be None."""


class Sheet:
    """A rule reads `facts` and `rules`, writes lines, and shows its workings only while `explaining`.

    `doubts` says which defaults stood in, and any makes a line estimated.
    """

    def __init__(self, facts: UnitFacts, rulebook: Rulebook, day: date, *, explaining: bool = False) -> None:
        self.facts = facts
        self.rulebook = rulebook
        self.rules = rulebook.on(day)
        self.day = day
        self.explaining = explaining
        self.workings: dict[tuple[str, Instant], Workings] = {}
        self.units = unit_through(facts, day)
        self._all_day = self.units.values[0] if len(self.units.values) == 1 else None
        self._lines: dict[tuple[Charge, str, Notes], list[_Line]] = defaultdict(list)
        self._groups: list[LineGroup] = []

    def unit_at(self, instant: Instant) -> Unit:
        """The unit at an instant of this day."""
        return self._all_day or unit_at(self.facts, instant)

    def write_for(self, unit: Unit) -> None:
        """Gives the lines to `unit`: a year's line can start before the unit is in the register."""
        self._all_day = unit

    def why(self, charge: Charge, start: Instant) -> Workings:
        """The workings of a line, even of one that is left out for being zero."""
        if (charge.name, start) not in self.workings:
            why = self.workings[charge.name, start] = Workings(self.facts, self.rules)
            cite_unit(why, self.facts, start)
        return self.workings[charge.name, start]

    def volume(self, charge: Charge, start: Instant, quantity: Decimal, doubts: Notes = ()) -> None:
        """A line with no amount, left out if it is zero."""
        self._lines[charge, ESTIMATED if doubts else OK, doubts].append((start, quantity, None))

    def money(
        self, charge: Charge, start: Instant, quantity: Decimal, euro: Decimal, doubts: Notes = ()
    ) -> None:
        """A line paid to the participant if `euro` is positive, and left out if all of it is zero."""
        self._lines[charge, ESTIMATED if doubts else OK, doubts].append((start, quantity, euro))

    def pending(
        self, charge: Charge, start: Instant, missing: Notes, quantity: Decimal | None = None
    ) -> None:
        """A line with no amount, whose note says what is missing."""
        self._lines[charge, PENDING, missing].append((start, quantity, None))

    def verdict(self, charge: Charge, start: Instant, quantity: Decimal, remark: str, doubts: Notes) -> None:
        """A line with no amount, kept even at zero, whose note begins with `remark`."""
        # The remark joins the first doubt, or it would be listed as a cause of its own.
        notes = (": ".join((remark, *doubts[:1])), *doubts[1:])
        status = ESTIMATED if doubts else OK
        self._keep(charge, self.unit_at(start), status, notes, [start], quantity_texts([quantity]))

    def close(self) -> None:
        """Converts and rounds what the rule wrote, a column at a time, which is several times quicker."""
        for (charge, status, notes), lines in self._lines.items():
            for unit, own in self._by_unit(lines):
                if status == PENDING:
                    self._keep_pending(charge, unit, notes, own)
                elif charge.route:
                    self._keep_money(charge, unit, status, notes, own)
                else:
                    starts, quantities, _ = zip(*own, strict=True)
                    sizes = quantity_texts(quantities)
                    columns = _where(list(map("0.000".__ne__, sizes)), starts, sizes)
                    self._keep(charge, unit, status, notes, *columns)

    def groups(self) -> Sequence[LineGroup]:
        return self._groups

    def _by_unit(self, lines: list[_Line]) -> Iterable[tuple[Unit, list[_Line]]]:
        if self._all_day:
            return [(self._all_day, lines)]
        return ((unit, list(own)) for unit, own in groupby(lines, lambda line: self.unit_at(line[0])))

    def _keep_money(self, charge: Charge, unit: Unit, status: str, notes: Notes, lines: list[_Line]) -> None:
        starts, quantities, euros = zip(*lines, strict=True)
        if max(map(abs, euros)) >= _LARGEST_AMOUNT:
            absurd = [line for line in lines if abs(line[2]) >= _LARGEST_AMOUNT]
            self._keep_pending(charge, unit, ("the amount is too large to be plausible",), absurd)
            if plausible := [line for line in lines if line not in absurd]:
                self._keep_money(charge, unit, status, notes, plausible)
            return
        sizes, amounts = quantity_texts(quantities), amount_texts(euros)
        due = [size != "0.000" or amount != "0.00" for size, amount in zip(sizes, amounts, strict=True)]
        if unit.currency == "GBP" and any(due):
            rate = charge.exchange(self.facts, self.rules, self.day, None)
            for start, _, euro in compress(lines, due) if self.explaining else ():
                charge.exchange(self.facts, self.rules, self.day, why := self.why(charge, start))
                if not isinstance(rate, Missing):
                    why.step("in GBP = {} × {} = {}", euro, rate, euro * rate)
            if isinstance(rate, Missing):
                self._keep_pending(charge, unit, (rate.note,), list(compress(lines, due)))
                return
            amounts = amount_texts(map(rate.__mul__, euros))
        self._keep(charge, unit, status, notes, *_where(due, starts, sizes, amounts))

    def _keep_pending(self, charge: Charge, unit: Unit, missing: Notes, lines: list[_Line]) -> None:
        sizes = ["" if quantity is None else quantity_text(quantity) for _, quantity, _ in lines]
        self._keep(charge, unit, PENDING, missing, [line[0] for line in lines], sizes)

    def _keep(self, charge: Charge, unit: Unit, status: str, notes: Notes, *columns: list[Any]) -> None:
        """`columns` are the starts, the quantities and, if there are any, the amounts."""
        if starts := columns[0]:
            amounts = columns[2] if len(columns) > 2 else [""] * len(starts)
            shared = (
                charge.name,
                unit.account,
                unit.currency if charge.route else "",
                status,
                "; ".join(notes),
            )
            self._groups.append(LineGroup(*shared, starts, columns[1], amounts))
            for start in starts if self.explaining else ():
                self.why(charge, start)


def _where(wanted: Sequence[bool], *columns: Sequence[Any]) -> list[list[Any]]:
    return [list(compress(column, wanted)) for column in columns]
