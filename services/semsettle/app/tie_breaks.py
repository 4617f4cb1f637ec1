"""A file of wind farms in, their setpoints out, nothing kept."""

from collections.abc import Iterator
from decimal import localcontext
from itertools import chain, islice

from semsettle.calculators.formulas import reductions
from semsettle.calculators.tiebreak import farms as wind
from semsettle.calculators.tiebreak.dispatching import TieBreak, UnreachableError
from semsettle.gateway.records import read_records
from semsettle.market.errors import Fault, InputError
from semsettle.market.money import ARITHMETIC, quantity_text
from semsettle.market.tables import Table

_MOST_FAULTS = 20


def break_tie(path: str, tie_break: TieBreak) -> tuple[Table, list[str]]:
    """The setpoints, and any warnings."""
    warnings: list[str] = []
    rows = [wind.Farm(row, **values) for row, values in read_records(path, wind.COLUMNS, warnings)]
    if not rows:
        raise InputError([Fault(path, "has no wind farm in it")])
    with localcontext(ARITHMETIC):
        _refuse(path, wind.objections(rows))
        _refuse(
            path,
            chain(
                wind.group_objections(rows) if tie_break.group else (),
                wind.island_objections(rows) if tie_break.curtail is not None else (),
            ),
        )
        farms = wind.merged(rows)
        no_minimum = [farm.unit for farm in farms if farm.dmol_mw is None] if tie_break.keep_ramping else []
        if len(no_minimum) == len(farms):
            raise InputError([Fault(path, "no unit has one, and keeping ramping needs it", column="dmol_mw")])
        if tie_break.non_firm_first:
            if all(row.firm_mw is None for row in rows):
                cause = "no unit has one, and taking non-firm output first needs it"
                raise InputError([Fault(path, cause, column="firm_mw")])
            warnings += [
                f"{unit} has no firm_mw, so all of its output is firm" for unit in wind.without_firm_mw(rows)
            ]
        try:
            cells = [_setpoint_row(farm) for farm in tie_break.dispatched(farms)]
        except UnreachableError as error:
            raise InputError([Fault(path, str(error))]) from None
    numbers = ("setpoint_mw", "constraint_mw", "curtailment_mw")
    warnings += [f"{unit} has no dmol_mw, so all of its output shares in a reduction" for unit in no_minimum]
    return Table("Setpoints", ("unit", *numbers), cells, numbers), warnings


def _refuse(path: str, objections: Iterator[wind.Objection]) -> None:
    if found := list(islice(sorted(objections), _MOST_FAULTS)):
        raise InputError([Fault(path, cause, row, column) for row, column, cause in found])


def _setpoint_row(farm: wind.Farm) -> tuple[str, ...]:
    lost = reductions.decimals(available=farm.available_mw, ceiling=farm.ceiling, setpoint=farm.output_mw)
    return (farm.unit, *map(quantity_text, (farm.output_mw, *lost)))
