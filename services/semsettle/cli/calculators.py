"""`semsettle tiebreak` and `semsettle epus`."""

import re
from decimal import Decimal
from typing import Annotated, Any

import typer

from semsettle.cli import inputs, options
from semsettle.cli.output import chosen, emit, warn
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import EARLIEST, LATEST, Span, checked_span

commands = typer.Typer()


def _megawatts(text: str) -> Decimal:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,12})?", text):
        raise typer.BadParameter(f"{text!r} is not a number of MW, 0 or more, such as 140 or 62.5")
    return Decimal(text)


def _total_option(flag: str, meaning: str) -> Any:
    return typer.Option(flag, parser=_megawatts, metavar="MW", help=meaning, show_default=False)


@commands.command(rich_help_panel="Calculators")
def tiebreak(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The wind farms, one to a row; `-` is standard input.")
    ],
    constrain: Annotated[
        Decimal | None, _total_option("--constrain", "The total output that a local constraint allows.")
    ] = None,
    group: Annotated[
        bool, typer.Option("--group", help="A constraint group: go by firmness and gate, not shift factor.")
    ] = False,
    curtail: Annotated[
        Decimal | None, _total_option("--curtail", "The total output that a system-wide curtailment allows.")
    ] = None,
    keep_ramping: Annotated[
        bool, typer.Option("--keep-ramping", help="Share a reduction by output above `dmol_mw` first.")
    ] = False,
    non_firm_first: Annotated[
        bool, typer.Option("--non-firm-first", help="Constrain output above `firm_mw` before any other.")
    ] = False,
    rules: options.RulesFile = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Share a constraint or a curtailment among wind farms, and print their setpoints.

    A total below today's output applies it; one above lifts it. With both totals, the lower binds.

    FILE has `unit`, `available_mw` and `output_mw`, and may have `constraint_setpoint_mw`, `gate`,
    `firm_percent`, `temporary`, `merged_into`, `effective`, `remedial_scheme`, `shift_factor`, `dmol_mw`,
    `jurisdiction`, `installed_mw` and `firm_mw`.

    Example: `semsettle tiebreak farms.csv --constrain 100 --group`
    """
    from semsettle.app.tie_breaks import break_tie
    from semsettle.calculators.tiebreak.dispatching import TieBreak
    from semsettle.market.rulebook import built_in

    if constrain is None and curtail is None:
        raise SemsettleError("give the total allowed: --constrain MW, --curtail MW, or both")
    if group and constrain is None:
        raise SemsettleError("--group orders a constraint, so it needs --constrain MW")
    if non_firm_first and constrain is None:
        raise SemsettleError("--non-firm-first orders a constraint, so it needs --constrain MW")
    format, overlay = chosen(format, output), inputs.overlay(rules)
    newest = (built_in().overlaid(*overlay) if overlay else built_in()).on(LATEST)
    table, warnings = break_tie(
        file, TieBreak(newest, constrain, curtail, group, keep_ramping, non_firm_first)
    )
    warn(*warnings)
    emit(table, format, output)


@commands.command(rich_help_panel="Calculators")
def epus(
    paths: options.Paths,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    rules: options.RulesFile = None,
    format: options.OutputFormat = None,
    output: options.OutputFile = None,
) -> None:
    """Compute the ex-post schedule (XNOM) of each period that has a demand.

    The files give the demand, and each unit's register row, nominations, availability, instructions and
    offers. Demand that cannot be met is reported on standard error. The CSV can be ingested as it is.

    Example: `semsettle epus inputs --output xnom.csv`
    """
    from semsettle.app.ex_post_schedule import ex_post_schedule
    from semsettle.app.settling import Settlement

    span = checked_span(first, last) if first and last else Span(first or EARLIEST, last or LATEST)
    format, overlay = chosen(format, output), inputs.overlay(rules)
    settlement = Settlement(inputs.read(paths).sources, overlay=overlay)
    warn(*settlement.warnings)
    table, warnings = ex_post_schedule(settlement.index, settlement.processor.rulebook, span)
    warn(*warnings)
    emit(table, format, output)
