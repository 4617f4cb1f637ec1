"""The earnings report's tables. Ex-ante revenue is only reported: no line or posting holds it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext

from semsettle.charges.catalogue import CHARGES, FAMILIES
from semsettle.market.lines import ESTIMATED
from semsettle.market.money import ARITHMETIC, amount_text, quantity_text
from semsettle.market.periods import Span
from semsettle.market.tables import INCOMPLETE, MarkedCell, Table, status_of, worst
from semsettle.reports.books import Books
from semsettle.reports.earnings.gathering import (
    DAY_AHEAD,
    EX_ANTE,
    INTRADAY,
    METERED,
    PAID,
    TRADED,
    TURNED_DOWN,
    WORTH,
    Gathered,
    Holding,
    Sums,
)
from semsettle.reports.earnings.sums import Sum, together

CHARGED, TOTAL, CAPTURED, LOST = "charges", "total", "captured_price", "turned_down_lost"

_DAYS = ("first_day", "last_day")
_PLACE = ("account", "unit", "name", *_DAYS, "currency")
_EX_ANTE = (METERED, TRADED, DAY_AHEAD, INTRADAY, EX_ANTE)
_DISPATCH_DOWN = (*TURNED_DOWN.values(), WORTH, PAID, LOST)
_VERDICT = ("status", INCOMPLETE, ESTIMATED, "note")
_OF_AN_ACCOUNT = (EX_ANTE, CHARGED, TOTAL, LOST)
_NOTES_ABOUT = {METERED: "meter read", TRADED: "traded quantity", EX_ANTE: "traded quantity"}
"""Only the lines know in which periods a read or a trade was due, and their notes say so in these words."""
_FLOW_BOTH_WAYS = ("storage", "interconnector")
"""Their net energy can be near zero, so a price for it would mean nothing."""


def earnings(books: Books) -> list[Table]:
    with localcontext(ARITHMETIC):
        gathered = Gathered(books)
        rows = {
            holding: _completed(sums, gathered.units[holding].kind if holding in gathered.units else "")
            for holding, sums in sorted(gathered.sums.items())
        }
        names = {holding: unit.register.name for holding, unit in gathered.units.items()}
        return [_by_unit(rows, names), _by_account(rows), _causes(rows)]


def in_parts(tables: Sequence[Table]) -> list[Table]:
    """For the eye: the first table is too wide, so it is cut into several, each without what is empty."""
    by_unit, by_account, causes = tables
    families = {
        name.replace("_", " "): [charge.name for charge in family.charges if charge.name in by_unit.columns]
        for name, family in FAMILIES.items()
    }
    return [
        _part(by_unit, "Earnings by unit", (METERED, EX_ANTE, CHARGED, TOTAL, CAPTURED)),
        _part(by_account, by_account.title, _OF_AN_ACCOUNT),
        _part(by_unit, "Trades", _EX_ANTE[1:]),
        *(_part(by_unit, f"Charges: {name}", charges) for name, charges in families.items() if charges),
        _part(by_unit, "Wind and solar turned down", _DISPATCH_DOWN),
        causes,
    ]


def _part(whole: Table, title: str, figures: Sequence[str]) -> Table:
    """A row's status is that of the figures beside it. Days that all rows share go in the title."""

    def shows(cell: str) -> bool:
        return bool(cell) or status_of(cell) == INCOMPLETE

    records = (dict(zip(whole.columns, row, strict=True)) for row in whole.rows)
    kept = [record for record in records if any(shows(record[figure]) for figure in figures)]
    columns = [name for name in (*_PLACE, *figures) if any(shows(record.get(name, "")) for record in kept)]
    if len(days := {tuple(record[name] for name in _DAYS) for record in kept}) == 1:
        title += f", {Span(*map(date.fromisoformat, days.pop()))}"
        columns = [name for name in columns if name not in _DAYS]
    rows = ([record[name] for name in columns] for record in kept)
    marked = [[*row, worst(map(status_of, row))] for row in rows]
    return Table(title, (*columns, "status"), marked, whole.numbers)


