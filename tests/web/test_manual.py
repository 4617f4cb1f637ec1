"""The commands and the billing consumers of docs/api.md, taken from the page and run."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from semsettle.app.queries import listings
from tests.support.commands import eventually
from tests.support.market import FILES, NOON, ingest, issue, read
from tests.web.serving import serving

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/api.md").read_text()

POSTINGS = [
    *(("initial", "PT_1", "EUR", 100_000), ("initial", "PT_1", "EUR", 50_000)),
    *(("initial", "PT_2", "GBP", 80_000), ("initial", "PT_2", "GBP", 40_000)),
    *(("final", "PT_1", "EUR", -3_000), ("final", "PT_1", "EUR", 20_000)),
]


@pytest.fixture
def folder(tmp_path):
    for script, name in re.findall(r"```python\n(# (\w+\.py).*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(script)
    return tmp_path


def python(folder, site, *arguments, role=("billing",)):
    env = {**os.environ, "no_proxy": "*", "SEMSETTLE_URL": site.address, "SEMSETTLE_TOKEN": site.token(*role)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=240)


def billed(folder):
    """The postings in any order, and the runs that were closed."""
    with closing(sqlite3.connect(folder / "billing.sqlite")) as books, suppress(sqlite3.OperationalError):
        postings = sorted(books.execute("SELECT run, account, currency, cents FROM postings"))
        return postings, [run for (run,) in books.execute("SELECT run FROM runs ORDER BY id")]
    return [], []


def test_the_consumer_bills_each_posting_once_at_whichever_line_it_is_killed(resettled, folder, monkeypatch):
    monkeypatch.setattr(listings, "EVENTS_A_PAGE", 3)
    done = python(folder, resettled, Path(__file__).with_name("interrupting.py"), folder / "billing.py")
    assert done.returncode == 0, done.stderr
    trials = list(folder.glob("killed-at-*"))
    assert len(trials) > 50
    for trial in trials:
        assert billed(trial) == (sorted(POSTINGS), ["initial", "final"]), trial.name


def test_a_participants_consumer_finds_that_its_own_postings_add_up(resettled, folder):
    assert python(folder, resettled, "billing.py", role=("participant", "PT_2")).returncode == 0
    assert billed(folder) == (sorted(POSTINGS[2:4]), ["initial", "final"])


def test_the_consumer_stops_at_a_run_of_which_it_has_lost_a_posting(resettled, folder):
    python(folder, resettled, "billing.py")
    with closing(sqlite3.connect(folder / "billing.sqlite")) as books:
        books.executescript("DELETE FROM runs; DELETE FROM postings WHERE run = 'final' OR cents = 50000")
    assert "run initial does not add up" in python(folder, resettled, "billing.py").stderr


def test_a_consumer_can_move_from_http_to_the_topic_and_bill_nothing_twice(cluster, cluster_env, folder):
    ingest(cluster, *FILES)
    issue(cluster, "initial")
    with serving(cluster) as site:
        assert python(folder, site, "billing.py").returncode == 0
    ingest(cluster, read("GU_1", NOON, 12))
    issue(cluster, "final")
    shutil.copytree(ROOT / "schemas", folder / "schemas")
    consumer = subprocess.Popen(
        [sys.executable, "from_topic.py"], cwd=folder, env={**os.environ, **cluster_env}
    )
    try:
        eventually(lambda: consumer.poll() is not None or "final" in billed(folder)[1])
    finally:
        consumer.kill()
        consumer.wait()
    assert billed(folder) == (sorted(POSTINGS), ["initial", "final"])


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_pages_first_commands_fetch_a_statement(site, tmp_path):
    script = re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1].replace("http://127.0.0.1:8000", site.address)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "no_proxy": "*", "PATH": path, "SEMSETTLE_DATA": str(site.folder)}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, check=True, timeout=240)
    assert "\nPT_1,GU_001,TRIP_DIRECT," in (tmp_path / "statement.csv").read_text()
