"""`semsettle report`: every report in the catalogue, with the same flags."""

from typing import TYPE_CHECKING, Any

import typer
from typer.core import TyperGroup

from semsettle.cli import options
from semsettle.cli.books import ReportPaths, RunName, opened_books
from semsettle.cli.output import chosen, emit, tell, warn

if TYPE_CHECKING:
    from semsettle.reports.catalogue import Report


class _Reports(TyperGroup):
    """Imports the catalogue, and so every report and family, only when `report` is the command."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        from semsettle.reports.catalogue import REPORTS

        listed = typer.Typer(rich_markup_mode=self.rich_markup_mode)
        for report in REPORTS.values():
            _add(listed, report)
        self.commands = typer.main.get_group(listed).commands
        return super().parse_args(ctx, args)


commands = typer.Typer()
_reports = typer.Typer(
    cls=_Reports, no_args_is_help=True, help="The periodic reports, of the position, a run or files."
)
commands.add_typer(_reports, name="report", rich_help_panel="Check and explain")


def _add(group: typer.Typer, report: "Report") -> None:
    @group.command(report.name, help=report.about)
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
        from semsettle.reports.coverage import coverage_of

        with opened_books(context, paths, run, first, last, rules) as books:
            coverage = coverage_of(books)
            emit([*report.tables(books), coverage.table()], format, output)
        if not coverage.complete:
            warn(coverage.sentence)
        elif chosen(format, output) in (options.Format.CSV, options.Format.JSON):
            tell(coverage.sentence)
