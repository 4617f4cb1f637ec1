"""A participant learns nothing of another: every route tells it the same whether or not others exist."""

import io
import re
import zipfile
from contextlib import ExitStack
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest

from semsettle.app.deployments.embedded import Embedded
from semsettle.app.runs import requests
from semsettle.gateway.reading import read_uploads
from semsettle.market.errors import Fault
from semsettle.market.periods import Span
from semsettle.simulator.market import write_market
from tests.support.market import issue, read
from tests.web.serving import routes_of, serving, submit

pytestmark = pytest.mark.usefixtures("one_format_for_times")

ACCOUNTS = ("PT_1", "PT_2")
OWN_UNITS = ("GU_001", "WF_002", "CS_005", "HY_006", "GU_009", "PV_010")
DAYS = Span(date(2012, 1, 8), date(2012, 1, 10))
NOON, DAWN = "2012-01-09T12:00:00Z", "2012-01-09T03:00:00Z"

WHOSE = ("", "account=PT_1", "account=PT_4")
LINES = (*WHOSE, "unit=GU_004", "unit=GU_004&charge=UNIMP", "status=pending", "charge=SND")
EXPLORED = ("lines.sort=-amount", "by=account&show=all", "by=day", "download=lines.csv")
SOURCES = (*WHOSE, "run=final", "run=strict")
EXPLAINED = [
    f"unit={unit}&charge=UNIMP&start={NOON}&run={run}"
    for unit in ("GU_001", "GU_004")
    for run in ("", "final", "strict")
]
RUNS = ("final", "strict", "unfinished")
REPORTS = ("earnings", "osc", "dispatch-down", "chp", "accuracy", "gaps")
SUPPOSED = {
    "files": ("ours.csv", f"unit,start,metered_mwh\nGU_001,{NOON},2"),
    "rules": ("ours.toml", "[[imbalance.pug]]\nfrom = 2012-01-01\nvalue = 0.3"),
}


def each(*queries, name=("",), format=("",)):
    return [({"name": n, "format": f}, query) for n in name for f in format for query in queries or [""]]


FILES = each("", "account=PT_4", name=RUNS, format=("csv", "json")) + each(name=["final"], format=["xlsx"])
DOCUMENT = ("account=PT_1", "account=PT_2", "account=PT_4")
DOCUMENTS = each(*DOCUMENT, name=RUNS, format=("csv", "json")) + each(
    DOCUMENT[0], name=["final"], format=["xlsx"]
)
CALENDAR = each("", "from=2012-01-01&to=2012-01-14")
REPORTED = each(*SOURCES, "format=csv", "format=xlsx", name=REPORTS)

