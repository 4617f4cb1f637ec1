"""The incentives by event: how a unit answered each SYNC and DESY."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

from semsettle.charges.system_charges.levy import levy, rate_of
from semsettle.charges.system_charges.performance import formulas
from semsettle.charges.system_charges.performance.conditions import conditions_at, min_gen_at
from semsettle.charges.system_charges.performance.crossings import SAMPLE_GAP, Passing, first_passing
from semsettle.charges.system_charges.performance.events import (
    DELOADING,
    EARLY_SYNC,
    LATE_SYNC,
    LOADING,
    Ramp,
    Timing,
    deloading_min_gen,
    required_loading,
)
from semsettle.charges.system_charges.performance.searches import (
    charged_instructions,
    samples_from,
    search_after,
)
from semsettle.engine.charge import Charge
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import Cited, Ground, Term, cite, given, lacking, parameter_term
from semsettle.market.facts import Instruction, OutputSample
from semsettle.market.kinds import OUTPUT_SAMPLE, PROFILE_INSTRUCTION
from semsettle.market.money import number_text
from semsettle.market.periods import MINUTE, Instant, Span, day_of, utc_text
from semsettle.market.rulebook import Parameter
from semsettle.quantities.units import holders

_NOT_SHOWN = "Not charged: the samples do not show it"
_NOT_REQUIRED = "Not charged: the register requires no rate"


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
        self.gap = sheet.rules[SAMPLE_GAP] * MINUTE
        self.unit, self.available, _ = conditions_at(sheet.facts, self.start)
        self.grounds = (
            cite(PROFILE_INSTRUCTION, instruction, *self.search.ending),
            sheet.rules.entry(SAMPLE_GAP),
        )
        self.parameter = partial(parameter_term, sheet.rules)

    def synchronise(self) -> None:
        for charge in (EARLY_SYNC.charge, LATE_SYNC.charge, LOADING.charge):
            self._no_line(charge, _NOT_SHOWN)
        if not (on := self._first(lambda output: output > 0)):
            self._failed_start()
            return
        if on.is_crossing(self.gap):
            time, samples = on.far.time, cite(OUTPUT_SAMPLE, *on)
            crossing = f"the crossing to above 0, at {utc_text(time)}"
            self._timing(
                EARLY_SYNC, given(self.start - time, f"from {crossing}, until the SYNC", samples), time
            )
            self._timing(
                LATE_SYNC, given(time - self.start, f"from the SYNC until {crossing}", samples), time
            )
        else:
            for timing in (EARLY_SYNC, LATE_SYNC):
                self._charge(timing.charge, _untimed(on, "synchronised"), timing.rate)
        required = required_loading(self.sheet.facts, self.unit, self.start)
        min_gen = min_gen_at(self.sheet.facts, self.instruction.issued)
        if required is None:
            self._no_line(LOADING.charge, _NOT_REQUIRED)
        elif mark := self._mark(LOADING, min_gen):
            if on.is_crossing(self.gap):
                loaded = self._next(on, lambda output: output >= mark.decimal)
                self._ramp(LOADING, required.citing(mark), min_gen, on, loaded, "reached the mark")
            else:
                self._charge(LOADING.charge, _untimed(on, "synchronised"), LOADING.rate)

    def deload(self) -> None:
        self._no_line(DELOADING.charge, _NOT_SHOWN)
        required = self.unit.term("deloading_mw_min")
        if not required.value:
            self._no_line(DELOADING.charge, _NOT_REQUIRED, required.named("R"))
            return
        if not next(self.search.samples(self.gap), None):
            return
        min_gen = deloading_min_gen(self.sheet.facts, self.sheet.rules, self.instruction)
        mark = self._mark(DELOADING, min_gen)
        if mark and (began := self._first(lambda output: output < mark.decimal)):
            if began.is_crossing(self.gap):
                off = self._next(began, lambda output: output <= 0)
                self._ramp(DELOADING, required.citing(mark), min_gen, began, off, "reached 0")
            else:
                self._charge(DELOADING.charge, _untimed(began, "left the mark").citing(mark), DELOADING.rate)

    def _first(self, beyond: Callable[[Decimal], bool]) -> Passing | None:
        passing = first_passing(self.search.samples(self.gap), beyond)
        if passing and passing.far.time < self.search.since:
            # That sample only leads the search, and can answer nothing by itself.
            return first_passing(self.search.onward(self.search.since), beyond)
        return passing

    def _next(self, crossing: Passing, beyond: Callable[[Decimal], bool]) -> Passing | None:
        """One step can cross both levels."""
        return first_passing(self.search.onward((crossing.near or crossing.far).time), beyond)

    def _failed_start(self) -> None:
        search = self.search
        if any(order.code == "FAIL" for order in search.ending) and (
            any_sample := next(search.onward(search.since), None)
        ):
            about, failed = "from the SYNC until the FAIL, with no sample above 0", search.ending[0].effective
            late = given(failed - self.start, about, cite(OUTPUT_SAMPLE, any_sample))
            self._timing(LATE_SYNC, late.doubted("the start failed, so it is late until the FAIL"), failed)

    def _timing(self, timing: Timing, seconds: Term, time: Instant) -> None:
        excess = formulas.beyond_tolerance(seconds=seconds, tolerance=self.parameter(timing.tolerance))
        if excess.value:
            quantity = formulas.mistimed(
                excess=excess, A=self.available, factor=self.parameter(timing.factor)
            )
            self._charge(timing.charge, self._if_one_owner(quantity, time), timing.rate)
        else:
            self._no_line(timing.charge, "Not charged: within the tolerance", excess)

    def _mark(self, ramp: Ramp, min_gen: Term) -> Term | None:
        """None where there is no ramp to judge, or it cannot be."""
        mark = ramp.mark(self.sheet.rules, min_gen)
        if mark.absent:
            self._charge(ramp.charge, mark, ramp.rate)
        elif mark.decimal <= 0:
            self._no_line(ramp.charge, "Not charged: the mark is not above 0", mark)
        else:
            return mark
        return None

    def _ramp(self, ramp: Ramp, R: Term, DMG: Term, began: Passing, ended: Passing | None, did: str) -> None:
        R = R.named("R").citing(cite(OUTPUT_SAMPLE, *began, *ended or ()))
        if ended is None:
            self._no_line(ramp.charge, _NOT_SHOWN, R)
        elif not ended.is_crossing(self.gap):
            self._charge(ramp.charge, _untimed(ended, did).citing(R), ramp.rate)
        elif ended.far == began.far:
            self._no_line(ramp.charge, "Not charged: it took one step of the samples", R)
        else:
            self._timed_ramp(ramp, R, DMG, began.far, ended.far)

    def _timed_ramp(self, ramp: Ramp, R: Term, DMG: Term, began: OutputSample, ended: OutputSample) -> None:
        first, last = map(_described, (began, ended))
        seconds = given(
            ended.time - began.time, f"from {first} to {last}", partial(self._between, began, ended)
        )
        actual = formulas.actual_rate(DMG=DMG, seconds=seconds, tolerance=self.parameter(ramp.rate_tolerance))
        if R.known and actual.decimal >= R.decimal:
            self._no_line(ramp.charge, "Not charged: fast enough", R, actual)
            return
        F1, F2 = self.parameter(ramp.factor_1), self.parameter(ramp.factor_2)
        quantity = formulas.slow_ramp(R=R, actual=actual, A=self.available, seconds=seconds, F1=F1, F2=F2)
        self._charge(ramp.charge, self._if_one_owner(quantity, began.time, ended.time), ramp.rate)

    def _if_one_owner(self, quantity: Term, *times: Instant) -> Term:
        """An event has one line, so it cannot be shared between owners as a period can."""
        since, until = min(self.start, *times), max(self.start, *times)
        held = holders(self.sheet.facts, Span(day_of(since), day_of(until)))
        owners = {holder.account for holder in (*held.during(since, until), held.standing_at(self.start))}
        return quantity.doubted("the unit changed hands during the event", len(owners) > 1)

    def _charge(self, charge: Charge, quantity: Term, rate: Parameter[Decimal]) -> None:
        amount = formulas.event_charge(quantity=quantity, rate=rate_of(self.sheet, rate)).named(charge.name)
        levy(self.sheet, charge, self.start, quantity.citing(*self.grounds), amount, charge.title)

    def _no_line(self, charge: Charge, branch: str, *grounds: Ground) -> None:
        self.sheet.no_line(charge, self.start, branch, *self.grounds, *grounds)

    def _between(self, began: OutputSample, ended: OutputSample) -> Iterator[Cited]:
        """A sample revised so that it passes the mark moves the line too."""
        yield Cited(OUTPUT_SAMPLE, samples_from(self.sheet.facts, began.time, ended.time))


def _untimed(passing: Passing, did: str) -> Term:
    if passing.near:
        remark = f"the samples jump from {_described(passing.near)} to {_described(passing.far)}"
    else:
        remark = f"the samples begin beyond the level, with {_described(passing.far)}"
    return lacking(f"no samples show when the unit {did}", cite(OUTPUT_SAMPLE, *passing), remark)


def _described(sample: OutputSample) -> str:
    return f"{number_text(sample.output_mw)} MW at {utc_text(sample.time)}"
