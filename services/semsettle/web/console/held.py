"""Uploads, and what was found in them, held in memory from one page to the next."""

from collections.abc import Sequence
from secrets import token_urlsafe
from threading import Lock
from typing import Generic, TypeVar

from fastapi import Request

from semsettle.gateway import limits
from semsettle.market.errors import NotFoundError
from semsettle.web.gate import cookie_name

T = TypeVar("T")

Files = Sequence[tuple[str, bytes]]

_MOST_BYTES = 4 * limits.MOST_REQUEST_BYTES
_MOST_HELD = 50


class Held(Generic[T]):
    """Each has a key of its own, so that two tabs never take each other's. The oldest make room."""

    def __init__(self, lost: str) -> None:
        self._lost = lost
        self._held: dict[tuple[str, str], tuple[T, int]] = {}
        self._lock = Lock()

    def hold(self, request: Request, item: T, size: int, key: str = "") -> str:
        place = (_session(request), key or token_urlsafe(12))
        with self._lock:
            self._held.pop(place, None)
            while self._held and (len(self._held) >= _MOST_HELD or self._size() + size > _MOST_BYTES):
                del self._held[next(iter(self._held))]
            self._held[place] = item, size
        return place[1]

    def at(self, request: Request, key: str) -> T:
        if (found := self._held.get((_session(request), key))) is None:
            raise NotFoundError(self._lost)
        return found[0]

    def latest_key(self, request: Request) -> str:
        with self._lock:
            return next((key for session, key in reversed(self._held) if session == _session(request)), "")

    def release(self, request: Request, key: str) -> None:
        with self._lock:
            self._held.pop((_session(request), key), None)

    def _size(self) -> int:
        return sum(size for _, size in self._held.values())


def size_of(files: Files) -> int:
    return sum(len(content) for _, content in files)


def _session(request: Request) -> str:
    return request.cookies[cookie_name(request)]
