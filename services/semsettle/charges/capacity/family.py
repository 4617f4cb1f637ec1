"""Family `capacity`: a payment each day for a unit's awards, and charges on a supplier's daytime energy."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from semsettle.charges.capacity import formulas
from semsettle.charges.imbalance.charges import part_b
from semsettle.charges.imbalance.inputs import REGIME
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.engine.reach import always
from semsettle.engine.sheet import Sheet
from semsettle.engine.terms import fact_term, given
from semsettle.market.kinds import CAPACITY_AWARD, UNDATED
from semsettle.market.periods import (
    HOUR,
    IRELAND,
    PERIOD,
    Span,
    day_end,
    day_start,
    days_of_tariff_year,
    tariff_year,
)
from semsettle.market.rulebook import ASSUMED, Parameter
from semsettle.market.timelines import Timeline
from semsettle.market.unit_facts import UnitFacts, derived
from semsettle.quantities.suppliers import (
    SUPPLIER_READS,
    SUPPLY_SERIES,
    days_of_a_supplier,
    is_supplier,
    supplied,
)
from semsettle.quantities.tariff_years import yearly
from semsettle.quantities.units import holders

SUPPLIER_CHARGE = Parameter[Decimal]("capacity.supplier_charge")
SOCIALISATION = Parameter[Decimal]("capacity.socialisation")
FROM_HOUR = Parameter[Decimal]("capacity.charged_from_hour")
UNTIL_HOUR = Parameter[Decimal]("capacity.charged_until_hour")

_ROUTE = ("market:capacity",)

CCP = Charge(
    "CCP",
    "Capacity payment",
    "MWh",
    ASSUMED,
    part_b("F.17"),
    _ROUTE,
    in_own_currency=True,
    meaning="The unit is paid the day's share of its capacity awards' yearly value; "
    "the quantity is its awarded MW times the hours of the day.",
)
CCC = Charge(
    "CCC",
    "Capacity charge",
    "MWh",
    ASSUMED,
    part_b("F.19"),
    _ROUTE,
    by_trading_day=True,
    meaning="A supplier pays towards capacity payments in the charged hours; "
    "the quantity is its loss-adjusted metered MWh, negative for demand.",
)
CSOCDIFFP = Charge(
    "CSOCDIFFP",
    "Difference payment socialisation charge",
    "MWh",
    ASSUMED,
    part_b("F.19"),
    _ROUTE,
    by_trading_day=True,
    meaning="A supplier pays a multiple of its capacity charge to fund difference payments, "
    "or is paid if that is negative; the quantity is CCC's MWh.",
)


def _pay_awards(sheet: Sheet) -> None:
    start, end = day_start(sheet.day), day_end(sheet.day)
    awards = [
        row for row in sheet.facts.on(CAPACITY_AWARD, UNDATED) if row.first_day <= start <= row.last_day
    ]
    if not awards or sheet.rules[REGIME] != "part_b":
        return
    year = tariff_year(sheet.day)
    year_start, year_end = days_of_tariff_year(year).instants
    quantity, amount = formulas.capacity_payment.results(
        MW=[fact_term(CAPACITY_AWARD, award, "award_mw") for award in awards],
        price=[fact_term(CAPACITY_AWARD, award, "award_price") for award in awards],
        hours=given((end - start) // HOUR, f"the hours of {sheet.day}"),
        year_hours=given(
            (year_end - year_start) // HOUR, f"the hours of the tariff year from October {year}"
        ),
    )
    changed_hands = len({(holder.account, holder.currency) for holder in sheet.holders.values}) > 1
    sheet.line(
        CCP,
        start,
        quantity,
        amount.citing(sheet.rules.entry(REGIME)).doubted(
            "the unit changed hands inside the day", changed_hands
        ),
    )


def _charge_suppliers(periods: Periods[N]) -> None:
    rules = periods.rules
    if rules[REGIME] != "part_b" or not periods.any(periods.flag(is_supplier)):
        return
    Q, active = supplied(periods)
    Q = Q.citing(rules.entry(REGIME))
    due = active & periods.flag(_is_charged)
    rate = periods.standing(yearly(SUPPLIER_CHARGE)).citing(rules.entry(FROM_HOUR), rules.entry(UNTIL_HOUR))
    charged = formulas.capacity_charge(Q=Q, PCCSUP=rate)
    periods.line(CCC, Q, charged, where=due)
    socialised = formulas.socialisation_charge(CCC=charged, FSOCDIFFP=periods.standing(yearly(SOCIALISATION)))
    periods.line(CSOCDIFFP, Q, socialised, where=due)


def _is_charged(facts: UnitFacts, span: Span) -> Timeline[bool]:
    return _charged_hours(facts.market, span)


@derived
def _charged_hours(market: UnitFacts, span: Span) -> Timeline[bool]:
    steps: list[tuple[int, bool]] = []
    for start in range(*span.instants, PERIOD):
        clock = datetime.fromtimestamp(start, IRELAND)
        rules, minutes = market.rulebook.on(clock.date()), 60 * clock.hour + clock.minute
        charged = 60 * rules[FROM_HOUR] <= minutes < 60 * rules[UNTIL_HOUR]
        if not steps or steps[-1][1] != charged:
            steps.append((start, charged))
    return Timeline(steps)


def _line_days(facts: UnitFacts, days: Sequence[date]) -> Sequence[date]:
    return days if facts.has(CAPACITY_AWARD) else days_of_a_supplier(facts, days)


CAPACITY = Family(
    name="capacity",
    charges=(CCP, CCC, CSOCDIFFP),
    subjects=(CAPACITY_AWARD, *SUPPLY_SERIES),
    reads={**SUPPLIER_READS, CAPACITY_AWARD: always},
    holders=holders,
    period_rule=_charge_suppliers,
    day_rule=_pay_awards,
    line_days=_line_days,
)
