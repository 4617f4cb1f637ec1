"""The incentives by event: how a unit answered each SYNC and DESY."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from semsettle.charges.system_charges.levy import levy, rate_of
from semsettle.charges.system_charges.performance import formulas
from semsettle.charges.system_charges.performance.conditions import conditions_at, min_gen_at
from semsettle.charges.system_charges.performance.events import (
    DELOADING,
    EARLY_SYNC,
    LATE_SYNC,
    LOADING,
    Ramp,
    Timing,
    required_loading,
)
from semsettle.charges.system_charges.performance.searches import (
    charged_instructions,
    samples_from,
    search_after,
)
from semsettle.engine.charge import Charge
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Cited, Ground, Term, cite, given, parameter_term
from semsettle.market.facts import Instruction, OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.money import number_text
from semsettle.market.periods import utc_text
from semsettle.market.rulebook import Parameter

_NOT_SHOWN = "Not charged: the samples do not show it"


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
        self.start = instruction.effective
        self.search = search_after(sheet.facts, instruction)
        self.unit, self.available, _ = conditions_at(sheet.facts, self.start)
        self.min_gen = min_gen_at(sheet.facts, instruction.issued)
        self.instructions = cite(PROFILE_INSTRUCTION, instruction, *self.search.ending)
        self.parameter = partial(parameter_term, sheet.rules)

    def synchronise(self) -> None:
        search = self.search
        for charge in (EARLY_SYNC.charge, LATE_SYNC.charge, LOADING.charge):
            self._no_line(charge, _NOT_SHOWN)
        if synchronised := search.first(lambda output: output > 0):
            found = partial(self._found, synchronised)
            sample = f"the first sample above 0, at {utc_text(synchronised.time)}"
            self._timing(
                EARLY_SYNC, given(self.start - synchronised.time, f"from {sample}, until the SYNC", found)
            )
            self._timing(
                LATE_SYNC, given(synchronised.time - self.start, f"from the SYNC until {sample}", found)
            )
            required = required_loading(self.sheet.facts, self.unit, self.start)
            if mark := self._mark(LOADING, required):
                loaded = search.first(lambda output: output >= mark.decimal)
                self._ramp(LOADING, required.citing(mark, found), synchronised, loaded)
        elif any(order.code == "FAIL" for order in search.ending) and (
            any_sample := search.first(lambda output: True)
        ):
            about = "from the SYNC until the FAIL, with no sample above 0"
            late = given(search.ending[0].effective - self.start, about, cite(OUTPUT_SAMPLE, any_sample))
            self._timing(LATE_SYNC, late.doubted("the start failed, so it is late until the FAIL"))

    def deload(self) -> None:
        self._no_line(DELOADING.charge, _NOT_SHOWN)
        required = self.unit.term("deloading_mw_min")
        if (off := self.search.first(lambda output: output <= 0)) and (
            mark := self._mark(DELOADING, required)
        ):
            began = self.search.first(lambda output: output < mark.decimal)
            self._ramp(DELOADING, required.citing(mark, partial(self._found, began or off)), began, off)

    def _timing(self, timing: Timing, seconds: Term) -> None:
        excess = formulas.beyond_tolerance(seconds=seconds, tolerance=self.parameter(timing.tolerance))
        if excess.value:
            quantity = formulas.mistimed(
                excess=excess, A=self.available, factor=self.parameter(timing.factor)
            )
            self._charge(timing.charge, quantity, timing.rate)
        else:
            self._no_line(timing.charge, "Not charged: within the tolerance", excess)

    def _mark(self, ramp: Ramp, required: Term) -> Term | None:
        """None where the ramp is not to be judged, or cannot be."""
        if not required.value:
            self._no_line(ramp.charge, "Not charged: the register requires no rate", required.named("R"))
            return None
        mark = ramp.mark(self.sheet.rules, self.min_gen)
        if mark.absent:
            self._charge(ramp.charge, mark, ramp.rate)
            return None
        return mark

    def _ramp(self, ramp: Ramp, R: Term, began: OutputSample | None, ended: OutputSample | None) -> None:
        R = R.named("R").citing(cite(OUTPUT_SAMPLE, began, ended))
        if not (began and ended and self.min_gen.value) or ended.time <= began.time:
            self._no_line(ramp.charge, _NOT_SHOWN, R)
            return
        first, last = (
            f"{number_text(sample.output_mw)} MW at {utc_text(sample.time)}" for sample in (began, ended)
        )
        seconds = given(
            ended.time - began.time, f"from {first} to {last}", partial(self._between, began, ended)
        )
        actual = formulas.actual_rate(
            DMG=self.min_gen, seconds=seconds, tolerance=self.parameter(ramp.rate_tolerance)
        )
        if actual.decimal >= R.decimal:
            self._no_line(ramp.charge, "Not charged: fast enough", R, actual)
            return
        F1, F2 = self.parameter(ramp.factor_1), self.parameter(ramp.factor_2)
        quantity = formulas.slow_ramp(R=R, actual=actual, A=self.available, seconds=seconds, F1=F1, F2=F2)
        self._charge(ramp.charge, quantity, ramp.rate)

    def _charge(self, charge: Charge, quantity: Term, rate: Parameter[Decimal]) -> None:
        amount = formulas.event_charge(quantity=quantity, rate=rate_of(self.sheet, rate)).named(charge.name)
        levy(self.sheet, charge, self.start, quantity.citing(self.instructions), amount, charge.title)

    def _no_line(self, charge: Charge, branch: str, *grounds: Ground) -> None:
        self.sheet.no_line(charge, self.start, branch, self.instructions, *grounds)

    def _found(self, sample: OutputSample) -> Iterator[Cited]:
        """A sample that a search found, and the one before it, which shows that it was the first."""
        earlier = list(samples_from(self.sheet.facts, self.search.since, sample.time))
        yield cite(OUTPUT_SAMPLE, *earlier[-1:], sample)

    def _between(self, began: OutputSample, ended: OutputSample) -> Iterator[Cited]:
        """A sample revised so that it passes the mark moves the line too."""
        yield Cited(OUTPUT_SAMPLE, samples_from(self.sheet.facts, began.time, ended.time))
