"""The wind farms of a tie-break: their columns, what makes them valid, and mergers."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from semsettle.market.columns import MOST_MW, Column, Domain, Form, number, one_of
from semsettle.market.facts import JURISDICTIONS
from semsettle.market.money import ZERO


class Farm(NamedTuple):
    row: int
    unit: str
    available_mw: Decimal
    output_mw: Decimal
    constraint_setpoint_mw: Decimal | None = None
    gate: Decimal | None = None
    firm_percent: Decimal | None = None
    temporary: bool = False
    merged_into: str = ""
    effective: bool = True
    remedial_scheme: bool = False
    shift_factor: Decimal | None = None
    dmol_mw: Decimal | None = None
    jurisdiction: str = ""
    installed_mw: Decimal | None = None
    firm_mw: Decimal | None = None

    @property
    def ceiling(self) -> Decimal:
        """The lower of availability and the constraint setpoint."""
        if self.constraint_setpoint_mw is None:
            return self.available_mw
        return min(self.available_mw, self.constraint_setpoint_mw)

    @property
    def firm_level(self) -> Decimal:
        """With no `firm_mw` all of it is firm, as in the register."""
        return self.available_mw if self.firm_mw is None else min(self.available_mw, self.firm_mw)

    @property
    def relieves_constraint(self) -> bool:
        """Section 2, items 2 and 9."""
        return self.effective and not self.remedial_scheme


class Objection(NamedTuple):
    row: int
    column: str
    cause: str


_MW, _NAME, _FLAG = number(0, MOST_MW), Domain(Form.TEXT, longest=64), Domain(Form.FLAG)

COLUMNS = tuple(
    Column(name, domain, name not in Farm._field_defaults, Farm._field_defaults.get(name))
    for name, domain in {
        "unit": _NAME,
        "available_mw": _MW,
        "output_mw": _MW,
        "constraint_setpoint_mw": _MW,
        "gate": number(0, 100),
        "firm_percent": number(0, 100),
        "temporary": _FLAG,
        "merged_into": _NAME,
        "effective": _FLAG,
        "remedial_scheme": _FLAG,
        "shift_factor": number(-100, 100),
        "dmol_mw": _MW,
        "jurisdiction": one_of(*JURISDICTIONS),
        "installed_mw": _MW,
        "firm_mw": _MW,
    }.items()
)


def objections(farms: Sequence[Farm]) -> Iterator[Objection]:
    """What makes the rows unusable for any tie-break."""
    by_unit: dict[str, Farm] = {}
    for farm in farms:
        if (first := by_unit.setdefault(farm.unit, farm)) is not farm:
            yield Objection(farm.row, "unit", f"{farm.unit} is already in row {first.row}")
        if farm.unit.casefold().rstrip("s:") in ("total", "subtotal", "grand total", "sum"):
            yield Objection(farm.row, "unit", "this looks like a row of totals: remove it")
        if farm.output_mw > farm.ceiling:
            limit = "available_mw" if farm.output_mw > farm.available_mw else "constraint_setpoint_mw"
            yield Objection(
                farm.row, "output_mw", f"{farm.output_mw} is above {limit}, {getattr(farm, limit)}"
            )
    for farm in farms:
        if farm.merged_into and farm.merged_into not in by_unit:
            yield Objection(farm.row, "merged_into", f"no row has the unit {farm.merged_into}")
        elif _host(farm, by_unit) is None:
            yield Objection(farm.row, "merged_into", "the mergers go round in a circle")


def group_objections(farms: Sequence[Farm]) -> Iterator[Objection]:
    """What keeps a unit from being placed in a tier. Gates are Ireland's, so a file may have none."""
    gated = any(farm.gate is not None for farm in farms)
    for parts in _parts(farms):
        if parts[0].relieves_constraint and not any(part.temporary for part in parts):
            for part in parts:
                if part.firm_percent is None:
                    yield Objection(part.row, "firm_percent", "is empty, and a constraint group needs it")
                if part.gate is None and gated and part.jurisdiction != "NI":
                    yield Objection(part.row, "gate", "is empty, and a constraint group needs it")


def island_objections(farms: Sequence[Farm]) -> Iterator[Objection]:
    """A curtailment is split between the jurisdictions for every unit or for none."""
    if any(farm.jurisdiction for farm in farms) and any(farm.installed_mw is not None for farm in farms):
        cause = "is empty, and the all-island split needs it"
        for farm in farms:
            if not farm.jurisdiction and not farm.merged_into:
                yield Objection(farm.row, "jurisdiction", cause)
            if farm.installed_mw is None and not farm.merged_into:
                yield Objection(farm.row, "installed_mw", cause)


def without_firm_mw(farms: Sequence[Farm]) -> list[str]:
    """The rows that a constraint can move, and that do not say how much of them is firm."""
    movable = (part for parts in _parts(farms) if parts[0].relieves_constraint for part in parts)
    return [part.unit for part in movable if part.firm_mw is None]


def merged(farms: Sequence[Farm]) -> list[Farm]:
    """Each merger as one unit, with the lower firmness and the later gate (section 2, items 1 and 4)."""
    return [parts[0] if len(parts) == 1 else _combined(parts) for parts in _parts(farms)]


def _combined(parts: Sequence[Farm]) -> Farm:
    def given(column: str) -> list[Decimal]:
        return [value for part in parts if (value := getattr(part, column)) is not None]

    def total(column: str) -> Decimal | None:
        return sum(given(column), ZERO) if given(column) else None

    ceiling = sum((part.ceiling for part in parts), ZERO)
    firm = sum((part.available_mw if part.firm_mw is None else part.firm_mw for part in parts), ZERO)
    return parts[0]._replace(
        available_mw=sum(given("available_mw"), ZERO),
        output_mw=sum(given("output_mw"), ZERO),
        constraint_setpoint_mw=ceiling if given("constraint_setpoint_mw") else None,
        gate=max(given("gate"), default=None),
        firm_percent=min(given("firm_percent"), default=None),
        temporary=any(part.temporary for part in parts),
        dmol_mw=total("dmol_mw"),
        installed_mw=total("installed_mw"),
        firm_mw=firm if given("firm_mw") else None,
    )


def _parts(farms: Sequence[Farm]) -> list[list[Farm]]:
    """Each unit that stands by itself, followed by the rows merged into it."""
    by_unit = {farm.unit: farm for farm in farms}
    parts = {farm.unit: [farm] for farm in farms if not farm.merged_into}
    for farm in farms:
        if farm.merged_into and (host := _host(farm, by_unit)):
            parts[host.unit].append(farm)
    return list(parts.values())


def _host(farm: Farm, by_unit: Mapping[str, Farm]) -> Farm | None:
    seen = set()
    while farm.merged_into in by_unit:
        if farm.unit in seen:
            return None
        seen.add(farm.unit)
        farm = by_unit[farm.merged_into]
    return farm
