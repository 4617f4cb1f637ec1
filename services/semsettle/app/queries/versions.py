"""Every version of some facts, and which counts."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from semsettle.app.deliveries.history import History
from semsettle.app.surveying.findings import stamp_in, values_text
from semsettle.market import versions
from semsettle.market.describing import described
from semsettle.market.errors import NotFoundError
from semsettle.market.index import of_every_day
from semsettle.market.kinds import BOOKKEEPING, CAPACITY_AWARD, KINDS, MARKET, OVERLAY, Kind, series_named
from semsettle.market.periods import ALL_TIME, MICROSECONDS, Span, day_of, utc_text
from semsettle.market.spelling import did_you_mean, known
from semsettle.market.undoing import Retraction

COUNTS, OUTRANKED, WITHDRAWAL, UNDONE = "counts", "outranked", "withdrawal", "undone"
FACT_KINDS = {name: kind for name, kind in KINDS.items() if kind not in BOOKKEEPING}


class FactVersion(NamedTuple):
    """A `withdrawal` is the latest version, so that none counts. `delivery` is empty for another system's."""

    unit: str
    kind: str
    identity: str
    values: str
    status: str
    version: str
    recorded: str
    source: str
    row: str
    delivery: str


def kind_named(name: str) -> Kind[Any]:
    wanted = name.strip().lower().replace(" ", "_").replace("-", "_")
    if wanted in ("tariff", "tariffs"):
        return OVERLAY
    if kind := FACT_KINDS.get(wanted) or FACT_KINDS.get(wanted.removesuffix("s")):
        return kind
    hint = did_you_mean(name, FACT_KINDS) or f"; the kinds are {', '.join(FACT_KINDS)}"
    raise NotFoundError(f"there is no kind of fact {name!r}{hint}")


class FactVersions:
    def __init__(self, history: History, span: Span, kind: str | None = None) -> None:
        self._logged = history.logged
        self._span = span
        self._kinds: Collection[Kind[Any]] = [kind_named(kind)] if kind else FACT_KINDS.values()
        self._retraction = Retraction(history.undone)
        self._deliveries = {
            (file.file, file.stamp): own.id for own in history.deliveries for file in own.files
        }

    def units(self, only: Collection[str] = ()) -> list[str]:
        """With none named, all, and the market's own facts first."""
        held = self._logged.units()
        return sorted({known("unit", unit, held) for unit in only}) or [MARKET, *held]

    def of(self, unit: str) -> Iterator[FactVersion]:
        """By series and identity, and then oldest first."""
        for series in map(series_named, sorted(self._logged.series(unit))):
            if series.kind in self._kinds:
                span = ALL_TIME if series is CAPACITY_AWARD else self._span
                batches = of_every_day(self._logged.load(unit, series.key, span))
                for history in versions.histories(series.kind, batches).values():
                    if series is not CAPACITY_AWARD or any(map(self._covers_a_day, history)):
                        yield from self._rows(unit, series.kind, history)

    def _covers_a_day(self, award: versions.Version[Any]) -> bool:
        """A withdrawal need have no days, so with nothing to withdraw it is listed only among all days."""
        first, last = award.fact.first_day, award.fact.last_day
        if not (first and last):
            return self._span == ALL_TIME
        return day_of(first) <= self._span.last and self._span.first <= day_of(last)

    def _rows(
        self, unit: str, kind: Kind[Any], history: list[versions.Version[Any]]
    ) -> Iterator[FactVersion]:
        day = kind.shelf_day(history[0].fact)
        left = [own for own in history if not self._retraction.takes(*stamp_in(own.origin), day)]
        counting = versions.counting(kind, left) if left else ()
        for version in history:
            origin = version.origin
            if version not in left:
                status, number = UNDONE, ""
            else:
                withdraws = not counting and origin.withdrawn and origin[:2] == left[-1].origin[:2]
                status = COUNTS if version in counting else WITHDRAWAL if withdraws else OUTRANKED
                number = str(versions.number_of(kind, left, version))
            yield FactVersion(
                *(
                    unit,
                    kind.name,
                    described(kind, version.fact)[0],
                    values_text(kind, version),
                    status,
                    number,
                ),
                *(utc_text(origin.recorded // MICROSECONDS), origin.source, str(origin.row)),
                str(self._deliveries.get(stamp_in(origin), "")),
            )
