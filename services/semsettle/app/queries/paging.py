"""Long lists, a page at a time. A cursor holds the key of the last row, so new rows do not shift a page."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from semsettle.market.errors import SemsettleError

T = TypeVar("T")

Key: TypeAlias = tuple[str, ...]


class Paging(NamedTuple):
    cursor: str | None
    limit: int


@dataclass(frozen=True)
class Page(Generic[T]):
    """`next` is None on the last page. An earlier one can be short, or even empty.

    `hint` is set if a name that was asked for is not known.
    """

    items: Sequence[T]
    next: str | None
    hint: str = ""


def paged(items: Iterable[T], key: Callable[[T], Key], paging: Paging) -> Page[T]:
    after = _key_in(paging.cursor)
    return _first(sorted((item for item in items if key(item) > after), key=key), key, paging.limit)


def paged_in_order(items: Sequence[T], paging: Paging) -> Page[T]:
    """For a list that has its own order, and never changes."""
    page = paged(range(len(items)), lambda place: (f"{place:012}",), paging)
    return Page([items[place] for place in page.items], page.next)


def paged_by_unit(
    units: Iterable[str],
    rows_of: Callable[[str], Iterable[T] | None],
    key: Callable[[T], Key],
    paging: Paging,
    most_units: int,
) -> Page[T]:
    """Keys begin with the unit. The page ends once `most_units` are read, so that a filter which few rows
    pass cannot make it read the whole store. A unit for which `rows_of` gives None is not counted."""
    after, found, read = _key_in(paging.cursor), list[T](), 0
    for unit in units:
        if (unit,) < after[:1]:
            continue
        if read == most_units:
            return Page(found, _cursor_at((unit,)))
        if (rows := rows_of(unit)) is not None:
            read += 1
            found += sorted((row for row in rows if key(row) > after), key=key)
        if len(found) > paging.limit:
            break
    return _first(found, key, paging.limit)


def _first(items: Sequence[T], key: Callable[[T], Key], limit: int) -> Page[T]:
    return Page(items[:limit], _cursor_at(key(items[limit - 1])) if len(items) > limit else None)


def _cursor_at(key: Key) -> str:
    return urlsafe_b64encode(json.dumps(key, separators=(",", ":")).encode()).decode().rstrip("=")


def _key_in(cursor: str | None) -> Key:
    if not cursor:
        return ()
    try:
        key = json.loads(urlsafe_b64decode(cursor + "=="))
    except (ValueError, RecursionError):
        key = None
    if not isinstance(key, list) or not all(isinstance(part, str) for part in key):
        raise SemsettleError("that is not a cursor: pass the `next` of the page before, unchanged")
    return tuple(key)
