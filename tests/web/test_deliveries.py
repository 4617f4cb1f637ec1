"""Deliveries through the API and the console."""

import re

from tests.support.market import FILES, NOON, deliver, read
from tests.web.serving import as_files, body, everything, submit

OUTRANKED = f"unit,start,metered_mwh,recorded\nGU_1,{NOON},12,2024-02-01"
MOVED = [
    {"account": "PT_1", "currency": "EUR", "charge": "CIMB", "change": "200.00", "pending": 0},
    {"account": "PT_1", "currency": "EUR", "charge": "CUNIMB", "change": "-30.00", "pending": 0},
]


def test_the_api_tries_refuses_supersedes_lists_and_undoes(site):
    api = site.api(name="maeve")
    deliver(site.deployment, *FILES)

    def send(status=200, **asked):
        return body(api.post("/facts", params=asked, files=as_files(OUTRANKED)), status)

    tried = send(dry_run=True)
    assert (tried["id"], tried["outranked"], tried["moved"], len(tried["warnings"])) == (None, 1, [], 1)
    assert "is outranked" in send(422, strict=True)["detail"]
    taken = send(supersede=True)
    assert (taken["id"], taken["changed"], taken["moved"]) == (2, 1, MOVED)
    assert taken["examples"][0]["beside"].startswith("metered_mwh=10 (file8.csv, row 2,")

    assert body(api.post("/deliveries/2/undo"))["moved"][0]["change"] == "-200.00"
    assert [api.post(f"/deliveries/{id}/undo").status_code for id in (2, 3)] == [409, 404]
    listed = everything(api, "/deliveries", limit=1)
    assert [(it["id"], it["author"], it["undone_by"]) for it in listed] == [
        (1, "analyst", ""),
        (2, "maeve", "maeve"),
    ]
    versions = everything(api, "/facts", unit="GU_1", kind="meter_read", to="2024-01-10", limit=1)
    assert sorted((it["status"], it["delivery"]) for it in versions) == [
        ("counts", 1),
        ("undone", 2),
        ("undone", 2),
    ]
    assert "did you mean GU_1?" in body(api.get("/facts", params={"unit": "gu_1"}), 404)["detail"]
    billing = site.api("billing")
    assert [billing.get("/deliveries").status_code, billing.post("/deliveries/1/undo").status_code] == [
        200,
        403,
    ]


def test_each_preview_takes_its_own_files_once_and_only_for_its_own_session(site):
    deliver(site.deployment, *FILES)
    console, other = site.console(), site.console()
    first, second = (
        re.search('name="key" value="(.*?)"', submit(console, "/data", files=as_files(file)).text)[1]
        for file in (OUTRANKED, read("GU_2", NOON, 11))
    )
    assert "Delivery 2" not in console.get("/data/deliveries").text
    assert submit(other, "/data/take", key=first).status_code == 404
    assert "€200.00" in submit(console, "/data/preview", key=first, supersede="true").text
    assert "€200.00" in submit(console, "/data/take", key=first, supersede="true").text
    assert submit(console, "/data/take", key=first).status_code == 404
    assert "£80.00" in submit(console, "/data/take", key=second).text
    assert "outranked" in console.get("/data/facts?unit=GU_1&kind=meter_read").text
    assert "Versions that lost" in console.get(f"/explanation?unit=GU_1&charge=CIMB&start={NOON}").text
