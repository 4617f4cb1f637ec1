"""A history ten times the size of Redis: the same bytes as embedded, and nothing settled again on a flush."""

import time

from redis import Redis

from infra.deployment import isolated_deployment
from semsettle.app.deployments.embedded import Embedded
from semsettle.gateway.reading import read_paths
from tests.bench.measuring import market
from tests.support.commands import Services, eventually, semsettle
from tests.support.deployments import connect
from tests.support.facts import sources
from tests.support.market import read

MAXMEMORY = 1_200_000


def measure(scratch, figures, addresses):
    simulated, late = market(scratch, 160, 60), sources(read("GU_001", "2012-01-08T12:00Z", 1))
    figures.heading(f"Redis with {MAXMEMORY:,} bytes and allkeys-lru, on {simulated}")
    with (
        Redis.from_url(addresses.redis, protocol=2) as redis,
        isolated_deployment(addresses, label="bench", partitions=4) as env,
        connect(env) as cluster,
        Services(env, scratch, quiet=True) as services,
        Embedded(scratch / "beside") as embedded,
    ):

        def settle(facts):
            """Only `imbalance` has lines in this market."""
            cluster.append(facts)
            eventually(lambda: time.sleep(0.2) or not cluster.backlog()["imbalance"], 600)

        def versions():
            return set(cluster.copy.postgres.rows("SELECT unit, day, family, version FROM position"))

        usual = redis.config_get("maxmemory")
        # From Redis 7 on, each command's first use would take 24 kB of the room, for a histogram.
        usual |= redis.config_get("latency-tracking")
        if "latency-tracking" in usual:
            redis.config_set("latency-tracking", "no")
        redis.config_set("maxmemory", MAXMEMORY)
        try:
            services.start("imbalance", "ledger")
            settle(files := read_paths([simulated.folder]).sources)
            [(history,)] = cluster.copy.postgres.rows("SELECT sum(length(payload)) FROM facts")
            figures.at_least("the records' bytes over maxmemory", history / MAXMEMORY, 10)
            figures.show("keys evicted", f"{redis.info('stats')['evicted_keys']:,}")

            before, began = versions(), time.perf_counter()
            redis.flushall()
            settle(late)
            figures.show("from a flush and a late read until current", f"{time.perf_counter() - began:.1f} s")
            figures.at_most("results settled again", len(versions() - before), 1, "")

            embedded.append([*files, *late])
            stores = ((), ("--data", scratch / "beside"))
            clustered, beside = (
                semsettle(*own, "lines", "--format", "csv", env=env).stdout for own in stores
            )
            if clustered == beside:
                figures.show("`lines`: the same bytes as embedded", f"{len(beside):,}")
            else:
                figures.fail("`lines`", "the bytes differ from the embedded ones")
        finally:
            for setting, value in usual.items():
                redis.config_set(setting, value)
