"""Whether an earlier or later version of our facts gives the operator's amount."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import polars as pl

from semsettle.app.audit.disclosure import disclosable, disclosed
from semsettle.app.audit.restating import Restatement, delivery_ids, restated
from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.comparisons import DIFFERENCES, Comparison, Comparisons
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.engine.family import Family
from semsettle.engine.sheet import Sheet
from semsettle.market.describing import described
from semsettle.market.kinds import LISTING, MARKET, REGISTER, Kind, Series
from semsettle.market.lines import PENDING
from semsettle.market.periods import (
    MICROSECONDS,
    ONE_DAY,
    PERIOD,
    Instant,
    day_end,
    day_of,
    instant_of,
    periods,
)
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import Origin, Version, counting

MOST_DIFFERENCES = 200
_NOT_TRIED = f"not tried: only the largest {MOST_DIFFERENCES} are"

_MOST_ALONE = 12
_MOST_DELIVERIES = 6
"""For each difference: the versions that are tried by themselves, and the deliveries that are tried whole."""


class _Disputed(NamedTuple):
    """The operator's amount for our lines of one charge from `start` until `end`, all of one day."""

    unit: str
    charge: str
    start: Instant
    end: Instant
    currency: str
    theirs: Decimal


class _Other(NamedTuple):
    """A version that did not count in the run. It is `later` if the run did not have it."""

    identity: Any
    restatement: Restatement
    origin: Origin
    later: bool


def versions_used(view: View, differences: Iterable[Comparison], matching: Matching) -> list[str]:
    """A sentence for each, which is empty where no other version gives their amount."""
    search, disputed = _Search(view, matching.tolerance), [_disputed(own, matching.by) for own in differences]
    found = {own: search.sentence(own) for own in sorted(disputed)}
    return [found[own] for own in disputed]


def diagnosed(view: View, frame: pl.DataFrame, matching: Matching) -> pl.DataFrame:
    """Comparisons with their `diagnosis`. A billed line that is pending here may have had its fact since."""
    pending = (pl.col("status") == PENDING) & pl.col("theirs").is_not_null()
    places = frame.select(pl.arg_where(pl.col("verdict").is_in(DIFFERENCES) | pending)).to_series()
    tried, beyond = places[:MOST_DIFFERENCES], places[MOST_DIFFERENCES:]
    if tried.is_empty():
        return frame
    sentences = frame["diagnosis"].scatter(tried, versions_used(view, Comparisons(frame[tried]), matching))
    return frame.with_columns(sentences.scatter(beyond, _NOT_TRIED))


def _disputed(compared: Comparison, by: By) -> _Disputed:
    start = instant_of(datetime.fromisoformat(compared.start))
    end = {By.LINE: start + 1, By.PERIOD: start + PERIOD, By.DAY: day_end(day_of(start))}[by]
    theirs = Decimal(compared.theirs or 0)
    return _Disputed(compared.unit, compared.charge, start, end, compared.currency, theirs)


