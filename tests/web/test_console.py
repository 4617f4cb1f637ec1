import html
import re
from collections import deque
from datetime import date
from urllib.parse import parse_qsl

import pytest

from semsettle.app.queries.unit_day import unit_day
from semsettle.app.queries.views import View
from semsettle.app.runs import requests
from semsettle.web.console import wording
from tests.support.commands import eventually
from tests.support.market import FILES, NOON, days, ingest, issue, read, withdrawal
from tests.web.reading import Page, words
from tests.web.serving import as_files, submit

NAMES = ("<script>alert(1)</script>", "=1+1", "../a/b?c=d&e#f", "x' onfocus='y", "{{ 7 * 7 }}")


def crawled(console):
    """Links lead on for ever, so this follows one for each path and name in a query, and each unit's."""
    found, seen, waiting = {}, set(), deque(["/"])
    while waiting:
        path, _, query = (address := waiting.popleft().partition("#")[0]).partition("?")
        asked = dict(parse_qsl(query))
        names = frozenset(name for name in asked if name not in ("from", "to", "account", "unit", "currency"))
        sort = (re.sub("/forms/.*", "", path), names, path == "/units/period" and asked["unit"])
        if sort not in seen and len(names) < 2 + (path == "/explanation") and not path.endswith(".zip"):
            seen.add(sort)
            found[address] = response = console.get(address, follow_redirects=True)
            if "html" in response.headers["content-type"]:
                waiting += map(html.unescape, re.findall('href="(/[^"]*)"', response.text))
    return found


def test_every_page_of_an_empty_store_says_what_is_missing(site):
    pages = {address: words(it) for address, it in crawled(site.console()).items() if it.is_success}
    assert "Nothing has been settled yet" in pages["/"]
    assert "No lines match" in pages["/lines"]
    assert "No units found" in pages["/units"]
    assert "No run has been issued" in pages["/runs"]
    assert "There is no run to compare with" in pages["/reconcile"]
    assert "No gaps" in pages["/data/gaps"]
    assert "Nothing to report" in pages["/reports/chp"]


@pytest.mark.parametrize("role", [("operator",), ("participant", NAMES[0])])
def test_every_link_leads_to_a_page_on_which_users_names_stay_text(site, role):
    def renamed(text):
        rows = [row for row in text.strip().splitlines() if not row.startswith("GU_2")]
        copies = (row.replace("GU_1", name).replace("PT_1", NAMES[0]) for row in rows for name in NAMES)
        return "\n".join(dict.fromkeys(copies))

    ingest(site.deployment, *map(renamed, FILES), read(NAMES[0], NOON, 12))
    issue(site.deployment, "initial")
    ingest(site.deployment, read(NAMES[0], NOON, 10), withdrawal(NAMES[2], NOON))
    issue(site.deployment, "final")
    pages = crawled(site.console(*role))
    assert [address for address, it in pages.items() if not it.is_success] == []
    markup = "".join(it.text for it in pages.values() if "html" in it.headers["content-type"])
    assert "<script>alert" not in markup and "' onfocus='" not in markup
    headings = set(map(html.unescape, re.findall("<h1>(.*?)</h1>", markup)))
    assert headings >= set(NAMES)
    assert ",'=1+1,CIMB," in pages["/runs/final/statement.csv"].text


def test_the_repeated_hour_is_told_apart_on_a_day_of_fifty_periods(site):
    ingest(site.deployment, read("GU_1", "2024-10-27T00:30:00Z", 1) + "\nGU_1,2024-10-27T01:30:00Z,2")
    page = site.console().get("/units/day?unit=GU_1&day=2024-10-27").text
    times = [row["start"].text for row in Page(page).tables["periods"].rows]
    assert times[:7] == ["00:00", "00:30", "01:00 IST", "01:30 IST", "01:00 GMT", "01:30 GMT", "02:00"]
    assert len(times) == 50


