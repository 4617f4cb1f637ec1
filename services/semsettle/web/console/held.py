"""Uploaded files, held in memory between their preview and their taking."""

from collections.abc import Sequence
from secrets import token_urlsafe
from threading import Lock
from typing import NamedTuple

from fastapi import Request

from semsettle.gateway import limits
from semsettle.market.errors import NotFoundError
from semsettle.web.gate import cookie_name

Files = Sequence[tuple[str, bytes]]

_MOST_BYTES = 4 * limits.MOST_REQUEST_BYTES
_MOST_UPLOADS = 50


class _Upload(NamedTuple):
    session: str
    files: Files


class HeldUploads:
    """Each has a key of its own, so that two tabs never take each other's. The oldest make room."""

    def __init__(self) -> None:
        self._held: dict[str, _Upload] = {}
        self._lock = Lock()

    def hold(self, request: Request, files: Files) -> str:
        key = token_urlsafe(12)
        with self._lock:
            self._held[key] = _Upload(request.cookies[cookie_name(request)], files)
            while len(self._held) > _MOST_UPLOADS or self._size() > _MOST_BYTES:
                del self._held[next(iter(self._held))]
        return key

    def files(self, request: Request, key: str) -> Files:
        upload = self._held.get(key)
        if upload is None or upload.session != request.cookies[cookie_name(request)]:
            raise NotFoundError(
                "those files are no longer held: if they are not among the deliveries, upload them again"
            )
        return upload.files

    def release(self, key: str) -> None:
        with self._lock:
            self._held.pop(key, None)

    def _size(self) -> int:
        return sum(len(content) for upload in self._held.values() for _, content in upload.files)
