"""The workers as an operator and another publishing system meet them."""

import json
import re
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from kafka import KafkaAdminClient

from semsettle.app.deployments import outbox
from semsettle.app.queries.status import status
from semsettle.app.queries.views import View
from semsettle.market.errors import UnavailableError
from semsettle.market.periods import ALL_TIME
from semsettle.storage.kafka_log import Outgoing
from semsettle.storage.records import encode_batch
from tests.support.commands import eventually, rows_of, semsettle
from tests.support.deployments import connect
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, read

DOCS = Path(__file__).parents[2] / "docs"


def amounts(cluster, unit="GU_1"):
    return {row.start: row.amount for row in View(cluster).rows(ALL_TIME, [unit], ["CIMB"])}


def logged(services, name):
    return [json.loads(line) for line in services.log_path(name).read_text().splitlines()]


def health_url(services, name):
    return f"http://127.0.0.1:{eventually(lambda: logged(services, name))[0]['health_port']}"


def metric(url, name):
    return float(re.search(rf"^{name} (\S+)", httpx.get(f"{url}/metrics").text, re.MULTILINE)[1])


def test_services_work_over_sasl_export_metrics_log_json_and_stop_cleanly(servers, idle_cluster, services):
    addresses = servers.addresses
    sasl = {
        "SEMSETTLE_KAFKA": addresses.kafka_sasl,
        "SEMSETTLE_KAFKA_USERNAME": addresses.user,
        "SEMSETTLE_KAFKA_PASSWORD": addresses.password,
    }
    for name in ("imbalance", "ledger"):
        services.start(name, "--health-port", "0", env=sasl)
    idle_cluster.append(sources(*FILES))
    eventually(lambda: amounts(idle_cluster) == {NOON: "1000.00", NEXT_NOON: "500.00"})
    eventually(lambda: idle_cluster.backlog()["imbalance"] == 0)

    url = health_url(services, "imbalance")
    before = metric(url, "semsettle_unit_days_total")
    idle_cluster.append(sources(read("GU_1", NOON, "10.1")))
    eventually(lambda: amounts(idle_cluster)[NOON] == "1010.00")
    assert metric(url, "semsettle_unit_days_total") == before + 1
    eventually(lambda: metric(url, "semsettle_records_total") > 0 == metric(url, "semsettle_lag_records"))

    for name, process in services.processes.items():
        assert httpx.get(f"{health_url(services, name)}/health").status_code == 200
        process.terminate()
        assert process.wait(60) == 0
        assert logged(services, name)[-1]["event"] == "stopped"
        assert addresses.password not in services.log_path(name).read_text()

    wrong = {**services.env, **sasl, "SEMSETTLE_KAFKA_PASSWORD": "wrong"}
    assert b"SASL" in semsettle("status", env=wrong, expect=2).stderr


def test_families_in_one_process_keep_their_own_groups_metrics_and_logs(idle_cluster, services):
    process = services.start("imbalance", "trips", "ledger", "trips", "--health-port", "0")
    idle_cluster.append(sources(*FILES))
    eventually(lambda: amounts(idle_cluster) == {NOON: "1000.00", NEXT_NOON: "500.00"})
    eventually(lambda: idle_cluster.backlog()["trips"] == 0)

    url = health_url(services, "imbalance")
    settled = [
        metric(url, f'semsettle_unit_days_total{{service="{name}"}}') for name in ("imbalance", "trips")
    ]
    assert settled[0] >= 4 and settled[1] == 0
    assert [httpx.get(f"{url}/health{it}").status_code for it in ("", "/trips", "/chp")] == [200, 200, 404]
    with closing(KafkaAdminClient(bootstrap_servers=idle_cluster.settings.kafka)) as admin:
        groups, prefix = str(admin.list_groups()), idle_cluster.settings.named("semsettle-")
    assert sorted(re.findall(rf"{prefix}(\w+)", groups)) == ["imbalance", "trips"]

    process.terminate()
    assert process.wait(60) == 0
    assigned = {it["service"]: it["partitions"] for it in logged(services, "imbalance") if "partitions" in it}
    assert assigned == {"imbalance": [0, 1, 2], "trips": [0, 1, 2]}


