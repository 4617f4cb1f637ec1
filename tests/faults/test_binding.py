"""An operator's mistakes with the topics: each is refused by name, and `repair` moves no money."""

from threading import Event

import pytest
from sqlalchemy import exc

from infra.deployment import isolated_deployment
from semsettle.app.audit.verifying import verify
from semsettle.app.deployments import binding, repairing
from semsettle.app.deployments.repairing import repair
from semsettle.app.queries.status import status
from semsettle.app.runs.requests import start
from semsettle.app.services import starting
from semsettle.market.errors import ConflictError, DamagedError
from semsettle.market.kinds import METER_READ
from semsettle.market.unit_facts import UnitFacts
from semsettle.processor.vitals import Vitals
from semsettle.storage.kafka_log import Outgoing
from semsettle.storage.records import encode_batch
from tests.faults.books import feed
from tests.support import mistakes
from tests.support.commands import Services, eventually, rows_of, semsettle
from tests.support.deployments import connect, flush_cache
from tests.support.facts import sources
from tests.support.market import FILES, NOON, days, ingest, issue, money, read
from tests.support.publishers import flip_a_bit, transaction

pytestmark = pytest.mark.cluster


def reading(mwh, unit="GU_1"):
    return sources(read(unit, NOON, mwh))[0].batches[0]


def home(cluster):
    return f"meter-reads/{cluster.log.partition_of('GU_1')}"


def metered(cluster, unit="GU_1"):
    facts = UnitFacts(cluster.index(cluster.cut().positions), unit)
    return str(facts.on(METER_READ, days().first)[0].metered_mwh)


@pytest.fixture(autouse=True)
def _one_broker_needs_no_second_look(monkeypatch):
    monkeypatch.setattr(binding, "_SECOND_LOOK_SECONDS", 0)


@pytest.fixture(scope="module")
def env(servers):
    with isolated_deployment(servers.addresses, partitions=2) as names:
        yield names


@pytest.fixture(scope="module")
def issued(env, tmp_path_factory):
    """The tests share it, and each leaves it repaired. An aborted transaction has left a gap in it."""
    with connect(env) as cluster:
        ingest(cluster, *FILES)
        with transaction(cluster.settings, "gap") as (publish, producer):
            publish(reading(999))
            producer.abort_transaction()
        ingest(cluster, read("GU_1", NOON, "208.21"))
        with Services(env, tmp_path_factory.mktemp("logs")) as services:
            services.start("all", "ledger")
            issue(cluster, "first")
            cluster.wait_until_current(90)
        assert money(cluster, "first")["PT_1", "CIMB", NOON][0] == "20821.00"
        yield cluster


def refused(cluster, *words):
    """By a run, by `status`, by an ingest and by `verify`, with nothing posted or stored."""
    before = feed(cluster), cluster.source_names()
    with pytest.raises(DamagedError) as refusal:
        start(cluster, "mistaken", days())
    assert all(word in str(refusal.value) for word in (*words, "semsettle repair")), refusal.value
    shown = status(cluster)
    assert not shown.current and "\n".join(shown.differences) == str(refusal.value)
    with pytest.raises(DamagedError):
        ingest(cluster, read("GU_1", NOON, 1))
    assert [finding.finding for finding in verify(cluster).findings] == list(shown.differences)
    assert (feed(cluster), cluster.source_names(), cluster.runs.find("mistaken")) == (*before, None)


def repaired(cluster, **options):
    """`verify` reads Kafka itself, so the run's facts are back at their offsets."""
    done = "\n".join(repair(cluster, **options))
    assert verify(cluster).findings == []
    assert list(repair(cluster)) == []
    return done


def test_added_partitions_are_refused_and_what_was_published_to_them_is_kept(issued):
    mistakes.add_partitions(issued.settings, 3)
    issued.log.close()
    issued.log.send([Outgoing("meter-reads/2", "GU_2", encode_batch(reading(7, "GU_2")))])
    refused(issued, "meter-reads has 3 partitions", "placed among 2")
    assert "meter-reads held 1 records that the copy lacked" in repaired(issued)
    assert (metered(issued), metered(issued, "GU_2")) == ("208.21", "7")


