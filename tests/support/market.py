"""A tiny Part B market whose money is easy to work by hand, and ways to run it.

With nothing traded and a loss factor of 1, CIMB is metered energy × price. The dispatch quantity equals the
first meter read, and the tolerance is 0.5 MWh, so CUNIMB is (the miss − 0.5) × price × 0.2. The units are
interconnectors, which have no balancing lines.
"""

from datetime import date
from functools import partial

from semsettle.app.deliveries import delivering
from semsettle.app.deliveries.feeding import FeedStore
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import statement_lines
from semsettle.app.settling import Overlay
from semsettle.market.periods import Span
from tests.support.facts import familiar_sources, sources

NOON = "2024-01-10T12:00:00Z"
NEXT_NOON = "2024-01-11T12:00:00Z"

UNITS = """
unit,participant,kind,valid_from,jurisdiction,capacity_mw
GU_1,PT_1,interconnector,2020-01-01,ROI,100
GU_2,PT_2,interconnector,2020-01-01,NI,100
"""


def _each(header, value):
    cells = (f"{unit},{start},{value}" for unit in ("GU_1", "GU_2") for start in (NOON, NEXT_NOON))
    return "\n".join((f"unit,start,{header}", *cells))


FILES = (
    UNITS,
    "unit,from,loss_factor\nGU_1,2020-01-01,1\nGU_2,2020-01-01,1",
    f"start,price\n{NOON},100\n{NEXT_NOON},50",
    f"start,hz\n{NOON},50\n{NEXT_NOON},50",
    "date,eur_gbp\n2024-01-10,0.8\n2024-01-11,0.8",
    _each("dispatch_mwh", 10),
    _each("traded_mwh", 0),
    _each("metered_mwh", 10),
)


def read(unit, start, mwh):
    return f"unit,start,metered_mwh\n{unit},{start},{mwh}"


def withdrawal(unit, start, column="metered_mwh"):
    return f"unit,start,{column},withdrawn\n{unit},{start},,yes"


def days(first=10, last=11):
    return Span(date(2024, 1, first), date(2024, 1, last))


def take_in(deployment, facts):
    """Straight into the log, with no survey and no delivery."""
    appended = deployment.append(facts)
    deployment.refresh()
    return appended


def as_a_feeds_store(deployment):
    """What a feed brings goes straight into the log."""
    store = FeedStore(deployment, "feed")
    store.ingest, store.index = partial(take_in, deployment), deployment.index
    return store


def ingest(deployment, *files):
    return take_in(deployment, familiar_sources(*files))


def deliver(deployment, *files, **options):
    return delivering.deliver(deployment, sources(*files), "analyst", **options)


def issue(deployment, name, span=None, rules=None, **options):
    overlay = Overlay(rules, "rules.toml") if rules else None
    return deployment.complete(start(deployment, name, span or days(), overlay, **options))


def money(deployment, name):
    """The amount, previous amount and change of each line that has any, by account, charge and start."""
    rows = statement_lines(deployment, deployment.runs.issued(name)).rows
    return {
        (it.account, it.charge, it.start): (it.amount, it.previous, it.change) for it in rows if it.currency
    }
