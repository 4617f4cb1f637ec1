"""How one trading year stands against each test. The lines and the certificate both come from this."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.chp import formulas, sums
from semsettle.charges.chp.charges import CHP_BALANCE, CHP_GEN_SALES, CHP_GEN_TOP_UP, CHP_TOP_UP_LIMIT
from semsettle.charges.chp.formulas import Generation, Supply
from semsettle.charges.chp.years import GENERATOR, SUPPLIER, Licence, TradingYear, licence_from, register_rows
from semsettle.engine.charge import Charge, Missing
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY
from semsettle.market.money import ZERO
from semsettle.market.periods import day_start
from semsettle.market.rulebook import Rules
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import Unit, unit_at

TESTS = {SUPPLIER: (CHP_BALANCE, CHP_TOP_UP_LIMIT), GENERATOR: (CHP_GEN_TOP_UP, CHP_GEN_SALES)}
NOT_REGISTERED = {
    SUPPLIER: "not registered as a CHP supplier",
    GENERATOR: "not registered as a CHP generator",
}

_NO_DATA = Missing("no CHP data in the year")


class Assessment(NamedTuple):
    """`top_up` is what a supplier's balance takes off. `first_year` is given in its second year alone."""

    year: TradingYear
    balances: Mapping[Charge, Decimal | Missing]
    sums: Supply | Generation | None = None
    margin: Decimal | None = None
    top_up: Decimal | None = None
    carried: Decimal | None = None
    first_year: "Assessment | None" = None


class Standing(NamedTuple):
    licence: Licence
    unit: Unit
    running: bool
    assessment: Assessment


def standing_from(facts: UnitFacts, rules: Rules, day: date) -> Standing | None:
    """The trading year that begins on `day`, if one does."""
    if (licence := licence_from(facts, day, rules[formulas.LEAP_DAY_ANNIVERSARY])) is None:
        return None
    year, terms, dated_by = licence
    if dated_by.trading_since is None:
        assessment = _untested(year, terms.kind, Missing("no trading_since in the register"))
    elif terms.kind == SUPPLIER:
        assessment = _supplier(facts, rules, year)
    else:
        assessment = _generator(facts, rules, year, terms.capacity_mw)
    unit = unit_at(facts, max(terms.valid_from, day_start(day)))
    return Standing(licence, unit, year.span.last not in facts.open_days(year.span), assessment)


def unregistered_on(facts: UnitFacts, day: date) -> list[str]:
    """The kinds of CHP unit for which the day has data, but which the register never gives the unit."""
    registered = {row.kind for row in register_rows(facts)}
    return [
        kind
        for kind, every in ((SUPPLIER, (CHP_SUPPLY, CHP_RECONCILIATION)), (GENERATOR, (CHP_GENERATION,)))
        if kind not in registered and any(facts.on(series, day) for series in every)
    ]


def _supplier(facts: UnitFacts, rules: Rules, year: TradingYear) -> Assessment:
    if (supply := sums.supply(facts, year)) is None:
        return _untested(year, SUPPLIER, _NO_DATA)
    top_up = supply.non_chp_top_up if rules[formulas.TOP_UP_COUNTED] == "non_chp" else supply.top_up
    margin, carried, first_year = rules[formulas.SUPPLIER_MARGIN] * supply.demand, ZERO, None
    balances: dict[Charge, Decimal | Missing] = {
        CHP_BALANCE: Missing("no CHP data in the first year"),
        CHP_TOP_UP_LIMIT: formulas.top_up_limit(supply),
    }
    if year.number == 2:
        first_year = _supplier(facts, rules.book.on(year.since), year.previous)
        if isinstance(first_balance := first_year.balances[CHP_BALANCE], Missing):
            return Assessment(year, balances, supply, top_up=top_up)
        if not formulas.complies(first_balance):
            carried = -first_balance
            margin = margin if rules[formulas.MARGIN_AFTER_SHORTFALL] else ZERO
    balances[CHP_BALANCE] = formulas.supplier_balance(supply, top_up, margin, carried)
    return Assessment(year, balances, supply, margin, top_up, carried, first_year)


def _generator(facts: UnitFacts, rules: Rules, year: TradingYear, capacity: Decimal | None) -> Assessment:
    if (generation := sums.generation(facts, year)) is None:
        return _untested(year, GENERATOR, _NO_DATA)
    if rules[formulas.GENERATOR_MARGIN_OF] == "tradable":
        base = generation.tradable
    elif capacity is None:
        return _untested(year, GENERATOR, Missing("no capacity_mw in the register"))._replace(sums=generation)
    else:
        base = capacity * year.hours
    margin = rules[formulas.GENERATOR_MARGIN] * base
    balances = {
        CHP_GEN_TOP_UP: formulas.generator_top_up(generation, margin),
        CHP_GEN_SALES: formulas.generator_sales(generation, margin),
    }
    return Assessment(year, balances, generation, margin)


def _untested(year: TradingYear, kind: str, missing: Missing) -> Assessment:
    return Assessment(year, dict.fromkeys(TESTS[kind], missing))
