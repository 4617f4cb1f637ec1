"""Starting the cluster's services. Each waits for servers that are not up yet."""

from contextlib import closing

from semsettle.app.runs.software import software
from semsettle.engine.family import Family
from semsettle.processor.vitals import Vitals
from semsettle.storage.settings import ClusterSettings


def run_family(family: Family, settings: ClusterSettings, vitals: Vitals) -> None:
    from semsettle.processor.worker import work
    from semsettle.storage.kafka_log import KafkaLog
    from semsettle.storage.redis_state import RedisState

    with closing(KafkaLog(settings)) as log, closing(RedisState(log)) as state:
        vitals.patiently(log.streams)
        vitals.patiently(state.refuse_eviction)
        work(family, state, software(), vitals)


def run_ledger(settings: ClusterSettings, vitals: Vitals) -> None:
    from semsettle.app.deployments.cluster import Cluster
    from semsettle.app.services.ledger_service import serve_ledger

    with vitals.patiently(lambda: Cluster(settings)) as cluster:
        vitals.patiently(cluster.log.streams)
        serve_ledger(cluster, vitals)
