"""`python -m tests.chaos.sizing`: the bytes that a unit-day takes in each server, for docs/operations.md."""

import tempfile
from functools import partial
from pathlib import Path

import psycopg
from redis import Redis

from infra.cluster import scratch_cluster
from semsettle.app.services.billing_topic import BillingTopic
from semsettle.ledger.journal import last_link
from semsettle.market.kinds import FACT_TOPICS
from semsettle.simulator.market import write_market
from tests.support.commands import SERVICES, Services, eventually, semsettle
from tests.support.deployments import connect

UNITS, DAYS = 48, 14


def sizes(servers):
    def on_disk(*topics):
        data = servers.kafka.folder / "data"
        return sum(path.stat().st_size for topic in topics for path in data.glob(f"{topic}-*/*.log"))

    with Redis.from_url(servers.addresses.redis, protocol=2) as redis:
        keys = redis.scan_iter(count=1000)
        memory = sum(redis.memory_usage(key, samples=0) or 0 for key in keys)
    with psycopg.connect(servers.addresses.database(), autocommit=True) as connection:
        connection.execute("VACUUM FULL")
        query = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
        [(tables,)] = connection.execute(query).fetchall()
    kafka = {f"Kafka, {topic}": on_disk(topic) for topic in ("settlement-events", "billing-events")}
    return {"Kafka, facts": on_disk(*FACT_TOPICS), **kafka, "Redis": memory, "PostgreSQL": int(tables or 0)}


def main(folder):
    write_market(folder / "input", units=UNITS, days=DAYS, seed=1)
    days = ("--from", "2012-01-08", "--to", "2012-01-21")
    steps = {
        "ingest": ("ingest", folder / "input", "--wait"),
        "first run": ("run", "first", *days),
        "unchanged rerun": ("run", "second", *days),
    }
    with scratch_cluster() as servers:
        servers.start()
        env = servers.addresses.environment()
        with Services(env, folder) as services:
            for name in SERVICES:
                services.start(name)
            semsettle("status", env=env)
            before = sizes(servers)
            for step, command in steps.items():
                semsettle(*command, env=env)
                with connect(env) as cluster:
                    eventually(partial(_all_billed, cluster))
                after = sizes(servers)
                print(step, {name: (after[name] - before[name]) // (UNITS * DAYS) for name in after})
                before = after


def _all_billed(cluster):
    with cluster.database.reading() as connection:
        return BillingTopic(cluster).published() == last_link(connection).sequence


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="semsettle-sizing-") as scratch:
        main(Path(scratch))
