"""Each CHP trading year's sources, uses and verdict, for the certificate that Condition 20 asks for."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal, localcontext
from typing import NamedTuple

from semsettle.charges.chp import formulas
from semsettle.charges.chp.assessment import (
    NOT_REGISTERED,
    Assessment,
    Standing,
    standing_from,
    unregistered_on,
)
from semsettle.charges.chp.charges import CHP_BALANCE
from semsettle.charges.chp.family import CHP, verdict
from semsettle.charges.chp.formulas import Generation, Supply
from semsettle.charges.chp.years import SUPPLIER
from semsettle.engine.charge import Missing
from semsettle.market.lines import PENDING
from semsettle.market.money import ARITHMETIC, ZERO, quantity_text
from semsettle.market.periods import day_start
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
            for unit in books.index.units()
            for year, items in _of_unit(books, books.facts(unit))
            if books.accounts is None or year.account in books.accounts
        ]
    years.sort(key=lambda it: it[0])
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
    unregistered: dict[tuple[str, str], list[str]] = {}
    for day in sorted(CHP.landing(facts, facts.open_days())):
        if day > books.span.last:
            break
        for kind in unregistered_on(facts, day) if books.span.holds(day) else ():
            unregistered.setdefault((unit_at(facts, day_start(day)).account, kind), []).append(str(day))
        if (books.span.first - day).days > 366:
            continue
        rules = books.rulebook.on(day)
        standing = standing_from(facts, rules, day)
        if standing and (year := standing.licence.year).span.last >= books.span.first:
            due = year.following.first + timedelta(days=int(rules[formulas.CERTIFICATE_DAYS]))
            certified = standing.licence.terms.kind == SUPPLIER and standing.licence.dated_by.trading_since
            days = (str(year.first), str(year.span.last))
            heading = _Year(
                standing.unit.account, facts.unit, *days, _verdict(standing), str(due) if certified else ""
            )
            yield heading, [*_volumes(standing.assessment), *_tests(standing)]
    for (account, kind), found in unregistered.items():
        yield (
            _Year(account, facts.unit, found[0], found[-1], PENDING, ""),
            [_Item("", "", NOT_REGISTERED[kind])],
        )


def _verdict(standing: Standing) -> str:
    """One failed test decides it, even while the other is pending."""
    balances = standing.assessment.balances.values()
    compliant = all(formulas.complies(it) for it in balances if not isinstance(it, Missing))
    if compliant and any(isinstance(it, Missing) for it in balances):
        return PENDING
    return verdict(compliant=compliant, running=standing.running)


def _volumes(assessment: Assessment) -> Iterator[_Item]:
    sums, volumes = assessment.sums, dict[str, Decimal | None]()
    if isinstance(sums, Supply):
        volumes = {
            "purchases": sums.purchases,
            "imports": sums.imports,
            "sources": sums.sources,
            "demand": sums.metered_demand,
            "reconciled demand": sums.reconciled,
            "sales": sums.sales,
            "exports": sums.exports,
            "uses": sums.uses,
            "top-up": sums.top_up,
            "non-CHP top-up": sums.non_chp_top_up,
            "margin": assessment.margin,
            "first-year shortfall": assessment.carried,
        }
    elif isinstance(sums, Generation):
        volumes = {
            "tradable": sums.tradable,
            "sales": sums.sales,
            "spill": sums.spill,
            "top-up": sums.top_up,
            "margin": assessment.margin,
        }
    return (_Item(name, "" if mwh is None else quantity_text(mwh)) for name, mwh in volumes.items())


def _tests(standing: Standing) -> Iterator[_Item]:
    assessment = standing.assessment
    over = f", over {assessment.sums.periods:,f} periods" if assessment.sums else ""
    for charge, balance in assessment.balances.items():
        if isinstance(balance, Missing):
            yield _Item(charge.name, "", balance.note)
        else:
            remark = verdict(compliant=formulas.complies(balance), running=standing.running)
            yield _Item(charge.name, quantity_text(balance), remark + over)
    # No amount of CHP energy mends a supplier's top-up limit, so only its balance says what is needed.
    balances = assessment.balances
    mendable = [balances[CHP_BALANCE]] if CHP_BALANCE in balances else balances.values()
    known = [balance for balance in mendable if not isinstance(balance, Missing)]
    if standing.running and known:
        yield _Item("still needed", quantity_text(max(-min(known), ZERO)), "CHP energy, to balance as of now")
