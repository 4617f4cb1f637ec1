from contextlib import closing
from threading import Event

import pytest

from semsettle.gateway import limits
from semsettle.gateway.feed.client import Client, FetchError, Manners, StoppedError
from semsettle.market.errors import SemsettleError

LISTING = "/api/v1/documents/static-reports"


class Waits(Event):
    """Notes each wait, and does not wait."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: list[float] = []

    def wait(self, timeout=None) -> bool:
        self.seconds.append(timeout)
        return self.is_set()


def pages(semo, stop=None, **manners):
    with closing(Client(semo.url, Manners(**manners), stop or Waits())) as client:
        return list(client.pages(LISTING, {"page_size": 5}))


def first_answering(semo, *replies):
    queue = list(replies)
    semo.interfere = lambda path, query: queue.pop(0) if queue else None


@pytest.mark.parametrize(
    "reply",
    [
        (429, b"", {}),
        (500, b"", {}),
        (503, b"<html>Down</html>", {}),
        (200, b"<!DOCTYPE html><html>Maintenance</html>", {}),
        (200, b"", {}),
        (200, b"{}", {}),
        (200, b'{"items": [{"a": ', {}),
        (200, b'{"items": []}', {"Content-Length": "500"}),
        (200, b"[" * 10_000, {}),
    ],
    ids=lambda reply: f"{reply[0]} {reply[1][:20]}",
)
def test_a_bad_reply_is_asked_for_again(semo, reply):
    first_answering(semo, reply, reply)
    assert [page.items for page in pages(semo)] == [[]]
    assert len(semo.requests) == 3


def test_a_reply_that_never_comes_is_given_up_on(semo):
    done = Event()
    semo.interfere = lambda path, query: done.wait(30) and None
    with pytest.raises(FetchError, match=r"no reply in 0\.05 seconds, after 2 attempts"):
        pages(semo, timeout=0.05, attempts=2)
    done.set()


def test_waits_double_and_honour_retry_after(semo):
    first_answering(semo, (500, b"", {}), (500, b"", {}), (429, b"", {"Retry-After": "800"}))
    waits = Waits()
    pages(semo, waits, pause=0, back_off=100)
    assert waits.seconds[0] == 0
    assert 90 < waits.seconds[1] <= 150
    assert 190 < waits.seconds[2] <= 300
    assert 790 < waits.seconds[3] <= 800


def test_requests_are_spaced_by_the_pause(semo):
    for number in range(11):
        semo.publish("BM-026", "2024-01-15", f"2024-01-15T{number:02}:00:00", [])
    waits = Waits()
    pages(semo, waits, pause=100)
    assert [round(wait, -1) for wait in waits.seconds] == [0, 100, 100]


@pytest.mark.parametrize("reply", [(403, b"", {}), (404, b"", {}), (302, b"", {"Location": "/elsewhere"})])
def test_a_refusal_or_a_redirect_is_not_tried_again(semo, reply):
    first_answering(semo, reply)
    with pytest.raises(FetchError, match=f"HTTP {reply[0]}"):
        pages(semo)
    assert len(semo.requests) == 1


def test_a_server_that_ignores_the_page_number_is_not_asked_for_ever(semo):
    semo.interfere = lambda path, query: (200, b'{"items": [{"a": 1}]}', {})
    assert len(pages(semo)) == 1


def test_an_oversized_reply_is_refused(semo, monkeypatch):
    monkeypatch.setattr(limits, "MOST_REPLY_BYTES", 10)
    with pytest.raises(FetchError, match="over the limit"):
        pages(semo)


def test_nothing_is_asked_once_the_feed_is_told_to_stop(semo):
    stop = Event()
    stop.set()
    with pytest.raises(StoppedError):
        pages(semo, stop)
    assert semo.requests == []


def test_a_base_that_is_not_an_http_address_is_refused():
    with pytest.raises(SemsettleError, match="is not a base address"):
        Client("127.0.0.1", Manners(), Event())
