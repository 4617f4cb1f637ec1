"""The README's path from public data to a checked bill, and the pages that go on from it."""

import csv
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

import semsettle
from tests.support.manual import ROOT, assert_shows, blocks, follow, steps, typed

EXAMPLE = ROOT / "examples/wind-farm"
PATH = steps("README.md", "console")

LF = Decimal("0.98")
TRADES = 17 * 100 + 19 * 100 + 19 * 60 + 15 * 100 + Decimal("0.5") * 110
LAST_CIMB = (16 * LF - Decimal("15.5")) * 120
CIMB = (18 * LF - 17) * 90 + (5 * LF - 19) * 80 + (10 * LF - 19) * 40 + LAST_CIMB
# Held from the firm 30 MW to 10 for half an hour.
CDISCOUNT = 10 * LF * 80
# Held from 40 MW to 20. Of the 20 MWh that it had, less losses, it had sold 19.
CCURL = -(10 * LF - (20 * LF - 19)) * (60 - 40)
BY_HAND = {
    "ex_ante": TRADES,
    "CIMB": CIMB,
    "CDISCOUNT": CDISCOUNT,
    "CCURL": CCURL,
    "total": TRADES + CIMB + CDISCOUNT + CCURL,
    "turned_down_lost": (15 * 80 + 10 * 40) * LF - CDISCOUNT - CCURL,
}
BILLED_TOO_LITTLE = (16 - Decimal("15.6")) * LF * 120


def clone(folder, monkeypatch):
    shutil.copytree(EXAMPLE, folder / "examples/wind-farm", ignore=shutil.ignore_patterns(".*", "*.xlsx"))
    monkeypatch.chdir(folder)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        clone(tmp_path_factory.mktemp("clone"), patch)
        follow(PATH)
        return Path.cwd()


@pytest.fixture
def farm(followed, tmp_path, monkeypatch):
    """A reader's folder, after the README's steps."""
    monkeypatch.chdir(shutil.copytree(followed, tmp_path / "farm"))


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def written(command):
    typed(f"{command} --output written.csv")
    return table(Path("written.csv"))


def assert_the_money_is_that_worked_by_hand():
    [earned] = written("semsettle report earnings --run june")
    assert ({name: Decimal(earned[name]) for name in BY_HAND}, earned["status"]) == (BY_HAND, "ok")
    [wrong] = (row for row in written("semsettle reconcile june bill.csv") if row["verdict"] != "matched")
    assert (Decimal(wrong["ours"]), Decimal(wrong["difference"])) == (LAST_CIMB, -BILLED_TOO_LITTLE)
    assert "metered_mwh=15.6" in wrong["diagnosis"]


def test_the_readme_prints_what_it_shows_and_that_is_the_money_worked_by_hand(farm):
    assert_the_money_is_that_worked_by_hand()


def test_the_readmes_feeds_lead_to_the_same_money(semo, tmp_path, monkeypatch):
    clone(tmp_path, monkeypatch)
    semo.rows = {report.stem: table(report) for report in EXAMPLE.glob("public/BM-*")}
    results = (EXAMPLE / "public/MarketResult_SEM-DA.csv").read_text()
    semo.publish_auction("DA", "2026-06-08T10:00:00", "2026-06-07T10:55:00", results)
    typed("cd examples/wind-farm && semsettle ingest farm.csv")
    follow([step for step in steps("README.md", "sh") if " feed " in step.command], semo)
    for command, _ in PATH[[step.command for step in PATH].index("semsettle ingest farm.csv public") + 1 :]:
        typed(command)
    assert_the_money_is_that_worked_by_hand()


@pytest.mark.parametrize("page", ["earnings", "calendar"])
def test_a_page_goes_on_from_the_readme(farm, page):
    follow(steps(f"docs/{page}.md"))


def test_the_page_on_bills_goes_on_from_the_readme(farm, semo):
    [xml] = blocks("docs/bills.md", "xml")
    name = "EF_PT_ALL_20260608_20260609_BALIMB_INDIC_20260609T090000.XML"
    semo.files[name] = xml.encode()
    listed = {"Date": "2026-06-09", "PublishTime": "2026-06-09T09:00:00"}
    semo.listing.append({"DPuG_ID": "BM-103", "ResourceName": name, **listed})
    follow(steps("docs/bills.md"), semo)
    assert_shows(typed("semsettle reconcile june copies"), ["matched EUR 1 -1,128.00 -1,128.00 0.00"])


def test_all_40_mw_firm_would_be_paid_for_the_rest_of_what_was_sold(farm):
    moved = {row["charge"]: row["change"] for row in written("semsettle whatif june firmer.csv --summary")}
    assert moved == {"CDISCOUNT": str((5 * LF - (20 * LF - 19)) * 80)}


@pytest.mark.parametrize(
    ("file", "hidden", "cause", "CDISCOUNT"),
    [
        # All 30 MW of the constraint are paid for, less the 0.6 MWh that was unsold.
        ("farm.csv", "firm_mw", "firm", [Decimal("14.1") * 80]),
        # So is the firm part of the curtailment: 10 MW for half an hour.
        ("public/BM-037.csv", "InstructionCombinationCode", "unknown cause", [784, 5 * LF * 40]),
    ],
)
def test_a_column_that_is_left_out_costs_what_the_page_says(file, hidden, cause, CDISCOUNT, tmp_path):
    rows = table(EXAMPLE / file)
    with (lacking := tmp_path / "lacking.csv").open("w", newline="") as stream:
        writer = csv.DictWriter(stream, [name for name in rows[0] if name != hidden], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    files = [EXAMPLE / "farm.csv", *EXAMPLE.glob("public/*"), EXAMPLE / "own/losses.csv"]
    lines = semsettle.settle([lacking if each == EXAMPLE / file else each for each in files])
    paid = [line for line in lines if line.charge == "CDISCOUNT"]
    assert [line.amount for line in paid] == CDISCOUNT
    assert all(line.status == "estimated" and cause in line.note for line in paid)
