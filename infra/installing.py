"""Installing Redis and PostgreSQL: Debian's for root, else conda-forge's. Neither starts a server."""

import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from infra.errors import ClusterError
from infra.finding import INSTALLED, find_postgres, find_redis
from infra.programs import run

_NO_MAIN_CLUSTER = Path("/etc/postgresql-common/createcluster.d/semsettle.conf")


class _Package(NamedTuple):
    """`version` is the one that conda-forge is asked for."""

    name: str
    version: str
    find: Callable[[], Path]
    from_debian: Callable[[], None]


def install_servers() -> None:
    """Only those that cannot be found. The error names each that is still missing."""
    troubles = []
    for package in (
        _Package("redis-server", "7.2", find_redis, _debian_redis),
        _Package("postgresql", "16", find_postgres, _debian_postgres),
    ):
        try:
            _ensure(package)
        except ClusterError as error:
            troubles.append(str(error))
    if troubles:
        raise ClusterError("\n".join(troubles))


def _ensure(package: _Package) -> None:
    try:
        package.find()
    except ClusterError:
        if os.geteuid() == 0 and shutil.which("apt-get"):
            print(f"Installing {package.name} from Debian's packages", file=sys.stderr)
            package.from_debian()
        elif shutil.which("micromamba"):
            print(f"Installing {package.name} from conda-forge into {INSTALLED}", file=sys.stderr)
            _from_conda_forge(package.name, package.version)
        package.find()


def _debian_redis() -> None:
    """The package redis-server is only a service and this link. The program acts as it is named."""
    _apt_install("redis-tools")
    link = INSTALLED / "redis-server" / "bin" / "redis-server"
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to("/usr/bin/redis-check-rdb")


def _debian_postgres() -> None:
    """Left to itself, the package would create a database, and serve it at every boot."""
    _NO_MAIN_CLUSTER.parent.mkdir(parents=True, exist_ok=True)
    _NO_MAIN_CLUSTER.write_text("create_main_cluster = false\n")
    try:
        _apt_install("postgresql")
    finally:
        _NO_MAIN_CLUSTER.unlink()


def _apt_install(package: str) -> None:
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    for arguments in (["update"], ["install", "--yes", "--no-install-recommends", package]):
        run(["apt-get", "-qq", *arguments], purpose=f"install {package}", timeout=900, env=environment)


def _from_conda_forge(package: str, version: str) -> None:
    options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
    run(
        ["micromamba", "create", *options, "--prefix", INSTALLED / package, f"{package}={version}"],
        purpose=f"install {package}",
        timeout=900,
    )
