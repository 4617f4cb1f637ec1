"""The periods of many unit-days as the rows of columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any, NamedTuple

import polars as pl

from semsettle.engine.charge import Charge
from semsettle.engine.columns.decimals import NOWHERE, Arithmetic, BeyondColumnsError, Decimals
from semsettle.engine.columns.lines import Label, LineColumns
from semsettle.engine.columns.numbers import FILLER, Numbers, rows_of
from semsettle.engine.columns.parts import ManyFacts, ManyPieces, PartRows
from semsettle.engine.columns.rows import Layout
from semsettle.engine.columns.stretches import ManyStretches
from semsettle.engine.columns.strips import Strip
from semsettle.engine.family import Family
from semsettle.engine.numbers import Flag
from semsettle.engine.periods import NOT_FOUND, Described, Lookup, Parts, Periods, Stretches, TermTable
from semsettle.engine.pricing import amount_of, is_due
from semsettle.engine.sheet import status_and_note
from semsettle.engine.terms import Term, lacking
from semsettle.market.kinds import Series
from semsettle.market.periods import HOUR, Instant, Span, day_end, day_start
from semsettle.market.rulebook import Rules
from semsettle.market.unit_facts import UnitFacts

_LONGEST_TABLE = 16


class _Lines(NamedTuple):
    """One charge in every row. A row's `case` has its holder, and then a bit for each note."""

    frame: pl.DataFrame
    label_of: Callable[[int], Label]


