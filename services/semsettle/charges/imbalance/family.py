"""Family `imbalance`: DQ, then UNIMP under Part A of the Code, or CUNIMB and CIMB under Part B."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from semsettle.charges.imbalance import explaining, formulas
from semsettle.charges.imbalance.charges import CIMB, CUNIMB, DQ, UNIMP
from semsettle.charges.imbalance.inputs import Terms, frequencies, prices, standing_terms
from semsettle.engine.family import Family
from semsettle.engine.reach import combined, that_day, until_next
from semsettle.engine.sheet import Notes, Sheet
from semsettle.market import kinds
from semsettle.market.facts import MeterRead
from semsettle.market.money import ZERO, number_text
from semsettle.market.periods import PERIOD_HOURS, Instant
from semsettle.quantities.dispatch import DISPATCH_READS, dispatch_quantities, explain_dispatch
from semsettle.quantities.metering import meter_reads
from semsettle.quantities.offers import step_at

_PERIODS_AN_HOUR = Decimal(2)
_PLACEHOLDER = ("SEMO's meter read of 0 may be a placeholder",)


class _Day:
    def __init__(self, sheet: Sheet) -> None:
        facts, day = sheet.facts, sheet.day
        self.sheet = sheet
        self.regime = sheet.rules[formulas.REGIME]
        self.tolerance = formulas.Tolerance.of(sheet.rules)
        self.reads = meter_reads(facts, day)
        self.dispatch, self.dispatch_doubts = dispatch_quantities(facts, day)
        self.prices = prices(facts.market, day)
        self.frequencies = frequencies(facts.market, day)
        self.trades = dict(facts.on(kinds.TRADED_QUANTITY, day)) if self.regime == "part_b" else {}

    def settle(self) -> None:
        for starts, terms in standing_terms(self.sheet):
            self._uninstructed([it for it in starts if it in self.reads or self.dispatch.get(it)], terms)
            for start in filter(self.trades.__contains__, starts):
                self._traded(start, terms)

    def _uninstructed(self, starts: Sequence[Instant], terms: Terms) -> None:
        sheet, part_b, tolerance = self.sheet, self.regime == "part_b", self.tolerance
        loss_factor, capacity, discount, premium, curve, _, standing_doubts = terms
        charge, adjusted_hours = CUNIMB if part_b else UNIMP, loss_factor * PERIOD_HOURS
        columns: Sequence[Mapping[Instant, Any]] = (self.reads, self.dispatch, self.prices, self.frequencies)
        for start, read, dispatch, price, hz in zip(
            starts, *(map(it.get, starts) for it in columns), strict=True
        ):
            doubts = self.dispatch_doubts.get(start, ())
            if sheet.explaining:
                explain_dispatch(sheet.why(DQ, start), sheet.facts, start)
                explaining.inputs(sheet, charge, start, terms)

            if dispatch is None:
                sheet.pending(DQ, start, ("no dispatch quantity",))
            else:
                sheet.volume(DQ, start, dispatch, doubts)
            if read is None or dispatch is None or price is None or not (part_b or curve):
                missing = (
                    self._no_read(start) + _missing(dispatch, "dispatch quantity") + _missing(price, "price")
                )
                sheet.pending(charge, start, missing + (() if part_b else _missing(curve, "offer")))
                continue

            doubts += standing_doubts
            if read.from_semo:
                doubts += _placeholder(read, dispatch)
            if hz is None:
                hz = tolerance.nominal_hz
                doubts += (f"frequency taken as {number_text(hz)} Hz",)
            dispatch_mw = dispatch * _PERIODS_AN_HOUR
            over_mw, under_mw = tolerance.over_and_under(dispatch_mw, hz, capacity)
            deviation = (read.metered_mwh - dispatch) * loss_factor
            beyond = formulas.beyond_tolerance(deviation, over_mw * adjusted_hours, under_mw * adjusted_hours)
            if sheet.explaining:
                explaining.band(sheet, charge, start, terms, read, dispatch, hz, (over_mw, under_mw), beyond)

            if part_b:
                factor = discount if deviation > ZERO else premium
                amount = formulas.uninstructed_charge(beyond, price, factor)
                if sheet.explaining:
                    explaining.part_b(sheet, start, beyond, price, factor, amount)
                if beyond:
                    sheet.money(CUNIMB, start, beyond, amount, doubts)
            elif curve:
                step = step_at(curve, dispatch_mw)
                if deviation < ZERO:
                    both = formulas.under_generation_prices(price, step.price, premium)
                elif self.regime == "part_a":
                    both = formulas.over_generation_prices(step.price, discount)
                else:
                    both = formulas.original_over_generation_prices(price, step.price, discount)
                amount = formulas.uninstructed_payment(deviation, beyond, both)
                if sheet.explaining:
                    explaining.part_a(sheet, start, terms, step, price, deviation, beyond, both, amount)
                sheet.money(UNIMP, start, deviation, amount, doubts)

    def _traded(self, start: Instant, terms: Terms) -> None:
        sheet, read, price = self.sheet, self.reads.get(start), self.prices.get(start)
        if sheet.explaining:
            explaining.inputs(sheet, CIMB, start, terms)
        if read is None or price is None:
            sheet.pending(CIMB, start, self._no_read(start) + _missing(price, "price"))
            return
        quantity = read.metered_mwh * terms.loss_factor - self.trades[start]
        amount = quantity * price
        if sheet.explaining:
            explaining.traded(sheet, start, terms, read, self.trades[start], quantity, price, amount)
        doubts = terms.loss_doubts + _placeholder(read, self.dispatch.get(start))
        sheet.money(CIMB, start, quantity, amount, doubts)

    def _no_read(self, start: Instant) -> Notes:
        if start not in self.reads:
            return ("no meter read",)
        return _missing(self.reads[start], "meter read for one quarter hour")


def _missing(value: object, name: str) -> Notes:
    return (f"no {name}",) if value is None else ()


def _placeholder(read: MeterRead, dispatch: Decimal | None) -> Notes:
    return _PLACEHOLDER if read.from_semo and dispatch and not read.metered_mwh else ()


IMBALANCE = Family(
    name="imbalance",
    charges=(DQ, UNIMP, CUNIMB, CIMB),
    subjects=(
        *(kinds.METER_READ, kinds.DISPATCH_QUANTITY, kinds.TRADED_QUANTITY),
        *(kinds.PROFILE_INSTRUCTION, kinds.AVAILABILITY, kinds.AVERAGE_AVAILABILITY),
    ),
    reads=combined(
        DISPATCH_READS,
        dict.fromkeys((kinds.METER_READ, kinds.TRADED_QUANTITY), that_day),
        dict.fromkeys((kinds.PRICE, kinds.FREQUENCY, kinds.DAILY_RATE), that_day),
        dict.fromkeys((kinds.OFFER, kinds.LOSS_FACTOR), until_next),
    ),
    rule=lambda sheet: _Day(sheet).settle(),
)
