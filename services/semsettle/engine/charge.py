"""What a charge is, apart from its formula."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from semsettle.engine.terms import Term, fact_term
from semsettle.market.kinds import DAILY_RATE
from semsettle.market.periods import HOUR, ONE_DAY, Instant, day_end, day_of
from semsettle.market.rulebook import Rules
from semsettle.market.unit_facts import UnitFacts

OPERATORS = {"EUR": "EirGrid", "GBP": "SONI"}
"""The system operator of the jurisdiction that is settled in each currency."""

Exchange: TypeAlias = Callable[[UnitFacts, Rules, date], Term]
"""Finds the pounds for a euro on a day, from the market's facts."""


def daily_rate(market: UnitFacts, rules: Rules, day: date) -> Term:
    """Energy amounts use the day's own rate."""
    return fact_term(DAILY_RATE, next(iter(market.on(DAILY_RATE, day)), None), "eur_gbp", "no exchange rate")


@dataclass(frozen=True, eq=False)
class Charge:
    """`basis` is `paper` only if nothing in the formula is assumed.

    `meaning` is one sentence for an analyst: what a line is, who pays, and what its quantity is. It is only
    shown, and no line or edition depends on it.

    `route` names the ledger accounts on the other side of the participant, in the order that the money
    passes through them. `{operator}` in one is the system operator of the unit's jurisdiction. A charge
    with no route is a quantity, and has no amount.

    A line's note lists first the causes that begin as one of `note_order` does, and then the others
    alphabetically. So a formula can be rearranged without moving a stored line.
    """

    name: str
    title: str
    measure: str
    basis: str
    citation: str
    route: tuple[str, ...] = ()
    exchange: Exchange = daily_rate
    note_order: tuple[str, ...] = ()
    by_trading_day: bool = False
    in_own_currency: bool = False
    meaning: str = ""

    def is_converted_to(self, currency: str) -> bool:
        """A rule gives euro, unless its inputs are `in_own_currency`."""
        return currency == "GBP" and not self.in_own_currency

    def exchange_rate(self, market: UnitFacts, rules: Rules, start: Instant) -> Term:
        """A trading day begins at 23:00, so `by_trading_day` a day's last hour takes the next date's rate."""
        day = day_of(start)
        own = self.exchange(market, rules, day)
        if not self.by_trading_day or start < day_end(day) - HOUR:
            return own
        stand_in = own.doubted("the exchange rate of the day before the trading day stood in")
        return self.exchange(market, rules, day + ONE_DAY).otherwise(stand_in)

    def note(self, causes: Iterable[str]) -> str:
        def place(cause: str) -> int:
            places = (index for index, words in enumerate(self.note_order) if cause.startswith(words))
            return next(places, len(self.note_order))

        return "; ".join(sorted(sorted(causes), key=place))
