"""Why a line moved between two runs: the facts and parameters of its workings that differ between them."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

from semsettle.app.audit.disclosure import disclosable, disclosed
from semsettle.app.audit.explanations import Explainer
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.engine.evidence import evidence
from semsettle.engine.family import Family
from semsettle.market.kinds import Series
from semsettle.market.periods import ONE_DAY, day_of, instant_of
from semsettle.market.rulebook import Rulebook
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import Origin

_MOST_NAMED = 8


class Causes:
    def __init__(self, before: View, after: View) -> None:
        self._views = (before, after)
        self._explainers = (Explainer(before), Explainer(after))
        self._facts = lru_cache(maxsize=1)(self._unit_facts)
        self._revised = lru_cache(maxsize=1024)(self._revised_on)

    def of(self, unit: str, charge: str, start: str) -> list[str]:
        when = instant_of(datetime.fromisoformat(start))
        sides = [side.grounds(unit, CHARGES[charge], when) for side in self._explainers]
        cited = dict.fromkeys((used.series, used.fact) for facts, _ in sides for used in facts)
        revisions = (
            self._revised(unit, own, own.kind.shelf_day(fact)).get(_identity(own, fact))
            for own, fact in cited
        )
        parameters = {entry.parameter for _, entries in sides for entry in entries}
        causes = [*dict.fromkeys(filter(None, revisions)), *self._changed(sorted(parameters), day_of(when))]
        causes = causes or self._uncited(unit, family_of(CHARGES[charge]), day_of(when))
        more = len(causes) - _MOST_NAMED
        return [*causes[:_MOST_NAMED], f"and {more} more"] if more > 1 else causes

    def _uncited(self, unit: str, family: Family, day: date) -> list[str]:
        """A fact can move a line without being part of it: by excusing it, or through an earlier ramp."""
        old, new = (view.run and view.run.software for view in self._views)
        causes = [] if old == new else [f"software {old} → {new}"]
        for series in family.reads:
            standing = (next(facts.before(series, day), None) for facts in self._facts(unit))
            days = {
                day - ONE_DAY,
                day,
                day + ONE_DAY,
                *(series.kind.shelf_day(own[0]) for own in standing if own),
            }
            for other in sorted(days):
                if any(family.reads[series](facts, series, other).holds(day) for facts in self._facts(unit)):
                    causes += self._revised(unit, series, other).values()
        causes += self._changed(self._views[1].processor.rulebook.entries, day)
        return causes or ["a fact of another day, or a day that has since opened"]

    def _changed(self, parameters: Iterable[str], day: date) -> Iterator[str]:
        before, after = (view.processor.rulebook for view in self._views)
        return filter(None, (parameter_change(name, before, after, day) for name in parameters))

    def _unit_facts(self, unit: str) -> list[UnitFacts]:
        return [view.processor.facts(unit) for view in self._views]

    def _revised_on(self, unit: str, series: Series[Any], day: date) -> dict[Any, str]:
        """What became of each of the day's facts that differs, by identity."""
        before, after = self._facts(unit)
        old, new = (
            {_identity(series, fact): fact for fact in facts.on(series, day)} for facts in (before, after)
        )
        keys = (key for key in sorted({*old, *new}) if old.get(key) != new.get(key))
        return {key: self._told(unit, series, old.get(key), new.get(key)) for key in keys}

    def _told(self, unit: str, series: Series[Any], old: Any, new: Any) -> str:
        view, (before, after) = self._views[1], self._facts(unit)
        if all(disclosable(view, facts, series, old or new) for facts in (before, after)):
            return _revision(view, series, before, old, after, new)
        return "the unit changed hands, or a fact from when another account held it was revised"


def parameter_change(name: str, before: Rulebook, after: Rulebook, day: date) -> str:
    """Empty if there is none on that day."""
    old, new = (rulebook.on(day).entries.get(name) for rulebook in (before, after))
    if (old and old.value) != (new and new.value):
        was, now = (entry.text if entry else "not set" for entry in (old, new))
        return f"{name}: {was} → {now}" + (f" ({new.citation})" if new else "")
    if old and new and old.start != new.start:
        return f"{name}: {new.text} is now given from {new.start} ({new.citation})"
    return ""


def _identity(series: Series[Any], fact: Any) -> Any:
    return attrgetter(*filter(None, (*series.kind.identity, series.kind.steps)))(fact)


def _revision(
    view: View, series: Series[Any], before: UnitFacts, old: Any, after: UnitFacts, new: Any
) -> str:
    if new is None:
        was = evidence(before, series, old)
        history = after.histories(series, series.kind.shelf_day(old)).get(
            attrgetter(*series.kind.identity)(old)
        )
        fate = "is not in the log yet"
        if history:
            latest = history[-1].origin
            fate = f"is {'withdrawn' if latest.withdrawn else 'replaced'} ({_row(view, latest)})"
        return f"{was.kind} {was.identity} {fate}, and was {was.values}"
    now = evidence(after, series, new)
    source = f"(version {now.version}, {_row(view, now.origin)})"
    if old is None:
        return f"{now.kind} {now.identity} is new: {now.values} {source}"
    earlier, later = (set(side.values.split(" ")) for side in (evidence(before, series, old), now))
    changed = (" ".join(sorted(values)) or "not given" for values in (earlier - later, later - earlier))
    return f"{now.kind} {now.identity}: {' → '.join(changed)} {source}"


def _row(view: View, origin: Origin) -> str:
    return f"{disclosed(view, origin).source} row {origin.row}"
