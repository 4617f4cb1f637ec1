"""One period, and its stretches, read as terms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache, partial
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

from semsettle.engine.charge import Charge
from semsettle.engine.expressions import Step, let, total
from semsettle.engine.formulas import Xs, formula
from semsettle.engine.periods import NOT_FOUND, Described, Lookup, Parts, Periods, Stretches, TermTable
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Ground, Term, fact_term, given, lacking
from semsettle.market.kinds import Series
from semsettle.market.periods import PERIOD, Instant, Span, utc_text
from semsettle.market.timelines import Timeline, stretches
from semsettle.market.unit_facts import UnitFacts, derived

T = TypeVar("T")

_WHOLE_PERIOD = given(PERIOD, "the whole period")


@formula("The sum over a period's stretches")
def over_the_period(*, part: Xs) -> Step:
    return let("total", total(part))


def added(parts: Sequence[Term]) -> Term:
    return parts[0] if len(parts) == 1 else over_the_period(part=parts)


def _each_added(rows: Sequence[Sequence[Term]]) -> list[Term]:
    return [added(parts) for parts in zip(*rows, strict=True)]


@derived
def _by_start(facts: UnitFacts, series: Series[Any], day: date) -> dict[Instant, list[Any]]:
    return {start: list(own) for start, own in groupby(facts.on(series, day), itemgetter(0))}


@derived
def _term_of(facts: UnitFacts, series: Series[Any], fact: Any, column: str) -> Term:
    """Made once, so that an explanation has one figure for it however many sums it is in."""
    return fact_term(series, fact, column)


def _described(piece: Described, name: str) -> Term:
    value = getattr(piece, name)
    return lacking(NOT_FOUND) if value is None else given(value, *piece.described(name))


@lru_cache(maxsize=4096)
def duration(start: Instant, seconds: int) -> Term:
    """A stretch's seconds. A whole period's name no time, so that they can serve a run of periods."""
    return _WHOLE_PERIOD if seconds == PERIOD else given(seconds, f"from {utc_text(start)}")


class OnePeriod(Periods[Term]):
    def __init__(self, sheet: Sheet, start: Instant) -> None:
        super().__init__(sheet.rules)
        self._sheet = sheet
        self._start = start
        self._day = Span(sheet.day, sheet.day)

    def everywhere(self, term: Term) -> Term:
        return term

    def fact(self, series: Series[Any], column: str, missing: str, seconds_in: int = 0) -> Term:
        fact = self._sheet.facts.by_time(series, self._sheet.day).get(self._start + seconds_in)
        return fact_term(series, fact, column, missing)

    def fact_has(self, series: Series[Any], column: str, value: bool | int) -> bool:
        fact = self._sheet.facts.by_time(series, self._sheet.day).get(self._start)
        return fact is not None and getattr(fact, column) == value

    def standing(self, lookup: Lookup[T]) -> T:
        return lookup(self._sheet.facts, self._day).standing_at(self._start)

    def flag(self, lookup: Lookup[bool]) -> bool:
        return self.standing(lookup)

    def over_stretches(
        self, parts: Callable[[Stretches[Term]], Sequence[Term]], cuts: Sequence[Lookup[Any]], where: bool
    ) -> Sequence[Term]:
        facts = self._sheet.facts
        timelines = {lookup: lookup(facts, self._day) for lookup in cuts}
        cut = stretches(self._start, self._start + PERIOD, *timelines.values())
        return _each_added([parts(_OneStretch(facts, timelines, *stretch)) for stretch in cut])

    def over_pieces(
        self, parts: Callable[[Parts[Term]], Sequence[Term]], lookup: Lookup[Sequence[Described]], where: bool
    ) -> Sequence[Term]:
        return _each_added([parts(_OnePart(piece, _described)) for piece in self.standing(lookup)])

    def over_facts(self, series: Series[Any], part: Callable[[Parts[Term]], Term], missing: str) -> Term:
        parts = [
            part(_OnePart(fact, partial(_term_of, self._sheet.facts, series))) for fact in self._facts(series)
        ]
        return added(parts) if parts else lacking(missing)

    def any_fact_has(self, series: Series[Any], column: str, value: bool) -> bool:
        return any(getattr(fact, column) == value for fact in self._facts(series))

    def filled(self, number: Term, lookup: Lookup[Term]) -> Term:
        return number if number.known else self.standing(lookup)

    def table(self, lookup: Lookup[TermTable], filler: Term | None = None) -> TermTable:
        return self.standing(lookup)

    def any(self, flag: bool) -> bool:
        return flag

    def line(self, charge: Charge, quantity: Term, euro: Term | None = None, *, where: bool = True) -> None:
        if where:
            self._sheet.line(charge, self._start, quantity, euro)

    def _facts(self, series: Series[Any]) -> Sequence[Any]:
        return _by_start(self._sheet.facts, series, self._sheet.day).get(self._start, ())


class _OnePart(Parts[Term]):
    def __init__(self, record: Any, find: Callable[[Any, str], Term]) -> None:
        self._record = record
        self._find = find

    def number(self, name: str) -> Term:
        return self._find(self._record, name)

    def flag(self, name: str) -> bool:
        return bool(getattr(self._record, name))

    def of_period(self, number: Term) -> Term:
        return number


class _OneStretch(Stretches[Term]):
    def __init__(
        self, facts: UnitFacts, timelines: Mapping[Lookup[Any], Timeline[Any]], start: Instant, seconds: int
    ) -> None:
        self._facts = facts
        self._timelines = timelines
        self._start = start
        self._seconds = seconds

    @property
    def seconds(self) -> Term:
        return duration(self._start, self._seconds)

    def everywhere(self, term: Term) -> Term:
        return term

    def of_period(self, number: Term) -> Term:
        return number

    def standing(self, lookup: Lookup[T]) -> T:
        found: T = self._timelines[lookup].standing_at(self._start)
        return found

    def field(
        self, lookup: Lookup[Any], name: str, about: str, grounds: Callable[..., Iterable[Ground]]
    ) -> Term:
        record = self.standing(lookup)
        value, cited = getattr(record, name), partial(grounds, self._facts, record, self._start)
        return lacking(NOT_FOUND, cited) if value is None else given(value, about, cited)

    def flag(self, lookup: Lookup[Any], name: str) -> bool:
        return bool(getattr(self.standing(lookup), name))

    def elapsed(self, lookup: Lookup[Any]) -> Term:
        record = self.standing(lookup)
        return given(self._start - record.since, f"the seconds since {utc_text(record.since)}")

    def any(self, flag: bool) -> bool:
        return flag
