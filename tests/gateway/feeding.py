"""Runs the feed in this process, against the stand-in and without waiting."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from threading import Event
from typing import Any

from semsettle.gateway.feed.client import Client, Manners
from semsettle.gateway.feed.haul import Haul
from semsettle.gateway.feed.plan import Plan
from semsettle.gateway.feed.rounds import Feed, fetchers
from semsettle.gateway.feed.selection import EVERYONE, OwnUnits, Selection
from semsettle.market import kinds
from tests.gateway.readings import facts
from tests.gateway.stand_in import MemoryStore, Semo

HASTY = Manners(pause=0, timeout=10, back_off=0, attempts=3)


@contextmanager
def feed(
    semo: Semo, store: MemoryStore, plan: Plan, *, files: bool = False, only: Selection = EVERYONE
) -> Iterator[Feed]:
    haul, own = Haul(store), OwnUnits(only, store.index)
    with closing(Client(semo.url, HASTY, Event())) as client:
        routes = fetchers(haul, client, plan, own, files=files, clock=lambda: running.clock())
        running = Feed(haul, routes, plan, own)
        yield running


def backfill(
    semo: Semo,
    store: MemoryStore,
    first: str,
    last: str = "",
    *,
    files: bool = False,
    only: Selection = EVERYONE,
    **options: Any,
) -> None:
    options.setdefault("reports", ("BM-086",))
    plan = Plan(date.fromisoformat(first), date.fromisoformat(last or first), **options)
    with feed(semo, store, plan, files=files, only=only) as running:
        running.run(Event())


def reads(store: MemoryStore) -> list[tuple[Any, ...]]:
    return facts(store.sources.values(), kinds.METER_READ)


def appended(store: MemoryStore) -> list[int]:
    return [source.facts for source in store.sources.values() if source.name != "calendar"]


def freshness(store: MemoryStore, report: str = "BM-086") -> dict[str, Any]:
    return json.loads(store.notes[f"freshness:{report}"])


def empty_days(store: MemoryStore) -> list[str]:
    return sorted(key[6:] for key, text in store.notes.items() if key.startswith("empty:") and text)
