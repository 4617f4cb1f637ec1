"""ESB Networks names its downloads with the day first, so by name 20 June would revise 1 July."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")

_DOWNLOAD = re.compile(r"(?:^|[/\\])HDF[^/\\]*?(?<!\d)(\d\d)[-_.](\d\d)[-_.](\d{4})[^/\\]*$", re.IGNORECASE)


def downloads_by_date(files: Iterable[T], name: Callable[[T], str]) -> list[T]:
    """The meter downloads change places among themselves, to be oldest first. Other files keep theirs."""
    given = list(files)
    named = ((place, _DOWNLOAD.search(name(file))) for place, file in enumerate(given))
    dates = {place: found.group(3, 2, 1) for place, found in named if found}
    moved = dict(zip(dates, sorted(dates, key=dates.__getitem__), strict=True))
    return [given[moved.get(place, place)] for place in range(len(given))]