def _completed(gathered: Sums, kind: str) -> Sums:
    """Each sum is rounded once, and what is worked out from others uses them as they are shown."""
    sums = defaultdict(Sum, {name: _rounded(name, figure) for name, figure in gathered.items()})
    sums[CHARGED] = together(figure for name, figure in sums.items() if name in CHARGES)
    for name, words in _NOTES_ABOUT.items():
        sums[name].missing |= {cause for cause in sums[CHARGED].missing if words in cause}
        sums[name].doubts |= {cause for cause in sums[CHARGED].doubts if words in cause}
    sums[TOTAL] = together((sums[EX_ANTE], sums[CHARGED]))
    total, mwh, worth, paid = (sums[name].value for name in (TOTAL, METERED, WORTH, PAID))
    if mwh and kind not in _FLOW_BOTH_WAYS:
        sums[CAPTURED] = _whole(None if total is None else total / mwh, sums[TOTAL], sums[METERED])
    sums[LOST] = _whole(None if worth is None or paid is None else worth - paid, sums[WORTH], sums[PAID])
    return sums


def _whole(value: Decimal | None, *parts: Sum) -> Sum:
    """A ratio or a difference of partial sums would mislead, so it is given only if they lack nothing."""
    grounds = together(parts)
    return replace(grounds, value=None if grounds.missing else value)


def _rounded(name: str, figure: Sum) -> Sum:
    text = _cell(name, figure)
    return replace(figure, value=Decimal(text) if text else None)


def _cell(name: str, figure: Sum) -> MarkedCell:
    """An incomplete sum is never shown as 0."""
    if figure.value is None or (figure.missing and not figure.value):
        return MarkedCell("", figure.status)
    return MarkedCell((quantity_text if name.endswith("_mwh") else amount_text)(figure.value), figure.status)


def _figures(sums: Sums, names: Sequence[str]) -> Iterator[str]:
    """The figures, and then the cells of `_VERDICT`."""
    yield from (_cell(name, sums[name]) for name in names)
    whole = together(sums[name] for name in names)
    yield whole.status
    yield from (" ".join(n for n in names if sums[n].status == status) for status in (INCOMPLETE, ESTIMATED))
    yield "; ".join((*sorted(whole.missing), *sorted(whole.doubts)))


def _by_unit(rows: Mapping[Holding, Sums], names: Mapping[Holding, str]) -> Table:
    charges = [charge for charge in CHARGES if any(charge in sums for sums in rows.values())]
    numbers = (*_EX_ANTE, *charges, CHARGED, TOTAL, CAPTURED, *_DISPATCH_DOWN)
    cells = [
        (*held[:2], names.get(held, ""), *map(str, held.days), held.currency, *_figures(sums, numbers))
        for held, sums in rows.items()
    ]
    return Table("Earnings by unit", (*_PLACE, *numbers, *_VERDICT), cells, numbers)


def _by_account(rows: Mapping[Holding, Sums]) -> Table:
    accounts = defaultdict(list)
    for holding, sums in rows.items():
        accounts[holding.account, *map(str, holding.days), holding.currency].append(sums)
    cells = []
    for place, units in sorted(accounts.items()):
        figures = {name: together(sums[name] for sums in units) for name in _OF_AN_ACCOUNT}
        figures[LOST] = _whole(figures[LOST].value, figures[LOST])
        cells.append((*place, *map(_cell, figures, figures.values()), together(figures.values()).status))
    return Table(
        "By account", ("account", *_DAYS, "currency", *_OF_AN_ACCOUNT, "status"), cells, _OF_AN_ACCOUNT
    )


def _causes(rows: Mapping[Holding, Sums]) -> Table:
    units: dict[tuple[str, str], set[str]] = defaultdict(set)
    for holding, sums in rows.items():
        whole = together(sums.values())
        for status, causes in ((INCOMPLETE, whole.missing), (ESTIMATED, whole.doubts)):
            for cause in causes:
                units[status, cause].add(holding.unit)
    order = sorted(units, key=lambda key: (key[0] != INCOMPLETE, -len(units[key]), key[1]))
    cells = [(status, str(len(units[status, cause])), cause) for status, cause in order]
    return Table("What is missing or estimated", ("status", "units", "cause"), cells, ("units",))