READS = {
    "GET /api/v1/units": each(*WHOSE),
    "GET /api/v1/lines": each(*LINES, "unit=GU_001&unit=GU_004&charge=SND&charge=UNIMP"),
    "GET /api/v1/totals": each(*WHOSE),
    "GET /api/v1/gaps": each(*SOURCES),
    "GET /api/v1/status": each(),
    "GET /api/v1/explanation": each(*EXPLAINED),
    "GET /api/v1/reports/{name}": REPORTED,
    "GET /api/v1/rules": each("", "run=final", "run=strict"),
    "GET /api/v1/balances": each(*SOURCES),
    "GET /api/v1/runs": each(),
    "GET /api/v1/runs/{name}": each(*WHOSE, name=RUNS),
    "GET /api/v1/runs/{name}/totals": each(*WHOSE, name=RUNS),
    "GET /api/v1/runs/{name}/statement": each(*LINES, name=RUNS),
    "GET /api/v1/runs/{name}/statement.{format}": FILES,
    "GET /api/v1/runs/{name}/document": each(*DOCUMENT, name=RUNS),
    "GET /api/v1/runs/{name}/document.{format}": DOCUMENTS,
    "GET /api/v1/calendar": CALENDAR,
    "GET /api/v1/runs/{name}/diff": each("since=initial", "since=strict", name=RUNS),
    "POST /api/v1/runs/{name}/reconciliation": each(*WHOSE, "format=csv", "format=xlsx", name=RUNS),
    "GET /api/v1/runs/{name}/diff/summary": each("since=initial", "since=initial&format=xlsx", name=RUNS),
    "POST /api/v1/runs/{name}/whatif": each("", "account=PT_4", name=RUNS),
    "POST /api/v1/runs/{name}/calibration": each("charge=SND", "account=PT_4", name=RUNS),
    "GET /api/v1/billing-events": each("limit=10000", "account=PT_4"),
    "GET /": each(*WHOSE, "from=2012-01-10&to=2012-01-10", "unit=GU_004", "download=by_account.xlsx"),
    "GET /lines": each(*LINES, *EXPLORED),
    "GET /explanation": each(*EXPLAINED),
    "GET /units": each(*WHOSE, "find=GU_004", "find=a"),
    "GET /units/period": each("unit=GU_001", "unit=GU_004", "unit=WF_002&run=final"),
    "GET /units/day": each(
        *(f"unit={unit}&run={run}" for unit in ("GU_001", "GU_004") for run in ("", *RUNS))
    ),
    "GET /runs": each(),
    "GET /runs/{name}": each(*WHOSE, name=RUNS),
    "GET /runs/{name}/documents": each(name=RUNS),
    "GET /runs/{name}/document": each(*DOCUMENT, name=RUNS),
    "GET /runs/{name}/document.{format}": DOCUMENTS,
    "GET /calendar": CALENDAR,
    "GET /runs/{name}/lines": each(*LINES, name=RUNS)
    + each(*EXPLORED, "due=paying", "due=paid", name=["final"]),
    "GET /runs/{name}/changes": each("", "since=strict", name=RUNS),
    "GET /runs/{name}/changes.xlsx": each("since=initial", name=RUNS),
    "GET /runs/{name}/whatif": each(name=RUNS),
    "POST /runs/{name}/whatif": each(name=RUNS),
    "GET /runs/{name}/calibration": each(name=RUNS),
    "POST /runs/{name}/calibration": each(name=RUNS),
    "GET /runs/{name}/statement.{format}": FILES,
    "GET /reconcile": each(),
    "POST /reconcile": each(),
    "GET /reconcile/differences": each(),
    "GET /reconcile/evidence.xlsx": each(),
    "GET /data": each(),
    "GET /data/gaps": each(*SOURCES),
    "GET /data/rules": each("", "run=strict"),
    "GET /reports": each(),
    "GET /reports/{name}": REPORTED,
}
NOT_FOR_PARTICIPANTS = {
    "GET /api/v1/deliveries",
    "GET /api/v1/facts",
    "GET /data/deliveries",
    "GET /data/facts",
}
WRITES = {
    *(
        "POST /api/v1/deliveries/{id}/undo",
        "GET /data/deliveries/{id}/undo",
        "POST /data/deliveries/{id}/undo",
    ),
    *("POST /data/preview", "POST /data/map", "POST /data/take"),
    *("POST /api/v1/facts", "POST /api/v1/runs", "POST /api/v1/runs/{name}/abandon"),
    *("POST /data", "POST /runs", "POST /runs/{name}/resume", "POST /runs/{name}/abandon"),
    *("POST /api/v1/calendar/runs", "POST /calendar/runs"),
    *("POST /api/v1/runs/{name}/void", "GET /runs/{name}/void", "POST /runs/{name}/void"),
}
# These need saved bills, so test_private_bills.py puts them to the same test.
BILLS_AND_QUERIES = {
    *("GET /api/v1/reconciliations", "GET /api/v1/reconciliations/{id}"),
    *("GET /api/v1/reconciliations/{id}/files/{number}", "GET /reconcile/saved/{id}/files/{number}"),
    *("GET /api/v1/queries", "POST /api/v1/queries", "GET /api/v1/queries/{id}", "POST /api/v1/queries/{id}"),
    *("GET /reconcile/map", "POST /reconcile/map", "POST /reconcile/again", "POST /reconcile/save"),
    *("GET /reconcile/saved", "GET /reconcile/saved/{id}", "GET /reconcile/saved/{id}/evidence.xlsx"),
    *("GET /queries", "POST /queries", "GET /queries.csv"),
    *("GET /queries/{id}", "POST /queries/{id}", "GET /queries/{id}/evidence.xlsx"),
}
WITHOUT_MARKET_DATA = {
    *("GET /openapi.json", "GET /docs", "GET /health", "GET /metrics", "GET /data/forms/{kind}.csv"),
    *("GET /sign-in", "POST /sign-in", "POST /sign-out"),
    # The first has only what the same session's form was answered with.
    *("GET /answer", "GET /data/invented-week.zip"),
}

# The wall clock, secrets, and the ids of billing events.
INCIDENTAL = re.compile(
    r'<time datetime="20[2-9].*?</time>|20[2-9]\d-[-\dT:]+Z|"csrf" value="\w+"|\d{12}-\d{4}'
    r'|key(=|" value=")[-\w]+'
)


