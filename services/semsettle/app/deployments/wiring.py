"""Chooses the deployment: `--data` first, then the cluster's variables, then SEMSETTLE_DATA."""

import os
from pathlib import Path

from semsettle.app.deployments.deployment import Deployment

_CLUSTER = ("SEMSETTLE_KAFKA", "SEMSETTLE_REDIS", "SEMSETTLE_DATABASE")


def embedded_folder(data: Path | None) -> Path | None:
    """None for a cluster."""
    if data is None and any(map(os.environ.get, _CLUSTER)):
        return None
    return data or Path(os.environ.get("SEMSETTLE_DATA") or ".semsettle")


def open_deployment(data: Path | None = None) -> Deployment:
    if (folder := embedded_folder(data)) is None:
        from semsettle.app.deployments.cluster import Cluster
        from semsettle.storage.settings import cluster_settings

        return Cluster(cluster_settings())
    from semsettle.app.deployments.archived import Archived, is_archived
    from semsettle.app.deployments.embedded import Embedded

    return Archived(folder) if is_archived(folder) else Embedded(folder)
