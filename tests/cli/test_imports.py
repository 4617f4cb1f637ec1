"""A command imports only what it uses."""

import shutil
import subprocess
import sys

import pytest

from tests.support.commands import semsettle
from tests.support.forking import PRELOADED
from tests.support.scenarios import SCENARIOS

LISTING_ITS_MODULES = """
import atexit, pathlib, sys
from semsettle.__main__ import main
atexit.register(lambda: pathlib.Path("modules.txt").write_text(" ".join(sys.modules)))
main()
"""

WEB = {"fastapi", "starlette", "uvicorn", "jinja2", "httpx", "semsettle.web"}
CLUSTER = {"faust", "kafka", "aiokafka", "redis", "psycopg"}
STORE = {"sqlalchemy", "alembic", "fastavro", "semsettle.ledger", "semsettle.storage.log"}
FAMILIES = {"semsettle.charges.catalogue", "semsettle.reports.catalogue"}
RULES = {"semsettle.charges", "semsettle.engine", "semsettle.quantities", "semsettle.calculators"}

WITH_A_STORE = WEB | CLUSTER | {"alembic"}
WITH_FILES = WEB | CLUSTER | STORE
WITH_NO_WORK = WITH_FILES | RULES | {"polars", "semsettle.reports"}

UNUSED = {
    "--version": WITH_NO_WORK,
    "--help": WITH_NO_WORK,
    "settle --help": WITH_NO_WORK,
    "template meter_read": WITH_FILES | RULES | FAMILIES | {"polars"},
    "simulate another --units 2 --days 1": WITH_FILES | FAMILIES | {"polars", "semsettle.reports"},
    "tiebreak farms.csv --curtail 140": WITH_FILES | FAMILIES,
    "check market": WITH_FILES | RULES | FAMILIES,
    "settle market --format csv": WITH_FILES | {"semsettle.reports.catalogue"},
    "report gaps market": WITH_FILES,
    "ingest market": WITH_A_STORE,
    "run day --from 2012-01-08 --to 2012-01-08": WITH_A_STORE,
    "lines --format csv": WITH_A_STORE,
    "status": WITH_A_STORE,
    "tokens": WITH_A_STORE,
    "verify": WITH_A_STORE,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imports")
    semsettle("simulate", "market", "--units", 2, "--days", 1, cwd=folder)
    semsettle("ingest", "market", cwd=folder)
    [example] = (scenario for scenario in SCENARIOS if scenario.name == "tiebreak-note-example-2")
    shutil.copy(example / "input" / "farms.csv", folder)
    return folder


@pytest.mark.parametrize("command", UNUSED)
def test_a_command_does_not_import_what_it_does_not_use(folder, command):
    subprocess.run([sys.executable, "-c", LISTING_ITS_MODULES, *command.split()], cwd=folder, check=True)
    imported = set((folder / "modules.txt").read_text().split())
    assert "semsettle.cli.main" in imported
    assert imported & UNUSED[command] == set()


def test_what_the_tests_fork_their_commands_from_has_no_polars():
    script = f"import sys, {', '.join(PRELOADED)}; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
