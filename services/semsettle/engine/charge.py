"""What a charge is, apart from its formula."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from semsettle.engine.workings import Workings
from semsettle.market.kinds import DAILY_RATE
from semsettle.market.rulebook import Rules
from semsettle.market.unit_facts import UnitFacts

OPERATORS = {"EUR": "EirGrid", "GBP": "SONI"}
"""The system operator of the jurisdiction that is settled in each currency."""


class Missing(NamedTuple):
    """An input that a line cannot do without, in the words of its note."""

    note: str


Exchange: TypeAlias = Callable[[UnitFacts, Rules, date, Workings | None], Decimal | Missing]
"""Finds the pounds for a euro on a day, and shows how if it is given workings."""


def daily_rate(facts: UnitFacts, rules: Rules, day: date, why: Workings | None) -> Decimal | Missing:
    """Energy amounts use the day's own rate."""
    rates = facts.on(DAILY_RATE, day)
    if why:
        why.cite(DAILY_RATE, *rates)
    return rates[0].eur_gbp if rates else Missing("no exchange rate")


@dataclass(frozen=True, eq=False)
class Charge:
    """`basis` is `paper` only if nothing in the formula is assumed.

    `route` names the ledger accounts on the other side of the participant, in the order that the money
    passes through them. `{operator}` in one is the system operator of the unit's jurisdiction. A charge
    with no route is a quantity, and has no amount.
    """

    name: str
    title: str
    measure: str
    basis: str
    citation: str
    route: tuple[str, ...] = ()
    exchange: Exchange = daily_rate
