"""The sheet on which a family writes one unit-day's lines. It converts, rounds and groups them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import TypeAlias

from semsettle.charges.charge import Charge, Missing
from semsettle.charges.units import Unit, cite_unit, unit_at, unit_through
from semsettle.charges.workings import Workings
from semsettle.market.lines import ESTIMATED, OK, PENDING, LineGroup
from semsettle.market.money import amount_text, quantity_text
from semsettle.market.periods import Instant
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts

Notes: TypeAlias = tuple[str, ...]

_LARGEST_AMOUNT = 12  # digits before the point

_Columns: TypeAlias = tuple[list[Instant], list[str], list[str]]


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
        self._rates: dict[Charge, Decimal | Missing] = {}
        self._groups: dict[tuple[Charge, str, str, str, Notes], _Columns] = {}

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
        if (text := quantity_text(quantity)) != "0.000":
            self._write(charge, start, text, "", ESTIMATED if doubts else OK, doubts)

    def verdict(self, charge: Charge, start: Instant, quantity: Decimal, remark: str, doubts: Notes) -> None:
        """A line with no amount, kept even at zero, whose note begins with `remark`."""
        # The remark joins the first doubt, or it would be listed as a cause of its own.
        notes = (": ".join((remark, *doubts[:1])), *doubts[1:])
        self._write(charge, start, quantity_text(quantity), "", ESTIMATED if doubts else OK, notes)

    def money(
        self, charge: Charge, start: Instant, quantity: Decimal, euro: Decimal, doubts: Notes = ()
    ) -> None:
        """A line paid to the participant if `euro` is positive, and left out if all of it is zero."""
        if euro and euro.adjusted() >= _LARGEST_AMOUNT:
            self.pending(charge, start, ("the amount is too large to be plausible",), quantity)
            return
        size, amount = quantity_text(quantity), amount_text(euro)
        if amount == "0.00" and size == "0.000":
            return
        if (self._all_day or self.unit_at(start)).currency == "GBP":
            rate = self._rate(charge, start)
            if isinstance(rate, Missing):
                self.pending(charge, start, (rate.note,), quantity)
                return
            amount = amount_text(euro * rate)
            if self.explaining:
                self.why(charge, start).step("in GBP = {} × {} = {}", euro, rate, euro * rate)
        self._write(charge, start, size, amount, ESTIMATED if doubts else OK, doubts)

    def pending(
        self, charge: Charge, start: Instant, missing: Notes, quantity: Decimal | None = None
    ) -> None:
        """A line with no amount, whose note says what is missing."""
        self._write(charge, start, "" if quantity is None else quantity_text(quantity), "", PENDING, missing)

    def groups(self) -> Sequence[LineGroup]:
        return [
            LineGroup(
                charge.name, account, currency if charge.route else "", status, "; ".join(notes), *lines
            )
            for (charge, account, currency, status, notes), lines in self._groups.items()
        ]

    def _rate(self, charge: Charge, start: Instant) -> Decimal | Missing:
        if self.explaining:
            return charge.exchange(self.facts, self.rules, self.day, self.why(charge, start))
        if charge not in self._rates:
            self._rates[charge] = charge.exchange(self.facts, self.rules, self.day, None)
        return self._rates[charge]

    def _write(
        self, charge: Charge, start: Instant, quantity: str, amount: str, status: str, notes: Notes
    ) -> None:
        unit = self._all_day or self.unit_at(start)
        key = (charge, unit.account, unit.currency, status, notes)
        starts, quantities, amounts = self._groups.get(key) or self._groups.setdefault(key, ([], [], []))
        starts.append(start)
        quantities.append(quantity)
        amounts.append(amount)
        if self.explaining:
            self.why(charge, start)
