"""What a wind farm's owner does, from the command line."""

import csv
from contextlib import nullcontext

import pytest
from typer.testing import CliRunner

from semsettle.cli.main import app
from tests.gateway.auctions import auction
from tests.gateway.stand_in import served
from tests.support.farm import held, register

DAY = ("--from", "2026-06-08", "--to", "2026-06-08")


@pytest.fixture
def semsettle(tmp_path, monkeypatch):
    """Runs a command in this process. Its `files` are written first, and given as its last arguments."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(*arguments, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text + "\n")
        done = CliRunner().invoke(app, ["--data", "store", *arguments, *files], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    return run


def rows(text, *columns):
    return [tuple(row[column] for column in columns) for row in csv.DictReader(text.splitlines())]


def publish(semo):
    """The same half hour for two farms, as the public reports give it."""
    noon, after = "2026-06-08T12:00:00", "2026-06-08T12:30:00"
    owners = [
        {"ResourceName": "FARM", "ParticipantName": "PT_1"},
        {"ResourceName": "OTHER", "ParticipantName": "PT_2"},
    ]
    orders = [
        {"EffTime": time, "InstrIssueTime": time, "InstructionCode": "WIND"}
        | {"InstructionCombinationCode": code, "DispatchInstructionMW": mw}
        for time, code, mw in ((noon, "LOCL", 10), (after, "LCLO", 0))
    ]
    semo.rows = {
        "BM-026": [{"StartTime": noon, "ImbalanceSettlementPrice": 80}],
        "BM-037": [owner | order for owner in owners for order in orders],
        "BM-101": [{**owner, "StartTime": noon, "AvgOutturnAvail": 40} for owner in owners],
        "BM-086": [{**owner, "StartTime": noon, "MeteredMW": 5} for owner in owners],
    }
    results = auction(noon, "100,00", {f"BROKER;{unit};EUR": ["-40,0"] for unit in ("FARM", "OTHER")})
    semo.publish_auction("DA", "2026-06-08T10:00:00", "2026-06-07T10:55:00", results)


def test_public_data_and_one_register_row_give_a_farms_earnings(semsettle, monkeypatch):
    # A service takes over its process's signals and logs, which here are the tests' own.
    monkeypatch.setattr("semsettle.app.services.health.serving", lambda *_: nullcontext())
    semsettle("ingest", farm=register(contract_price=90))
    with served() as semo:
        publish(semo)
        for source in ("semopx", "semo"):
            semsettle("feed", source, *DAY, "--account", "PT_1", "--url", semo.url, "--pause", "0")
    found = semsettle("report", "earnings", "--by", "day", "--format", "csv")
    assert rows(
        found, "account", "unit", "ex_ante", "CIMB", "CDISCOUNT", "total", "turned_down_lost", "status"
    ) == [("PT_1", "FARM", "2000.00", "-1200.00", "1200.00", "2000.00", "150.00", "estimated")]
    assert "Wind and solar turned down" in semsettle("report", "earnings")


def test_whatif_with_a_firmer_register_row_says_what_firm_access_would_be_worth(semsettle):
    semsettle("ingest", farm=register(firm_mw=0), **held())
    semsettle("run", "june", *DAY)
    before = semsettle("report", "earnings", "--run", "june", "--format", "csv")
    assert rows(before, "ex_ante", "total", "turned_down_lost") == [("2000.00", "800.00", "1200.00")]
    statement = rows(semsettle("statement", "june", "--format", "csv"), "charge", "amount")
    assert [line for line in statement if line[1]] == [("CIMB", "-1200.00")]

    # Firm to 30 MW, the 20 MW above the setpoint are paid for: 10 MWh at 80.
    for firm_mw, worth in ((30, "800.00"), (40, "1200.00")):
        changes = semsettle("whatif", "june", "--format", "csv", firmer=register(firm_mw=firm_mw))
        moved = [line for line in rows(changes, "charge", "change") if line[1] not in ("", "0.00")]
        assert moved == [("CDISCOUNT", worth)]
    assert semsettle("report", "earnings", "--format", "csv") == before
