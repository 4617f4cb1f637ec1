"""Each of the cluster's stores going back in time, while the others do not."""

import subprocess
from contextlib import closing
from itertools import chain

import psycopg
import pytest
from kafka import KafkaAdminClient, TopicPartition

from infra.finding import find_postgres
from semsettle.app.audit.verifying import verify
from semsettle.app.services.follower import Follower
from semsettle.ledger.runs import ISSUED, REFUSED
from semsettle.market.errors import UnavailableError
from semsettle.storage.kafka_log import REJECTED, SETTLEMENT_EVENTS, Outgoing, parts_of
from tests.chaos.reference import billed
from tests.faults.books import feed, imbalance, position
from tests.support.commands import eventually
from tests.support.deployments import cursors
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, ingest, issue, money, read


def postgres(program, *arguments):
    """From beside the server's own programs, because pg_dump refuses a server newer than itself."""
    subprocess.run([find_postgres() / program, *arguments], check=True, timeout=240)


def admin_of(cluster):
    return closing(KafkaAdminClient(bootstrap_servers=cluster.settings.kafka))


def expire(cluster, topic):
    with admin_of(cluster) as admin:
        ends = cluster.log.ends(cluster.log.streams([topic]))
        name = cluster.settings.named(topic)
        admin.delete_records({TopicPartition(name, parts_of(it)[1]): end for it, end in ends.items()})


def test_a_database_that_has_no_tables_yet_is_one_to_wait_for(idle_cluster, cluster_env):
    """As between creating it and the end of `pg_restore`. A service that met any other error would exit."""
    with psycopg.connect(cluster_env["SEMSETTLE_DATABASE"], autocommit=True) as connection:
        connection.execute("ALTER TABLE alembic_version RENAME TO away")
        with pytest.raises(UnavailableError, match="alembic_version"):
            idle_cluster.check_log()
        connection.execute("ALTER TABLE away RENAME TO alembic_version")
    idle_cluster.check_log()


@pytest.mark.usefixtures("server_programs")
def test_a_restored_ledger_catches_up_but_issues_nothing_over_runs_that_it_has_lost(
    cluster, cluster_env, services, servers, tmp_path
):
    database, name, dump = cluster_env["SEMSETTLE_DATABASE"], cluster.settings.namespace, tmp_path / "dump"

    def restore():
        services.processes["ledger"].kill()
        services.processes["ledger"].wait()
        with psycopg.connect(servers.addresses.database(), autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
            connection.execute(f"CREATE DATABASE {name}")
        postgres("pg_restore", "--single-transaction", "--dbname", database, dump)
        services.start("ledger")

    ingest(cluster, *FILES)
    issue(cluster, "first")
    postgres("pg_dump", "--format=custom", "--file", dump, database)
    ingest(cluster, correction := read("GU_1", NOON, "10.1"))
    cluster.wait_until_current(90)
    before = position(cluster), feed(cluster)

    restore()
    cluster.wait_until_current(90)
    assert (position(cluster), feed(cluster)) == before
    assert issue(cluster, "second").state == ISSUED
    eventually(lambda: billed(cluster)[-1:] == feed(cluster)[-1:])
    told = billed(cluster)

    restore()
    refused = issue(cluster, "third")
    assert refused.state == REFUSED
    assert f"event {told[-1]['id']} of run second, which is not in the journal" in refused.reason
    assert billed(cluster) == told

    expire(cluster, "billing-events")
    services.processes["ledger"].kill()
    services.processes["ledger"].wait()
    services.start("ledger")
    assert issue(cluster, "third").state == ISSUED
    assert money(cluster, "third")["PT_1", "CIMB", NOON] == ("1010.00", "1000.00", "10.00")
    eventually(lambda: billed(cluster) == feed(cluster))
    assert verify(cluster).findings == []

    # The limit that the manual states: the record of which files were taken goes back with the ledger.
    assert cluster.append(sources(correction)).sources == 1
    assert cluster.append(sources(*FILES)).sources == 0


def test_results_that_expired_before_the_ledger_read_them_are_settled_again(idle_cluster, services):
    idle_cluster.append(sources(*FILES))
    services.start("imbalance")
    eventually(lambda: len(cursors(idle_cluster)) == idle_cluster.partitions)
    expire(idle_cluster, SETTLEMENT_EVENTS)
    services.start("ledger")
    eventually(lambda: imbalance(idle_cluster) == {NOON: "1000.00", NEXT_NOON: "500.00"})


def test_a_ledger_whose_last_commits_vanish_under_it_reads_their_records_again(idle_cluster):
    stored = []
    follower = Follower(
        idle_cluster, "test", [REJECTED], False, lambda _, it: stored.append(it.payload), print
    )

    polls = chain.from_iterable(follower.polls() for _ in range(20))
    idle_cluster.log.send([Outgoing("rejected/0", "", b"first")])
    next(filter(None, polls))
    idle_cluster.keep_note("offsets:test", "{}")
    idle_cluster.log.send([Outgoing("rejected/0", "", b"second")])
    next(_ for _ in polls if b"second" in stored)
    assert stored == [b"first", b"first", b"second"]
