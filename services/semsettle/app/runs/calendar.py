"""The calendar: the runs that each day should get, set against those that have been issued."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple, Self

from semsettle.app.deliveries.days import without_facts
from semsettle.app.deployments.deployment import Deployment
from semsettle.calculators.timetable import STAGES, Stage
from semsettle.ledger.runs import ISSUED, REFUSED, RUNNING, VOID, Run
from semsettle.market.kinds import MARKET
from semsettle.market.overlays import rulebook_of
from semsettle.market.periods import Span, billing_week, checked_span
from semsettle.market.rulebook import Rulebook
from semsettle.market.tables import Table
from semsettle.market.unit_facts import UnitFacts
from semsettle.storage.log import Positions

TO_COME = "to come"
DUE = "due"
OVERDUE = "overdue"
OVERTAKEN = "overtaken"
NO_FACTS = "no facts"

_OVERTAKING = (ISSUED, VOID, DUE, OVERDUE)
_NEARBY = timedelta(days=7)


class Slot(NamedTuple):
    """A run's place in the calendar. `runs` names those that filled it, or the one that overtook it."""

    name: str
    stage: Stage
    span: Span
    due: date
    basis: str
    state: str
    runs: Sequence[str] = ()
    note: str = ""


class Calendar:
    """As it stands on `today`, a date in Ireland."""

    def __init__(
        self, today: date, rulebook: Rulebook, days_with_facts: Collection[date], runs: Iterable[Run]
    ) -> None:
        self.today = today
        self._rulebook = rulebook
        self._with_facts = days_with_facts
        self._named = {run.name.lower(): run for run in runs if run.state != REFUSED}
        self._due = cache(lambda stage, day: stage.due(day, rulebook))
        self._slots: dict[tuple[Stage, Span], Slot] = {}
        # A day whose facts were undone after the calendar settled it needs its next run, to reverse that.
        self._days = set(days_with_facts)
        self._by_hand: dict[date, list[Run]] = defaultdict(list)
        for run in self._named.values():
            if all(run.name != self._name(stage, stage.span(run.span.first)) for stage in STAGES):
                for day in run.span.days() if run.issued else ():
                    self._by_hand[day].append(run)
            elif run.state != VOID:
                self._days.update(run.span.days())

    @classmethod
    def of(
        cls, deployment: Deployment, today: date, positions: Positions, units: Iterable[str] | None = None
    ) -> Self:
        """With `units`, only their facts count."""
        chosen = None if units is None else tuple(units)
        days = _days_with_facts(deployment, tuple(positions.items()), chosen)
        return cls(today, rulebook_of(deployment.index(positions)), days, deployment.runs.all())

    def outstanding(self) -> list[Slot]:
        """What `run --due` issues, the oldest days first."""
        is_running, due = any(run.state == RUNNING for run in self._named.values()), {}
        for day in self._days:
            for slot in (self._slot(stage, day) for stage in reversed(STAGES)):
                if slot.state in (DUE, OVERDUE):
                    due[slot.name] = slot
                # It has overtaken the earlier stages, unless one of those was started.
                if slot.state in _OVERTAKING and not is_running:
                    break
        return sorted(due.values(), key=lambda slot: (slot.span.last, STAGES.index(slot.stage)))

    def notices(self) -> list[str]:
        """What `run --due` leaves unissued, though its day has come."""
        slots, names = self._of_days(self._days), {slot.name for slot in self.outstanding()}
        notices = [
            f"run {slot.name} is not issued again: {slot.note}"
            for slot in slots
            if slot.state == VOID and not self._overtaker(slot)
        ]
        if passed := sum(slot.state == OVERTAKEN and slot.runs[0] in names for slot in slots):
            notices.append(f"only the latest run that is due is issued for each day; passed over: {passed:,}")
        return notices

    def listed(self, first: date | None = None, last: date | None = None) -> list[Slot]:
        """The runs of those settlement days, by the date on which they are due.

        With no days: those that are outstanding or due within a week of today, and the latest week's.
        """
        latest = billing_week(max((day for day in self._with_facts if day <= self.today), default=self.today))
        if first:
            return self._of_days(
                checked_span(first, last or max(latest.last, billing_week(first).last)).days()
            )
        if last:
            return self._of_days(Span(billing_week(last).first, last).days())
        return [
            slot
            for slot in self._of_days({*self._days, *latest.days()})
            if slot.state in (DUE, OVERDUE)
            or abs(slot.due - self.today) <= _NEARBY
            or latest.holds(slot.span.first)
        ]

    def _of_days(self, days: Iterable[date]) -> list[Slot]:
        slots = {self._slot(stage, day) for day in days for stage in STAGES}
        return sorted(slots, key=lambda slot: (slot.due, slot.span, slot.name))

    def _slot(self, stage: Stage, day: date) -> Slot:
        if (key := (stage, span := stage.span(day))) not in self._slots:
            basis = self._rulebook.on(span.last).entries[stage.delay.name].basis
            slot = Slot(self._name(stage, span), stage, span, self._due(stage, span.first), basis, TO_COME)
            self._slots[key] = self._with_state(slot)
        return self._slots[key]

    def _name(self, stage: Stage, span: Span) -> str:
        """Where someone has given the usual name to a run of other days, `.2` is added, and so on."""
        usual = stage.name(span.first)
        names = (usual if number == 1 else f"{usual}.{number}" for number in count(1))
        return next(
            name
            for name in names
            if (taken := self._named.get(name)) is None or (taken.name, taken.span) == (name, span)
        )

    def _with_state(self, slot: Slot) -> Slot:
        own = self._named.get(slot.name)
        late = DUE if slot.due == self.today else OVERDUE
        if own and own.state == ISSUED:
            return slot._replace(state=ISSUED, runs=(own.name,))
        if own and own.state == RUNNING and slot.due <= self.today:
            return slot._replace(state=late, note="it was started, and is unfinished")
        by_hand = self._stand_ins(slot, (ISSUED, VOID))
        if by_hand and (names := self._stand_ins(slot, (ISSUED,))):
            return slot._replace(state=ISSUED, runs=names, note=f"issued by hand as {', '.join(names)}")
        if names := (own.name,) if own and own.void else by_hand:
            voided = ", ".join(name for name in names if self._named[name.lower()].void)
            note = f"{voided} was voided; a run of its days under another name takes its place"
            return slot._replace(state=VOID, runs=names, note=note)
        if slot.due > self.today:
            return slot
        if self._days.isdisjoint(days := [*slot.span.days()]):
            return slot._replace(state=NO_FACTS)
        if later := self._overtaker(slot):
            return slot._replace(state=OVERTAKEN, runs=(later.name,), note=f"by {later.name}")
        bare = sum(day not in self._with_facts for day in days)
        return slot._replace(state=late, note=f"days with no fact: {bare} of {len(days)}" if bare else "")

    def _overtaker(self, slot: Slot) -> Slot | None:
        later = (self._slot(stage, slot.span.first) for stage in _after(slot.stage))
        return next((other for other in later if other.state in _OVERTAKING), None)

    def _stand_ins(self, slot: Slot, states: Collection[str]) -> tuple[str, ...]:
        """Runs by hand that between them cover its days with facts, issued while it was the latest due."""
        days = [day for day in slot.span.days() if day in self._with_facts] or [*slot.span.days()]
        next_due = (self._due(stage, stage.span(slot.span.first).first) for stage in _after(slot.stage))
        until, names = min(next_due, default=date.max), []
        for day in days:
            timely = (run for run in self._by_hand.get(day, ()) if slot.due <= run.issued_on < until)
            if (run := next((run for run in timely if run.state in states), None)) is None:
                return ()
            names.append(run.name)
        return tuple(dict.fromkeys(names))


def calendar_table(slots: Iterable[Slot], today: date) -> Table:
    rows = [
        (slot.name, slot.stage.title, *map(str, (*slot.span, slot.due)), slot.basis, slot.state, slot.note)
        for slot in slots
    ]
    return Table(
        f"Calendar on {today}", ("run", "stage", "from", "to", "due", "basis", "state", "note"), rows
    )


def _after(stage: Stage) -> Sequence[Stage]:
    return STAGES[STAGES.index(stage) + 1 :]


@lru_cache(maxsize=8)
def _days_with_facts(
    deployment: Deployment, positions: tuple[tuple[str, int], ...], units: tuple[str, ...] | None
) -> frozenset[date]:
    """A run or a feed opens days too, so not every open day has a fact."""
    index = deployment.index(dict(positions))
    opened = set(UnitFacts(index, MARKET).open_days())
    return frozenset(opened - without_facts(index, opened, units))