@pytest.mark.parametrize(
    ("utc", "irish"),
    [("2024-07-01T23:30:00Z", "2 Jul 2024, 00:30"), ("2024-03-31T01:00:05Z", "31 Mar 2024, 02:00:05")],
)
def test_a_time_in_the_workings_is_shown_as_irish(utc, irish):
    assert wording.in_irish_time(f"<from {utc}").striptags() == f"<from {irish}"


def test_a_units_day_has_its_band_about_the_dispatch_quantity_and_its_events(embedded):
    events = (
        f"unit,issued,effective,code,mw\nGU_1,{NOON},{NOON},CURL,30",
        f"unit,issued,effective,parameter,value\nGU_1,2024-01-10T11:15:00Z,{NOON},availability,80",
    )
    ingest(embedded, *FILES, *events, f"start,hz\n{NOON},49.9", read("GU_1", NOON, 12))
    found = unit_day(View(embedded), "GU_1", date(2024, 1, 10))
    # The floor is 1 MW, and a low frequency adds 0.1 × 100 MW / (0.04 × 50) = 5 MW above.
    assert found.periods[24][1:] == (80, None, 20, 19, 26, 24)
    assert [event.words for event in found.events] == [
        "Declared availability of 80 MW, with 45 minutes' notice",
        "Curtailment, 30 MW",
    ]


@pytest.mark.parametrize("mwh", ["0", "-5", "0.001", "9999"])
def test_a_chart_is_drawn_whatever_the_size_of_its_only_figure(site, mwh):
    ingest(site.deployment, read("GU_1", NOON, mwh))
    assert site.console().get("/units/day?unit=GU_1").text.partition('class="slim"')[0].count("<circle") == 1


def test_a_report_over_several_months_has_a_chart_of_them(site):
    ingest(
        site.deployment,
        "unit,participant,kind,valid_from,capacity_mw\nWF_1,PT_1,wind,2020-01-01,50",
        "unit,issued,effective,parameter,value\nWF_1,2024-01-31,2024-01-31,availability,50",
        "unit,issued,effective,code,mw\nWF_1,2024-01-31 23:00,2024-01-31 23:00,CURL,20\n"
        "WF_1,2024-02-01 02:00,2024-02-01 02:00,CRLO,",
    )
    page = words(site.console().get("/reports/dispatch-down?from=2024-01-01&to=2024-02-29"))
    assert re.search(r"Energy lost by unit.* 90\.000 Energy lost by month.* 30\.000 60\.000 By month", page)


def test_a_run_that_cannot_start_keeps_what_was_typed(resettled):
    again = submit(resettled.console(), "/runs", name="final", first="2024-01-03", last="2024-01-04")
    assert (again.status_code, "a name is used once" in again.text) == (409, True)
    assert 'value="2024-01-03"' in again.text


def test_an_interrupted_run_can_be_resumed_and_a_refused_one_says_why(site):
    console = site.console()
    ingest(site.deployment, *FILES, withdrawal("GU_1", NOON))
    requests.start(site.deployment, "left", days(), strict=True)
    assert "The run is not finished" in words(console.get("/runs/left"))
    submit(console, "/runs/left/resume")
    eventually(lambda: "It is strict, and 2 of its lines are pending" in words(console.get("/runs/left")))


def test_a_reconciliation_is_seen_only_by_the_session_that_made_it(resettled):
    console, files = (
        resettled.console(),
        as_files(f"unit,charge,start,amount\nGU_1,CIMB,{NOON},1", field="file"),
    )
    assert submit(console, "/reconcile", files=files, run="final").status_code == 303
    assert "5 differences" in words(console.get("/reconcile/differences"))
    assert resettled.console().get("/reconcile/evidence.xlsx").status_code == 404


def test_a_form_sent_with_blank_filters_shows_all_the_money(resettled):
    page = resettled.console().get("/lines?from=&to=&account=&unit=&charge=&status=&show=&currency=&run=")
    assert page.text.count('href="/explanation?') == 5
