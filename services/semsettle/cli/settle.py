"""`semsettle settle`."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import chain

import typer

from semsettle.cli import inputs, options
from semsettle.cli.options import Format
from semsettle.cli.output import chosen, destination, emit, progress_bar, tell
from semsettle.market.lines import DayResult, Row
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
    mapping: options.MappingGiven = None,
    strict: options.Strict = False,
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
    from semsettle.reports.lines_csv import csv_of
    from semsettle.reports.summary import summary

    format, overlay = chosen(format, output), inputs.overlay(rules, strict=strict)
    sources = inputs.read(paths, skip_bad_rows=skip_bad_rows, mapping=mapping, strict=strict).sources
    settlement = Settlement(sources, first, last, overlay)
    inputs.heed(settlement.warnings, strict=strict)
    if format is Format.TABLE or not _unbroken(settlement.days):
        tell(_days_settled(settlement.days))
    with progress_bar("Settling") as progress:
        processor, cores = settlement.processor, usable_cores()
        if format is Format.CSV:
            with destination(output) as stream:
                stream.write(export.csv_rows([Row._fields], Row._fields, ()))
                stream.writelines(
                    settlement.by_parcel(lambda parcel: csv_of(processor.lines(*parcel)), cores, progress)
                )
            return
        if format is not Format.TABLE:
            emit(export.lines_table(settlement.rows(progress)), format, output, settlement.books().about())
            return
        each = settlement.by_parcel(lambda parcel: _totalled(processor.settle(*parcel)), cores, progress)
        totals = added(chain.from_iterable(each))
    emit(summary(totals), format, output)


def _totalled(results: Iterable[DayResult]) -> list[Total]:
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
