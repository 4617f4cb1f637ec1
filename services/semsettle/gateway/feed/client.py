"""Calls to SEMO: spaced out, bounded in time and size, and tried again with back-off."""

import random
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from threading import Event
from typing import Any, NamedTuple, TypeVar

import httpx
import structlog

from semsettle.gateway import limits
from semsettle.gateway.documents import parsed_json
from semsettle.market.errors import InputError, SemsettleError, UnavailableError

T = TypeVar("T")
Row = Mapping[str, Any]

_LONGEST_WAIT = 900
_MOST_UNANSWERED = 3
_certificates = cache(httpx.create_ssl_context)
_log = structlog.get_logger()


class FetchError(UnavailableError):
    """SEMO did not give what was asked for."""


class AbsentError(FetchError):
    """SEMO has nothing at that address."""


class TransientError(FetchError):
    """The same request may do better later."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class NoContentError(TransientError):
    """A 204. If it lasts through every attempt, there is nothing to give."""


class OutageError(UnavailableError):
    """One request after another has failed, so the rest of the round would too."""


class StoppedError(Exception):
    """The feed was asked to stop."""


@dataclass(frozen=True)
class Manners:
    """In seconds. `pause` is the least gap between requests, and back-off doubles from `back_off`."""

    pause: float = 1
    timeout: float = 30
    back_off: float = 1
    attempts: int = 7


class Page(NamedTuple):
    items: list[Row]
    total_pages: int | None
    total_items: int | None


class Client:
    """`on_reply` is called whenever SEMO answers well: the feed's sign of life."""

    def __init__(
        self, base: str, manners: Manners, stop: Event, on_reply: Callable[[], None] = lambda: None
    ) -> None:
        self._http = httpx.Client(
            base_url=_checked(base),
            verify=_certificates(),
            timeout=manners.timeout,
            headers={"User-Agent": "semsettle"},
        )
        self._manners = manners
        self._stop = stop
        self._on_reply = on_reply
        self._not_before = 0.0
        self._unanswered = 0

    def close(self) -> None:
        self._http.close()

    def check_answering(self) -> None:
        if self._unanswered >= _MOST_UNANSWERED:
            self._unanswered = 0
            raise OutageError("SEMO is not answering")

    def get(self, path: str, query: Mapping[str, str | int], parse: Callable[[bytes], T]) -> T:
        """`parse` raises TransientError for a reply that is worth asking for again."""
        attempt = 0
        while True:
            attempt += 1
            try:
                parsed = parse(self._reply(path, query))
            except TransientError as error:
                last = attempt >= self._manners.attempts
                doubled = 0 if last else self._manners.back_off * 2 ** (attempt - 1) * random.uniform(1, 1.5)
                wait = min(max(error.wait, doubled), _LONGEST_WAIT)
                self._not_before = max(self._not_before, time.monotonic() + wait)
                if last and isinstance(error, NoContentError):
                    raise
                if last:
                    self._unanswered += 1
                    raise FetchError(f"{error}, after {attempt} attempts") from None
                _log.warning("retrying", path=path, cause=str(error), seconds=round(wait, 1))
            else:
                self._unanswered = 0
                self._on_reply()
                return parsed

    def page(self, path: str, query: Mapping[str, str | int], number: int) -> Page:
        return self.get(path, {**query, "page": number}, _page)

    def pages(self, path: str, query: Mapping[str, str | int]) -> Iterator[Page]:
        """SEMO states its totals on page 1 alone, and they spare asking for a page past the end.

        With no count to go by, only an empty page shows the end: a short one may be the server's cap.
        """
        received, previous, counted = 0, None, None
        for number in range(1, limits.MOST_PAGES + 1):
            try:
                page = self.page(path, query, number)
            except AbsentError:
                if previous is None or counted:
                    raise
                return
            if page.total_pages or page.total_items:
                counted = page
            elif previous and page.items == previous.items:
                return
            yield page
            received += len(page.items)
            previous = page
            if not page.items or (counted and _is_last(counted, number, received)):
                return
        raise FetchError(f"the reply runs past the limit of {limits.MOST_PAGES:,} pages")

    def _reply(self, path: str, query: Mapping[str, str | int]) -> bytes:
        if self._stop.wait(max(self._not_before - time.monotonic(), 0)):
            raise StoppedError
        try:
            with self._http.stream("GET", path, params=dict(query)) as response:
                _check_status(response)
                content = self._body(response)
        except httpx.TimeoutException:
            raise TransientError(f"no reply in {self._manners.timeout:g} seconds") from None
        except httpx.RequestError as error:
            raise TransientError(f"the connection failed: {error}") from None
        finally:
            self._not_before = time.monotonic() + self._manners.pause
        if not content.strip():
            raise TransientError("the reply was empty")
        if content.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
            raise TransientError("the reply was a web page")
        return content

    def _body(self, response: httpx.Response) -> bytes:
        deadline = time.monotonic() + 5 * self._manners.timeout
        content = bytearray()
        for block in response.iter_bytes():
            if self._stop.is_set():
                raise StoppedError
            if time.monotonic() > deadline:
                raise TransientError("the reply came too slowly")
            if len(content) + len(block) > limits.MOST_REPLY_BYTES:
                raise FetchError(f"the reply is over the limit of {limits.MOST_REPLY_BYTES >> 20} MiB")
            content += block
        return bytes(content)


def _checked(base: str) -> httpx.URL:
    try:
        url = httpx.URL(base)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or url.query:
        raise SemsettleError(f"{base!r} is not a base address: it must be http:// or https:// and a host")
    return url


def _check_status(response: httpx.Response) -> None:
    cause = f"HTTP {response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}".rstrip()
    if response.status_code in (408, 429) or response.is_server_error:
        raise TransientError(cause, _asked_wait(response.headers.get("Retry-After", "")))
    if response.status_code == 204:
        raise NoContentError(cause)
    if response.status_code == 404:
        raise AbsentError(cause)
    if response.has_redirect_location:
        raise FetchError(f"{cause}, to {response.headers['Location'][:200]}: redirects are not followed")
    if not response.is_success:
        raise FetchError(cause)


def _asked_wait(retry_after: str) -> float:
    try:
        if retry_after.isdecimal():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError, OverflowError):
        return 0


def _page(content: bytes) -> Page:
    try:
        reply = parsed_json("the reply", content.decode("utf-8-sig", errors="replace"))
    except InputError as error:
        raise TransientError(f"the reply {error.faults[0].cause}") from None
    items = reply.get("items") if isinstance(reply, dict) else None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise TransientError("the reply had no list of `items`")
    return Page(items, *(_total(reply.get("pagination"), name) for name in ("totalPages", "totalItems")))


def _total(pagination: object, name: str) -> int | None:
    text = pagination.get(name) if isinstance(pagination, dict) else None
    return int(text) if isinstance(text, str) and text.isdecimal() and len(text) < 12 else None


def _is_last(page: Page, number: int, received: int) -> bool:
    if page.total_items:
        return received >= page.total_items
    return page.total_pages is not None and 0 < page.total_pages <= number
