"""What a rule that goes period by period reads and writes. It cannot tell one period from thousands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import wraps
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from semsettle.engine.charge import Charge
from semsettle.engine.formulas import N
from semsettle.engine.numbers import Flag
from semsettle.engine.terms import Ground, Term, lacking, parameter_term
from semsettle.market.kinds import Series
from semsettle.market.periods import Span
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts

T = TypeVar("T")

Lookup: TypeAlias = Callable[[UnitFacts, Span], Timeline[T]]
"""Ordinary code that finds what stands for a unit through some days. A period takes that at its start."""

TermTable: TypeAlias = Sequence[Sequence[Term]]
"""Lists of one length, such as an offer's edges and prices."""

NOT_FOUND = "not found"
"""The note of a number that a rule must replace before it reaches a line."""


class Stretches(ABC, Generic[N]):
    """The parts of some periods in which nothing changes. It answers for the lookups that cut them."""

    @property
    @abstractmethod
    def seconds(self) -> N: ...

    @abstractmethod
    def everywhere(self, term: Term) -> N:
        """The same number in every stretch."""

    @abstractmethod
    def of_period(self, number: N) -> N:
        """A period's number, in each of its stretches."""

    @abstractmethod
    def standing(self, lookup: Lookup[Term]) -> N: ...

    @abstractmethod
    def field(
        self, lookup: Lookup[Any], name: str, about: str, grounds: Callable[..., Iterable[Ground]]
    ) -> N:
        """A decimal of the record that stands, or missing. `grounds` takes the facts, the record and time."""

    @abstractmethod
    def flag(self, lookup: Lookup[Any], name: str) -> Flag:
        """A yes or no of that record."""

    @abstractmethod
    def elapsed(self, lookup: Lookup[Any]) -> N:
        """The seconds from the `since` of the record that stands until the stretch."""

    @abstractmethod
    def any(self, flag: Flag) -> bool:
        """Only for passing over work that no stretch needs."""


class Described(Protocol):
    """A record of decimals, which can say for an explanation what each is and what it rests on."""

    def described(self, name: str) -> tuple[str, Ground]: ...


class Parts(ABC, Generic[N]):
    """Facts, or pieces that ordinary code has cut, of which a period can have several."""

    @abstractmethod
    def number(self, name: str) -> N:
        """That decimal of each. A piece's may be None, and is then missing."""

    @abstractmethod
    def flag(self, name: str) -> Flag: ...

    @abstractmethod
    def of_period(self, number: N) -> N:
        """A period's number, in each of its parts."""


class Periods(ABC, Generic[N]):
    """Periods that have the same `rules`."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.shared: dict[Callable[..., Any], Any] = {}

    def parameter(self, parameter: Parameter[Decimal]) -> N:
        return self.everywhere(parameter_term(self.rules, parameter))

    @abstractmethod
    def everywhere(self, term: Term) -> N:
        """The same number in every period."""

    @abstractmethod
    def fact(self, series: Series[Any], column: str, missing: str, seconds_in: int = 0) -> N:
        """A number of the fact that starts with the period, or so many seconds into it."""

    @abstractmethod
    def fact_has(self, series: Series[Any], column: str, value: bool | int) -> Flag: ...

    @abstractmethod
    def standing(self, lookup: Lookup[Term]) -> N: ...

    @abstractmethod
    def flag(self, lookup: Lookup[bool]) -> Flag: ...

    def summed(self, part: Callable[[Stretches[N]], N], cuts: Sequence[Lookup[Any]], where: Flag) -> N:
        """The sum of `part` over the stretches that the lookups cut. It is missing where the flag is down."""
        if not self.any(where):
            return self.everywhere(lacking(NOT_FOUND))
        return self.over_stretches(lambda stretches: [part(stretches)], cuts, where)[0]

    @abstractmethod
    def over_stretches(
        self, parts: Callable[[Stretches[N]], Sequence[N]], cuts: Sequence[Lookup[Any]], where: Flag
    ) -> Sequence[N]:
        """Several such sums at once. The flag must be up somewhere."""

    @abstractmethod
    def over_pieces(
        self, parts: Callable[[Parts[N]], Sequence[N]], lookup: Lookup[Sequence[Described]], where: Flag
    ) -> Sequence[N]:
        """The same over a lookup's pieces of each period. There must be some where the flag is up."""

    @abstractmethod
    def over_facts(self, series: Series[Any], part: Callable[[Parts[N]], N], missing: str) -> N:
        """The sum of `part` over the facts that start with the period, such as its trades."""

    @abstractmethod
    def any_fact_has(self, series: Series[Any], column: str, value: bool) -> Flag:
        """Whether one of those facts has the value."""

    @abstractmethod
    def filled(self, number: N, lookup: Lookup[Term]) -> N:
        """The lookup stands in where the number is missing, and is not asked otherwise."""

    @abstractmethod
    def table(self, lookup: Lookup[TermTable], filler: Term | None = None) -> Sequence[Sequence[N]]:
        """Lists that are shorter than another period's are made up with the filler, or else their last."""

    @abstractmethod
    def any(self, flag: Flag) -> bool:
        """Only for passing over work that no period needs."""

    @abstractmethod
    def line(self, charge: Charge, quantity: N, euro: N | None = None, *, where: Flag = True) -> None:
        """As `Sheet.line`, in each period where the flag is up."""


def shared(quantity: Callable[[Periods[N]], T]) -> Callable[[Periods[N]], T]:
    """Works a quantity out once for all the rules that settle the same periods."""

    @wraps(quantity)
    def kept(periods: Periods[N]) -> T:
        if quantity not in periods.shared:
            periods.shared[quantity] = quantity(periods)
        result: T = periods.shared[quantity]
        return result

    return kept
