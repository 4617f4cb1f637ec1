"""`semsettle report`: every report in the catalogue, with the same flags."""

import typer

from semsettle.cli import options
from semsettle.cli.books import ReportPaths, RunName, opened_books
from semsettle.cli.output import emit
from semsettle.reports.catalogue import REPORTS, Report

commands = typer.Typer()
_reports = typer.Typer(no_args_is_help=True, help="The periodic reports, of the position, a run or files.")
commands.add_typer(_reports, name="report", rich_help_panel="Check and explain")


def _add(report: Report) -> None:
    @_reports.command(report.name, help=report.about)
    def command(
        context: typer.Context,
        paths: ReportPaths = None,
        first: options.FirstDay = None,
        last: options.LastDay = None,
        run: RunName = None,
        rules: options.RulesFile = None,
        format: options.OutputFormat = None,
        output: options.OutputFile = None,
    ) -> None:
        with opened_books(context, paths, run, first, last, rules) as books:
            emit(report.tables(books), format, output)


for _report in REPORTS.values():
    _add(_report)
