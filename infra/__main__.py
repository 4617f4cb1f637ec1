"""Start and stop a development cluster of Kafka, Redis and PostgreSQL on loopback."""

import argparse
import shlex
import signal
import sys
from collections.abc import Mapping
from pathlib import Path

from infra.cluster import Cluster
from infra.compose import docker_answers
from infra.demo import SEMSETTLE, run_demo
from infra.deployment import create_deployment
from infra.errors import ClusterError
from infra.installing import install_servers

DEFAULT_FOLDER = Path(".cluster")


def install() -> None:
    """Install Redis and PostgreSQL, where the machine lacks them."""
    install_servers()


def up(folder: Path) -> None:
    """Start the servers that are not running: by Compose where Docker answers, else as processes."""
    cluster = Cluster.create(folder, docker=docker_answers())
    if not cluster.compose:
        install_servers()
    print(f"Starting the servers as {'containers' if cluster.compose else 'processes'}", file=sys.stderr)
    cluster.start()
    print("Kafka, Redis and PostgreSQL are up. To point semsettle at them:", file=sys.stderr)
    print(_export(cluster.addresses.environment()))


def down(folder: Path) -> None:
    """Stop the servers and delete their data."""
    if Cluster.exists(folder):
        Cluster(folder).remove()
        print(f"Stopped the servers and deleted {folder}.", file=sys.stderr)
    else:
        print(f"There is no cluster in {folder}.", file=sys.stderr)


def env(folder: Path) -> None:
    """Print the shell command that points semsettle at the servers."""
    cluster = Cluster(folder)
    cluster.require_running()
    print(_export(cluster.addresses.environment()))


def demo(folder: Path) -> None:
    """Settle a simulated week on the servers, in a new namespace."""
    cluster = Cluster(folder)
    cluster.require_running()
    deployment = create_deployment(cluster.addresses, label="demo")
    run_demo(cluster.folder / deployment["SEMSETTLE_NAMESPACE"], deployment)
    print(f"\nTo open the console:\n  {_export(deployment)}\n  {SEMSETTLE} serve", file=sys.stderr)


def _export(variables: Mapping[str, str]) -> str:
    return "export " + " ".join(f"{key}={shlex.quote(value)}" for key, value in variables.items())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m infra", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="command")
    for action in (install, up, down, env, demo):
        command = commands.add_parser(action.__name__, help=action.__doc__, description=action.__doc__)
        if action is not install:
            command.add_argument("--folder", type=Path, default=DEFAULT_FOLDER, help="default: %(default)s")
        command.set_defaults(action=action)
    arguments = vars(parser.parse_args())
    # As an exception, so that the demo's workers are stopped on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments.pop("action")(**arguments)
    except (ClusterError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
