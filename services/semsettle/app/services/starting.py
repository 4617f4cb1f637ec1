"""Starting the cluster's services. Each waits for servers that are not up yet."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

from semsettle.app.runs.software import software
from semsettle.charges.catalogue import FAMILIES
from semsettle.processor.vitals import StoppingError, Vitals
from semsettle.storage.settings import ClusterSettings


def run(settings: ClusterSettings, services: Sequence[Vitals]) -> None:
    """Each family that is named, and perhaps the ledger. When one of them ends, so do the others."""
    families = [vitals for vitals in services if vitals.service in FAMILIES]
    with ThreadPoolExecutor(1) as pool:
        ledgers = [
            pool.submit(_run_ledger, settings, vitals) for vitals in services if vitals not in families
        ]
        if families:
            try:
                with suppress(StoppingError):
                    _run_families(settings, families)
            finally:
                families[0].stopping.set()
        for ledger in ledgers:
            ledger.result()


def _run_families(settings: ClusterSettings, services: Sequence[Vitals]) -> None:
    from semsettle.processor.worker import work
    from semsettle.storage.kafka_log import KafkaLog
    from semsettle.storage.redis_state import RedisState

    with closing(KafkaLog(settings)) as log, closing(RedisState(log)) as state:
        services[0].patiently(log.streams)
        services[0].patiently(state.refuse_eviction)
        work({FAMILIES[vitals.service]: vitals for vitals in services}, state, software())


def _run_ledger(settings: ClusterSettings, vitals: Vitals) -> None:
    try:
        from semsettle.app.deployments.cluster import Cluster
        from semsettle.app.services.ledger_service import serve_ledger

        with vitals.patiently(lambda: Cluster(settings)) as cluster:
            vitals.patiently(cluster.log.streams)
            serve_ledger(cluster, vitals)
    finally:
        vitals.stopping.set()
