"""What every log has in common: cuts, fingerprints, and taking each source once."""

from collections.abc import Callable, Collection, Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple, TypeAlias

from semsettle.market.batches import Source, opening
from semsettle.market.errors import ConflictError
from semsettle.market.kinds import DAY_OPENED
from semsettle.storage.spool import Appendable

Positions: TypeAlias = Mapping[str, int]
"""How many records of each stream are included."""

HISTORY = "history after "
"""How the digest of a delivery or an undo begins. It names the one before, so only one can follow that."""


class Cut(NamedTuple):
    """A prefix of the log, and a hash of all that is in it."""

    positions: Positions
    fingerprint: str


class PrecededError(ConflictError):
    """Another delivery or undo has been logged since this one was prepared."""


class Appended(NamedTuple):
    """What an append added. `repeated` names the sources that were already in the log."""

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
) -> tuple[list[Appendable], Appended]:
    """The sources that are new, behind the openings of the days that they bring."""
    days = sorted(set().union(*(source.days_to_open() for source in sources)))
    openings: list[Appendable] = [opening(day) for day in days]
    offered = {source.digest: source for source in (*openings, *sources)}
    known = already_logged(list(offered))
    if any(digest.startswith(HISTORY) for digest in known):
        raise PrecededError("another delivery or undo came first: try again")
    new = [source for source in offered.values() if source.digest not in known]
    files = [source for source in new if not is_opening(source) and not source.digest.startswith(HISTORY)]
    repeated = [source.name for source in sources if source.digest in known and not is_opening(source)]
    opened = sum(map(is_opening, new))
    return new, Appended(len(files), sum(source.facts for source in files), opened, repeated)


def is_opening(source: Appendable) -> bool:
    return isinstance(source, Source) and bool(source.batches) and source.batches[0].kind is DAY_OPENED
