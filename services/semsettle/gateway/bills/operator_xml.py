"""The operator's own XML, as in report BM-103. What wraps its elements is unknown, so any depth will do."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from semsettle.gateway import limits
from semsettle.gateway.documents import TOO_DEEP, parse_xml
from semsettle.gateway.grids import Grid, GridBuilder
from semsettle.gateway.misfits import listed
from semsettle.gateway.refusals import refusal
from semsettle.gateway.remarks import Remarks

REPORT = "BM-103"

_HEADER = ("Resource", "Determinant", "Period end", "Amount", "Currency")
_PUBLIC_COPY = re.compile(r"EF_PT_ALL_([\d-]+)_([\d-]+)_BALIMB_(INDIC|INIT)_([^./]+)\.XML$", re.IGNORECASE)
_MEASURE = re.compile(r"[kmg](?:w|var)h?|hz|%|.*/.*", re.IGNORECASE)
_ROWS_AT_ONCE = 10_000


def operator_grid(remarks: Remarks, name: str, digest: str, text: str) -> Grid:
    """A row for each VALUE, numbered from 1."""
    parse_xml(name, text, values := _Values(name))
    if not values.count:
        raise refusal(name, "is XML, but has no VALUE inside a DETERMINANT or CHARGE of a RESOURCE")
    remarks.note(name, "read as the operator's XML, in which a time is its period's end")
    if values.quantities:
        remarks.note(name, f"passed over {listed(sorted(values.quantities))}, whose unit is not money")
    return replace(values.rows.grid(digest), header_row=None, report=REPORT)


def day_of_copy(name: str) -> date | None:
    """As a public copy's name gives it."""
    try:
        return date.fromisoformat(found[1]) if (found := _PUBLIC_COPY.search(name)) else None
    except ValueError:
        return None


def replaced_copies(names: Sequence[str]) -> dict[str, str]:
    """Each public copy of a day that was published again, with the latest. Initial follows indicative."""
    copies = sorted(
        (found[1], found[3].upper() == "INIT", found[2], found[4], name)
        for name in names
        if (found := _PUBLIC_COPY.search(name))
    )
    latest = {day: name for day, *_, name in copies}
    return {name: latest[day] for day, *_, name in copies if name != latest[day]}


class _Values:
    """What the XML parser calls for each element."""

    def __init__(self, name: str) -> None:
        self.rows = GridBuilder(name, _HEADER, 0, piece_bytes=limits.PIECE_BYTES)
        self.count = 0
        self.quantities: set[str] = set()
        self._name = name
        self._waiting: list[tuple[int, Sequence[str]]] = []
        self._within = [("", "", "")]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._within) > limits.MOST_NESTING:
            raise refusal(self._name, TOO_DEEP)
        unit, charge, currency = self._within[-1]
        said = {key.lower(): value for key, value in attributes.items()}
        match tag.rpartition("}")[2].upper():
            case "RESOURCE":
                unit = said.get("name", "")
            case "DETERMINANT" | "CHARGE":
                charge, currency = said.get("name", ""), said.get("unit", "")
            case "VALUE":
                self._add((unit, charge, said.get("datetime", ""), said.get("amount", ""), currency))
        self._within.append((unit, charge, currency))

    def end(self, tag: str) -> None:
        self._within.pop()

    def close(self) -> None:
        self.rows.add_rows(self._waiting)
        self._waiting = []

    def _add(self, cells: tuple[str, str, str, str, str]) -> None:
        _, charge, _, _, measure = cells
        self.count += 1
        if _MEASURE.fullmatch(measure):
            self.quantities.add(charge)
        else:
            self._waiting.append((self.count, cells))
        if len(self._waiting) == _ROWS_AT_ONCE:
            self.close()
