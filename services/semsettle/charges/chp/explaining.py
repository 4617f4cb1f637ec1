"""Writes down the numbers that a year's assessment used. It decides nothing."""

from decimal import Decimal

from semsettle.charges.chp import formulas
from semsettle.charges.chp.assessment import Assessment, Standing
from semsettle.charges.chp.charges import CHP_BALANCE, CHP_GEN_TOP_UP
from semsettle.charges.chp.formulas import Generation, Supply
from semsettle.charges.chp.years import TradingYear
from semsettle.engine.charge import Charge, Missing
from semsettle.engine.sheet import Sheet
from semsettle.engine.workings import Workings
from semsettle.market import kinds
from semsettle.market.periods import day_end, day_start, utc_text
from semsettle.market.rulebook import Rules
from semsettle.market.unit_facts import UnitFacts


def year(sheet: Sheet, charge: Charge, standing: Standing) -> None:
    why, assessment = sheet.why(charge, day_start(sheet.day)), standing.assessment
    trading_year, sums, balance = assessment.year, assessment.sums, assessment.balances[charge]
    why.cite(kinds.REGISTER, standing.licence.terms, standing.licence.dated_by)
    if (trading_year.since.month, trading_year.since.day) == (2, 29):
        why.rule(formulas.LEAP_DAY_ANNIVERSARY)
    if standing.licence.dated_by.trading_since is not None:
        state = "still running" if standing.running else "ended"
        why.branch = f"Trading year {trading_year.number}, {trading_year.span}, {state}"
    if isinstance(sums, Generation):
        why.cite(kinds.CHP_GENERATION, *_of_year(sheet.facts, kinds.CHP_GENERATION, trading_year))
        if not isinstance(balance, Missing):
            _generator(why, sheet.rules, charge, standing, sums, balance)
    elif isinstance(sums, Supply) and charge is CHP_BALANCE:
        _supplier(why, sheet, assessment)
    elif isinstance(sums, Supply):
        _uses(why, sheet.facts, trading_year, sums)
        why.step("CHP_TOP_UP_LIMIT = uses − top-up = {} − {} = {} MWh", sums.uses, sums.top_up, balance)


def _supplier(why: Workings, sheet: Sheet, assessment: Assessment) -> None:
    why.rule(formulas.TOP_UP_COUNTED, formulas.SUPPLIER_MARGIN)
    if first_year := assessment.first_year:
        rules_then = sheet.rules.book.on(first_year.year.first)
        for name in (formulas.TOP_UP_COUNTED.name, formulas.SUPPLIER_MARGIN.name):
            if rules_then.entries[name] != sheet.rules.entries[name]:
                why.parameters[f"{name} in the first year"] = rules_then.entries[name]
        _balance(why, sheet.facts, rules_then, first_year)
        why.steps[:] = [f"first year: {step}" for step in why.steps]
    if assessment.carried:
        why.rule(formulas.MARGIN_AFTER_SHORTFALL)
        why.branch += ", making good the first year's shortfall"
    _balance(why, sheet.facts, sheet.rules, assessment)


def _balance(why: Workings, facts: UnitFacts, rules: Rules, assessment: Assessment) -> None:
    supply, balance = assessment.sums, assessment.balances[CHP_BALANCE]
    if not isinstance(supply, Supply):
        return
    _uses(why, facts, assessment.year, supply)
    numbers = (supply.purchases, supply.imports, supply.sources)
    why.step("sources = purchases + imports = {} + {} = {} MWh", *numbers)
    if rules[formulas.TOP_UP_COUNTED] == "non_chp":
        formula = "top-up counted = the sum over periods of max(top-up − max(uses − sources, 0), 0) = {} MWh"
        why.step(formula, assessment.top_up)
    else:
        why.step("top-up counted = all of it = {} MWh", assessment.top_up)
    if isinstance(balance, Missing):
        return
    if assessment.carried and not rules[formulas.MARGIN_AFTER_SHORTFALL]:
        why.step("margin = 0, after a first-year shortfall")
    else:
        share = rules[formulas.SUPPLIER_MARGIN]
        why.step("margin = {} × demand {} = {} MWh", share, supply.demand, assessment.margin)
    why.step(
        "CHP_BALANCE = sources − top-up counted − (uses − margin) − shortfall carried"
        " = {} − {} − ({} − {}) − {} = {} MWh",
        *(supply.sources, assessment.top_up, supply.uses, assessment.margin, assessment.carried, balance),
    )


def _uses(why: Workings, facts: UnitFacts, year: TradingYear, supply: Supply) -> None:
    why.cite(kinds.CHP_SUPPLY, *_of_year(facts, kinds.CHP_SUPPLY, year))
    # Those that the closing of the books sends to the next year are cited too: they explain an absence.
    reconciled = _of_year(facts, kinds.CHP_RECONCILIATION, year)
    if year.number > 1:
        earlier = _of_year(facts, kinds.CHP_RECONCILIATION, year.previous)
        reconciled += (volume for volume in earlier if volume.settled >= year.previous.books_close)
    why.cite(kinds.CHP_RECONCILIATION, *reconciled)
    if reconciled:
        formula = "reconciled = the year's volumes settled before {}, and last year's late ones = {} MWh"
        why.step(formula, utc_text(year.books_close), supply.reconciled)
    numbers = (supply.periods, supply.metered_demand, supply.reconciled, supply.demand)
    why.step("demand = that of {} periods + reconciled = {} + {} = {} MWh", *numbers)
    numbers = (supply.demand, supply.sales, supply.exports, supply.uses)
    why.step("uses = demand + sales + exports = {} + {} + {} = {} MWh", *numbers)


def _generator(
    why: Workings, rules: Rules, charge: Charge, standing: Standing, sums: Generation, balance: Decimal
) -> None:
    why.rule(formulas.GENERATOR_MARGIN, formulas.GENERATOR_MARGIN_OF)
    share, margin, licence = rules[formulas.GENERATOR_MARGIN], standing.assessment.margin, standing.licence
    if rules[formulas.GENERATOR_MARGIN_OF] == "tradable":
        why.step("margin = {} × tradable {} = {} MWh", share, sums.tradable, margin)
    else:
        numbers = (share, licence.terms.capacity_mw, licence.year.hours, margin)
        why.step("margin = {} × capacity {} MW × {} h = {} MWh", *numbers)
    if charge is CHP_GEN_TOP_UP:
        formula, credit, debit = "spill + margin − top-up", sums.spill, sums.top_up
    else:
        formula, credit, debit = "tradable + margin − sales", sums.tradable, sums.sales
    values = (charge.name, formula, credit, margin, debit, balance, sums.periods)
    why.step("{} = {} = {} + {} − {} = {} MWh, over {} periods", *values)


def _of_year(facts: UnitFacts, series: kinds.Series[kinds.F], year: TradingYear) -> list[kinds.F]:
    facts.expect(year.span)
    return facts.between(series, day_start(year.first), day_end(year.span.last))
