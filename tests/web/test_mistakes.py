"""Doubtful runs, voids and near misses, in the API and the console."""

import html
import re

import pytest

from tests.support.commands import eventually
from tests.support.market import FILES, NOON, ingest, issue, money, read
from tests.web.serving import body, everything, submit


@pytest.fixture
def market(site):
    ingest(site.deployment, *FILES)
    return site


def test_the_api_starts_a_doubtful_run_and_returns_the_warnings(market):
    started = body(market.api().post("/runs", json={"name": "wide", "week": "10-Jan-24"}), 202)
    assert started["days"] == {"from": "2024-01-07", "to": "2024-01-13"}
    assert started["warnings"] == [
        "the run would be mostly pending or empty: no unit has a fact on 5 of its 7 days"
    ]


def test_the_console_asks_first_and_keeps_the_overlay(market):
    """The miss is 2 MWh, so CUNIMB is 1.5 × 100 × DOG."""
    ingest(market.deployment, read("GU_1", NOON, 12))
    console, rules = (
        market.console(),
        {"rules": ('<b>".csv', "parameter,from,value\nimbalance.dog,2024-01-01,0.5")},
    )
    asked = submit(console, "/runs", files=rules, name="wide", first="07/01/2024", last="13/01/2024")
    assert ("mostly pending" in asked.text, "<b>" in asked.text) == (True, False)
    assert market.deployment.runs.all() == []
    fields = re.findall('type="hidden" name="(.*?)" value="(.*?)"', asked.text, re.DOTALL)
    assert (
        console.post("/runs", data={name: html.unescape(value) for name, value in fields}).status_code == 303
    )
    assert not eventually(market.deployment.runs.standing)[0].strict
    assert money(market.deployment, "wide")["PT_1", "CUNIMB", NOON][0] == "-75.00"


def test_a_run_is_voided_in_the_console_after_a_question_and_is_marked_everywhere(market):
    issue(market.deployment, "oops")
    console, theirs = market.console("operator", name="ann"), market.api("participant", "PT_2")
    assert 'href="/runs/oops/void"' in console.get("/runs/oops").text
    assert "netting €1,500.00" in console.get("/runs/oops/void").text
    assert market.deployment.runs.named("oops").state == "issued"
    assert submit(console, "/runs/oops/void").status_code == 303
    for page in ("/runs", "/runs/oops", "/runs/oops/lines", "/runs/oops/changes"):
        assert 'class="badge void"' in console.get(page).text
    assert "Of a void run" in console.get("/data/gaps?run=oops").text
    assert "statement-oops-void.csv" in theirs.get("/runs/oops/statement.csv").headers["content-disposition"]
    run = body(theirs.get("/runs/oops"))
    assert (run["state"], run["void"]["author"]) == ("void", "")
    assert body(market.api().get("/runs/oops"))["void"]["author"] == "ann"
    ends = [event for event in everything(theirs, "/billing-events") if event["type"] == "run_end"]
    assert [(end["run"], [total["net"] for total in end["totals"]]) for end in ends] == [
        ("oops", ["1200.00"]),
        ("void:oops", ["-1200.00"]),
    ]


def test_the_api_voids_a_run_once(market):
    issue(market.deployment, "oops")
    assert body(market.api().post("/runs/oops/void"))["state"] == "void"
    assert "already void" in body(market.api().post("/runs/oops/void"), 409)["detail"]


NEAR_MISSES = {
    "/lines?account=pt_1": "PT_1",
    "/lines?unit=gu_1": "GU_1",
    "/runs/initial/lines?unit=gu-1": "GU_1",
    "/units?find=gu 1": "GU_1",
    "/units/day?unit=gu_1": "GU_1",
    f"/explanation?unit=gu_1&charge=CIMB&start={NOON}": "GU_1",
    "/lines?charge=CUNIMV": "CUNIMB",
    "/runs/intial": "initial",
    "/data/gaps?run=Final": "final",
}


def test_a_near_miss_gets_a_suggestion_but_never_of_anothers_name(resettled):
    operator, other = resettled.console(), resettled.console("participant", "PT_2")
    for address, meant in NEAR_MISSES.items():
        assert f"did you mean {meant}?" in operator.get(address).text, address
        assert not re.search("PT_1|GU_1", other.get(address).text), address


def test_the_api_has_a_hint_only_for_a_unit_that_is_not_known(resettled):
    api = resettled.api()
    assert "hint" not in body(api.get("/lines?unit=GU_1&from=10/01/2024"))
    for address in ("/lines?unit=gu_1", "/runs/final/statement?unit=gu_1"):
        assert body(api.get(address))["hint"] == "no unit named 'gu_1' has a line; did you mean GU_1?"


def test_the_console_offers_no_button_for_a_run_that_a_later_one_rests_on(resettled):
    asked = resettled.console().get("/runs/initial/void")
    assert (asked.status_code, "first void final" in asked.text, "Void this run" in asked.text) == (
        200,
        True,
        False,
    )
