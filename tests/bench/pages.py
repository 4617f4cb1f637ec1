"""Every page of the console, with a year of today's market of 400 units stored."""

import csv
import html
import re
import statistics
import time
from datetime import date, timedelta
from decimal import Decimal

from structlog.testing import capture_logs

from semsettle.app.deployments.embedded import Embedded
from semsettle.processor.collector import favour_throughput
from tests.bench.measuring import BenchError, market, timed
from tests.support.commands import COMMAND
from tests.web.serving import serving

FIRST_DAY, DAYS = date(2025, 10, 5), 364
LAST_DAY = FIRST_DAY + timedelta(DAYS - 1)
LAST_WEEK = LAST_DAY - timedelta(6)
TARGET = 0.5

ACCOUNT, FARM, REVISED = "PT_2", "WF_002", ("GU_001", "WF_002", "SU_003", "GU_004", "WF_006")
MONTH, YEAR = "from=2026-09-01&to=2026-09-30", f"from={FIRST_DAY}&to={LAST_DAY}"
REPORTS = ("earnings", "osc", "dispatch-down", "chp", "accuracy")

AS_THEY_OPEN = (
    *("/", "/lines", "/units", f"/units/period?unit={FARM}", f"/units/day?unit={FARM}", "/runs", "/calendar"),
    f"/explanation?unit={FARM}&charge=CIMB&start={LAST_DAY}T12:00:00Z",
    *(f"/runs/{run}{tab}" for run in ("year", "week") for tab in ("", "/lines", "/documents")),
    *(
        f"/runs/week/{tab}"
        for tab in (f"document?account={ACCOUNT}", "changes", "whatif", "calibration", "void")
    ),
    *("/reconcile", "/reconcile/saved", "/reconcile/saved/bill", "/queries", "/queries/{query}"),
    *(f"/data{tab}" for tab in ("", "/deliveries", "/deliveries/2/undo", "/facts", "/gaps", "/rules")),
    *(f"/reports/{name}" for name in REPORTS),
    "/docs",
)
ASKED_FOR_MORE = (
    *(f"/?{MONTH}", f"/?{YEAR}", f"/?{YEAR}&account={ACCOUNT}"),
    *(
        "/lines?lines.sort=-amount",
        "/lines?lines.sort=-start",
        "/lines?lines.sort=-quantity",
        "/lines?by=unit",
    ),
    *(f"/lines?{YEAR}&lines.sort=-amount", f"/runs/year/lines?account={ACCOUNT}&charge=CIMB"),
    *(f"/units/period?unit={FARM}&{days}" for days in (MONTH, YEAR)),
    *(f"/reports/{name}?{MONTH}{whose}" for name in REPORTS[:3] for whose in ("", f"&account={ACCOUNT}")),
)


def stored_year(scratch, figures, units):
    """The year is issued. Then five units' reads of its last week rise by 1 %, that week is issued again, and
    an account's bill that still has the old amounts is saved."""
    folder = scratch / f"pages-{units}"
    store, bill, revised = folder / "store", folder / "bill.csv", folder / "revised.csv"
    command, week = (*COMMAND, "--data", store), ("--week", LAST_WEEK)
    simulated = market(scratch, units, DAYS, first_day=FIRST_DAY, published=False)
    if not store.exists():
        for step in (("ingest", simulated.folder), ("run", "year", "--from", FIRST_DAY, "--to", LAST_DAY)):
            timing = timed((*command, *step), most_seconds=1800)
            figures.show(f"{step[0]} of {simulated}", f"{timing.seconds:.0f} s, {timing.megabytes:.0f} MB")
    if not bill.exists():
        _revise(simulated.folder / "meter-reads.csv", revised)
        days = ("--from", LAST_WEEK, "--to", LAST_DAY)
        timed((*command, "lines", "--account", ACCOUNT, *days, "--format", "csv"), bill)
        timed((*command, "ingest", revised))
        timed((*command, "run", "week", *week))
        timed((*command, "reconcile", "week", bill, "--account", ACCOUNT, "--save", "bill"), expect=1)
    return store


def _revise(reads, revised):
    with reads.open() as source, revised.open("w") as target:
        rows = (
            row for row in csv.DictReader(source) if row["unit"] in REVISED and row["start"] > f"{LAST_WEEK}"
        )
        csv.writer(target).writerows(
            [
                ("unit", "start", "metered_mwh"),
                *((row["unit"], row["start"], Decimal(row["metered_mwh"]) * Decimal("1.01")) for row in rows),
            ]
        )


def seconds_for(deployment, address):
    """Until the figures are on the page: the first time, from a server that has kept none, and then again."""
    with serving(deployment) as site:
        console, taken = site.console(), []
        for _ in range(2):
            began = time.perf_counter()
            answer = console.get(address, timeout=600)
            taken.append(time.perf_counter() - began)
            if answer.status_code != 200:
                raise BenchError(f"{address} answered {answer.status_code}")
    return taken


def measure(scratch, figures, units=400):
    figures.heading(f"The console, with a year of today's market stored, {units} units; medians of three")
    favour_throughput()
    with Embedded(stored_year(scratch, figures, units)) as deployment, capture_logs():
        with serving(deployment) as site:
            query = html.unescape(re.search('href="/queries/(.*?)"', site.console().get("/queries").text)[1])
        for heading, addresses in (("as it opens", AS_THEY_OPEN), ("asked for more", ASKED_FOR_MORE)):
            figures.heading(f"Each page {heading}")
            for address in addresses:
                timings = [seconds_for(deployment, address.format(query=query)) for _ in range(3)]
                first, again = map(statistics.median, zip(*timings, strict=True))
                figures.at_most(f"{address} ", first, TARGET, " s")
                figures.show("  and again", f"{again:.2f} s")
