"""GU_1 is the seller's until 12:30, and then the buyer's. Each one's numbers are found nowhere else."""

import re

import pytest

from semsettle.app.deployments.embedded import Embedded
from tests.support.market import NEXT_NOON, NOON, ingest, issue, read
from tests.web.serving import body, everything, serving

ONE = "2024-01-10T13:00:00Z"
STARTS = (NOON, ONE, NEXT_NOON)
REGISTER = "unit,participant,kind,valid_from\nGU_1,{},thermal,{}"
MARKET = (
    REGISTER.format("SELLER", "2020-01-01"),
    REGISTER.format("BUYER", "2024-01-10T12:30:00Z"),
    "start,price\n" + "\n".join(f"{start},100" for start in STARTS),
    "unit,start,dispatch_mwh\n" + "\n".join(f"GU_1,{start},10" for start in STARTS),
    read("GU_1", NOON, 61.7) + f"\nGU_1,{ONE},43.9\nGU_1,{NEXT_NOON},43.9",
    f"""
    unit,issued,effective,parameter,value,reason
    GU_1,2024-01-10T09:00:00Z,2024-01-10T09:00:00Z,availability,200,seller's boiler
    GU_1,{ONE},{ONE},availability,150,buyer's turbine
    """,
)
SECRETS = {"SELLER": r"SELLER|boiler|\b123\.4", "BUYER": r"BUYER|turbine|\b87\.8"}


@pytest.fixture(scope="module")
def sold(tmp_path_factory):
    """Run `mistaken` was issued before the sale was known."""
    with Embedded(tmp_path_factory.mktemp("store")) as deployment, serving(deployment) as site:
        ingest(deployment, MARKET[0], *MARKET[2:])
        issue(deployment, "mistaken")
        ingest(deployment, MARKET[1])
        issue(deployment, "right")
        yield site


def explained(api, start):
    return api.get("/explanation", params={"unit": "GU_1", "charge": "CUNIMB", "start": start})


def test_each_owner_has_only_the_lines_and_explanations_of_its_own_time(sold):
    for account, own in (("SELLER", [NOON]), ("BUYER", [ONE, NEXT_NOON])):
        api = sold.api("participant", account)
        assert [line["start"] for line in everything(api, "/lines", charge="CUNIMB")] == own
        assert [start for start in STARTS if explained(api, start).is_success] == own
        assert everything(api, "/units") == [{"unit": "GU_1", "accounts": [account]}]


def test_an_explanation_leaves_out_the_former_owners_facts_and_every_file_name(sold):
    assert "seller's boiler" in explained(sold.api(), ONE).text
    why = body(explained(sold.api("participant", "BUYER"), ONE))
    assert not re.search(SECRETS["SELLER"] + r"|61\.7|\.csv", str(why))
    assert "Facts from when another account held the unit are not listed." in why["workings"]


@pytest.mark.parametrize(("account", "other"), [("SELLER", "BUYER"), ("BUYER", "SELLER")])
def test_the_units_day_shows_nothing_of_the_other_owners_hours(sold, account, other):
    def shown(*role):
        console = sold.console(*role)
        pages = [console.get(f"/units/day?unit=GU_1&day=2024-01-{day}").text for day in (10, 11)]
        return re.sub(r' (d|c?[xy]\d?|width|height)="[^"]*"', "", "".join(pages))

    assert all(re.search(secret, shown("operator")) for secret in SECRETS[other].split("|"))
    assert not re.search(SECRETS[other], shown("participant", account))


@pytest.mark.parametrize(("account", "other"), [("SELLER", "BUYER"), ("BUYER", "SELLER")])
def test_a_late_entry_in_the_register_moves_lines_without_naming_the_other_party(sold, account, other):
    api = sold.api("participant", account)
    moves = everything(api, "/runs/right/diff", since="mistaken")
    assert {move["account"] for move in moves} == {account}
    assert all("changed hands" in move["causes"] for move in moves)
    assert not re.search(other + r"|\.csv", str(moves) + str(everything(api, "/billing-events")))
