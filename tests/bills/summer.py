"""Two summer days of three units, and the operator's bill for them, worked out here.

Nothing is traded and each unit delivers what it is told, so its only money is CIMB: metered energy × price,
at 0.8 pounds to the euro for the northern unit.
"""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import NamedTuple

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.queries.views import View
from semsettle.gateway.bills.reading import read_bill
from semsettle.gateway.mappings.parsing import parse_mapping
from semsettle.market.periods import IRELAND, Span

DAYS = Span(date(2024, 7, 15), date(2024, 7, 16))
STARTS = [datetime(2024, 7, 14, 23, tzinfo=UTC) + timedelta(minutes=30 * n) for n in range(96)]
RATES = {"GU_1": 1, "GU_2": Decimal("0.8"), "GU_3": 1}

_random = Random(1)
PRICES = {start: _random.randrange(40, 300) for start in STARTS}
ENERGY = {(unit, start): _random.randrange(1, 50) for unit in RATES for start in STARTS}


class Line(NamedTuple):
    unit: str
    charge: str
    start: datetime
    amount: Decimal

    @property
    def utc(self):
        return f"{self.start:%Y-%m-%dT%H:%M:%SZ}"

    @property
    def local(self):
        return self.start.astimezone(IRELAND)


def _table(header, rows):
    return "\n".join((header, *rows))


def _energy(column, share=1):
    return _table(
        f"unit,start,{column}", (f"{u},{at.isoformat()},{mwh * share}" for (u, at), mwh in ENERGY.items())
    )


FILES = (
    """unit,participant,kind,valid_from,jurisdiction,capacity_mw
GU_1,PT_1,interconnector,2020-01-01,ROI,100
GU_2,PT_2,interconnector,2020-01-01,NI,100
GU_3,PT_1,interconnector,2020-01-01,ROI,100""",
    _table("unit,from,loss_factor", (f"{unit},2020-01-01,1" for unit in RATES)),
    _table("start,price", (f"{start.isoformat()},{price}" for start, price in PRICES.items())),
    _table("start,hz", (f"{start.isoformat()},50" for start in STARTS)),
    _table("date,eur_gbp", (f"2024-07-{day},0.8" for day in (15, 16, 17))),
    _energy("dispatch_mwh"),
    _energy("traded_mwh", 0),
    _energy("metered_mwh"),
)

RIGHT = [
    Line(unit, "CIMB", start, Decimal(mwh * PRICES[start] * RATES[unit]))
    for (unit, start), mwh in ENERGY.items()
]

_ERRORS = {10: Decimal(250), 60: Decimal("-0.01"), 110: Decimal("75.50"), 250: Decimal(-9)}
_LOST = RIGHT[130]
_EXTRA = Line("GU_2", "CUNIMB", STARTS[70], Decimal("-41.20"))

BILLED = [
    *(it._replace(amount=it.amount + _ERRORS.get(at, 0)) for at, it in enumerate(RIGHT) if it is not _LOST),
    _EXTRA,
]
PLANTED = {
    *(("differing", RIGHT[at].unit, "CIMB", RIGHT[at].utc, error) for at, error in _ERRORS.items()),
    ("missing", _LOST.unit, "CIMB", _LOST.utc, -_LOST.amount),
    ("unexpected", "GU_2", "CUNIMB", _EXTRA.utc, _EXTRA.amount),
}


def written(header="unit,charge,start,amount", row="{0.unit},{0.charge},{0.utc},{0.amount}", lines=BILLED):
    return _table(header, map(row.format, lines))


def as_xml(lines):
    resources = (
        f'<RESOURCE name="{it.unit}">'
        f'<DETERMINANT name="{it.charge}" unit="{"GBP" if it.unit == "GU_2" else "EUR"}">'
        f'<VALUE datetime="{(it.local + timedelta(minutes=30)).isoformat()}" amount="{it.amount}"/>'
        "</DETERMINANT></RESOURCE>"
        for it in lines
    )
    return f"<REPORT><DETAIL>{''.join(resources)}</DETAIL></REPORT>"


def mapping(toml):
    return parse_mapping(f'name = "theirs"\nkind = "bill"\n{toml}', "theirs.toml")


def bill(*files, toml=None, **options):
    named = [(f"bill{n}.csv", it.encode() if isinstance(it, str) else it) for n, it in enumerate(files, 1)]
    return read_bill(named, mapping=None if toml is None else mapping(toml), **options)


def reconciled(store, *files, toml=None, run="july", accounts=None, discreet=False, **choices):
    view = View(store, run, accounts, discreet=discreet)
    return Reconciliation(view, bill(*files, toml=toml), Matching(**choices))


def differences(found):
    return {(it.verdict, it.unit, it.charge, it.start, Decimal(it.difference)) for it in found.differences}
