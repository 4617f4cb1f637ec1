"""`semsettle feed semo`, `feed semopx` and `feed bills`."""

from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from semsettle.app.deliveries.authors import author
from semsettle.cli import options
from semsettle.cli.output import tell, warn
from semsettle.cli.store import opened_store
from semsettle.gateway.feed.plan import AUCTIONS, SEMO, SEMOPX, USUAL_REPORTS, Plan
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import checked_span, unbroken_spans

if TYPE_CHECKING:
    from semsettle.gateway.feed.client import Manners

commands = typer.Typer()
_feeds = typer.Typer(help="Fetch SEMO's and SEMOpx's public reports.", no_args_is_help=True)
commands.add_typer(_feeds, name="feed", rich_help_panel="Run the services")

_STALL_SECONDS = 1200
"""Longer than the longest wait that SEMO can ask for."""

_First = Annotated[date, options.day_option("--from", "The first settlement day, as 2026-06-08.")]
_Last = Annotated[date | None, options.day_option("--to", "The last day. Without it, go on following.")]
_Url = Annotated[str, typer.Option(metavar="BASE", help="Where the reports are served.")]
_Units = Annotated[
    list[str] | None, typer.Option("--unit", metavar="UNIT", help="Keep only this unit. Repeat it for more.")
]
_Accounts = Annotated[
    list[str] | None,
    typer.Option(
        "--account", metavar="ACCOUNT", help="Keep only this participant's units. Repeat it for more."
    ),
]
_LookBack = Annotated[
    int, typer.Option(min=0, max=366, metavar="DAYS", help="How far back to look for revisions.")
]
_Every = Annotated[
    float, typer.Option(min=0.1, max=86_400, metavar="SECONDS", help="The rest between rounds.")
]
_Pause = Annotated[float, typer.Option(min=0, max=60, metavar="SECONDS", help="The gap between requests.")]
_Timeout = Annotated[
    float, typer.Option(min=0.1, max=120, metavar="SECONDS", help="How long to wait for a reply.")
]


class Route(StrEnum):
    DYNAMIC = "dynamic"
    FILES = "files"


class _Service(NamedTuple):
    url: str
    route: Route
    pause: float
    timeout: float


@_feeds.command()
def semo(
    context: typer.Context,
    first: _First,
    last: _Last = None,
    url: _Url = SEMO,
    source: Annotated[Route, typer.Option(help="Rows from the API, or the published files.")] = Route.DYNAMIC,
    report: Annotated[
        list[str] | None, typer.Option(metavar="BM-NNN", help="Only this report. Repeat it for more.")
    ] = None,
    units: _Units = None,
    accounts: _Accounts = None,
    look_back: _LookBack = 14,
    every: _Every = 600,
    pause: _Pause = 1,
    timeout: _Timeout = 30,
    health_port: options.HealthPort = None,
    health_host: options.HealthHost = "127.0.0.1",
) -> None:
    """Fill a range of days from SEMO's public reports, or follow them from a day onward.

    It appends only what has changed, and resumes where it stopped. With `--to` it also fetches again what was
    undone. `status` shows how fresh each report is.
    """
    reports = tuple(dict.fromkeys(map(str.upper, report or USUAL_REPORTS)))
    plan = Plan(first, last, reports, timedelta(days=look_back), every)
    service = _Service(url, source, pause, timeout)
    _feed(context, service, plan, units or (), accounts or (), (health_host, health_port))


@_feeds.command()
def semopx(
    context: typer.Context,
    first: _First,
    last: _Last = None,
    url: _Url = SEMOPX,
    auction: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only DA, IDA1, IDA2 or IDA3. Repeat it for more."),
    ] = None,
    units: _Units = None,
    accounts: _Accounts = None,
    look_back: _LookBack = 14,
    every: _Every = 600,
    pause: _Pause = 1,
    timeout: _Timeout = 30,
    health_port: options.HealthPort = None,
    health_host: options.HealthHost = "127.0.0.1",
) -> None:
    """Fill a range of days with the trades in SEMOpx's auction results, or follow them from a day onward.

    It takes each file once, and resumes where it stopped. With `--to` it also fetches again what was undone.
    `status` shows how fresh each auction is.
    """
    auctions = tuple(
        dict.fromkeys(f"SEM-{name.upper().removeprefix('SEM-')}" for name in auction or AUCTIONS)
    )
    plan = Plan(first, last, auctions, timedelta(days=look_back), every, offered=AUCTIONS)
    service = _Service(url, Route.FILES, pause, timeout)
    _feed(context, service, plan, units or (), accounts or (), (health_host, health_port))


@_feeds.command()
def bills(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the files are kept.")],
    first: _First,
    last: Annotated[date, options.day_option("--to", "The last settlement day, included.")],
    url: _Url = SEMO,
    pause: _Pause = 1,
    timeout: _Timeout = 30,
) -> None:
    """Fetch the operator's published amounts (BM-103) into a folder, which `reconcile` reads as one bill.

    It takes only the files that the folder lacks, and stores nothing.
    """
    from semsettle.gateway.feed.bills import copies, fetch_into
    from semsettle.gateway.feed.client import Client

    days = checked_span(first, last)
    with closing(Client(url, _manners(pause, timeout), Event())) as client:
        files = copies(client, days)
        if failures := list(fetch_into(folder, client, files)):
            raise SemsettleError("\n".join(map(str, failures)))
    empty = unbroken_spans(set(days.days()).difference(file.day for file in files))
    warn(*(f"BM-103 has no file for {span}" for span in empty))
    tell(f"{folder} has every file that is listed for {days}: {len(files):,}.")


def _manners(pause: float, timeout: float) -> "Manners":
    from semsettle.gateway.feed.client import Manners

    return Manners(pause, timeout, back_off=max(pause, 0.05))


def _feed(
    context: typer.Context,
    service: _Service,
    plan: Plan,
    units: Sequence[str],
    accounts: Sequence[str],
    health: tuple[str, int | None],
) -> None:
    from semsettle.app.deliveries.feeding import FeedStore
    from semsettle.app.services.health import serving
    from semsettle.gateway.feed.client import Client
    from semsettle.gateway.feed.haul import Haul
    from semsettle.gateway.feed.rounds import Feed, fetchers
    from semsettle.gateway.feed.selection import OwnUnits, Selection
    from semsettle.processor.vitals import StoppingError, Vitals

    vitals = Vitals("feed", _STALL_SECONDS)
    manners = _manners(service.pause, service.timeout)
    opened = partial(opened_store, context, may_be_new=True)

    def alive() -> None:
        # The feed notices a stop itself, at the points where it can say what was left undone.
        with suppress(StoppingError):
            vitals.beat()

    with (
        closing(Client(service.url, manners, vitals.stopping, on_reply=alive)) as client,
        serving(vitals, *health),
        opened() if plan.last else vitals.patiently(opened) as store,
    ):
        selection = Selection(frozenset(units), frozenset(accounts))
        deliveries = FeedStore(store, f"{author()}, by the feed")
        haul, own = Haul(deliveries), OwnUnits(selection, lambda: store.index(store.cut().positions))
        routes = fetchers(haul, client, plan, own, files=service.route is Route.FILES)
        Feed(haul, routes, plan, own, on_round=deliveries.begin_round).run(vitals.stopping, alive)
