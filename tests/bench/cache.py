"""A history ten times the size of Redis: the same bytes as embedded, and nothing settled again on a flush."""

import time

from redis import Redis

from infra.deployment import isolated_deployment
from tests.bench.measuring import market
from tests.support.commands import SERVICES, Services, semsettle
from tests.support.deployments import connect

MAXMEMORY = 2_000_000


def measure(scratch, figures, addresses):
    simulated, late = market(scratch, 240, 60), scratch / "late.csv"
    figures.heading(f"Redis with {MAXMEMORY:,} bytes and allkeys-lru, on {simulated}")
    late.write_text(f"unit,start,metered_mwh\nGU_001,{simulated.first_day}T12:00Z,1\n")
    with (
        Redis.from_url(addresses.redis, protocol=2) as redis,
        isolated_deployment(addresses, label="bench", partitions=4) as env,
        connect(env) as cluster,
        Services(env, scratch, quiet=True) as services,
    ):

        def both(*command):
            return [
                semsettle(*store, *command, env=env).stdout for store in ((), ("--data", scratch / "beside"))
            ]

        def versions():
            return set(cluster.copy.postgres.rows("SELECT unit, day, family, version FROM position"))

        usual = redis.config_get("maxmemory")["maxmemory"]
        redis.config_set("maxmemory", MAXMEMORY)
        try:
            for name in SERVICES:
                services.start(name)
            both("ingest", simulated.folder, "--wait")
            [(history,)] = cluster.copy.postgres.rows("SELECT sum(length(payload)) FROM facts")
            figures.at_least("the records' bytes over maxmemory", history / MAXMEMORY, 10)
            figures.show("keys evicted", f"{redis.info('stats')['evicted_keys']:,}")

            before, began = versions(), time.perf_counter()
            redis.flushall()
            semsettle("ingest", late, "--wait", env=env)
            figures.show("from a flush and a late read until current", f"{time.perf_counter() - began:.1f} s")
            figures.at_most("results settled again", len(versions() - before), 1, "")
            semsettle("--data", scratch / "beside", "ingest", late)

            both("run", "all", "--from", simulated.first_day, "--to", simulated.last_day)
            for command in (("lines",), ("statement", "all")):
                clustered, embedded = both(*command, "--format", "csv")
                if clustered == embedded:
                    figures.show(f"`{command[0]}`: the same bytes as embedded", f"{len(embedded):,}")
                else:
                    figures.fail(f"`{command[0]}`", "the bytes differ from the embedded ones")
        finally:
            redis.config_set("maxmemory", usual)
