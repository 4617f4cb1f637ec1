"""Two releases on one store: the older stops or is refused, and never decides anything for the newer."""

import os
import subprocess
import time

import pytest
from redis import Redis

from infra.addresses import Addresses
from infra.redis_server import RedisServer
from semsettle.app.audit.verifying import verify
from semsettle.app.queries.status import status
from semsettle.app.queries.views import View
from semsettle.app.runs.requests import start
from semsettle.app.services.ledger_service import _Service
from semsettle.ledger.runs import REFUSED
from semsettle.market.errors import LaterReleaseError
from semsettle.market.periods import ALL_TIME
from semsettle.processor.vitals import Vitals
from semsettle.storage import avro
from semsettle.storage.kafka_log import Outgoing
from semsettle.storage.records import encode_batch
from tests.faults.books import imbalance
from tests.support.commands import COMMAND, eventually, rows_of, semsettle
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, days, deliver, ingest, read
from tests.support.released import MissingCommitError, released_environment

LATER = "tests.faults.later_release"
WEEK = ("--from", "2024-01-10", "--to", "2024-01-11")


def later(changes, *arguments, env=None, **options):
    return semsettle(*arguments, env={**(env or {}), "LATER_RELEASE": changes}, module=LATER, **options)


def start_later(services, changes, *names):
    return services.start(*names, label="later", env={"LATER_RELEASE": changes}, module=LATER)


def uninstructed(deployment):
    return [row.amount for row in View(deployment).rows(ALL_TIME, ["GU_1"], ["CUNIMB"])]


def test_a_worker_that_meets_a_later_schema_stops_and_rejects_nothing(idle_cluster, cluster_env, services):
    ingest(idle_cluster, *FILES)
    old = services.start("imbalance")
    services.start("ledger")
    eventually(lambda: imbalance(idle_cluster))
    later("schema", "status", env=cluster_env)
    # As another system would publish it, so that the old worker is the first to see it.
    stream, first = f"meter-reads/{idle_cluster.log.partition_of('GU_1')}", sources(read("GU_1", NOON, 11))
    declared = idle_cluster.copy.postgres.rows("SELECT word FROM vocabulary WHERE word ^@ 'schema'")
    [header] = {bytes.fromhex(word.split()[1]) for (word,) in declared} - avro.by_header().keys()
    second = header + encode_batch(first[0].batches[0])[len(header) :] + b"\0"
    idle_cluster.log.send([Outgoing(stream, "GU_1", second)])

    assert old.wait(90) == 2
    assert "needs a later semsettle" in services.log_path("imbalance").read_text()
    with pytest.raises(LaterReleaseError):
        start(idle_cluster, "old", days())
    start_later(services, "schema", "imbalance")
    eventually(lambda: imbalance(idle_cluster)[NOON] == "1100.00")
    assert idle_cluster.notes.rejected() == 0
    assert (
        b"needs a later semsettle"
        in semsettle("explain", "GU_1", "CIMB", NOON, env=cluster_env, expect=2).stderr
    )


def test_what_fails_our_checks_is_left_to_a_later_release_but_junk_is_not(idle_cluster, cluster_env):
    batch = sources("unit,start,metered_mwh\nGU_1,2024-01-10T12:00Z,1")[0].batches[0]
    batch.columns = {**batch.columns, "metered_mwh": ["NaN"]}
    stream = f"meter-reads/{idle_cluster.log.partition_of('GU_1')}"
    later("parameter", "status", env=cluster_env)
    idle_cluster.log.send([Outgoing(stream, "GU_1", b"junk")])
    assert idle_cluster.cut().positions[stream] == 1
    idle_cluster.log.send([Outgoing(stream, "GU_1", encode_batch(batch))])
    with pytest.raises(LaterReleaseError, match="offset 1"):
        idle_cluster.cut()
    idle_cluster.go_back()
    assert idle_cluster.cut().positions[stream] == 2


@pytest.mark.parametrize("behind", ["imbalance", "ledger"])
def test_a_run_with_one_more_parameter_is_refused_by_an_older_service(
    idle_cluster, cluster_env, services, behind
):
    ingest(idle_cluster, *FILES)
    services.start(behind)
    if behind != "ledger":
        start_later(services, "parameter", "ledger")
    refusal = later("parameter", "run", "new", *WEEK, env=cluster_env, expect=1).stderr.decode()
    assert "it was requested with software" in refusal and f"the {behind} " in " ".join(refusal.split())


