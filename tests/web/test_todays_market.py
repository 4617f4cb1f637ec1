"""The earnings page and a unit's day. FARM is the seller's until 12:30 UTC, and then the buyer's."""

import re

import pytest

from semsettle.app.deployments.embedded import Embedded
from tests.support.farm import AFTER, NOON, held, register
from tests.support.market import ingest
from tests.web.reading import Page
from tests.web.serving import body, serving

MARKS, DRAWINGS = {"estimated", "incomplete"}, 2
NEXT = "2026-06-09T12:00:00Z"
BOUGHT = f"unit,start,auction,trade_mwh,trade_price\nFARM,{AFTER},DA,7,111\nFARM,{NEXT},DA,1,55"
PLAN = """
    unit,start,end,start_mw,end_mw
    FARM,2026-06-08T11:50Z,2026-06-08T12:10Z,0,60
    FARM,2026-06-08T12:10Z,2026-06-08T12:40Z,30,30
"""


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("store")) as deployment, serving(deployment) as site:
        owners = register("SELLER", name="<b>Hill</b>", firm_mw=""), register("BUYER", AFTER)
        ingest(deployment, *owners, *held().values(), BOUGHT, PLAN)
        yield site


def revenue(api, **query):
    table = body(api.get("/reports/earnings", params=query))["tables"][0]
    return [(row[0], row[table["columns"].index("ex_ante")]) for row in table["rows"]]


def test_the_api_divides_earnings_as_asked_and_gives_each_owner_only_its_own(farm):
    assert revenue(farm.api()) == [("BUYER", "832.00"), ("SELLER", "2000.00")]
    assert revenue(farm.api("participant", "BUYER"), by="day") == [("BUYER", "777.00"), ("BUYER", "55.00")]
    assert revenue(farm.api("participant", "SELLER"), by="week") == [("SELLER", "2000.00")]
    assert farm.api().get("/reports/earnings?by=year").is_client_error


def marks(page, text):
    return {name for cell in Page(page).figures if cell.text == text for name in cell.classes} & MARKS


def test_the_page_marks_doubtful_figures(farm):
    seller, buyer = (
        farm.console("participant", name).get("/reports/earnings").text for name in ("SELLER", "BUYER")
    )
    assert marks(seller, "€2,000.00") == {"estimated"}
    assert "&lt;b&gt;Hill" in seller
    assert marks(buyer, "€832.00") == {"incomplete"}
    assert not re.search("SELLER|Hill|2,000", buyer)


def test_the_chart_leaves_out_a_unit_whose_total_is_incomplete(site):
    trades = "\n".join(f"{unit},{NOON},DA,1,100" for unit in ("AU_1", "AU_2", "UNREAD"))
    ingest(site.deployment, f"unit,start,auction,trade_mwh,trade_price\n{trades}", held()["price"])
    [chart] = re.findall('<figure.*class="slim"', site.console().get("/reports/earnings").text, re.DOTALL)
    assert re.findall(r">(AU_\d|UNREAD|20\.00)<", chart) == ["AU_2", "AU_1", "20.00", "20.00"]


def test_a_units_day_shows_its_notification_its_accepted_bids_and_the_price(farm):
    page = farm.console().get(f"/units/day?unit=FARM&day={NOON[:10]}").text
    # From 30 to 60 MW for ten minutes, then 30 MW for twenty. The periods beside it lack a whole plan.
    assert re.findall(r"Notification: ([\d.]+)", page) == ["35.0"] * DRAWINGS
    assert "<title>13:00 Bids (QAB): −15.000</title>" in page
    assert "<title>13:00\n€80</title>" in page

    bought = farm.console("participant", "BUYER").get(f"/units/day?unit=FARM&day={NOON[:10]}").text
    assert not re.search("Notification: 35|QAB", bought)


def test_what_an_account_lost_is_not_known_unless_each_units_loss_is(site):
    """FARM lost 15 MWh at 90, less 1,200 paid for them. OTHER has no meter read."""
    facts = [register(contract_price=90), *held().values()]
    unread = (text.replace("FARM", "OTHER") for text in facts if "FARM" in text and "metered_mwh" not in text)
    ingest(site.deployment, *facts, *unread)
    tables = Page(site.console().get("/reports/earnings").text).tables
    lost = {
        name: [row["turned_down_lost"].text for row in (*tables[name].rows, *tables[name].totals)]
        for name in ("wind_and_solar_turned_down", "by_account")
    }
    assert lost == {
        "wind_and_solar_turned_down": ["€150.00", "not known", "not known"],
        "by_account": ["not known", "not known"],
    }
