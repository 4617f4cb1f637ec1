"""The summary, what-if and calibration in the API and the console, on the tiny market."""

import io
from html import unescape

import openpyxl

from tests.support.market import NEXT_NOON, NOON, ingest, issue, read
from tests.web.serving import as_files, body, submit

RULES = ("rules", ("ours.toml", "[[imbalance.dog]]\nfrom = 2024-01-01\nvalue = 0.5"))
CLAIM = "unit,participant,kind,valid_from\nGU_2,PT_1,interconnector,2023-01-01"


def test_a_rerun_is_summed_up(resettled):
    summary = body(resettled.api().get("/runs/final/diff/summary?since=initial"))["summary"]
    assert [(row["charge"], row["lines"], row["change"]) for row in summary] == [
        ("CIMB", 1, "200.00"),
        ("CUNIMB", 1, "-30.00"),
    ]
    page = resettled.console().get("/runs/final/changes").text
    assert page.index("meter read from file1.csv") < page.index("170.00") < page.index("metered_mwh=12")


def test_whatif_takes_files_and_rules_and_stores_nothing(resettled):
    before, files = resettled.deployment.cut(), [*as_files(read("GU_1", NEXT_NOON, "10.4")), RULES]
    tried = body(resettled.api("billing").post("/runs/final/whatif", files=files))
    assert [(line["previous"], line["amount"]) for line in tried["items"]] == [
        ("500.00", "520.00"),
        ("-30.00", "-75.00"),
    ]
    assert [row["cause"] for row in tried["summary"]] == [
        "imbalance.dog: 0.20 → 0.5 (ours.toml)",
        "meter read from file1.csv",
    ]
    console = resettled.console()
    assert "imbalance.dog: 0.20 → 0.5" in submit(console, "/runs/final/whatif", files=files).text
    saved = submit(console, "/runs/final/whatif", files=files, format="xlsx").content
    assert ("EUR", 2, -25) in openpyxl.load_workbook(io.BytesIO(saved))["In all"].values
    assert resettled.deployment.cut() == before


def test_whatif_refuses_nothing_to_try_and_a_claim_to_anothers_unit(resettled):
    assert "nothing to try" in body(resettled.api().post("/runs/final/whatif"), 422)["detail"]
    role = ("participant", "PT_1")
    for refused in (
        resettled.api(*role).post("/runs/final/whatif", files=as_files(CLAIM)),
        submit(resettled.console(*role), "/runs/final/whatif", files=as_files(CLAIM)),
    ):
        assert (refused.status_code, "GU_2 is not one of your units" in refused.text) == (422, True)


def test_a_difference_is_shown_with_the_version_that_gives_their_amount(resettled):
    bill = as_files(f"unit,charge,start,amount\nGU_1,CIMB,{NOON},1000", field="file")
    found = body(resettled.api().post("/runs/final/reconciliation?unit=GU_1", files=bill))
    assert [line["diagnosis"][-14:] for line in found["items"] if line["theirs"]] == ["metered_mwh=10"]
    console = resettled.console()
    page = console.get(submit(console, "/reconcile", files=bill, run="final").headers["location"])
    assert "as if they used the meter read" in page.text


def test_calibration_gives_the_overlay(site):
    starts = [f"2024-01-10T1{hour}:00:00Z" for hour in range(3)]
    ingest(
        site.deployment,
        "unit,participant,kind,valid_from,non_interval_share\nS,PT_1,supplier,2020-01-01,1",
        "\n".join(("unit,start,metered_mwh", *(f"S,{start},-100" for start in starts))),
    )
    issue(site.deployment, "run")
    lines = (f"S,CREV,{start},-125" for start in starts)
    bill = as_files("\n".join(("unit,charge,start,amount", *lines)), field="file")
    found = body(site.api("participant", "PT_1").post("/runs/run/calibration", files=bill))
    assert (found["matched_before"], found["matched_after"], found["tried"][0]["tried"]) == (0, 3, "1.25")
    assert found["overlay"] in unescape(submit(site.console(), "/runs/run/calibration", files=bill).text)
