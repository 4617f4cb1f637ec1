"""Appends only what changed in one report's day, and stays right if the feed is killed at any point.

The checkpoint holds a fingerprint of each fact that is known to be the log's latest version. Before a
change is appended, the fingerprints that it replaces are dropped. So a kill can only make the feed send a
fact again; it cannot make it believe that the log has a value that the log has since lost.
"""

from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from hashlib import blake2b, sha256
from itertools import chain
from uuid import uuid4

from semsettle.gateway.feed.haul import Haul
from semsettle.gateway.feed.selection import Selection
from semsettle.gateway.feed.store import Notes, checkpoint, keep_checkpoint
from semsettle.market import kinds
from semsettle.market.batches import Batch, Source
from semsettle.market.errors import Fault

_SIZE = 6
_SHARDS = 8
"""A day of meter reads has some 20,000 facts. In eight notes they take 20 kB each."""


def append_changes(
    haul: Haul,
    key: str,
    batches: Sequence[Batch],
    skipped: Sequence[Fault],
    selection: Selection,
    undone: Iterable[Batch],
) -> int:
    """`batches` are all that the report now says of the day. Returns how many facts were sent.

    The facts that are `undone` are sent again, as the report now has them.
    """
    marked = [(batch, dict(_fingerprints(batch))) for batch in batches]
    current = {mark for _, marks in marked for mark in marks}
    wanted = {mark for batch, marks in marked if selection.keeps(batch) for mark in marks}
    lost = _marks_of(undone, marked)
    only = selection.as_applied_to(batches).noted
    causes = sorted(f"{fault.column}: {fault.cause}" for fault in skipped if fault.column)
    content = sha256(b"".join(sorted(wanted)) + ascii(causes).encode()).hexdigest()

    head = checkpoint(haul, f"{key}:content")
    unchanged = head.get("content") == content
    if unchanged and head["whole"] and not lost:
        if head.get("only", {}) != only:
            keep_checkpoint(haul, f"{key}:content", **{**head, "only": only})
        return 0
    # A log takes a digest once. An append that was cut short keeps its digest; content that comes back
    # after a correction gets a new one.
    digest = head["digest"] if unchanged and not head["whole"] else f"feed {uuid4()}"
    keep_checkpoint(haul.store, f"{key}:content", content=content, digest=digest, whole=False)

    recalled = _recalled(haul, key)
    known = (recalled & current) - lost
    _remember(haul.store, key, recalled, known)
    changed = [
        batch.take(indexes)
        for batch, marks in marked
        if selection.keeps(batch)
        and (indexes := sorted(chain.from_iterable(marks[mark] for mark in marks.keys() - known)))
    ]
    if changed:
        haul.ingest([Source(changed[0].source, digest, changed, from_semo=True)])
    haul.reject(skipped)
    _remember(haul, key, known, known | wanted)
    keep_checkpoint(haul, f"{key}:content", content=content, digest=digest, whole=True, only=only)
    return sum(len(batch.rows) for batch in changed)


def is_appended(store: Notes, key: str, selection: Selection) -> bool:
    """Whether the last append ran to its end, and left out nothing that is now wanted."""
    head = checkpoint(store, f"{key}:content")
    return bool(head.get("whole")) and Selection.of(head.get("only", {})).covers(selection)


def _fingerprints(batch: Batch) -> Iterator[tuple[bytes, list[int]]]:
    """One for each identity, with the indexes of the rows that must be sent for it.

    Of BM-086's repeats the last row wins. Instructions that differ only in MW come in any order, and one
    is chosen among those that were logged together: sent alone, a new one would revise the others.
    """
    columns = {column.name: _column(batch, column.name) for column in batch.kind.columns}
    rows: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for index, identity in enumerate(_identities(batch)):
        rows[identity].append(index)
    for indexes in rows.values():
        facts = {
            ascii([batch.unit, batch.kind.name, *(values[index] for values in columns.values())]): index
            for index in (indexes if batch.kind is kinds.INSTRUCTION else indexes[-1:])
        }
        yield blake2b("".join(sorted(facts)).encode(), digest_size=_SIZE).digest(), list(facts.values())


def _marks_of(undone: Iterable[Batch], marked: Sequence[tuple[Batch, dict[bytes, list[int]]]]) -> set[bytes]:
    """The fingerprints that the undone facts have now, whatever their values were."""
    facts = {(batch.unit, batch.kind, own) for batch in undone for own in _identities(batch)}
    found: set[bytes] = set()
    for batch, marks in marked if facts else ():
        own = _identities(batch)
        found.update(mark for mark, rows in marks.items() if (batch.unit, batch.kind, own[rows[0]]) in facts)
    return found


def _identities(batch: Batch) -> list[tuple[object, ...]]:
    return list(zip(*(_column(batch, name) for name in batch.kind.identity), strict=True))


def _column(batch: Batch, name: str) -> Sequence[object]:
    return batch.columns.get(name) or [""] * len(batch.rows)


def _recalled(store: Notes, key: str) -> set[bytes]:
    kept = (checkpoint(store, f"{key}:{shard}").get("facts", "") for shard in range(_SHARDS))
    packed = b"".join(map(b64decode, kept))
    return {packed[at : at + _SIZE] for at in range(0, len(packed), _SIZE)}


def _remember(store: Notes, key: str, before: Set[bytes], after: Set[bytes]) -> None:
    for shard in sorted({mark[0] % _SHARDS for mark in before ^ after}):
        packed = b"".join(sorted(mark for mark in after if mark[0] % _SHARDS == shard))
        keep_checkpoint(store, f"{key}:{shard}", facts=b64encode(packed).decode())
