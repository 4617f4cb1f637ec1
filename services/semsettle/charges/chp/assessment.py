"""How one trading year stands against each test. The lines and the certificate both come from this."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from semsettle.charges.chp import formulas, sums
from semsettle.charges.chp.charges import CHP_BALANCE, CHP_GEN_SALES, CHP_GEN_TOP_UP, CHP_TOP_UP_LIMIT
from semsettle.charges.chp.years import (
    GENERATOR,
    SUPPLIER,
    Licence,
    TradingYear,
    is_redated,
    is_running,
    licence_on,
    register_rows,
    rows_during,
)
from semsettle.engine.charge import Charge
from semsettle.engine.terms import Term, cite, fact_term, given, lacking, parameter_term
from semsettle.market.facts import Registration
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
RUNNING = "the year is running"

_VOLUMES_OF = {SUPPLIER: (CHP_SUPPLY, CHP_RECONCILIATION), GENERATOR: (CHP_GENERATION,)}
_NOT_REGISTERED = {
    SUPPLIER: "not registered as a CHP supplier",
    GENERATOR: "not registered as a CHP generator",
}
_NOT_DATED = "no trading_since in the register"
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


class Stray(NamedTuple):
    """A day's data that no trading year takes in. Its lines go to whoever holds the unit at `held_from`."""

    kind: str
    note: str
    held_from: Instant


def standing_from(facts: UnitFacts, rules: Rules, day: date) -> Standing | None:
    """The trading year that begins on `day`, if one does and any of its days has opened."""
    licence = licence_on(facts, day, rules[LEAP_DAY_ANNIVERSARY])
    if licence is None or licence.year.first != day or not facts.open_days(licence.year.span):
        return None
    year, row, dated_by = licence
    if dated_by.trading_since is None:
        assessment = _untested(row.kind, lacking(_NOT_DATED))
    elif row.kind == SUPPLIER:
        assessment = _supplier(facts, rules, year)
    else:
        assessment = _generator(facts, rules, year, _capacity(facts, licence))
    return Standing(licence, max(row.valid_from, day_start(day)), is_running(facts, year), assessment)


def strays_on(facts: UnitFacts, rules: Rules, day: date) -> Iterator[Stray]:
    licence = licence_on(facts, day, rules[LEAP_DAY_ANNIVERSARY])
    for kind, volumes in _VOLUMES_OF.items():
        if (licence is None or licence.row.kind != kind) and any(facts.on(series, day) for series in volumes):
            yield _stray(register_rows(facts), kind, day_start(day))


def _stray(rows: Sequence[Registration], kind: str, start: Instant) -> Stray:
    own = [row for row in rows if row.kind == kind]
    if not own:
        return Stray(kind, _NOT_REGISTERED[kind], start)
    dates = [row.trading_since for row in own if row.trading_since is not None]
    if dates and start < min(dates):
        note = "CHP data dated before trading_since"
    else:
        note = _NOT_REGISTERED[kind] if dates else _NOT_DATED
    return Stray(kind, note, max(start, rows[0].valid_from))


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
            carried = carried.needing(first)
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
    return Assessment(_with_doubts(facts, year, balances), volumes, supply.periods)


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
    return Assessment(_with_doubts(facts, year, balances), volumes, periods)


def _capacity(facts: UnitFacts, licence: Licence) -> Term:
    """That of the year's first row."""
    year, row, _ = licence
    capacity = fact_term(REGISTER, row, "capacity_mw", "no capacity_mw in the register")
    rows = (other for other in rows_during(facts, year) if other.kind == row.kind)
    if others := [other for other in rows if other.capacity_mw != row.capacity_mw]:
        capacity = capacity.doubted("capacity_mw changes in the year").citing(cite(REGISTER, *others))
    return capacity.doubted("capacity_mw is 0", row.capacity_mw == 0)


def _with_doubts(facts: UnitFacts, year: TradingYear, balances: Mapping[Charge, Term]) -> dict[Charge, Term]:
    """What is in doubt about the year itself, and so about each test of it."""
    rows = rows_during(facts, year)
    changes_kind, redated = len({row.kind for row in rows}) > 1, is_redated(facts, year)
    return {
        charge: balance.doubted(RUNNING, is_running(facts, year))
        .doubted("the unit's kind changes in the year", changes_kind)
        .doubted("the register has more than one trading_since", redated)
        .citing(cite(REGISTER, *rows) if changes_kind or redated else None)
        for charge, balance in balances.items()
    }


def _untested(kind: str, missing: Term) -> Assessment:
    return Assessment(dict.fromkeys(TESTS[kind], missing))
