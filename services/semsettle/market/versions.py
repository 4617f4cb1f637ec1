"""Which version of each fact counts. The answer depends on the set of batches, never on their order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import repeat, takewhile
from operator import attrgetter
from typing import Any, Generic, NamedTuple

from semsettle.market.batches import Batch
from semsettle.market.columns import Column, Form
from semsettle.market.kinds import F, Kind


class Origin(NamedTuple):
    """Where a version came from. Of two versions of one fact, the greater origin counts."""

    recorded: int
    received: int
    row: int
    source: str
    withdrawn: bool


class Version(NamedTuple, Generic[F]):
    origin: Origin
    fact: F


def current(kind: Kind[F], batches: Sequence[Batch]) -> Sequence[F]:
    """The facts that count, in time order."""
    if not any(any(batch.withdrawn) for batch in batches):
        # Usually no two rows share an identity, so none revises another. Nor do the steps of one offer.
        one_version = len(batches) == 1 and not batches[0].recorded
        identify = attrgetter(*kind.identity, *([kind.steps] if kind.steps and one_version else []))
        facts = [fact for batch in batches for fact in _facts(kind, batch)]
        if len(set(map(identify, facts))) == len(facts):
            return sorted(facts, key=identify)
    return [
        version.fact for history in histories(kind, batches).values() for version in counting(kind, history)
    ]


def histories(kind: Kind[F], batches: Iterable[Batch]) -> dict[Any, list[Version[F]]]:
    """Every distinct version of each identity, oldest first."""
    identify = attrgetter(*kind.identity)
    found: dict[Any, set[Version[F]]] = defaultdict(set)
    for batch in batches:
        for origin, fact in zip(_origins(batch), _facts(kind, batch), strict=True):
            found[identify(fact)].add(Version(origin, fact))
    return {identity: _oldest_first(found[identity]) for identity in sorted(found)}


def provenance(kind: Kind[F], history: Sequence[Version[F]], fact: F) -> tuple[Origin, int]:
    """The origin of a fact that counts, and which version of its identity it is, from 1."""
    version = next(version for version in counting(kind, history) if version.fact == fact)
    return version.origin, number_of(kind, history, version)


def number_of(kind: Kind[F], history: Sequence[Version[F]], version: Version[F]) -> int:
    """From 1. The steps of an offer that came together are one version."""
    so_far = history[: history.index(version) + 1]
    return len({own.origin[:2] for own in so_far} if kind.steps else so_far)


def _oldest_first(versions: set[Version[F]]) -> list[Version[F]]:
    if len(versions) == 1:
        return list(versions)
    # Another system can publish two contents under one origin. Their text settles it, not arrival.
    return sorted(versions, key=lambda version: (version.origin, repr(version.fact)))


def counting(kind: Kind[F], history: Sequence[Version[F]]) -> Sequence[Version[F]]:
    """One version, or the steps of one; none if the fact is withdrawn."""
    latest = history[-1]
    together = [version for version in history if version.origin[:2] == latest.origin[:2]]
    if preference := kind.preference:
        rows = takewhile(lambda version: not version.origin.withdrawn, reversed(together))
        return sorted(rows, key=lambda version: preference(version.fact), reverse=True)[:1]
    if kind.steps is None:
        return () if latest.origin.withdrawn else (latest,)
    if any(version.origin.withdrawn for version in together):
        return ()
    steps = {getattr(version.fact, kind.steps): version for version in together}
    return [steps[step] for step in sorted(steps)]


def _facts(kind: Kind[F], batch: Batch) -> Iterator[F]:
    return map(kind.fact, *(_values(column, batch.columns.get(column.name)) for column in kind.columns))


def _values(column: Column, stored: Sequence[Any] | None) -> Iterable[Any]:
    if not stored:
        return repeat(column.default)
    if column.domain.form is not Form.NUMBER:
        return stored
    return map(Decimal, stored) if all(stored) else [Decimal(text) if text else None for text in stored]


def _origins(batch: Batch) -> Iterator[Origin]:
    marks = zip(batch.rows, batch.recorded or repeat(None), batch.withdrawn or repeat(False), strict=False)
    for row, recorded, withdrawn in marks:
        yield Origin(
            batch.received if recorded is None else recorded, batch.received, row, batch.source, withdrawn
        )