def test_a_deleted_topic_is_not_made_again_empty_and_stops_every_service(issued, env, tmp_path):
    with Services(env, tmp_path) as services:
        running = services.start("trips", "ledger")
        eventually(lambda: '"assigned"' in services.log_path("trips").read_text())
        mistakes.delete_topic(issued.settings, "meter-reads")
        flush_cache(issued)
        assert running.wait(90) == services.start("imbalance").wait(90) == 2
        assert all("meter-reads is missing" in services.log_path(it).read_text() for it in services.processes)
    refused(issued, "meter-reads is missing")
    shown = semsettle("status", "--format", "csv", env=env, expect=2)
    assert "meter-reads is missing" in {row["part"]: row["detail"] for row in rows_of(shown)}["log"]
    assert b"meter-reads has had 6 records written again" in semsettle("repair", env=env).stderr
    issued.log.close()
    assert verify(issued).findings == []


def test_a_service_that_has_outlived_a_repair_ends_though_the_log_is_whole(issued, monkeypatch):
    def repair_and_idle(cluster, vitals):
        mistakes.delete_topic(issued.settings, "run-requests")
        list(repair(issued))
        done.set()
        vitals.stopping.wait(30)

    def watch_only_after(*arguments):
        """A look during the repair would end it for another cause."""
        done.wait(90)
        watch(*arguments)

    done, watch = Event(), starting._watch
    monkeypatch.setattr(starting, "_WATCH_SECONDS", (0, 0))
    monkeypatch.setattr(starting, "_watch", watch_only_after)
    monkeypatch.setattr(starting, "serve_ledger", repair_and_idle)
    with pytest.raises(ConflictError, match="repaired since this process started"):
        starting.run(issued.settings, [Vitals("ledger")])
    assert issued.differences() == []


def test_a_topic_that_was_made_again_is_not_mistaken_for_the_old_however_long_it_grows(issued):
    mistakes.delete_topic(issued.settings, "unit-data")
    mistakes.make_topic(issued.settings, "unit-data", 2)
    issued.log.close()
    late = sources(f"unit,start,traded_mwh\nGU_2,{NOON},0")[0].batches[0]
    issued.log.send([Outgoing(f"unit-data/{at}", "GU_2", encode_batch(late)) for at in (0, 1)] * 20)
    refused(issued, "unit-data has been deleted and made again")
    assert "held 40 records" in repaired(issued)
    assert issued.notes.rejected() == 0


@pytest.mark.parametrize("setting", [{"cleanup.policy": "compact"}, {"retention.ms": "604800000"}], ids=str)
def test_topics_made_beforehand_that_would_drop_records_are_refused_before_any_fact(cluster_env, setting):
    with connect(cluster_env) as cluster:
        mistakes.make_topic(cluster.settings, "meter-reads", 3, setting)
        with pytest.raises(
            DamagedError, match="meter-reads has {}={} where it".format(*next(iter(setting.items())))
        ):
            ingest(cluster, *FILES)
        repaired(cluster)
        assert ingest(cluster, *FILES).sources == len(FILES)


def test_expired_records_are_noticed_and_written_again(issued):
    mistakes.configure(issued.settings, "meter-reads", {"retention.ms": "604800000"})
    refused(issued, "retention.ms=604800000")
    repaired(issued)
    mistakes.expire(issued.settings, home(issued), 2)
    refused(issued, f"deleted the records of {home(issued)} before offset 2")
    repaired(issued)


def test_a_mistyped_namespace_makes_no_topic_and_takes_no_file(issued, env):
    with connect({**env, "SEMSETTLE_NAMESPACE": (typo := env["SEMSETTLE_NAMESPACE"] + "x")}) as astray:
        refused(astray, f"SEMSETTLE_NAMESPACE is {typo!r}", repr(env["SEMSETTLE_NAMESPACE"]))
        with pytest.raises(DamagedError, match="--move"):
            list(repair(astray))
        assert not [name for name in astray.log.admin.list_topics() if name.startswith(typo)]


