"""Each CHP trading year's sources, uses and verdict, for the certificate that Condition 20 asks for."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import localcontext
from typing import NamedTuple

from semsettle.charges.chp.assessment import (
    CERTIFICATE_DAYS,
    RUNNING,
    Assessment,
    Standing,
    complies,
    standing_from,
    strays_on,
)
from semsettle.charges.chp.charges import CHP_BALANCE
from semsettle.charges.chp.family import CHP, verdict
from semsettle.charges.chp.years import SUPPLIER
from semsettle.market.lines import PENDING
from semsettle.market.money import ARITHMETIC, ZERO, quantity_text
from semsettle.market.tables import Table
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import unit_at
from semsettle.reports.books import Books


class _Year(NamedTuple):
    account: str
    unit: str
    first_day: str
    last_day: str
    verdict: str
    certificate_due: str


class _Item(NamedTuple):
    item: str
    mwh: str
    note: str = ""


def chp(books: Books) -> list[Table]:
    with localcontext(ARITHMETIC):
        years = [
            (year, items)
            for unit in books.units()
            for year, items in _of_unit(books, books.facts(unit))
            if books.accounts is None or year.account in books.accounts
        ]
    years.sort(key=lambda entry: entry[0])
    rows = [(*year, *item) for year, items in years for item in items]
    verdicts = [
        (*year, next((item.mwh for item in items if item.item == "still needed"), ""))
        for year, items in years
    ]
    return [
        Table("CHP sources and uses", (*_Year._fields, *_Item._fields), rows, ("mwh",)),
        Table("Verdicts", (*_Year._fields, "still_needed_mwh"), verdicts, ("still_needed_mwh",)),
    ]


def _of_unit(books: Books, facts: UnitFacts) -> Iterator[tuple[_Year, list[_Item]]]:
    strays: dict[tuple[str, str], list[str]] = {}
    for day in sorted(CHP.line_days(facts, facts.open_days())):
        if day > books.span.last:
            break
        if (books.span.first - day).days > 366:
            continue
        rules = books.rulebook.on(day)
        for stray in strays_on(facts, rules, day) if books.span.holds(day) else ():
            strays.setdefault((unit_at(facts, stray.held_from).account, stray.note), []).append(str(day))
        standing = standing_from(facts, rules, day)
        if standing and (year := standing.licence.year).span.last >= books.span.first:
            due = year.following.first + timedelta(days=int(rules[CERTIFICATE_DAYS]))
            certified = standing.licence.row.kind == SUPPLIER and standing.licence.dated_by.trading_since
            days = (str(year.first), str(year.span.last))
            heading = _Year(
                unit_at(facts, standing.held_from).account,
                facts.unit,
                *days,
                _verdict(standing),
                str(due) if certified else "",
            )
            yield heading, [*_volumes(standing.assessment), *_tests(standing)]
    for (account, note), found in strays.items():
        yield _Year(account, facts.unit, found[0], found[-1], PENDING, ""), [_Item("", "", note)]


def _verdict(standing: Standing) -> str:
    """One failed test decides it, even while the other is pending."""
    balances = standing.assessment.balances.values()
    compliant = all(complies(balance) for balance in balances if balance.known)
    if compliant and any(balance.absent for balance in balances):
        return PENDING
    return verdict(compliant=compliant, running=standing.running)


def _volumes(assessment: Assessment) -> Iterator[_Item]:
    for name, mwh in assessment.volumes.items():
        yield _Item(name, quantity_text(mwh.decimal) if mwh.known else "")


def _tests(standing: Standing) -> Iterator[_Item]:
    balances, _, periods = standing.assessment
    over = f", over {periods:,f} of the year's {standing.licence.year.periods:,} periods" if periods else ""
    for charge, balance in balances.items():
        if balance.absent:
            yield _Item(charge.name, "", charge.note(balance.missing))
        else:
            remark = verdict(compliant=complies(balance), running=standing.running)
            doubts = charge.note(balance.doubts - {RUNNING})
            note = remark + over + (f"; estimated: {doubts}" if doubts else "")
            yield _Item(charge.name, quantity_text(balance.decimal), note)
    # No amount of CHP energy mends a supplier's top-up limit, so only its balance says what is needed.
    mendable = [balances[CHP_BALANCE]] if CHP_BALANCE in balances else balances.values()
    known = [balance.decimal for balance in mendable if balance.known]
    if standing.running and known:
        yield _Item("still needed", quantity_text(max(-min(known), ZERO)), "CHP energy, to balance as of now")
