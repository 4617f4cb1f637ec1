"""The balancing equations of CER/03/176, in MWh."""

from decimal import Decimal
from typing import NamedTuple

from semsettle.market.facts import ChpSupply
from semsettle.market.money import ZERO, quantity_text
from semsettle.market.rulebook import Parameter

SUPPLIER_MARGIN = Parameter[Decimal]("chp.supplier_margin")
TOP_UP_COUNTED = Parameter[str]("chp.top_up_counted")
MARGIN_AFTER_SHORTFALL = Parameter[bool]("chp.margin_after_shortfall")
GENERATOR_MARGIN = Parameter[Decimal]("chp.generator_margin")
GENERATOR_MARGIN_OF = Parameter[str]("chp.generator_margin_of")
LEAP_DAY_ANNIVERSARY = Parameter[str]("chp.leap_day_anniversary")
CERTIFICATE_DAYS = Parameter[Decimal]("chp.certificate_days")


class Supply(NamedTuple):
    """A supplier's sums over some periods. `reconciled` is demand that belongs to no one period."""

    periods: Decimal
    purchases: Decimal
    imports: Decimal
    top_up: Decimal
    metered_demand: Decimal
    sales: Decimal
    exports: Decimal
    non_chp_top_up: Decimal
    reconciled: Decimal = ZERO

    @property
    def sources(self) -> Decimal:
        return self.purchases + self.imports

    @property
    def demand(self) -> Decimal:
        return self.metered_demand + self.reconciled

    @property
    def uses(self) -> Decimal:
        return self.demand + self.sales + self.exports


class Generation(NamedTuple):
    """A generator's sums over some periods."""

    periods: Decimal
    tradable: Decimal
    sales: Decimal
    top_up: Decimal
    spill: Decimal


def non_chp_top_up(period: ChpSupply) -> Decimal:
    """Top-up bought for anything but a shortfall of CHP sources (Appendix I).

    The paper prints `sources - purchases` for the shortfall, against its own definition and example.
    """
    sources = period.purchases_mwh + period.imports_mwh
    uses = period.demand_mwh + period.sales_mwh + period.exports_mwh
    return max(period.top_up_mwh - max(uses - sources, ZERO), ZERO)


def supplier_balance(year: Supply, top_up: Decimal, margin: Decimal, carried: Decimal) -> Decimal:
    return year.sources - top_up - (year.uses - margin) - carried


def top_up_limit(year: Supply) -> Decimal:
    return year.uses - year.top_up


def generator_top_up(year: Generation, margin: Decimal) -> Decimal:
    return year.spill + margin - year.top_up


def generator_sales(year: Generation, margin: Decimal) -> Decimal:
    return year.tradable + margin - year.sales


def complies(balance: Decimal) -> bool:
    """Judged as the line shows it, so that 0.000 is never a failure."""
    return not quantity_text(balance).startswith("-")