def test_a_flipped_bit_changes_no_cent_and_is_found_and_mended(issued, servers):
    flip_a_bit(servers, issued.settings, home(issued), b"208.21")
    flush_cache(issued)
    with connect_again(issued) as cluster:
        assert metered(cluster) == "208.21"
        assert f"Kafka's copy of {home(cluster)} at offset" in verify(cluster).findings[0].finding
    repaired(issued)


def connect_again(cluster):
    """With nothing in its memory."""
    return type(cluster)(cluster.settings)


def test_a_damaged_copy_is_not_used_and_is_made_again_from_kafka(issued):
    spoil = """UPDATE facts SET payload = overlay(payload placing '9' from position('208.21' in payload))
        WHERE position('208.21' in payload) > 0"""
    for statement in (spoil, "DELETE FROM facts", "TRUNCATE facts", "TRUNCATE fact_heads"):
        with (
            pytest.raises(exc.DBAPIError, match="append only"),
            issued.database.writing("test") as connection,
        ):
            connection.exec_driver_sql(statement)
    with issued.database.writing("test") as connection:
        connection.exec_driver_sql(f"SET LOCAL semsettle.repairing = on; {spoil}")
    flush_cache(issued)
    with connect_again(issued) as cluster:
        with pytest.raises(DamagedError, match=f"PostgreSQL's copy of {home(cluster)} is damaged"):
            metered(cluster)
        assert "PostgreSQL's copy" in verify(cluster).findings[0].finding
        assert "made again from Kafka" in repaired(cluster)
        assert metered(cluster) == "208.21"


def test_a_repair_that_is_cut_short_stops_everything_until_it_is_run_again(issued, monkeypatch):
    mistakes.delete_topic(issued.settings, "market-data")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(repairing, "_PAGE", 2)
        send = issued.log.send

        def once(records):
            send(records)
            raise KeyboardInterrupt

        patch.setattr(issued.log, "send", once)
        list(repair(issued))
    refused(issued, "has begun and not ended")
    repaired(issued)


def test_after_all_that_the_services_go_on_and_post_only_what_has_changed(issued, env, tmp_path):
    for topic in ("settlement-events", "billing-events"):
        mistakes.delete_topic(issued.settings, topic)
    repaired(issued)
    ingest(issued, read("GU_2", NOON, 10), read("GU_1", NOON, "208.22"))
    with Services(env, tmp_path) as services:
        services.start("all", "ledger")
        issue(issued, "second")
        issued.wait_until_current(90)
    changes = {line[1]: it[2] for line, it in money(issued, "second").items() if it[2] not in ("", "0.00")}
    # 0.01 MWh more at 100, of which a fifth is charged back as uninstructed.
    assert changes == {"CIMB": "1.00", "CUNIMB": "-0.20"}


def test_what_neither_copy_holds_is_given_up_only_when_asked(idle_cluster, servers):
    cluster, stream = idle_cluster, home(idle_cluster)
    for mwh in ("1.5", "208.21", "3.5"):
        cluster.log.send([Outgoing(stream, "GU_1", encode_batch(reading(mwh)))])
    flip_a_bit(servers, cluster.settings, stream, b"208.21")
    with pytest.raises(DamagedError, match=f"{stream} at offset 1"):
        cluster.cut()
    with pytest.raises(DamagedError, match=f"{stream} at offsets 1 to 1\nNothing has been changed"):
        list(repair(cluster))
    assert "offsets 1 to 1" in repaired(cluster, accept_loss=True)
    assert metered(cluster) == "3.5"


def test_a_log_moves_only_when_asked_and_never_over_another(idle_cluster, cluster_env, issued):
    ingest(idle_cluster, read("GU_1", NOON, 5))
    cut = idle_cluster.cut()
    with (
        connect({**cluster_env, "SEMSETTLE_NAMESPACE": issued.settings.namespace}) as intruder,
        pytest.raises(ConflictError, match="already holds records that are not ours"),
    ):
        list(repair(intruder, move=True))
    with connect(
        {**cluster_env, "SEMSETTLE_NAMESPACE": cluster_env["SEMSETTLE_NAMESPACE"] + "-new"}
    ) as moved:
        repaired(moved, move=True)
        assert moved.fingerprints([cut.positions]) == [cut.fingerprint]
    assert "SEMSETTLE_NAMESPACE" in idle_cluster.differences()[0]
