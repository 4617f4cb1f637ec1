"""The calendar and settlement documents, in the API and the console."""

import re
from datetime import date

import pytest

from semsettle.app.runs import background
from semsettle.app.runs.voiding import void
from semsettle.market.errors import UnavailableError
from tests.support.commands import eventually
from tests.support.market import FILES, NOON, ingest, issue, read
from tests.web.reading import words
from tests.web.serving import body, everything, submit


def outstanding(api):
    return [slot["name"] for slot in everything(api, "/calendar", limit=5) if slot["state"] == "overdue"]


def test_the_api_issues_what_is_due_once(site):
    ingest(site.deployment, *FILES, read("GU_1", "2024-01-15T12:00:00Z", 1))
    api, weeks = site.api(), ["m13-2024-01-07", "m13-2024-01-14"]
    assert outstanding(api) == weeks
    started = body(api.post("/calendar/runs"), 202)
    assert ([slot["name"] for slot in started["runs"]], len(started["notices"])) == (weeks, 1)
    body(api.post("/calendar/runs"), 202)
    eventually(lambda: not outstanding(api))
    assert body(api.post("/calendar/runs"), 202) == {"runs": [], "notices": []}
    assert [run.name for run in site.deployment.runs.all()] == weeks


def test_the_runs_page_shows_what_is_due_and_only_an_admin_has_the_button(site):
    ingest(site.deployment, *FILES)
    console, reading = site.console(), words(site.console("billing").get("/runs"))
    assert re.search("m13-2024-01-07 .* 13 Feb 2025 overdue", reading)
    assert ("assumed" in reading, "Issue what is due" in reading) == (True, False)
    assert "Issue what is due" in words(console.get("/runs"))
    assert submit(console, "/calendar/runs").status_code == 303
    eventually(lambda: "No run is due" in words(console.get("/runs")))
    assert re.search("m13-2024-01-07 .* 13 Feb 2025 issued", words(console.get("/calendar")))


def test_a_failure_stops_the_issuing_and_is_told(embedded, monkeypatch):
    def fail(*_):
        raise UnavailableError("the disk is full")

    ingest(embedded, *FILES)
    runner = background.Runner(embedded)
    with monkeypatch.context() as patch:
        patch.setattr(embedded, "complete", fail)
        runner.start_due(date(2024, 1, 18))
        eventually(lambda: not runner.issuing.in_hand)
    assert (runner.issuing.failure, len(embedded.runs.all())) == ("the disk is full", 1)
    runner.start_due(date(2024, 1, 18))
    eventually(lambda: not runner.issuing.in_hand)
    assert (runner.issuing.failure, len(embedded.runs.standing())) == ("", 2)


def test_a_participants_calendar_does_not_tell_on_which_days_others_have_facts(site):
    ingest(site.deployment, *FILES)
    api, asked = site.api("participant", "PT_1"), ({}, {"from": "2024-01-01"}, {"to": "2024-02-29"})
    before = [everything(api, "/calendar", **days) for days in asked]
    ingest(site.deployment, read("GU_2", "2023-12-05T12:00:00Z", 1), read("GU_2", "2024-02-06T12:00:00Z", 1))
    assert [everything(api, "/calendar", **days) for days in asked] == before
    assert len(outstanding(site.api())) == 3


def test_the_document_and_the_statement_headline_what_is_due(resettled):
    api, console = resettled.api("participant", "PT_1"), resettled.console("participant", "PT_1")
    document = body(api.get("/runs/final/document?account=PT_1"))
    assert document == api.get("/runs/final/document.json?account=PT_1").json()
    [due] = document["due"]
    assert (due["amount"], due["payee"], due["current"]) == ("170.00", "PT_1", "1670.00")
    pay_by = date.fromisoformat(due["pay_by"])
    headline = f"to PT_1 €170.00 by {pay_by.day} {pay_by:%b %Y}"
    for page in ("/runs/final/document?account=PT_1", "/runs/final"):
        shown = words(console.get(page))
        assert shown.index(headline) < shown.index("€1,670.00")


@pytest.mark.parametrize("path", ["document", "document.csv"])
def test_anothers_document_is_as_one_that_does_not_exist(resettled, path):
    for client in (resettled.api("participant", "PT_1"), resettled.console("participant", "PT_1")):
        assert client.get(f"/runs/final/{path}?account=PT_2").status_code == 404


def test_the_statement_does_not_set_one_accounts_debt_against_anothers_credit(site):
    ingest(site.deployment, FILES[0].replace("NI", "ROI"), *FILES[1:], read("GU_2", NOON, -10))
    issue(site.deployment, "initial")
    shown = words(site.console().get("/runs/initial"))
    # PT_2 has −1,000 and 500 of CIMB, and (20 − 0.5) × 100 × 0.2 of CUNIMB.
    assert ("Due to PT_1 €1,500.00" in shown, "Due from PT_2 €890.00" in shown) == (True, True)


def test_a_void_document_says_so_and_its_files_name_is_safe(site):
    account = 'Ó "Néill" <b>'
    ingest(site.deployment, FILES[0].replace("PT_1", '"Ó ""Néill"" <b>"'), *FILES[1:])
    issue(site.deployment, "initial")
    void(site.deployment, "initial", "the administrator")
    console = site.console("participant", account)
    page = console.get("/runs/initial/document", params={"account": account})
    assert "This document is void" in words(page)
    assert not re.search("Due from|<b>|the administrator", page.text)
    assert "Due Nothing the run is void" in words(console.get("/runs/initial"))
    file = console.get("/runs/initial/document.xlsx", params={"account": account})
    assert file.headers["content-disposition"] == 'attachment; filename="SD-000001-___N_ill___b_-void.xlsx"'
