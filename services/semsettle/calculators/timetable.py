"""When a run is due, and when its money must be paid. A working day is one in both jurisdictions."""

from calendar import SATURDAY, monthrange
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from semsettle.market.periods import ONE_DAY, Span, billing_week
from semsettle.market.rulebook import Parameter, Rulebook

DOCUMENT_DAYS = Parameter[Decimal]("calendar.document_working_days")
PAY_OPERATOR_DAYS = Parameter[Decimal]("calendar.pay_operator_working_days")
PAY_PARTICIPANT_DAYS = Parameter[Decimal]("calendar.pay_participant_working_days")


@dataclass(frozen=True)
class Stage:
    """One of the times that a day is settled. `delay` is in months if `weekly`, else in working days."""

    title: str
    prefix: str
    delay: Parameter[Decimal]
    weekly: bool = False

    def span(self, day: date) -> Span:
        """The days of the run that holds this one."""
        return billing_week(day) if self.weekly else Span(day, day)

    def name(self, day: date) -> str:
        return f"{self.prefix}-{self.span(day).first}"

    def due(self, day: date, rulebook: Rulebook) -> date:
        last = self.span(day).last
        delay = int(rulebook.on(last)[self.delay])
        return working_day_from(months_after(last, delay)) if self.weekly else working_days_after(last, delay)


STAGES = (
    Stage("indicative", "indicative", Parameter("calendar.indicative_working_days")),
    Stage("initial", "initial", Parameter("calendar.initial_working_days")),
    Stage("M+4", "m4", Parameter("calendar.m4_months"), weekly=True),
    Stage("M+13", "m13", Parameter("calendar.m13_months"), weekly=True),
)


class PaymentDates(NamedTuple):
    dated: date
    to_operator: date
    to_participant: date


def payment_dates(last_day: date, issued: date, rulebook: Rulebook) -> PaymentDates:
    """A run that is issued after its week's documents were due, as a rerun is, counts from its own issue."""
    rules = rulebook.on(last_day)
    of_the_week = working_days_after(billing_week(last_day).last, int(rules[DOCUMENT_DAYS]))
    dated = max(of_the_week, working_day_from(issued))
    return PaymentDates(
        dated,
        working_days_after(dated, int(rules[PAY_OPERATOR_DAYS])),
        working_days_after(dated, int(rules[PAY_PARTICIPANT_DAYS])),
    )


def working_day_from(day: date) -> date:
    """That day, or else the next working day."""
    while day.weekday() >= SATURDAY or day in _holidays(day.year):
        day += ONE_DAY
    return day


def working_days_after(day: date, count: int) -> date:
    for _ in range(count):
        day = working_day_from(day + ONE_DAY)
    return day


def months_after(day: date, count: int) -> date:
    """The same day of the month, or the last of a shorter month."""
    years, months = divmod(day.month - 1 + count, 12)
    year, month = day.year + years, months + 1
    return date(year, month, min(day.day, monthrange(year, month)[1]))


@cache
def _holidays(year: int) -> frozenset[date]:
    from holidays import country_holidays

    return frozenset((*country_holidays("IE", years=year), *country_holidays("GB", "NIR", years=year)))
