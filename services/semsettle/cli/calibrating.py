"""`semsettle calibrate`: the choices and rates that reproduce the operator's bill."""

from pathlib import Path
from typing import Annotated

import typer

from semsettle.app.bills.choices import HALF_A_CENT, By
from semsettle.cli import options
from semsettle.cli.bills import BillFiles, BillMapping, ComparedBy, FlipSigns, Tolerance, bill_in, matching_of
from semsettle.cli.output import chosen, destination, emit, tell, warn
from semsettle.cli.store import opened_store, opened_view
from semsettle.market.errors import SemsettleError

commands = typer.Typer()


@commands.command(rich_help_panel="Check and explain")
def calibrate(
    context: typer.Context,
    run: options.Issued,
    files: BillFiles,
    by: ComparedBy = By.LINE,
    flip_signs: FlipSigns = False,
    mapping: BillMapping = None,
    tolerance: Tolerance = str(HALF_A_CENT),
    units: options.Units = None,
    charges: options.Charges = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    account: options.Account = None,
    format: Annotated[
        options.Format | None, typer.Option("--format", case_sensitive=False, help="Of what was tried.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", metavar="FILE.toml", help="Write the best here, as an overlay.")
    ] = None,
) -> None:
    """Find the choices and rates that best reproduce the operator's bill, and post nothing.

    `--rules` and `ingest` take the overlay. If nothing fits, it says so and writes none.
    """
    from semsettle.app.calibration.calibrating import Calibration

    if output and output.suffix.lower() != ".toml":
        raise SemsettleError(f"{output} would hold an overlay: end its name in .toml")
    # Both refuse what could not be written, before the work is done.
    chosen(None, output)
    format = chosen(format, None)
    matching = matching_of(by, flip_signs, tolerance, units, charges, first, last)
    with opened_store(context) as deployment:
        view = opened_view(deployment, run, account)
        found = Calibration(view, bill_in(files, mapping, deployment), matching)
    emit(found.table(), format, None)
    tell(found.headline())
    for hint in found.hints:
        tell(f"hint: {hint}")
    if output and (overlay := found.overlay()):
        with destination(output) as stream:
            stream.write(overlay.encode(errors="replace"))
        tell(f"Wrote {output}. To see what it would move: semsettle whatif {run} --rules {output}")
    elif output:
        warn(f"{output} was {'left as it was' if output.exists() else 'not written'}")
