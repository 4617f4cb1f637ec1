"""What every log has in common: cuts, fingerprints, and taking each source once."""

from collections.abc import Callable, Collection, Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple, TypeAlias

from semsettle.market.batches import Source, opening
from semsettle.market.kinds import DAY_OPENED
from semsettle.storage.spool import Appendable

Positions: TypeAlias = Mapping[str, int]
"""How many records of each stream are included."""


class Cut(NamedTuple):
    """A prefix of the log, and a hash of all that is in it."""

    positions: Positions
    fingerprint: str


class Receipt(NamedTuple):
    """What an ingest added. `repeated` names the sources that were already in the log."""

    sources: int
    facts: int
    days_opened: int
    repeated: Sequence[str]


def version_of(positions: Positions) -> int:
    """Cuts are taken from a head that only moves forward, so their sums put them in order."""
    return sum(positions.values())


def chained(previous: bytes, payload: bytes) -> bytes:
    return sha256(previous + payload).digest()


def admitted(
    sources: Sequence[Appendable], already_logged: Callable[[Sequence[str]], Collection[str]]
) -> tuple[list[Appendable], Receipt]:
    """The sources that are new, behind the openings of the days that they bring."""
    days = sorted(set().union(*(source.days_to_open() for source in sources)))
    openings: list[Appendable] = [opening(day) for day in days]
    offered = {source.digest: source for source in (*openings, *sources)}
    known = already_logged(list(offered))
    new = [source for source in offered.values() if source.digest not in known]
    files = [source for source in new if not _is_opening(source)]
    repeated = [source.name for source in sources if source.digest in known and not _is_opening(source)]
    return new, Receipt(len(files), sum(source.facts for source in files), len(new) - len(files), repeated)


def _is_opening(source: Appendable) -> bool:
    return isinstance(source, Source) and bool(source.batches) and source.batches[0].kind is DAY_OPENED
