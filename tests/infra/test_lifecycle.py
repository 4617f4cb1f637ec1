import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from infra.addresses import HOST
from infra.cluster import Cluster, scratch_cluster
from infra.errors import ClusterError
from infra.java import find_java, kafka_jars

CHECKOUT = Path(__file__).parents[2]


def infra(command: str, folder: Path) -> subprocess.CompletedProcess[str]:
    arguments = [sys.executable, "-m", "infra", command, "--folder", str(folder)]
    return subprocess.run(arguments, cwd=CHECKOUT, capture_output=True, text=True, timeout=120)


@pytest.fixture
def programs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """An empty folder that is the whole of PATH, on a machine with nothing cached."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    return folder


def install(program: Path, script: str) -> None:
    program.write_text(f"#!/bin/sh\nPATH={os.defpath}\n{script}\n")
    program.chmod(0o755)


def test_env_prints_a_command_for_the_shell(servers: Cluster) -> None:
    script = (
        infra("env", servers.folder).stdout + 'echo "$SEMSETTLE_KAFKA $SEMSETTLE_REDIS $SEMSETTLE_DATABASE"'
    )
    addresses = servers.addresses
    assert subprocess.check_output(["sh", "-c", script], text=True).split() == [
        addresses.kafka,
        addresses.redis,
        addresses.database(),
    ]


def test_env_without_a_cluster_says_how_to_start_one(tmp_path: Path) -> None:
    result = infra("env", tmp_path)
    assert (result.returncode, result.stdout) == (1, "")
    assert "make up" in result.stderr


def test_a_folder_of_other_files_is_neither_taken_nor_deleted(tmp_path: Path) -> None:
    (tmp_path / "notes.txt").touch()
    with pytest.raises(ClusterError, match="holds other files"):
        Cluster.create(tmp_path)
    assert infra("down", tmp_path).returncode == 0
    assert (tmp_path / "notes.txt").exists()


@pytest.mark.usefixtures("programs")
def test_missing_java_and_maven_are_named() -> None:
    with pytest.raises(ClusterError, match="Install Java 17"):
        find_java()
    with pytest.raises(ClusterError, match="Install Maven"):
        kafka_jars()


def test_an_old_java_is_refused(programs: Path) -> None:
    install(programs / "java", """echo 'openjdk version "11.0.2" 2019-01-15' >&2""")
    with pytest.raises(ClusterError, match=r"Java 11\.0\.2, too old"):
        find_java()


def test_two_fetches_at_once_run_maven_once(programs: Path, tmp_path: Path) -> None:
    calls = tmp_path / "calls"
    install(programs / "mvn", f"echo call >> '{calls}'; mkdir jars; sleep 0.3; touch jars/kafka.jar")
    with ThreadPoolExecutor() as pool:
        found = list(pool.map(lambda _: (kafka_jars() / "kafka.jar").exists(), range(2)))
    assert found == [True, True]
    assert calls.read_text() == "call\n"


def test_a_failed_fetch_leaves_nothing_in_the_cache(programs: Path, tmp_path: Path) -> None:
    install(programs / "mvn", "mkdir jars; echo 'no route'; exit 1")
    with pytest.raises(ClusterError, match="no route"):
        kafka_jars()
    assert list((tmp_path / "cache" / "semsettle").iterdir()) == []


@pytest.mark.usefixtures("server_programs")
def test_redis_and_postgres_start_and_leave_nothing() -> None:
    with scratch_cluster() as cluster:
        cluster.redis.start()
        cluster.postgres.start()
        home = (cluster.folder / "postgres" / "home").resolve()
    assert not home.exists()
    assert not cluster.folder.exists()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((HOST, cluster.addresses.postgres_port))


@pytest.mark.usefixtures("server_programs")
def test_a_server_that_cannot_start_shows_its_log() -> None:
    with scratch_cluster() as cluster, socket.socket() as squatter:
        squatter.bind((HOST, cluster.addresses.redis_port))
        with pytest.raises(ClusterError, match=r"(?s)redis exited as it started.*in use"):
            cluster.redis.start()


def test_a_stale_pid_file_gets_no_process_killed() -> None:
    with scratch_cluster() as cluster, subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        (cluster.folder / "redis").mkdir()
        (cluster.folder / "redis" / "pid").write_text(str(bystander.pid))
        cluster.redis.kill()
        bystander.communicate()
    assert bystander.returncode == 0


@pytest.mark.usefixtures("server_programs")
def test_scratch_servers_stop_when_their_owner_is_killed() -> None:
    script = """
import os, signal
from infra.cluster import scratch_cluster
with scratch_cluster() as cluster:
    cluster.redis.start()
    print(cluster.folder, cluster.addresses.redis_port, sep="\\n", flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""
    owner = subprocess.run([sys.executable, "-c", script], cwd=CHECKOUT, capture_output=True, text=True)
    assert owner.returncode == -signal.SIGKILL
    folder, port = owner.stdout.splitlines()
    deadline = time.monotonic() + 60
    while Path(folder).exists():
        assert time.monotonic() < deadline
        time.sleep(0.1)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((HOST, int(port)))
