"""Finding Redis and PostgreSQL: on PATH, where Debian keeps them, or where `installing` put them."""

import shutil
from pathlib import Path

from infra.account import can_reach
from infra.errors import ClusterError

INSTALLED = Path(__file__).resolve().parent.parent / ".venv" / "servers"
"""It has a folder for each package."""

DEBIAN_POSTGRES = Path("/usr/lib/postgresql")


def find_redis() -> Path:
    if found := _candidates("redis-server", INSTALLED / "redis-server" / "bin"):
        return found[0]
    raise _missing("redis-server", package="redis-server")


def find_postgres() -> Path:
    """The folder of the server and its tools."""
    debian = sorted(DEBIAN_POSTGRES.glob("[0-9][0-9]/bin"), reverse=True)
    found = [own.resolve() for own in _candidates("postgres", *debian, INSTALLED / "postgresql" / "bin")]
    if program := next(filter(can_reach, found), None):
        return program.parent
    if found:
        raise ClusterError(
            f"Root runs PostgreSQL as nobody, who cannot reach {found[0]}. "
            "Install it in a folder that all can read, or run as another user."
        )
    raise _missing("postgres", package="postgresql")


def _candidates(program: str, *folders: Path) -> list[Path]:
    return [Path(found) for path in (None, *folders) if (found := shutil.which(program, path=path))]


def _missing(program: str, *, package: str) -> ClusterError:
    return ClusterError(
        f"There is no {program} on PATH. Install it (on Debian, {package}), "
        "or put micromamba on PATH and run: make servers"
    )
