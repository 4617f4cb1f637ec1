"""`semsettle ingest`, `deliveries`, `facts` and `undo`: facts in, their history, and taking them back."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from decimal import Decimal
from itertools import chain
from typing import TYPE_CHECKING, Annotated

import typer

from semsettle.app.deliveries.authors import author
from semsettle.cli import inputs, options
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, emit, emit_record, notify, progress_bar, tell, warn
from semsettle.cli.store import has_store, opened_store, passing_store
from semsettle.market.periods import EARLIEST, LATEST, Span
from semsettle.market.tables import Table

if TYPE_CHECKING:
    from semsettle.app.deliveries.delivering import Receipt
    from semsettle.app.deliveries.money import Moved
    from semsettle.app.deployments.deployment import Deployment
    from semsettle.app.settling import Progress

commands = typer.Typer()

_PANEL = "Keep a ledger"
_MOST_MOVES_SHOWN = 60

DryRun = Annotated[bool, typer.Option("--dry-run", help="Store nothing, and say what money would move.")]


@commands.command(rich_help_panel=_PANEL)
def ingest(
    context: typer.Context,
    paths: options.Paths,
    dry_run: DryRun = False,
    strict: options.Strict = False,
    supersede: Annotated[
        bool, typer.Option("--supersede", help="Make these facts count, even over ones recorded later.")
    ] = False,
    mapping: options.MappingGiven = None,
    skip_bad_rows: options.SkipBadRows = False,
    wait: options.Wait = False,
    timeout: options.Timeout = 600,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Take files as one delivery, all or nothing, and print its receipt. `undo` takes it back.

    A file that is already in the log changes nothing. Embedded, the position is current on return.
    """
    from semsettle.app.deliveries.delivering import deliver

    format = chosen(format, output)
    with ExitStack() as stack:
        existing = stack.enter_context(opened_store(context, may_be_new=True)) if has_store(context) else None
        saved = existing.mappings() if existing else ()
        reading = inputs.spool(paths, saved, skip_bad_rows=skip_bad_rows, mapping=mapping)
        deployment = existing or stack.enter_context(
            passing_store() if dry_run else opened_store(context, may_be_new=True)
        )
        asked = {"strict": strict, "supersede": supersede, "dry_run": dry_run}
        receipt = deliver(
            deployment, reading.sources, author(), warnings=inputs.warnings_of(reading), **asked
        )
        if not dry_run:
            deployment.reject(reading.skipped)
        warn(*receipt.warnings)
        notify(*receipt.repeats)
        tell(_headline(receipt, dry_run))
        moved = _settled(deployment, receipt.moved, timeout if wait and not dry_run else None)
    if format is Format.JSON:
        emit_record(receipt.record(reading.notices, moved), output)
    else:
        counts, examples = receipt.tables()
        emit(
            [counts, examples, *_money(moved, dry_run, brief=format is Format.TABLE and not output)],
            format,
            output,
        )


@commands.command(rich_help_panel=_PANEL)
def deliveries(
    context: typer.Context, format: options.OutputFormat = None, output: options.OutputFile = None
) -> None:
    """List what each ingest, upload and round of a feed brought, oldest first."""
    from semsettle.app.deliveries.history import History, deliveries_table

    with opened_store(context) as deployment:
        brief = chosen(format, output) is Format.TABLE
        emit(deliveries_table(History(deployment).deliveries, brief=brief), format, output)


@commands.command(rich_help_panel=_PANEL)
def undo(
    context: typer.Context,
    id: Annotated[int, typer.Argument(metavar="ID", help="As `deliveries` lists it.")],
    dry_run: DryRun = False,
    wait: options.Wait = False,
    timeout: options.Timeout = 600,
) -> None:
    """Take a delivery back, so that the versions which counted before it count again.

    The log keeps it, and issued runs do not change: the next run posts the difference.
    """
    from semsettle.app.deliveries import undoing

    with opened_store(context) as deployment:
        done = undoing.undo(deployment, id, author(), dry_run=dry_run)
        notify(*done.notices)
        tell(
            f"{'Would undo' if dry_run else 'Undid'} delivery {id} ({done.delivery.file_names(brief=True)}). "
            f"Facts: {done.delivery.facts:,}. Days closed: {done.days_closed:,}."
        )
        moved = _settled(deployment, done.moved, timeout if wait and not dry_run else None)
    if tables := _money(moved, dry_run):
        emit(tables, Format.TABLE, None)


@commands.command(rich_help_panel="Check and explain")
def facts(
    context: typer.Context,
    units: options.Units = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as `meter_read`.")] = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """List every version of the facts, with its file, row and delivery, and which one counts."""
    from semsettle.app.deliveries.history import History
    from semsettle.app.queries.versions import FactVersion, FactVersions

    with opened_store(context) as deployment:
        found = FactVersions(History(deployment), Span(first or EARLIEST, last or LATEST), kind)
        rows = chain.from_iterable(map(found.of, found.units(units or ())))
        emit(Table("Facts", FactVersion._fields, rows, ("version", "row", "delivery")), format, output)


def _headline(receipt: "Receipt", dry_run: bool) -> str:
    what = (
        f"Delivery {receipt.id}." if receipt.id else "Nothing was stored" + " in this dry run" * dry_run + "."
    )
    counts = " ".join(
        f"{name.capitalize()}{' facts' * (name == 'new')}: {count:,}."
        for name, count in receipt.counts.items()
        if count or name == "new"
    )
    return f"{what} {counts} Files: {receipt.files:,}. Days opened: {receipt.days_opened:,}."


def _settled(
    deployment: "Deployment",
    moved: Callable[["Progress"], Sequence["Moved"] | None],
    patience: float | None,
) -> Sequence["Moved"] | None:
    with progress_bar("Settling") as progress:
        found = moved(progress)
        if patience is not None:
            deployment.wait_until_current(patience, progress)
    return found


def _money(moved: Sequence["Moved"] | None, dry_run: bool, *, brief: bool = False) -> list[Table]:
    """A report of the whole market moves hundreds of totals, which would push the warnings off the screen."""
    from semsettle.app.deliveries.money import moved_table

    if moved is None:
        notify("the money moved was not worked out here; for a large delivery, --dry-run does that")
    elif not moved:
        tell(f"No money {'would move' if dry_run else 'moved'}.")
    title = f"Money {'that would move' if dry_run else 'moved'}"
    if moved and brief and len(moved) > _MOST_MOVES_SHOWN:
        title += f", in all {len({row.account for row in moved}):,} accounts"
        return [
            moved_table(_over_all_accounts(moved), title).only("currency", "charge", "change", "more_pending")
        ]
    return [moved_table(moved, title)] if moved else []


def _over_all_accounts(moved: Sequence["Moved"]) -> list["Moved"]:
    sums: dict[tuple[str, str], Moved] = {}
    for row in moved:
        if so_far := sums.get((row.currency, row.charge)):
            change = Decimal(so_far.change) + Decimal(row.change)
            row = row._replace(change=f"{change:f}", pending=so_far.pending + row.pending)
        sums[row.currency, row.charge] = row._replace(account="")
    return sorted(sums.values())
