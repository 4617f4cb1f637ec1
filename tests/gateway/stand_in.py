"""A stand-in for SEMO on loopback, and a store in memory, for the feed to work between."""

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from math import ceil
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from semsettle.market.batches import Source
from semsettle.market.errors import Fault
from semsettle.market.index import MemoryIndex
from semsettle.storage.log import Cut, Positions
from tests.gateway.readings import as_xml

Reply = tuple[int, bytes, dict[str, str]]


@dataclass
class Semo:
    """`interfere` sees each request first, and may answer it in the service's place.

    What SEMO answers for a page past the end is unknown. Here it is an error if page 1 gave totals, which
    make the request needless, and otherwise `past_the_end`.
    """

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    strays: list[dict[str, Any]] = field(default_factory=list)
    page_size: int = 5
    totals: Sequence[str] = ("totalPages", "totalItems")
    past_the_end: Reply = (200, b'{"items": []}', {})
    interfere: Callable[[str, dict[str, str]], Reply | None] = lambda path, query: None
    requests: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    listing: list[dict[str, str]] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    url: str = ""

    def publish(self, report: str, day: str, published: str, rows: Sequence[dict[str, Any]]) -> str:
        name = f"PUB_{report}_{len(self.listing)}.xml"
        self.files[name] = as_xml(rows, published).encode()
        self.listing.append({"DPuG_ID": report, "Date": day, "PublishTime": published, "ResourceName": name})
        return name

    def publish_auction(self, auction: str, day: str, published: str, text: str) -> str:
        name = f"MarketResult_SEM-{auction}_PWR-MRC-D+1_{len(self.listing)}.csv"
        self.files[name] = text.encode()
        self.listing.append(
            {"DPuG_ID": "EA-001", "Date": day, "PublishTime": published, "ResourceName": name}
        )
        return name

    def answer(self, path: str, query: dict[str, str]) -> Reply:
        self.requests.append((path, query))
        if reply := self.interfere(path, query):
            return reply
        folder, _, name = path.rpartition("/")
        if folder == "/documents" and name in self.files:
            return 200, self.files[name], {}
        if path == "/api/v1/documents/static-reports":
            return self._page(self._listed(query), query)
        if folder != "/api/v1/dynamic" or name in ("BM-091", "BM-160"):
            return 404, b"", {}
        rows, column = self.rows.get(name, []), query["sort_by"]
        if any(column in row for row in rows):
            low, high = query[column].removeprefix(">=").split("<=")
            rows = sorted((row for row in rows if low <= row[column] <= high), key=lambda row: row[column])
        return self._page(self.strays + rows, query)

    def _listed(self, query: dict[str, str]) -> list[dict[str, str]]:
        files = [
            file
            for file in self.listing
            if query.get("DPuG_ID") in (None, file["DPuG_ID"])
            and file["ResourceName"].startswith(query.get("name", ""))
        ]
        return sorted(files, key=lambda file: file["PublishTime"], reverse=True)

    def _page(self, items: list[dict[str, Any]], query: dict[str, str]) -> Reply:
        size, number = min(self.page_size, int(query["page_size"]), 5000), int(query["page"])
        totals = {"totalPages": ceil(len(items) / size), "totalItems": len(items)}
        page = items[(number - 1) * size :][:size]
        if number > 1 and not page:
            return (400, b"", {}) if self.totals else self.past_the_end
        reply = {"items": page, "pagination": {name: totals[name] for name in self.totals if number == 1}}
        return 200, json.dumps(reply).encode(), {}


@contextmanager
def served() -> Iterator[Semo]:
    semo = Semo()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            url = urlsplit(self.path)
            status, body, headers = semo.answer(unquote(url.path), dict(parse_qsl(url.query)))
            with suppress(ConnectionError):
                self.send_response(status)
                for name, value in {"Content-Length": str(len(body)), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        semo.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield semo
        finally:
            server.shutdown()


@dataclass
class MemoryStore:
    """`before_writing` is called ahead of each write, so that a test can stop the feed there."""

    sources: dict[str, Source] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    rejected: list[Fault] = field(default_factory=list)
    before_writing: Callable[[], None] = lambda: None
    ingests: int = 0

    def ingest(self, sources: Sequence[Source]) -> None:
        self.before_writing()
        self.ingests += 1
        for source in sources:
            self.sources.setdefault(source.digest, source)

    def index(self) -> MemoryIndex:
        return MemoryIndex(batch for source in self.sources.values() for batch in source.batches)

    def cut(self) -> Cut:
        return Cut({}, "")

    def logged(self, positions: Positions) -> MemoryIndex:
        return self.index()

    def reject(self, faults: Sequence[Fault]) -> None:
        self.rejected += faults

    def note(self, key: str) -> str | None:
        return self.notes.get(key)

    def keep_note(self, key: str, value: str) -> None:
        self.before_writing()
        self.notes[key] = value


class Killed(BaseException):
    """Stands for kill -9: nothing in the feed catches it."""


def killing_at(step: int):
    steps = count()

    def before_writing() -> None:
        if next(steps) == step:
            raise Killed

    return before_writing


def meter(start: str, value: object, unit: str = "GU_1") -> dict[str, Any]:
    return {"ResourceName": unit, "StartTime": start, "MeteredMW": value}


def half_hours(first: str, count: int) -> list[str]:
    begin = datetime.fromisoformat(first)
    return [(begin + timedelta(minutes=30 * n)).isoformat() for n in range(count)]
