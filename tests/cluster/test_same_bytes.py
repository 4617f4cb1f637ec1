"""Through real Kafka, Faust workers, Redis and PostgreSQL, the commands print what they print embedded."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from sqlalchemy import exc, text

from semsettle.charges.catalogue import CHARGES, FAMILIES, family_of
from semsettle.ledger.billing import events_after
from semsettle.simulator.market import write_market
from semsettle.storage import avro
from tests.support.commands import eventually, rows_of
from tests.support.commands import semsettle as semsettle
from tests.support.deployments import flush_cache


@pytest.fixture
def both(cluster, cluster_env, tmp_path):
    """Runs a command on each deployment, checks that the bytes agree, and returns the cluster's result."""

    def run(*arguments, expect=0):
        with ThreadPoolExecutor(1) as meanwhile:
            embedded = meanwhile.submit(semsettle, "--data", tmp_path / "store", *arguments, expect=expect)
            clustered = semsettle(*arguments, env=cluster_env, expect=expect)
        assert clustered.stdout == embedded.result().stdout
        return clustered

    return run


def test_semos_own_files_give_the_same_lines_and_statement(shared, both):
    files = shared / "data" / "semo-2023-11-19"
    both("ingest", files, "--wait")
    lines = both("lines", "--format", "csv")
    assert lines.stdout == semsettle("settle", files, "--format", "csv").stdout
    both("run", "indicative", "--from", "2023-11-19", "--to", "2023-11-20")
    assert len(rows_of(both("statement", "indicative", "--format", "csv"))) == len(rows_of(lines)) > 5000


def test_every_family_is_settled_resettled_explained_and_billed_alike(cluster, cluster_env, both, tmp_path):
    write_market(tmp_path / "input", units=12, days=7, seed=1, first_day=date(2012, 1, 8))
    write_market(tmp_path / "today", units=12, days=2, seed=1, first_day=date(2026, 6, 7))
    both("ingest", tmp_path / "input", tmp_path / "today", "--wait")
    lines = rows_of(both("lines", "--format", "csv"))
    assert {family_of(CHARGES[line["charge"]]).name for line in lines} == set(FAMILIES)
    both("run", "first", "--week", "2012-01-08")

    (tmp_path / "late.csv").write_text(
        "unit,start,metered_mwh\nGU_001,2012-01-09T12:00Z,1\nSU_003,2026-06-08T12:00Z,-1\n"
    )
    (tmp_path / "moved.csv").write_text(
        "unit,award,first_day,last_day,award_mw,award_price\nGU_001,T-4 of 2025,2026-06-08,2026-09-30,1,1\n"
    )
    (tmp_path / "rules.toml").write_text("[[snd.rate]]\nfrom = 2011-10-01\nvalue = 80\n")
    both("ingest", tmp_path / "late.csv", tmp_path / "moved.csv", "--wait")
    both("run", "today", "--from", "2026-06-07", "--to", "2026-06-08")
    billed = rows_of(both("statement", "today", "--format", "csv"))
    assert {family_of(CHARGES[line["charge"]]).name for line in billed} >= {
        "balancing",
        "tariffs",
        "capacity",
    }
    # The moved award's 1 MW, less the 50 traded away, on the second day alone.
    assert [line["quantity"] for line in billed if (line["unit"], line["charge"]) == ("GU_001", "CCP")] == [
        "-1176.000"
    ]
    both("run", "second", "--from", "2012-01-09", "--to", "2012-01-15", "--rules", tmp_path / "rules.toml")
    both("statement", "second", "--format", "csv")
    assert {row["charge"] for row in rows_of(both("diff", "first", "second", "--format", "csv"))} == {
        "UNIMP",
        "SND",
    }
    both("whatif", "first", tmp_path / "late.csv", "--format", "csv")
    both("report", "chp", "--format", "csv")
    both("balances", "--format", "csv")
    both("run", "strict", "--from", "2012-01-15", "--to", "2012-01-15", "--strict", expect=1)
    wide = {**cluster_env, "COLUMNS": "1000"}
    why = semsettle("explain", "GU_001", "UNIMP", "2012-01-09T12:00Z", "--run", "second", env=wide)
    assert b"late.csv" in why.stdout

    feed = list(events_after(cluster.database))
    eventually(lambda: _on_the_topic(cluster) == feed)
    assert flush_cache(cluster)
    both("verify")
    with pytest.raises(exc.DBAPIError, match="append only"), cluster.database.writing("test") as connection:
        connection.execute(text("DELETE FROM journal"))


def _on_the_topic(cluster):
    stream = "billing-events/0"
    pages = cluster.log.read(stream, 0, cluster.log.ends([stream])[stream])
    records = (avro.decode(it.payload, "billing_events")[1] for page, _ in pages for it in page)
    return list({event["id"]: event for record in records for event in record["events"]}.values())
