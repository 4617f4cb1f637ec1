"""`semsettle report`: every report in the catalogue, with the same flags."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from semsettle.cli import options
from semsettle.cli.books import ReportPaths, opened_books
from semsettle.cli.help import reword
from semsettle.cli.output import chosen, emit, tell, warn
from semsettle.cli.repeats import warn_of_repeats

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
        for name, command in self.commands.items():
            command.params = [each for each in command.params if each.name != "by" or REPORTS[name].divisible]
        reword(self)
        warn_of_repeats(self)
        return super().parse_args(ctx, args)


commands = typer.Typer()
_reports = typer.Typer(
    cls=_Reports,
    no_args_is_help=True,
    help="Earnings, gaps and other reports, of the position, a run or files.",
)
commands.add_typer(_reports, name="report", rich_help_panel="Check and explain")


def _add(group: typer.Typer, report: "Report") -> None:
    from semsettle.reports.about import narrowed_to
    from semsettle.reports.books import Interval

    @group.command(report.name, help=report.about)
    def command(
        context: typer.Context,
        paths: ReportPaths = None,
        first: options.FirstDay = None,
        last: options.LastDay = None,
        by: Annotated[Interval | None, typer.Option(case_sensitive=False, help="By default month.")] = None,
        run: options.RunName = None,
        units: options.Units = None,
        account: options.Account = None,
        rules: options.RulesFile = None,
        format: options.OutputFormat = None,
        output: options.OutputFile = None,
    ) -> None:
        with opened_books(context, paths, run, first, last, rules, units or (), account) as books:
            *_, tables, coverage = report.of(replace(books, by=by or Interval.MONTH))
            if chosen(format, output) is options.Format.TABLE:
                tables = report.for_the_eye(tables)
                if only := narrowed_to(books.accounts, books.only_units):
                    tables = [replace(tables[0], title=f"{tables[0].title}: only {only}"), *tables[1:]]
            emit([*tables, coverage.table()], format, output, books.about())
        if not coverage.complete:
            warn(coverage.sentence)
        elif chosen(format, output) in (options.Format.CSV, options.Format.JSON):
            tell(coverage.sentence)
