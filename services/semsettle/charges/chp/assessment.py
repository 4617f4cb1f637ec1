"""How one trading year stands against each test. The lines and the certificate both come from this."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.chp import formulas, sums
from semsettle.charges.chp.charges import CHP_BALANCE, CHP_GEN_SALES, CHP_GEN_TOP_UP, CHP_TOP_UP_LIMIT
from semsettle.charges.chp.years import GENERATOR, SUPPLIER, Licence, TradingYear, licence_from, register_rows
from semsettle.engine.charge import Charge
from semsettle.engine.terms import Term, fact_term, given, lacking, parameter_term
from semsettle.market.kinds import CHP_GENERATION, CHP_RECONCILIATION, CHP_SUPPLY, REGISTER
from semsettle.market.money import quantity_text
from semsettle.market.periods import Instant, day_start
from semsettle.market.rulebook import Parameter, Rules
from semsettle.market.unit_facts import UnitFacts

SUPPLIER_MARGIN = Parameter[Decimal]("chp.supplier_margin")
TOP_UP_COUNTED = Parameter[str]("chp.top_up_counted")
MARGIN_AFTER_SHORTFALL = Parameter[bool]("chp.margin_after_shortfall")
GENERATOR_MARGIN = Parameter[Decimal]("chp.generator_margin")
GENERATOR_MARGIN_OF = Parameter[str]("chp.generator_margin_of")
LEAP_DAY_ANNIVERSARY = Parameter[str]("chp.leap_day_anniversary")
CERTIFICATE_DAYS = Parameter[Decimal]("chp.certificate_days")

TESTS = {SUPPLIER: (CHP_BALANCE, CHP_TOP_UP_LIMIT), GENERATOR: (CHP_GEN_TOP_UP, CHP_GEN_SALES)}
NOT_REGISTERED = {
    SUPPLIER: "not registered as a CHP supplier",
    GENERATOR: "not registered as a CHP generator",
}

_NO_DATA = lacking("no CHP data in the year")


class Assessment(NamedTuple):
    """`volumes` has the year's figures, over so many `periods`, as its certificate names them."""

    balances: Mapping[Charge, Term]
    volumes: Mapping[str, Term] = {}
    periods: Decimal | None = None


class Standing(NamedTuple):
    """The year's lines go to whoever holds the unit at `held_from`, as it may begin before the register."""

    licence: Licence
    held_from: Instant
    running: bool
    assessment: Assessment


def standing_from(facts: UnitFacts, rules: Rules, day: date) -> Standing | None:
    """The trading year that begins on `day`, if one does."""
    if (licence := licence_from(facts, day, rules[LEAP_DAY_ANNIVERSARY])) is None:
        return None
    year, row, dated_by = licence
    if dated_by.trading_since is None:
        assessment = _untested(row.kind, lacking("no trading_since in the register"))
    elif row.kind == SUPPLIER:
        assessment = _supplier(facts, rules, year)
    else:
        capacity = fact_term(REGISTER, row, "capacity_mw", "no capacity_mw in the register")
        assessment = _generator(facts, rules, year, capacity)
    running = year.span.last not in facts.open_days(year.span)
    return Standing(licence, max(row.valid_from, day_start(day)), running, assessment)


def unregistered_on(facts: UnitFacts, day: date) -> list[str]:
    """The kinds of CHP unit for which the day has data, but which the register never gives the unit."""
    registered = {row.kind for row in register_rows(facts)}
    return [
        kind
        for kind, every in ((SUPPLIER, (CHP_SUPPLY, CHP_RECONCILIATION)), (GENERATOR, (CHP_GENERATION,)))
        if kind not in registered and any(facts.on(series, day) for series in every)
    ]


def complies(balance: Term) -> bool:
    """Judged as the line shows it, so that 0.000 is never a failure."""
    return not quantity_text(balance.decimal).startswith("-")


def _supplier(facts: UnitFacts, rules: Rules, year: TradingYear) -> Assessment:
    if (supply := sums.supply(facts, year)) is None:
        return _untested(SUPPLIER, _NO_DATA)
    sources, demand, uses = formulas.sources_and_uses.results(
        purchases=supply.purchases,
        imports=supply.imports,
        metered=supply.demand,
        reconciled=supply.reconciled,
        sales=supply.sales,
        exports=supply.exports,
    )
    counted = supply.non_chp_top_up if rules[TOP_UP_COUNTED] == "non_chp" else supply.top_up
    margin = formulas.margin(share=parameter_term(rules, SUPPLIER_MARGIN), base=demand)
    carried = given(0, "no first-year shortfall is carried")
    if year.number == 2:
        first = (
            _supplier(facts, rules.book.on(year.since), year.previous)
            .balances[CHP_BALANCE]
            .named("first_balance")
        )
        if first.absent:
            margin = carried = lacking("no CHP data in the first year")
        elif complies(first):
            carried = carried.citing(first)
        else:
            carried = formulas.shortfall_carried(first_balance=first).citing(
                rules.entry(MARGIN_AFTER_SHORTFALL)
            )
            margin = (
                margin if rules[MARGIN_AFTER_SHORTFALL] else given(0, "none, after a first-year shortfall")
            )
    balance = formulas.supplier_balance(
        sources=sources, top_up=counted, uses=uses, margin=margin, carried=carried
    )
    balances = {
        CHP_BALANCE: balance.citing(rules.entry(TOP_UP_COUNTED)),
        CHP_TOP_UP_LIMIT: formulas.top_up_limit(uses=uses, top_up=supply.top_up),
    }
    volumes = {
        "purchases": supply.purchases,
        "imports": supply.imports,
        "sources": sources,
        "demand": supply.demand,
        "reconciled demand": supply.reconciled,
        "sales": supply.sales,
        "exports": supply.exports,
        "uses": uses,
        "top-up": supply.top_up,
        "non-CHP top-up": supply.non_chp_top_up,
        "margin": margin,
        "first-year shortfall": carried,
    }
    return Assessment(balances, volumes, supply.periods)


def _generator(facts: UnitFacts, rules: Rules, year: TradingYear, capacity: Term) -> Assessment:
    if (generation := sums.generation(facts, year)) is None:
        return _untested(GENERATOR, _NO_DATA)
    periods, tradable, sales, top_up, spill = generation
    base = tradable.named("tradable")
    if rules[GENERATOR_MARGIN_OF] != "tradable":
        base = formulas.possible_output(
            capacity=capacity, hours=given(year.hours, f"the hours of {year.span}")
        )
    margin = formulas.margin(share=parameter_term(rules, GENERATOR_MARGIN), base=base)
    margin = margin.citing(rules.entry(GENERATOR_MARGIN_OF))
    balances = {
        CHP_GEN_TOP_UP: formulas.generator_top_up(spill=spill, margin=margin, top_up=top_up),
        CHP_GEN_SALES: formulas.generator_sales(tradable=tradable, margin=margin, sales=sales),
    }
    volumes = {"tradable": tradable, "sales": sales, "spill": spill, "top-up": top_up, "margin": margin}
    return Assessment(balances, volumes, periods)


def _untested(kind: str, missing: Term) -> Assessment:
    return Assessment(dict.fromkeys(TESTS[kind], missing))