class ManyPeriods(Periods[Numbers]):
    """Raises an ArithmeticError, or a Polars error, for numbers that columns cannot hold."""

    _family: Family

    def __init__(self, strips: Sequence[Strip], rules: Rules) -> None:
        super().__init__(rules)
        self._layout = Layout(strips)
        self._arithmetic = Arithmetic()
        self._looked_up: dict[Lookup[Any], tuple[list[Any], list[int], pl.Series]] = {}
        self._facts: dict[Series[Any], ManyFacts] = {}
        self._written: list[_Lines] = []

    def settle(self, family: Family) -> None:
        self._family = family
        if family.period_rule:
            family.period_rule(self)

    def close_calls(self) -> Iterator[tuple[UnitFacts, Instant]]:
        """The periods for which `add_lines` gives nothing, because only terms can settle them."""
        layout = self._layout
        rows = layout.in_every_row(self._arithmetic.close_calls).arg_true()
        for index, start in zip(layout.strip_of_row[rows], layout.start_of_row[rows], strict=True):
            yield layout.strips[index].facts, start

    def add_lines(self, lines: LineColumns) -> None:
        trusted = ~self._arithmetic.close_calls
        for frame, label_of in self._written:
            lines.add_frame(frame.filter(frame["due"] & trusted), label_of)

    def everywhere(self, term: Term) -> Numbers:
        return Numbers.of(self._arithmetic, [term])

    def fact(self, series: Series[Any], column: str, missing: str, seconds_in: int = 0) -> Numbers:
        if (texts := self._layout.of_facts(series, column, seconds_in)) is None:
            return self.everywhere(lacking(missing))
        if not texts.has_nulls():
            return Numbers(self._arithmetic, Decimals.of(texts))
        return Numbers(self._arithmetic, Decimals.of(texts.fill_null(FILLER)), {missing: texts.is_null()})

    def fact_has(self, series: Series[Any], column: str, value: bool | int) -> pl.Series:
        values = self._layout.of_facts(series, column, 0)
        return NOWHERE if values is None else values.eq_missing(value)

    def standing(self, lookup: Lookup[Term]) -> Numbers:
        terms, _, rows = self._look_up(lookup)
        return Numbers.of(self._arithmetic, terms, rows)

    def flag(self, lookup: Lookup[bool]) -> pl.Series:
        flags, _, rows = self._look_up(lookup)
        return pl.Series(flags)[rows]

    def filled(self, number: Numbers, lookup: Lookup[Term]) -> Numbers:
        if not self.any(number.absent):
            return number
        found = self._layout.look_up(lookup, self._layout.strips_with(number.absent))
        return number.otherwise(Numbers.of(self._arithmetic, found.values, found.at(self._layout.places)))

    def table(self, lookup: Lookup[TermTable], filler: Term | None = None) -> Sequence[Sequence[Numbers]]:
        tables, _, rows = self._look_up(lookup)
        if (length := max(len(table[0]) for table in tables)) > _LONGEST_TABLE:
            raise BeyondColumnsError("a long table")

        def column(lists: Sequence[Sequence[Term]], index: int) -> Numbers:
            terms = [own[index] if index < len(own) else filler or own[-1] for own in lists]
            return Numbers.of(self._arithmetic, terms, rows)

        return [[column(lists, index) for index in range(length)] for lists in zip(*tables, strict=True)]

    def over_stretches(
        self,
        parts: Callable[[Stretches[Numbers]], Sequence[Numbers]],
        cuts: Sequence[Lookup[Any]],
        where: Flag,
    ) -> Sequence[Numbers]:
        stretches = ManyStretches(self._layout, cuts, rows_of(where))
        return self._sums(stretches, parts(stretches), NOT_FOUND)

    def over_pieces(
        self,
        parts: Callable[[Parts[Numbers]], Sequence[Numbers]],
        lookup: Lookup[Sequence[Described]],
        where: Flag,
    ) -> Sequence[Numbers]:
        pieces = ManyPieces(self._layout, lookup, rows_of(where))
        return self._sums(pieces, parts(pieces), NOT_FOUND)

    def over_facts(
        self, series: Series[Any], part: Callable[[Parts[Numbers]], Numbers], missing: str
    ) -> Numbers:
        if (facts := self._many_facts(series)) is None:
            return self.everywhere(lacking(missing))
        return self._sums(facts, [part(facts)], missing)[0]

    def any_fact_has(self, series: Series[Any], column: str, value: bool) -> pl.Series:
        facts = self._many_facts(series)
        return NOWHERE if facts is None else facts.in_any(facts.flag(column) == value)

    def any(self, flag: Flag) -> bool:
        return rows_of(flag).any()

    def line(
        self, charge: Charge, quantity: Numbers, euro: Numbers | None = None, *, where: Flag = True
    ) -> None:
        if not self.any(due := where & is_due(quantity, euro)):
            return
        holders, strips, holder_of_row = self._look_up(self._family.holders)
        result, amounts, family = quantity, pl.Series([""]), self._family.name
        if euro:
            converted = (
                pl.Series([charge.is_converted_to(holder.currency) for holder in holders])[holder_of_row]
                & due
            )
            rate = partial(self._exchange_rates, charge) if converted.any() else None
            result = amount_of(quantity, euro, converted, rate)
            amounts = self._texts(result, 2, due)

        marks = [*result.missing.items(), *result.doubts.items()]
        case = holder_of_row.cast(pl.Int64) * 2 ** len(marks)
        for bit, (_, rows) in enumerate(marks):
            case += rows.cast(pl.Int64) * 2**bit

        def label_of(case: int) -> Label:
            notes = [note if case >> bit & 1 else "" for bit, (note, _) in enumerate(marks)]
            missing, doubts = notes[: len(result.missing)], notes[len(result.missing) :]
            state = status_and_note(charge, frozenset(filter(None, missing)), frozenset(filter(None, doubts)))
            holder, strip = holders[case >> len(marks)], self._layout.strips[strips[case >> len(marks)]]
            currency = holder.currency if charge.route else ""
            return Label(strip.facts.unit, family, charge.name, holder.account, currency, *state)

        times = {"day": self._day_of_row, "start": self._layout.start_of_row}
        columns = {
            "due": due,
            "case": case,
            **times,
            "quantity": self._texts(quantity, 3, due),
            "amount": amounts,
        }
        frame = pl.DataFrame({name: self._layout.in_every_row(values) for name, values in columns.items()})
        self._written.append(_Lines(frame, label_of))

    def _many_facts(self, series: Series[Any]) -> ManyFacts | None:
        if series not in self._facts and not self._layout.facts(series).is_empty():
            self._facts[series] = ManyFacts(self._layout, series)
        return self._facts.get(series)

    def _sums(self, rows: PartRows, parts: Sequence[Numbers], missing: str) -> list[Numbers]:
        with_none = rows.with_none
        return [rows.summed(part, self._arithmetic).withheld(missing, with_none) for part in parts]

    def _look_up(self, lookup: Lookup[Any]) -> tuple[list[Any], list[int], pl.Series]:
        """What was found, the strip of each, and the index of every row's."""
        if lookup not in self._looked_up:
            found = self._layout.look_up(lookup)
            self._looked_up[lookup] = (found.values, found.strips, found.at(self._layout.places))
        return self._looked_up[lookup]

    @cached_property
    def _days(self) -> list[date]:
        return sorted({day for span in {strip.span for strip in self._layout.strips} for day in span.days()})

    @cached_property
    def _day_of_row(self) -> pl.Series:
        return pl.Series([day.toordinal() for day in self._days])[self._latest_of(map(day_start, self._days))]

    def _exchange_rates(self, charge: Charge) -> Numbers:
        """A rate can change only at midnight, or where a trading day begins."""
        market = self._layout.strips[0].facts.market
        market.expect(Span(self._days[0], self._days[-1]))
        times = [time for day in self._days for time in (day_start(day), day_end(day) - HOUR)]
        rates = [charge.exchange_rate(market, self.rules, time) for time in times]
        return Numbers.of(self._arithmetic, rates, self._latest_of(times))

    def _latest_of(self, times: Iterable[Instant]) -> pl.Series:
        """For each row, the index of the last of these that is not after its start."""
        return pl.Series(list(times)).search_sorted(self._layout.start_of_row, side="right") - 1

    def _texts(self, number: Numbers, places: int, due: pl.Series) -> pl.Series:
        texts = self._arithmetic.rounded_texts(number.decimals, places, number.known & due)
        return texts.zip_with(number.known, pl.Series([""])) if number.missing else texts