def history(deployment, folder, *, with_others):
    def add(name, text):
        header, *rows = text.splitlines()
        if header.startswith("unit,"):
            # Our rows go first, so that they have the same numbers with or without the rest.
            ours = [row for row in rows if row.startswith(OWN_UNITS)]
            rows = ours + [row for row in rows if with_others and not row.startswith(OWN_UNITS)]
        name = f"with-PT_4-{name}" if with_others and name.endswith(".csv") else name
        deployment.append(read_uploads([(name, "\n".join((header, *rows, "")).encode())]).sources)

    for file in sorted(folder.glob("[a-z]*")):
        add(file.name, file.read_text())
    issue(deployment, "initial", DAYS)
    add("revised.csv", read("GU_001", NOON, 1) + f"\nGU_004,{NOON},1")
    add("withdrawn.csv", f"unit,start,metered_mwh,withdrawn\nGU_001,{DAWN},,yes\nGU_004,{DAWN},,yes")
    issue(deployment, "strict", DAYS, strict=True)
    issue(deployment, "final", DAYS)
    requests.start(deployment, "unfinished", DAYS)
    if with_others:
        deployment.reject([Fault("PT_4.csv", "GU_004 is out of range")])


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    """The whole market, and one that has only the participant's units."""
    folder = tmp_path_factory.mktemp("input")
    write_market(folder, units=12, days=3, seed=1, first_day=DAYS.first, published=False)
    with ExitStack() as stack:
        sites = []
        for with_others in (True, False):
            deployment = stack.enter_context(Embedded(tmp_path_factory.mktemp("store")))
            history(deployment, folder, with_others=with_others)
            site = stack.enter_context(serving(deployment))
            sites.append(site)
        theirs = sites[0].api().get("/runs/initial/statement.csv").text
        yield [
            SimpleNamespace(
                site=site,
                ours=visitor(site, theirs, "participant", *ACCOUNTS),
                admin=visitor(site, theirs, "admin"),
            )
            for site in sites
        ]


def visitor(site, theirs, *role):
    """Asks of a route as that role. `theirs` is the statement that it reconciles."""
    files = {"file": ("theirs.csv", theirs)}
    api, console = site.api(*role, name=f"{role[0]}-api"), site.console(*role, name=role[0])

    def try_out(pattern, address):
        sent = SUPPOSED if pattern.endswith("/whatif") else files
        if pattern.startswith("/api/"):
            return api.post(address, files=sent)
        return submit(console, address, files=sent, charge="SND")

    def ask(route, path, query):
        method, pattern = route.split()
        address = f"{site.address}{pattern.format(**path)}?{query}"
        if method == "POST" and pattern.endswith(("/whatif", "/calibration")):
            return try_out(pattern, address)
        if pattern.startswith("/api/"):
            return api.request(method, address, files=files if method == "POST" else None)
        if method == "POST":
            return submit(console, address, files=files, run="final")
        if pattern.startswith("/reconcile/"):
            ask("POST /reconcile", {}, "")
        return console.get(address, follow_redirects=True)

    return ask


_TODAY = (datetime.now(UTC).date() - date(1899, 12, 30)).days
STAMPED = re.compile(rf"<v>({_TODAY}|{_TODAY + 1})(\.\d+)?</v>")
"""When the test itself did something, as a workbook holds a time."""


def told(response):
    text = response.text
    if response.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(response.content)) as workbook:
            text = "".join(workbook.read(name).decode() for name in workbook.namelist())
        text = STAMPED.sub("", text)
    if response.url.path == "/api/v1/runs":
        text = str(sorted(response.json()["items"], key=lambda run: run["name"]))
    return response.status_code, INCIDENTAL.sub("", text)


def test_no_route_has_been_left_out_of_these_tests(markets):
    assert routes_of(markets[0].site) - BILLS_AND_QUERIES == {
        *READS,
        *NOT_FOR_PARTICIPANTS,
        *WRITES,
        *WITHOUT_MARKET_DATA,
    }


@pytest.mark.parametrize("route", READS)
def test_a_participant_is_told_the_same_whether_or_not_there_are_others(markets, route):
    statuses = []
    for asked in READS[route]:
        among_others, alone = (told(market.ours(route, *asked)) for market in markets)
        assert among_others == alone, asked
        statuses.append(alone[0])
    assert statuses[0] in (200, 303)
    assert set(statuses) <= {200, 303, 404}


def test_the_two_markets_do_differ_on_every_route_for_one_who_may_see_both(markets):
    alike = {
        route
        for route, requests in READS.items()
        if all(len({told(it.admin(route, *asked)) for it in markets}) == 1 for asked in requests)
    }
    forms = {"GET /runs/{name}/whatif", "GET /runs/{name}/calibration"}
    # Both have facts on the same days. test_calendar_pages.py has a market in which they do not.
    assert alike - forms == {"POST /reconcile", "GET /api/v1/calendar", "GET /calendar"}


@pytest.mark.parametrize("role", [("participant", "PT_1"), ("billing",)])
def test_only_an_admin_may_write(resettled, role):
    ask = visitor(resettled, "", *role)
    for route in WRITES:
        refused = ask(route, {"name": "final", "id": 1}, "")
        assert (refused.status_code, "nly an admin" in refused.text) == (403, True), route


def test_a_participant_sees_no_delivery_and_no_list_of_facts(markets):
    for route in NOT_FOR_PARTICIPANTS:
        assert [ask(route, {}, "").status_code for ask in (markets[0].ours, markets[0].admin)] == [
            403,
            200,
        ]


def test_health_and_metrics_hold_no_name(markets):
    markets[0].ours("GET /runs/{name}/lines", {"name": "final"}, "unit=GU_001&account=PT_1")
    stranger = markets[0].site.client()
    metrics = stranger.get("/metrics").text
    assert 'route="/runs/{name}/lines",status="200"' in metrics
    assert not re.search("PT_|GU_|final", metrics + stranger.get("/health").text)
