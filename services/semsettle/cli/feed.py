"""`semsettle feed semo`."""

from contextlib import closing, suppress
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from typing import Annotated

import typer

from semsettle.cli import options
from semsettle.cli.store import author, opened_store
from semsettle.gateway.feed.plan import SEMO, USUAL_REPORTS, Plan

commands = typer.Typer()
_feeds = typer.Typer(help="Take facts from a live source.", no_args_is_help=True)
commands.add_typer(_feeds, name="feed", rich_help_panel="Run the services")

_STALL_SECONDS = 1200
"""Longer than the longest wait that SEMO can ask for."""


class Route(StrEnum):
    DYNAMIC = "dynamic"
    FILES = "files"


@_feeds.command()
def semo(
    context: typer.Context,
    first: Annotated[date, options.day_option("--from", "The first settlement day, as 2026-06-08.")],
    last: Annotated[
        date | None, options.day_option("--to", "The last day. Without it, go on following.")
    ] = None,
    url: Annotated[str, typer.Option(metavar="BASE", help="Where the reports are served.")] = SEMO,
    source: Annotated[Route, typer.Option(help="Rows from the API, or the published files.")] = Route.DYNAMIC,
    report: Annotated[
        list[str] | None, typer.Option(metavar="BM-NNN", help="Only this report. Repeat it for more.")
    ] = None,
    look_back: Annotated[
        int, typer.Option(min=0, max=366, metavar="DAYS", help="How far back to look for revisions.")
    ] = 14,
    every: Annotated[
        float, typer.Option(min=0.1, max=86_400, metavar="SECONDS", help="The rest between rounds.")
    ] = 600,
    pause: Annotated[
        float, typer.Option(min=0, max=60, metavar="SECONDS", help="The gap between requests.")
    ] = 1,
    timeout: Annotated[
        float, typer.Option(min=0.1, max=120, metavar="SECONDS", help="How long to wait for a reply.")
    ] = 30,
    health_port: options.HealthPort = None,
    health_host: options.HealthHost = "127.0.0.1",
) -> None:
    """Fill a range of days from SEMO's public reports, or follow them from a day onward.

    It appends only what has changed, and resumes where it stopped. `status` shows how fresh each report is.
    """
    from semsettle.app.deliveries.feeding import FeedStore
    from semsettle.app.services.health import serving
    from semsettle.gateway.feed.client import Client, Manners
    from semsettle.gateway.feed.rounds import Feed, fetchers
    from semsettle.processor.vitals import StoppingError, Vitals

    reports = tuple(dict.fromkeys(map(str.upper, report or USUAL_REPORTS)))
    plan = Plan(first, last, reports, timedelta(days=look_back), every)
    vitals = Vitals("feed", _STALL_SECONDS)
    manners = Manners(pause, timeout, back_off=max(pause, 0.05))
    opened = partial(opened_store, context, may_be_new=True)

    def alive() -> None:
        # The feed notices a stop itself, at the points where it can say what was left undone.
        with suppress(StoppingError):
            vitals.beat()

    with (
        closing(Client(url, manners, vitals.stopping, on_reply=alive)) as client,
        serving(vitals, health_host, health_port),
        opened() if last else vitals.patiently(opened) as deployment,
    ):
        store = FeedStore(deployment, f"{author()}, by the feed")
        routes = fetchers(store, client, plan, files=source is Route.FILES)
        Feed(store, routes, plan, on_round=store.begin_round).run(vitals.stopping, alive)
