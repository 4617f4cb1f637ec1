"""Choosing what a report reads: some files, a run, or the live position."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.cli import inputs
from semsettle.cli.store import opened_store
from semsettle.market.errors import SemsettleError

if TYPE_CHECKING:
    from semsettle.reports.books import Books

ReportPaths = Annotated[
    list[str] | None,
    typer.Argument(metavar="[PATH]...", help="Report on these files instead of the stored position."),
]
RunName = Annotated[str | None, typer.Option("--run", metavar="NAME", help="Use an issued run.")]


@contextmanager
def opened_books(
    context: typer.Context,
    paths: list[str] | None,
    run: str | None,
    first: date | None,
    last: date | None,
    rules: Path | None,
) -> Iterator["Books"]:
    if paths and run:
        raise SemsettleError("give either files or --run, not both")
    if paths:
        from semsettle.app.settling import Settlement

        yield Settlement(inputs.read(paths).sources, first, last, inputs.overlay(rules)).books()
        return
    if rules:
        raise SemsettleError("--rules applies to files; for a run, see `semsettle whatif`")
    from semsettle.app.queries.views import View

    with opened_store(context) as deployment:
        view = View(deployment, run)
        yield view.books(view.span(first, last))
