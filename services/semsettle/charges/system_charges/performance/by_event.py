"""The incentives by event: how a unit answered each SYNC and DESY."""

from decimal import Decimal

from semsettle.charges.system_charges.levy import levy, withhold
from semsettle.charges.system_charges.performance import explaining_events as explaining
from semsettle.charges.system_charges.performance.conditions import (
    NO_AVAILABILITY,
    NO_MIN_GEN,
    conditions_at,
    min_gen_at,
)
from semsettle.charges.system_charges.performance.events import (
    DELOADING,
    EARLY_SYNC,
    LATE_SYNC,
    LOADING,
    Ramp,
    Required,
    Timing,
    required_loading,
)
from semsettle.charges.system_charges.performance.searches import charged_instructions, search_after
from semsettle.engine.sheet import Notes, Sheet
from semsettle.market.facts import Instruction, OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE
from semsettle.market.money import ZERO

_FAILED_START = ("the start failed, so it is late until the FAIL",)


def settle_events(sheet: Sheet) -> None:
    if sheet.facts.has(OUTPUT_SAMPLE):
        for instruction in charged_instructions(sheet.facts, sheet.day):
            event = _Event(sheet, instruction)
            if instruction.code == "SYNC":
                event.synchronise()
            else:
                event.deload()


class _Event:
    def __init__(self, sheet: Sheet, instruction: Instruction) -> None:
        self.sheet = sheet
        self.instruction = instruction
        self.start = instruction.effective
        self.search = search_after(sheet.facts, instruction)
        unit, self.available, _ = conditions_at(sheet.facts, self.start)
        self.register = unit.register
        self.min_gen = min_gen_at(sheet.facts, instruction.issued)

    def synchronise(self) -> None:
        sheet, search = self.sheet, self.search
        synchronised = search.first(lambda output: output > 0)
        if sheet.explaining:
            explaining.synchronising(sheet, self.instruction, search, synchronised)
        if synchronised:
            self._timing(EARLY_SYNC, self.start - synchronised.time)
            self._timing(LATE_SYNC, synchronised.time - self.start)
            required = required_loading(sheet.facts, self.register, self.start)
            if (mark := self._mark(LOADING, required)) is not None:
                self._ramp(LOADING, required, synchronised, search.first(lambda output: output >= mark))
        elif any(it.code == "FAIL" for it in search.ending) and search.first(lambda output: True):
            self._timing(LATE_SYNC, search.ending[0].effective - self.start, _FAILED_START)

    def deload(self) -> None:
        search, required = self.search, Required(self.register.deloading_mw_min)
        off = search.first(lambda output: output <= 0)
        if self.sheet.explaining:
            explaining.deloading(self.sheet, self.instruction, search, off)
        if off and (mark := self._mark(DELOADING, required)) is not None:
            self._ramp(DELOADING, required, search.first(lambda output: output < mark), off)

    def _timing(self, timing: Timing, seconds: int, doubts: Notes = ()) -> None:
        sheet, rules = self.sheet, self.sheet.rules
        if sheet.explaining:
            explaining.timed(sheet, timing, self.start, seconds)
        if not timing.excess(rules, seconds):
            return
        if self.available is None:
            withhold(sheet, timing.charge, self.start, (NO_AVAILABILITY.note,))
            return
        quantity = max(timing.quantity(rules, seconds, self.available), ZERO)
        cost = rules[timing.rate] * quantity
        if sheet.explaining:
            explaining.mistimed(sheet, timing, self.start, seconds, self.available, quantity, cost)
        levy(sheet, timing.charge, self.start, quantity, cost, timing.rate, doubts)

    def _mark(self, ramp: Ramp, required: Required) -> Decimal | None:
        """None where the ramp is not to be judged, or cannot be."""
        if self.sheet.explaining:
            explaining.requirement(self.sheet, ramp, self.instruction, required, self.min_gen)
        if not required.mw_a_minute:
            return None
        if self.min_gen is None:
            withhold(self.sheet, ramp.charge, self.start, (NO_MIN_GEN.note,))
            return None
        return ramp.mark(self.sheet.rules, self.min_gen)

    def _ramp(
        self, ramp: Ramp, required: Required, began: OutputSample | None, ended: OutputSample | None
    ) -> None:
        sheet, rules, rate, min_gen = self.sheet, self.sheet.rules, required.mw_a_minute, self.min_gen
        if sheet.explaining:
            explaining.ramped(sheet, ramp, self.start, began, ended)
        if not (began and ended and rate and min_gen) or (seconds := ended.time - began.time) <= 0:
            return
        actual = ramp.actual(rules, min_gen, seconds)
        if sheet.explaining:
            explaining.actual_rate(sheet, ramp, self.start, min_gen, seconds, actual)
        if actual >= rate:
            return
        if self.available is None:
            withhold(sheet, ramp.charge, self.start, (NO_AVAILABILITY.note,))
            return
        quantity = max(ramp.quantity(rules, rate, actual, self.available, seconds), ZERO)
        cost = rules[ramp.rate] * quantity
        if sheet.explaining:
            explaining.too_slow(
                sheet, ramp, self.start, (rate, actual), self.available, seconds, quantity, cost
            )
        levy(sheet, ramp.charge, self.start, quantity, cost, ramp.rate)
