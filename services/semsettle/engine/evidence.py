"""A fact as an explanation cites it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from semsettle.market import versions
from semsettle.market.describing import described
from semsettle.market.kinds import Series
from semsettle.market.unit_facts import UnitFacts
from semsettle.market.versions import Origin


class Evidence(NamedTuple):
    """A fact that a line rests on. `identity` is the columns that its versions share; `values` the rest."""

    kind: str
    identity: str
    values: str
    version: int
    origin: Origin
    series: Series[Any]
    fact: Any


def evidence(facts: UnitFacts, series: Series[Any], fact: Any) -> Evidence:
    origin, version = facts.provenance(series, fact)
    return Evidence(series.kind.name, *described(series.kind, fact), version, origin, series, fact)


def lost_to(facts: UnitFacts, cited: Evidence) -> Iterator[Evidence]:
    """The other versions of a cited fact, oldest first."""
    kind, history = cited.series.kind, facts.history(cited.series, cited.fact)
    counting = versions.counting(kind, history)
    for version in (own for own in history if own not in counting):
        identity, values = described(kind, version.fact)
        told = (
            identity,
            "withdrawn" if version.origin.withdrawn else values,
            versions.number_of(kind, history, version),
        )
        yield Evidence(kind.name, *told, version.origin, cited.series, version.fact)
