"""Starting the cluster's services. Each waits for servers that are not up yet."""

import random
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from semsettle.app.deployments.binding import Binding
from semsettle.app.deployments.cluster import Cluster
from semsettle.app.runs.software import our_editions, software
from semsettle.app.services.ledger_service import serve_ledger
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger import editions, staging
from semsettle.ledger.database import Database
from semsettle.ledger.runs import RUNNING, run_with_id
from semsettle.market.errors import ConflictError, UnavailableError
from semsettle.processor.vitals import StoppingError, Vitals
from semsettle.storage.settings import ClusterSettings

_WATCH_SECONDS = (3, 9)


def run(settings: ClusterSettings, services: Sequence[Vitals]) -> None:
    """Each family that is named, and perhaps the ledger. When one of them ends, so do the others."""
    families = {FAMILIES[vitals.service]: vitals for vitals in services if vitals.service in FAMILIES}
    first = services[0]
    with first.patiently(partial(Cluster, settings)) as cluster, ThreadPoolExecutor() as pool:
        first.patiently(cluster.bond.check)
        binding = first.patiently(cluster.bond.stored)
        wanted = {family.name: our_editions()[family.name] for family in families}
        numbers = first.patiently(partial(editions.adopt, cluster.database, wanted, going_back=False))
        ledgers = [partial(serve_ledger, cluster, own) for own in services if own.service not in FAMILIES]
        beside = [
            pool.submit(_to_the_end, first, job)
            for job in (partial(_watch, cluster, binding, numbers, first), *ledgers)
        ]
        if ledgers:
            pool.submit(cluster.copy.cache.drop_first_format)
        if families:
            from semsettle.processor.worker import Station, work

            station = Station(software(), numbers, cluster.indexer, partial(_awaiting, cluster.database))
            _to_the_end(first, partial(work, families, station))
        for job in beside:
            job.result()


def _to_the_end(vitals: Vitals, job: Callable[[], None]) -> None:
    try:
        with suppress(StoppingError):
            job()
    finally:
        vitals.stopping.set()


def _watch(cluster: Cluster, binding: Binding | None, numbers: Mapping[str, int], vitals: Vitals) -> None:
    """Raises an error once the log has changed under us, or a later release has taken over."""
    # Unevenly, so that services which started together do not all look at once.
    while not vitals.stopping.wait(random.uniform(*_WATCH_SECONDS)):
        # The services' own loops report a server that is away.
        with suppress(UnavailableError):
            cluster.check_log()
            if cluster.bond.stored() != binding:
                # Faust may have given up the partitions of a topic that was away, and would not ask again.
                raise ConflictError("the log has been repaired since this process started: start it again")
            in_force = editions.in_force(cluster.database) if numbers else {}
            for name, number in numbers.items():
                if name not in in_force or in_force[name][0] != number:
                    raise editions.superseded(name)


def _awaiting(database: Database, run_id: str, family: str, partition: int) -> str | None:
    with database.reading() as connection:
        run = run_with_id(connection, run_id.replace("\0", ""))
        if (
            run
            and run.state == RUNNING
            and (family, partition) not in staging.reported_parts(connection, run)
        ):
            return run.software
    return None
