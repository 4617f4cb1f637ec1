"""`semsettle settle`."""

from collections.abc import Sequence
from datetime import date
from itertools import chain

import typer

from semsettle.cli import inputs, options
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, destination, emit, progress_bar, tell
from semsettle.market.lines import DayResult, Row, sorted_rows
from semsettle.market.periods import Span
from semsettle.market.totals import Total, added, totals_of

commands = typer.Typer()


@commands.command(rich_help_panel="Settle files")
def settle(
    paths: options.Paths,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    rules: options.RulesFile = None,
    skip_bad_rows: options.SkipBadRows = False,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Settle files and print the lines. Nothing is kept.

    Without `--from` and `--to` it settles the days on which the units' facts fall. The table is a summary;
    the other formats give every line.
    """
    from semsettle.app.settling import Settlement
    from semsettle.processor.parallel import usable_cores
    from semsettle.reports import export
    from semsettle.reports.summary import summary

    format, overlay = chosen(format, output), inputs.overlay(rules)
    settlement = Settlement(inputs.read(paths, skip_bad_rows=skip_bad_rows).sources, first, last, overlay)
    if format is Format.TABLE or not _unbroken(settlement.days):
        tell(_days_settled(settlement.days))
    with progress_bar("Settling") as progress:
        if format is Format.CSV:
            with destination(output) as stream:
                stream.write(export.csv_rows([Row._fields], Row._fields, ()))
                stream.writelines(settlement.by_unit(_as_csv, usable_cores(), progress))
            return
        if format is not Format.TABLE:
            rows = chain.from_iterable(settlement.by_unit(sorted_rows, progress=progress))
            emit(export.lines_table(rows), format, output)
            return
        totals = added(chain.from_iterable(settlement.by_unit(_totalled, usable_cores(), progress)))
    emit(summary(totals), format, output)


def _as_csv(results: list[DayResult]) -> bytes:
    from semsettle.reports import export

    return export.csv_rows(sorted_rows(results), Row._fields, export.LINE_NUMBERS)


def _totalled(results: list[DayResult]) -> list[Total]:
    return added(totals_of(group for result in results for group in result.groups))


def _unbroken(days: Sequence[date]) -> bool:
    return bool(days) and (days[-1] - days[0]).days + 1 == len(days)


def _days_settled(days: Sequence[date]) -> str:
    if not days:
        return "No unit has a fact on any day, so there is nothing to settle."
    span = Span(days[0], days[-1])
    if _unbroken(days):
        return f"Settling {span}."
    return f"Settling the {len(days)} days of {span} on which a unit has a fact; --from and --to settle all."
