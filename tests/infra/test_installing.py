"""Finding and installing the servers' programs, with scripts in place of the package managers."""

import os

import pytest

from infra import finding, installing
from infra.errors import ClusterError


def program(path, script=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\nPATH={os.defpath}\n{script}\n")
    path.chmod(0o755)


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(finding, "DEBIAN_POSTGRES", tmp_path / "debian")
    monkeypatch.setattr(installing, "_NO_MAIN_CLUSTER", tmp_path / "etc" / "semsettle.conf")
    for module in (finding, installing):
        monkeypatch.setattr(module, "INSTALLED", tmp_path / "servers")


def test_postgres_is_taken_from_path_and_else_from_debians_newest(tmp_path):
    for version in ("15", "17"):
        program(tmp_path / "debian" / version / "bin" / "postgres")
    # Only the client of this one is installed.
    program(tmp_path / "debian" / "18" / "bin" / "psql")
    assert finding.find_postgres() == tmp_path / "debian" / "17" / "bin"
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "postgres").symlink_to(tmp_path / "debian" / "15" / "bin" / "postgres")
    assert finding.find_postgres() == tmp_path / "debian" / "15" / "bin"


def test_a_postgres_out_of_nobodys_reach_is_named(tmp_path, monkeypatch):
    program(tmp_path / "bin" / "postgres")
    monkeypatch.setattr(finding, "can_reach", lambda path: False)
    with pytest.raises(ClusterError, match=f"cannot reach {tmp_path}/bin/postgres"):
        finding.find_postgres()


def test_a_user_with_no_micromamba_is_told_all_that_is_missing(tmp_path):
    program(tmp_path / "bin" / "apt-get", f"touch {tmp_path}/called")
    with pytest.raises(ClusterError, match=r"(?s)on Debian, redis-server.*on Debian, postgresql"):
        installing.install_servers()
    assert not (tmp_path / "called").exists()


def test_micromamba_installs_only_what_is_missing_and_only_once(tmp_path):
    home = tmp_path / "servers" / "redis-server"
    program(tmp_path / "bin" / "postgres")
    made = f"mkdir -p {home}/bin; cp $0 {home}/bin/redis-server"
    program(tmp_path / "bin" / "micromamba", f'echo "$@" >> {tmp_path}/calls; {made}')
    installing.install_servers()
    installing.install_servers()
    [call] = (tmp_path / "calls").read_text().splitlines()
    assert f"--override-channels --channel conda-forge --prefix {home} redis-server=" in call
    assert finding.find_redis() == home / "bin" / "redis-server"


def test_root_asks_debian_for_no_database_and_leaves_no_setting_even_if_that_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    program(tmp_path / "bin" / "redis-server")
    program(tmp_path / "bin" / "apt-get", f"cat {tmp_path}/etc/*; exit 100")
    with pytest.raises(ClusterError, match="Could not install postgresql:\ncreate_main_cluster = false"):
        installing.install_servers()
    assert not any((tmp_path / "etc").iterdir())
