"""Choosing what a report reads: some files, a run, or the live position."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.cli import inputs
from semsettle.cli.output import warn
from semsettle.cli.store import opened_store, opened_view
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span
from semsettle.market.spelling import known

if TYPE_CHECKING:
    from semsettle.reports.books import Books

ReportPaths = Annotated[
    list[str] | None,
    typer.Argument(metavar="[PATH]...", help="Report on these files instead of the stored position."),
]


@contextmanager
def opened_books(
    context: typer.Context,
    paths: list[str] | None,
    run: str | None,
    first: date | None,
    last: date | None,
    rules: Path | None,
    units: Collection[str],
    account: str | None,
) -> Iterator["Books"]:
    if paths and run:
        raise SemsettleError("give either files or --run, not both")
    if paths:
        from semsettle.app.settling import Settlement

        settlement = Settlement(inputs.read(paths).sources, first, last, inputs.overlay(rules))
        warn(*settlement.warnings)
        yield _narrowed(settlement.books(), units, account)
        return
    if rules:
        raise SemsettleError("--rules applies to files; for a run, see `semsettle whatif`")

    with opened_store(context) as deployment:
        view = opened_view(deployment, run, account)
        # A day without rows may have no lines, and so lie outside the position's own days.
        empty_days = view.empty_days(Span(first or date.min, last or date.max))
        yield replace(view.books(view.span(first, last), units), empty_days=empty_days)


def _narrowed(books: "Books", units: Collection[str], account: str | None) -> "Books":
    """Files have no list of accounts, so it is found from who holds their units."""
    from semsettle.quantities.units import holders

    if not account:
        return books.of_units(units, books.units())
    held: dict[str, set[str]] = {}
    for unit in books.units():
        for holder in holders(books.facts(unit), books.span).values:
            held.setdefault(holder.account, set()).add(unit)
    return replace(books, accounts=[known("account", account, held)]).of_units(units, held[account])
