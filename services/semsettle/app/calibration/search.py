"""Trying each choice and solving for each number, and combining those that help."""

from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from semsettle.app.bills.choices import Matching
from semsettle.app.calibration.solving import Solver
from semsettle.app.calibration.trials import FEWEST_LINES, Effect, Setting, Trials
from semsettle.market.periods import Span, tariff_year
from semsettle.market.rulebook import ASSUMED

_MOST_ROUNDS = 4


class Search:
    def __init__(self, trials: Trials, matching: Matching, days: Span) -> None:
        self._trials, self._matching, self._days = trials, matching, days
        self._rulebook = trials.rulebook([])

    def singles(self, beneath: Sequence[Setting]) -> list[Setting]:
        """Each other choice, and each number's best value, which is None if none fits."""
        return [*self._choices(beneath), *self._numbers(beneath, self._rulebook.definitions)]

    def best(self) -> list[Setting]:
        """Each round takes the leads that help most, for as long as they still help."""
        chosen: list[Setting] = []
        for _ in range(_MOST_ROUNDS):
            if not self._trials.parameters(chosen, of_unmatched=True):
                break
            singles = {
                own: self._effect(chosen, [own]) for own in self.singles(chosen) if own.value is not None
            }
            leads = {own: effect for own, effect in singles.items() if effect.is_a_lead}
            # A number that fits only some of its lines may be standing in for a choice.
            unsure = [own.parameter for own, effect in leads.items() if effect.agree < effect.moved]
            pairs = self._pairs(chosen, unsure if leads else self._rulebook.definitions)
            if (better := self._improved(chosen, [*([own] for own in leads), *pairs])) == chosen:
                break
            chosen = better
        return chosen

    def _effect(self, beneath: Sequence[Setting], change: Sequence[Setting]) -> Effect:
        return self._trials.effect(beneath, _with(beneath, change))

    def _improved(self, chosen: list[Setting], changes: Sequence[Sequence[Setting]]) -> list[Setting]:
        """Of two that do as well, the one with fewer settings is preferred, and then with fewer digits."""

        def merit(change: Sequence[Setting]) -> tuple[int, int, int]:
            digits = sum(len(str(own.value)) for own in change if isinstance(own.value, Decimal))
            return -self._effect(chosen, change).net, len(change), digits

        better = chosen
        for change in sorted(changes, key=merit):
            if self._effect(better, change).is_a_lead:
                better = _with(better, change)
        return better

    def _pairs(self, beneath: Sequence[Setting], names: Collection[str]) -> Iterator[list[Setting]]:
        """A choice and a rate that are both wrong in the same lines mend none by themselves."""
        for choice in self._choices(beneath):
            effect = self._effect(beneath, [choice])
            if effect.moved - effect.lost >= max(FEWEST_LINES, effect.lost):
                numbers = self._numbers(_with(beneath, [choice]), names, only_linear=True)
                pairs = ([choice, own] for own in numbers if own.value is not None)
                yield from (pair for pair in pairs if self._effect(beneath, pair).is_a_lead)

    def _choices(self, beneath: Sequence[Setting]) -> Iterator[Setting]:
        """An assumed one is always tried, as the bill may confirm it; the rest only where lines differ."""
        rulebook = self._trials.rulebook(beneath)
        suspect = self._trials.parameters(beneath, of_unmatched=True)
        for name in self._trials.parameters(beneath):
            definition = rulebook.definitions[name]
            entries = [entry for day in self._days.days() if (entry := rulebook.on(day).entries.get(name))]
            held = list(dict.fromkeys(entry.value for entry in entries))
            options: Sequence[object] = (True, False) if definition.type is bool else definition.choices
            if definition.type is tuple:
                options = [_toggled(value, choice) for value in held for choice in definition.choices]
            is_assumed = definition.type is not tuple and any(entry.basis == ASSUMED for entry in entries)
            if is_assumed or (held and name in suspect):
                yield from (Setting(name, self._days, value) for value in options if [value] != held)

    def _numbers(
        self, beneath: Sequence[Setting], names: Collection[str], *, only_linear: bool = False
    ) -> Iterator[Setting]:
        for name in self._trials.parameters(beneath, of_unmatched=True):
            if name in names and self._rulebook.definitions[name].type is Decimal:
                for days in filter(self._trials.has_any, self._stretches(name)):
                    others = [own for own in beneath if own[:2] != (name, days)]
                    solver = Solver(self._trials, self._matching, others, name, days)
                    if solver.bears():
                        yield solver.solution(only_linear=only_linear) or Setting(name, days, None)

    def _stretches(self, name: str) -> Iterator[Span]:
        """A number may be another in each tariff year, and wherever our own entries say so."""
        stretches = groupby(
            self._days.days(), lambda day: (tariff_year(day), self._rulebook.on(day).entries.get(name))
        )
        return (Span(days[0], days[-1]) for days in (list(own) for _, own in stretches))


def upheld(trials: Trials, chosen: Sequence[Setting]) -> list[Setting]:
    """Those that the lines need, each judged with all the others in place. The weakest is dropped first."""
    kept = list(chosen)
    while kept:
        effects = {own: trials.effect(without(kept, own), kept) for own in kept}
        if not (weak := [own for own in kept if not effects[own].is_convincing]):
            break
        kept.remove(min(weak, key=lambda own: effects[own].net))
    return kept


def without(settings: Sequence[Setting], setting: Setting) -> list[Setting]:
    return [own for own in settings if own != setting]


def _with(settings: Sequence[Setting], change: Sequence[Setting]) -> list[Setting]:
    return list({own[:2]: own for own in (*settings, *change)}.values())


def _toggled(members: tuple[str, ...], member: str) -> tuple[str, ...]:
    return tuple(own for own in members if own != member) if member in members else (*members, member)