@pytest.mark.usefixtures("server_programs")
def test_the_first_releases_worker_neither_rejects_a_fact_nor_hangs_a_run(
    idle_cluster, services, tmp_path, request
):
    try:
        source = released_environment(tmp_path, compiled=False)["PYTHONPATH"]
    except MissingCommitError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    deliver(idle_cluster, *FILES)
    services.start("ledger")
    # That release will not start on a Redis that evicts.
    redis = RedisServer(tmp_path, Addresses.choose())
    request.addfinalizer(redis.remove)
    redis.start()
    with Redis.from_url(redis.addresses.redis, protocol=2) as client:
        client.config_set("maxmemory", 0)
    env = {**services.env, "PYTHONPATH": source, "SEMSETTLE_REDIS": redis.addresses.redis}
    with subprocess.Popen([*COMMAND, "worker", "imbalance"], env=env, stderr=subprocess.DEVNULL) as first:
        try:
            start(idle_cluster, "new", days())
            eventually(lambda: idle_cluster.runs.named("new").reason)
            # It has no schema for a delivery.
            eventually(lambda: any("unknown schema" in reason for reason in rejections_sent(idle_cluster)))
        finally:
            first.terminate()
    run = idle_cluster.runs.named("new")
    assert run.state == REFUSED and "no such parameter" in run.reason
    assert not status(idle_cluster).current and imbalance(idle_cluster) == {}
    services.start("imbalance")
    eventually(lambda: imbalance(idle_cluster) == {NOON: "1000.00", NEXT_NOON: "500.00"})
    assert (idle_cluster.notes.rejected(), verify(idle_cluster).findings) == (0, [])


def rejections_sent(cluster):
    pages = cluster.log.read("rejected/0", 0, cluster.log.ends(["rejected/0"])["rejected/0"])
    return [avro.decode(record.payload, "rejection")[1]["reason"] for page, _ in pages for record in page]


@pytest.mark.parametrize("change", ["rate", "rate revision"])
def test_embedded_the_position_follows_whichever_release_opens_it(embedded, tmp_path, change):
    """A read of 12 against 10, less the tolerance of 0.5, at a price of 100: by 0.2 and by 0.5."""
    ingest(embedded, *FILES, read("GU_1", NOON, 12))
    lines = later(change, "--data", tmp_path / "store", "lines", "--charge", "CUNIMB", "--format", "csv")
    assert [row["amount"] for row in rows_of(lines)] == ["-75.00"]
    assert embedded.backlog()["imbalance"] > 0
    embedded.refresh()
    assert uninstructed(embedded) == ["-30.00"]


def test_on_a_cluster_going_back_is_refused_until_it_is_asked_for(idle_cluster, cluster_env, services):
    ingest(idle_cluster, *FILES, read("GU_1", NOON, 12))
    services.start("ledger")
    old = services.start("imbalance")
    eventually(lambda: uninstructed(idle_cluster) == ["-30.00"])
    new = start_later(services, "rate revision", "imbalance")
    assert old.wait(90) == 2
    eventually(lambda: uninstructed(idle_cluster) == ["-75.00"])
    new.terminate()

    assert services.start("imbalance", label="back").wait(90) == 2
    assert "semsettle repair --go-back" in services.log_path("back").read_text()
    assert status(idle_cluster).notices == [
        "the position of imbalance is settled under another release's rules"
    ]
    semsettle("repair", "--go-back", env=cluster_env)
    assert idle_cluster.backlog()["imbalance"] > 0
    services.start("imbalance")
    eventually(lambda: uninstructed(idle_cluster) == ["-30.00"] and not idle_cluster.backlog()["imbalance"])


def test_a_worker_answers_a_request_whatever_its_clock_says(idle_cluster, services, monkeypatch):
    ingest(idle_cluster, *FILES)
    run, now = start(idle_cluster, "asked", days()), time.time()
    with monkeypatch.context() as patch:
        patch.setattr("semsettle.app.services.ledger_service.time.time", lambda: now - 3600)
        _Service(idle_cluster, Vitals("ledger"))._advance(run)
    services.start("trips")
    eventually(lambda: services.log_path("trips").read_text().count('"replayed"') == idle_cluster.partitions)
