"""The bytes that a unit-day takes in each server, delivered whole or each half hour."""

from collections import defaultdict

import psycopg

from infra.deployment import isolated_deployment
from semsettle.app.runs.requests import start
from semsettle.app.services.billing_topic import BillingTopic
from semsettle.gateway.reading import read_paths
from semsettle.ledger.journal import last_link
from semsettle.market.batches import Source
from semsettle.market.kinds import FACT_TOPICS
from semsettle.market.periods import PERIOD, Span
from semsettle.storage.kafka_log import BILLING_EVENTS, SETTLEMENT_EVENTS
from tests.bench.measuring import market
from tests.chaos.pieces import TODAY
from tests.support.commands import SERVICES, Services, eventually
from tests.support.deployments import connect

UNITS = 24
_TOPICS = {"facts": FACT_TOPICS, SETTLEMENT_EVENTS: [SETTLEMENT_EVENTS], BILLING_EVENTS: [BILLING_EVENTS]}


def measure(scratch, figures, addresses):
    simulated = market(scratch, UNITS, 3, first_day=TODAY, published=False)
    figures.heading(
        f"Bytes for each unit-day of today's market, {UNITS} units; PostgreSQL's after VACUUM FULL"
    )
    deliveries = _deliveries(read_paths([simulated.folder]).sources, simulated)
    with (
        isolated_deployment(addresses, label="bench", partitions=2) as env,
        connect(env) as cluster,
        Services(env, scratch, quiet=True) as services,
    ):
        for name in SERVICES:
            services.start(name)

        def deliver(day):
            for _, batches in sorted(deliveries[day].items()):
                cluster.append([Source("sizes", f"{day} {id(batches)}", batches)])
                cluster.wait_until_current(300)

        def run(name):
            cluster.complete(start(cluster, name, Span(simulated.last_day, simulated.last_day)))
            with cluster.database.reading() as connection:
                last = last_link(connection).sequence
            eventually(lambda: BillingTopic(cluster).published() == last)

        # The first day brings the standing data, and fills each table's first pages.
        deliver(0)
        before = _sizes(cluster)
        steps = {
            "a day at once": lambda: deliver(1),
            "each half hour": lambda: deliver(2),
            "its first run": lambda: run("first"),
            "an unchanged rerun": lambda: run("second"),
        }
        for name, step in steps.items():
            step()
            after = _sizes(cluster)
            gains = (f"{part} {(after[part] - before[part]) // UNITS:,}" for part in after)
            figures.show(name, "; ".join(gains))
            before = after


def _deliveries(sources, simulated):
    """By the day's number, and on the last day by the half hour in which each fact falls."""
    found = defaultdict(lambda: defaultdict(list))
    for shelf, batch in (
        piece for source in sources for whole in source.batches for piece in whole.shelved()
    ):
        if (day := (shelf.day - simulated.first_day).days) != 2:
            found[day if day == 1 else 0][0].append(batch)
            continue
        rows = defaultdict(list)
        for row, time in enumerate(batch.columns[batch.kind.time]):
            rows[time // PERIOD].append(row)
        for period, own in rows.items():
            found[day][period].append(batch.take(own))
    return found


def _sizes(cluster):
    [broker] = cluster.log.admin.describe_log_dirs()
    on_disk = {
        topic["name"]: sum(partition["partition_size"] for partition in topic["partitions"])
        for folder in broker["log_dirs"]
        for topic in folder["topics"]
    }
    sizes = {
        f"Kafka {name}": sum(on_disk[cluster.settings.named(topic)] for topic in topics)
        for name, topics in _TOPICS.items()
    }
    with psycopg.connect(cluster.settings.database.get_secret_value(), autocommit=True) as connection:
        connection.execute("VACUUM FULL")
        tables = dict(
            connection.execute("SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables")
        )
    copy = tables["facts"] + tables["fact_series"]
    return {**sizes, "PostgreSQL facts": copy, "ledger": sum(tables.values()) - copy}