def test_a_worker_that_cannot_make_progress_is_unhealthy(idle_cluster, services, unused_port):
    stuck = {"SEMSETTLE_DATABASE": f"postgresql://127.0.0.1:{unused_port}/x", "SEMSETTLE_STALL_SECONDS": "1"}
    services.start("trips", "--health-port", "0", env=stuck)
    url = health_url(services, "trips")
    eventually(lambda: metric(url, "semsettle_retries_total") > 2)
    assert httpx.get(f"{url}/health").status_code == 503


def test_bad_records_are_rejected_with_their_reason_and_block_nothing(idle_cluster, services, cluster_env):
    log = idle_cluster.log
    batch = sources(read("GU_1", NOON, 77))[0].batches[0]
    proper, good = f"meter-reads/{log.partition_of('GU_1')}", encode_batch(batch)
    batch.columns = {**batch.columns, "metered_mwh": ["NaN"]}
    elsewhere = f"meter-reads/{(log.partition_of('GU_1') + 1) % log.partitions}"
    poison = [
        (proper, b"junk"),
        (proper, None),
        (proper, good[:-3]),
        (proper, encode_batch(batch)),
        (elsewhere, good),
    ]
    poison += [(stream, b"junk") for stream in ("run-requests/0", "settlement-events/0", "rejected/0")]
    log.send(Outgoing(stream, "GU_1" * (payload is None), payload) for stream, payload in poison)
    for name in ("imbalance", "ledger"):
        services.start(name)
    idle_cluster.append(sources(*FILES))
    eventually(lambda: amounts(idle_cluster) == {NOON: "1000.00", NEXT_NOON: "500.00"})
    eventually(lambda: status(idle_cluster).rejected == len(poison))

    shown = {
        row["name"]: row["detail"] for row in rows_of(semsettle("status", "--format", "csv", env=cluster_env))
    }
    place = "topic meter-reads, partition {}, offset {}".format
    assert shown[place(proper[-1], 0)] == "not Avro in single-object encoding"
    assert "row 2, column metered_mwh: 'NaN' is not a decimal number" in shown[place(proper[-1], 3)]
    assert f"it belongs in {proper}" in shown[place(elsewhere[-1], 0)]


def test_the_documented_publisher_gets_its_read_settled_on_a_day_that_nobody_opened(
    idle_cluster, services, cluster_env, monkeypatch
):
    for name in ("imbalance", "ledger"):
        services.start(name)
    for name, value in cluster_env.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(DOCS.parent)
    exec(re.search(r"```python\n(.*?)```", (DOCS / "topics.md").read_text(), re.DOTALL)[1], {})
    rows = eventually(lambda: list(View(idle_cluster).rows(ALL_TIME, charges=["CUNIMB"])))
    assert [(row.unit, row.start, row.status) for row in rows] == [("GU_1", NOON, "pending")]


def test_an_ingest_cut_off_from_kafka_is_finished_by_the_ledger(idle_cluster, services, monkeypatch):
    def fail(records):
        raise UnavailableError("the broker has gone")

    monkeypatch.setattr(idle_cluster.log, "send", fail)
    idle_cluster.append(sources(*FILES))
    assert outbox.waiting(idle_cluster.database) == idle_cluster.backlog()["imbalance"] > 0
    for name in ("imbalance", "ledger"):
        services.start(name)
    eventually(lambda: amounts(idle_cluster, "GU_2") == {NOON: "800.00", NEXT_NOON: "400.00"})


def test_waiting_with_no_worker_running_says_which_are_wanted(idle_cluster):
    idle_cluster.append(sources(*FILES))
    with pytest.raises(UnavailableError, match=r"lags for imbalance, trips, .* `semsettle worker ledger`"):
        idle_cluster.wait_until_current(0)


def test_a_partition_count_already_on_the_broker_outranks_the_setting(idle_cluster, cluster_env):
    with connect({**cluster_env, "SEMSETTLE_PARTITIONS": "7"}) as other:
        assert other.partitions == 3