class _Search:
    def __init__(self, view: View, tolerance: Decimal) -> None:
        self._view, self._tolerance, self._units = view, tolerance, set(view.units())
        deployment = view.deployment
        # What was undone may have been another's facts, filed under the wrong unit.
        self._latest = (deployment.index if view.discreet else deployment.logged)(deployment.cut().positions)
        self._market = UnitFacts(self._latest, MARKET, rulebook=view.processor.rulebook)
        self._facts = lru_cache(maxsize=1)(self._unit_facts)
        self._others = lru_cache(maxsize=512)(self._others_on)
        self._restated = lru_cache(maxsize=2 * _MOST_DELIVERIES)(self._facts_with)

    def sentence(self, disputed: _Disputed) -> str:
        if disputed.unit not in self._units or disputed.charge not in CHARGES:
            return ""
        unit, day = disputed.unit, day_of(disputed.start)
        # Of a day's total, the first period serves to cite the facts of other days.
        ours = self._sheet(self._facts(unit)[0], disputed._replace(end=disputed.start + 1))
        held = ours.holders.standing_at(disputed.start).account
        if not self._view.span().holds(day) or held not in (self._view.accounts or [held]):
            return ""
        cited = _cited(ours, disputed)
        shelves = {(series, series.kind.shelf_day(fact)) for series, fact in cited}
        shelves.update(self._nearby(unit, _family(disputed), day))
        others = [own for shelf in sorted(shelves, key=str) for own in self._others(unit, *shelf)]
        # Our own facts give their amount where only its account is in dispute.
        if not others or self._gives_theirs(self._sheet(self._facts(unit)[0], disputed), disputed):
            return ""
        identities = {(series, attrgetter(*series.kind.identity)(fact)) for series, fact in cited}
        alone = [
            own
            for own in others
            if (own.restatement.series, own.identity) in identities
            or disputed.start <= own.restatement.facts[0][0] < disputed.end
        ]
        together = self._by_delivery(others)
        for trial in (*((own,) for own in alone[:_MOST_ALONE]), *together[:_MOST_DELIVERIES]):
            if self._gives_theirs(self._sheet(self._restated(unit, trial), disputed), disputed):
                return self._told(trial)
        if len(alone) > _MOST_ALONE or len(together) > _MOST_DELIVERIES:
            return "its facts have too many other versions to try them all"
        return ""

    def _sheet(self, facts: UnitFacts, disputed: _Disputed) -> Sheet:
        day = day_of(disputed.start)
        starts = [start for start in periods(day) if disputed.start <= start < disputed.end]
        return _family(disputed).settle(facts, facts.rulebook, day, starts)

    def _gives_theirs(self, sheet: Sheet, disputed: _Disputed) -> bool:
        lines = [
            (group.status, amount)
            for group in sheet.groups()
            if group.charge == disputed.charge
            and group.account in (self._view.accounts or [group.account])
            and disputed.currency in ("", group.currency)
            for start, amount in zip(group.starts, group.amounts, strict=True)
            if disputed.start <= start < disputed.end
        ]
        if any(status == PENDING for status, _ in lines):
            return False
        return abs(sum(Decimal(amount or 0) for _, amount in lines) - disputed.theirs) <= self._tolerance

    def _nearby(self, unit: str, family: Family, day: date) -> Iterator[tuple[Series[Any], date]]:
        """Where a fact that the run lacked, and so does not cite, could lie."""
        latest = self._facts(unit)[1]
        for series in filter(latest.has, family.reads):
            standing = [series.kind.shelf_day(own[0]) for own in islice(latest.before(series, day), 1)]
            for shelved in {day - ONE_DAY, day, day + ONE_DAY, *standing}:
                if family.reads[series](latest, series, shelved).holds(day):
                    yield series, shelved

    def _others_on(self, unit: str, series: Series[Any], day: date) -> list[_Other]:
        kind, both = series.kind, self._facts(unit)
        if self._view.discreet and kind in (REGISTER, LISTING):
            return []
        in_run, found = both[0].histories(series, day), []
        for identity, history in both[1].histories(series, day).items():
            known = in_run.get(identity, [])
            counted = tuple(own.fact for own in counting(kind, known)) if known else ()
            for last, facts in _statements(kind, history):
                if facts != counted and all(disclosable(self._view, own, series, last.fact) for own in both):
                    restatement = Restatement(unit, series, facts or counted, withdrawn=not facts)
                    found.append(_Other(identity, restatement, last.origin, last not in known))
        return found

    def _by_delivery(self, others: Sequence[_Other]) -> list[tuple[_Other, ...]]:
        """The latest first, each with its last version of each fact."""
        deliveries: dict[int, dict[Any, _Other]] = defaultdict(dict)
        for own in others:
            deliveries[self._delivery(own)][own.restatement.series, own.identity] = own
        return [tuple(deliveries[id].values()) for id in sorted(deliveries, reverse=True)]

    def _delivery(self, other: _Other) -> int:
        return self._ids.get((other.origin.source, other.origin.received), 0)

    @cached_property
    def _ids(self) -> dict[tuple[str, int], int]:
        return delivery_ids(self._view.deployment)

    def _unit_facts(self, unit: str) -> tuple[UnitFacts, UnitFacts]:
        """As the run had them, and as they are now."""
        return self._view.processor.facts(unit), UnitFacts(self._latest, unit, self._market)

    def _facts_with(self, unit: str, others: Sequence[_Other]) -> UnitFacts:
        processor = self._view.processor
        index = restated(processor.index, (own.restatement for own in others))
        return UnitFacts(index, unit, rulebook=processor.rulebook)

    def _told(self, others: Sequence[_Other]) -> str:
        first, origins = others[0], [disclosed(self._view, own.origin) for own in others]
        kinds = " and ".join(sorted({own.restatement.series.kind.name.replace("_", " ") for own in others}))
        day = day_of(max(origin.recorded for origin in origins) // MICROSECONDS)
        recorded = f"recorded on {day.day} {day:%B %Y}"
        fate = "came after the run" if first.later else "did not count in the run"
        if others[1:]:
            files = ", ".join(dict.fromkeys(origin.source for origin in origins))
            delivery = "" if self._view.discreet else f", delivery {self._delivery(first)}"
            return f"as if they used the {kinds} facts {recorded} ({files}{delivery}), which {fate}"
        _, series, facts, withdrawn = first.restatement
        what = f"the withdrawal of the {kinds}" if withdrawn else f"the {kinds}"
        content = "; ".join(" ".join(described(series.kind, fact)[: 1 if withdrawn else 2]) for fact in facts)
        where = f"{origins[0].source}, row {origins[0].row}"
        return f"as if they used {what} {recorded} ({where}), which {fate}: {content}"


def _family(disputed: _Disputed) -> Family:
    return family_of(CHARGES[disputed.charge])


def _cited(sheet: Sheet, disputed: _Disputed) -> set[tuple[Series[Any], Any]]:
    groups = (group for group in sheet.groups() if group.charge == disputed.charge)
    starts = {start for group in groups for start in group.starts if disputed.start <= start < disputed.end}
    return {
        (used.series, used.fact)
        for start in {disputed.start, *starts}
        for used in sheet.workings(CHARGES[disputed.charge], start).evidence()
    }


def _statements(
    kind: Kind[Any], history: Sequence[Version[Any]]
) -> Iterator[tuple[Version[Any], tuple[Any, ...]]]:
    """What counted after each version. The rows of one offer, or one file's repeats of an order, are one."""
    for place, version in enumerate(history, 1):
        goes_on = any(own.origin[:2] == version.origin[:2] for own in history[place : place + 1])
        if not (goes_on and (kind.steps or kind.preference)):
            counted = counting(kind, history[:place])
            yield counted[0] if counted else version, tuple(own.fact for own in counted)
